"""The sizes of a system or a problem, by name."""

from typing import NamedTuple

from torch import Tensor


class Sizes(NamedTuple):
    """B, F, R, T, Nr, Nt, S and M."""

    draws: int
    samples: int  # Subcarriers or fading samples that share Φ; 1 without that axis.
    receivers: int
    transmitters: int
    receive_antennas: int
    transmit_antennas: int
    streams: int
    elements: int

    @staticmethod
    def of(direct: Tensor, streams: int, elements: int) -> "Sizes":
        """From the direct channels [B, (F,) R, T, Nr, Nt], which have all the other axes."""
        *leading, receivers, transmitters, hearing, sending = direct.shape
        draws, samples = (*leading, 1)[:2]
        return Sizes(draws, samples, receivers, transmitters, hearing, sending, streams, elements)

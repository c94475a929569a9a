"""The scattered part of a channel: at one frequency, over a band, or in many fading samples."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from risnet.scenarios.random_source import RandomSource

_CORRELATION_ERROR = 1e-4  # It would take 10⁸ draws to see it.


@dataclass(frozen=True)
class Fading:
    """Draws the CN(0, 1) fading of one batch. The axis F follows B, with size 1 if it is unused.

    Attributes:
        draws: B.
        source: Of the fading at the carrier, or of the fading samples.
        band_source: Of what a band adds, so that a seed's channel at the carrier stays the same.
        carrier: In hertz.
        offsets: Of the subcarriers from the carrier, in hertz; (0,) without a band.
        samples: The number of independent fading samples; 1 on a band.
        delay_spread: In seconds, for links that have none of their own.
    """

    draws: int
    source: RandomSource
    band_source: RandomSource
    carrier: float
    offsets: tuple[float, ...]
    samples: int
    delay_spread: float

    def draw(
        self,
        shape: Sequence[int],
        delay_spread: float | None = None,
        correlate: Callable[[Tensor], Tensor] = lambda independent: independent,
    ) -> Tensor:
        """[B, F, *shape]. `correlate` is a linear map of the last axes."""
        terms = self.source.normal(self.draws, self.samples, *shape)
        if len(self.offsets) == 1:
            return correlate(terms)
        spread = self.delay_spread if delay_spread is None else delay_spread
        basis = torch.from_numpy(frequency_basis(self.offsets, spread))
        more = self.band_source.normal(self.draws, basis.shape[1] - 1, *shape)
        terms = correlate(torch.cat([terms, more], 1))
        return (basis @ terms.flatten(2)).unflatten(2, tuple(shape))

    @property
    def ratios(self) -> list[float]:
        """Each subcarrier's frequency over the carrier's."""
        return [1 + offset / self.carrier for offset in self.offsets]


@lru_cache(maxsize=8)
def frequency_basis(offsets: tuple[float, ...], delay_spread: float) -> NDArray[np.complex128]:
    """A [F, D] with (AAᴴ)[f, g] = 1 / (1 + j2π(f − g)τ), the correlation of an exponential profile.

    It is a pivoted Cholesky factor, cut off once no entry is out by more than 1e-4. D then grows
    with bandwidth times delay spread, and not with F. The first pivot is the carrier.
    """
    turns = 2 * math.pi * delay_spread * np.array(offsets)
    columns = (1 / (1 + 1j * turns))[None]
    residual = 1 - abs(columns[0]) ** 2
    while residual[pivot := residual.argmax()] > _CORRELATION_ERROR:
        column = 1 / (1 + 1j * (turns - turns[pivot])) - columns[:, pivot].conj() @ columns
        column /= math.sqrt(residual[pivot])
        columns = np.vstack([columns, column])
        residual -= abs(column) ** 2
    return columns.T.copy()

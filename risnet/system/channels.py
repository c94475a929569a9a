"""The circulator. This file alone knows that user k−1 sends to user k."""

from __future__ import annotations

from functools import cache
from typing import Any, Self

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from risnet.errors import InputError, check_flag
from risnet.system.arrays import as_tensor, complex_dtype
from risnet.system.base import DefaultLevel, System, check_system, in_watts
from risnet.system.links import Links, unchecked_links
from risnet.system.overhearing import Mask, as_mask
from risnet.system.streams import Streams

_POWER, _NOISE = DefaultLevel(0.1), DefaultLevel(1e-11)


class Channels(System):
    """B draws of the channels of K full-duplex users with N antennas around M elements.

    From user i to user k, `H[k, i] = direct[k, i] + ris[k]ᵀ (Φ − I) ris[i]`. Link k runs from
    user k−1 to user k. Arrays may be tensors or NumPy arrays; all follow the precision and
    device of `ris`.

    Args:
        ris: [B, K, M, N], between each user and the surface, the same in both directions.
        direct: [B, K, K, N, N], from user i to user k at [k, i]; self-interference at [k, k].
            Zero if left out.
        power: Each user's power budget in watts: a number, [K] or [B, K].
        noise: Each user's noise power in watts, likewise. Eavesdropper s has that of user s.
        structural_scattering: Whether the −I term is present.
        eve_ris: [B, K, M], from the surface to the eavesdropper who listens to each user.
        eve_direct: [B, K, K, N], from user i to eavesdropper s at [s, i]. Zero if left out.
        weights: Each link's weight in the objective, [K] or [B, K]; 1/K if left out.
        coupling: The impedance matrix Z of the surface's array, [M, M] in ohms; None for 50 I. It
            turns Φ − I into −2 (I − Φ) [(I + Φ) + Z (I − Φ) / 50]⁻¹.
        frequencies: [F], the subcarriers of a band, in hertz. Every channel then has the axis F
            after B, Φ is shared along it, and a budget holds on average over it.
        fading: The same for F samples of the fast fading, with the budget held in each.
        power_dbm: `power`, in dBm.
        noise_dbm: `noise`, in dBm.

    Example:
        >>> import torch, risnet
        >>> risnet.Channels(torch.ones(5, 3, 64, 1), power=0.1, noise=1e-11)
        Channels(draws=5, users=3, elements=64, antennas=1, dtype=torch.complex64)
    """

    _TENSORS = ("ris", "direct", "power", "noise", "eve_ris", "eve_direct", "weights")
    _SETTINGS = ("structural_scattering",)

    def __init__(
        self,
        ris: Any,
        direct: Any = None,
        power: Any = _POWER,
        noise: Any = _NOISE,
        structural_scattering: bool = True,
        eve_ris: Any = None,
        eve_direct: Any = None,
        weights: Any = None,
        coupling: Any = None,
        *,
        frequencies: Any = None,
        fading: bool = False,
        power_dbm: Any = None,
        noise_dbm: Any = None,
    ) -> None:
        axes = self._set_many(frequencies, fading)
        ris = as_tensor("ris", ris)
        if ris.ndim != 4 + self.many or ris.shape[-3] < 2 or 0 in ris.shape[1:]:
            raise InputError(
                f"ris has shape {list(ris.shape)}, expected [{axes}, K, M, N], for at least 2 "
                "users with N antennas, and M elements"
            )
        self.structural_scattering = check_flag("structural_scattering", structural_scattering)
        if eve_ris is None and eve_direct is not None:
            raise InputError("eve_direct came without eve_ris; pass both (eve_ris may be zeros)")

        *b, k, m, n = ris.shape
        self.ris: Tensor = ris.to(complex_dtype(ris))
        self._check_band()
        self.direct = self._channel("direct", direct, f"[{axes}, K, K, N, N]", (*b, k, k, n, n))
        self.eve_ris: Tensor | None = None
        self.eve_direct: Tensor | None = None
        if eve_ris is not None:
            self.eve_ris = self._channel("eve_ris", eve_ris, f"[{axes}, K, M]", (*b, k, m))
            self.eve_direct = self._channel(
                "eve_direct", eve_direct, f"[{axes}, K, K, N]", (*b, k, k, n)
            )
        power, noise = in_watts("power", power, power_dbm), in_watts("noise", noise, noise_dbm)
        self._set_levels(power, noise, weights, "KKK", (k, k, k))
        self._set_coupling(coupling)

    @property
    def users(self) -> int:
        """K."""
        return self.sizes.transmitters

    @property
    def antennas(self) -> int:
        """N."""
        return self.sizes.transmit_antennas

    def links(self, eavesdroppers: bool = False) -> Links:
        """The circulator as `Links`. Stream k is link k.

        Precoders on `Links` are by stream, so those of these channels are `precoders.roll(1, -2)`
        there.

        Args:
            eavesdroppers: Add them as receivers K to 2K − 1, which hear on their first antenna.
        """
        hearing, direct, noise = self.ris.mT, self.direct, self.noise
        if eavesdroppers := eavesdroppers and self.eve_ris is not None:
            assert self.eve_ris is not None
            assert self.eve_direct is not None
            spare = (0, 0, 0, self.antennas - 1)
            hearing = torch.cat([hearing, pad(self.eve_ris.unsqueeze(-2), spare)], -3)
            direct = torch.cat([direct, pad(self.eve_direct.unsqueeze(-2), spare)], -4)
            noise = noise.repeat(1, 2)
        shared = ("power", "weights", "structural_scattering", "coupling", "frequencies", "fading")
        return unchecked_links(
            mirrored=not eavesdroppers,
            to_surface=self.ris,
            from_surface=hearing,
            direct=direct,
            noise=noise,
            streams=_ring(self.users),
            overhears=_outsiders(self.users, eavesdroppers),
            _array=self._array,
            **{name: getattr(self, name) for name in shared},
        )

    def replace(self, **changes: Any) -> Self:
        """A copy with some of the constructor's arguments changed."""
        if "eve_ris" in changes and changes["eve_ris"] is None:
            changes.setdefault("eve_direct", None)
        return super().replace(**changes)

    def __repr__(self) -> str:
        return (
            f"Channels(draws={len(self)}, {self._describe_many()}users={self.users}, "
            f"elements={self.elements}, antennas={self.antennas}, dtype={self.dtype})"
        )

    @property
    def _shift(self) -> int:
        return 1


@cache
def _ring(users: int) -> Streams:
    return Streams(((user - 1) % users, user) for user in range(users))


@cache
def _outsiders(users: int, eavesdroppers: bool) -> Mask:
    """A user overhears the links that it is neither end of, and an eavesdropper its own user."""
    own = np.eye(users, dtype=bool)
    sent = np.roll(own, 1, 1)
    return as_mask(np.concatenate([~(own | sent), sent][: 1 + eavesdroppers]))


def circulator(subject: str, system: System) -> Channels:
    """`system`, if it is a circulator; `subject` names what needs one."""
    check_system(subject, system)
    if not isinstance(system, Channels):
        raise InputError(
            f"{subject} is defined for the circulator's Channels, and has no meaning on Links"
        )
    return system

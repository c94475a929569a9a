"""The circulator. This file alone knows that user k−1 sends to user k."""

from __future__ import annotations

from functools import cache
from typing import Any, Self

import torch
from torch import Tensor

from risnet.errors import InputError, check_flag
from risnet.system.arrays import as_tensor, complex_dtype
from risnet.system.base import System, check_system
from risnet.system.links import Links
from risnet.system.streams import Streams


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
        power: Any = 0.1,
        noise: Any = 1e-11,
        structural_scattering: bool = True,
        eve_ris: Any = None,
        eve_direct: Any = None,
        weights: Any = None,
        coupling: Any = None,
    ) -> None:
        ris = as_tensor("ris", ris)
        if ris.ndim != 4 or ris.shape[1] < 2 or 0 in ris.shape[2:]:
            raise InputError(
                f"ris has shape {list(ris.shape)}, expected [B, K, M, N]: draws, "
                "at least 2 users, elements and antennas"
            )
        self.structural_scattering = check_flag("structural_scattering", structural_scattering)
        if eve_ris is None and eve_direct is not None:
            raise InputError("eve_direct came without eve_ris; pass both (eve_ris may be zeros)")

        b, k, m, n = ris.shape
        self.ris: Tensor = ris.to(complex_dtype(ris))
        self.direct = self._channel("direct", direct, "[B, K, K, N, N]", (b, k, k, n, n))
        self.eve_ris: Tensor | None = None
        self.eve_direct: Tensor | None = None
        if eve_ris is not None:
            self.eve_ris = self._channel("eve_ris", eve_ris, "[B, K, M]", (b, k, m))
            self.eve_direct = self._channel("eve_direct", eve_direct, "[B, K, K, N]", (b, k, k, n))
        self._set_levels(power, noise, weights, "KKK", (k, k, k))
        self._set_coupling(coupling)

    @property
    def users(self) -> int:
        """K."""
        return self.ris.shape[1]

    @property
    def antennas(self) -> int:
        """N."""
        return self.ris.shape[3]

    def links(self) -> Links:
        """The circulator as `Links`, without its eavesdroppers. Stream k is link k.

        Precoders on `Links` are by stream, so those of these channels are `precoders.roll(1, 1)`
        there.
        """
        return self._links(self.ris.mT, self.direct, self.noise, view=True)

    def replace(self, **changes: Any) -> Self:
        """A copy with some of the constructor's arguments changed."""
        if "eve_ris" in changes and changes["eve_ris"] is None:
            changes.setdefault("eve_direct", None)
        return super().replace(**changes)

    def __repr__(self) -> str:
        return (
            f"Channels(draws={len(self)}, users={self.users}, elements={self.elements}, "
            f"antennas={self.antennas}, dtype={self.dtype})"
        )

    def _to_streams(self, values: Tensor, dim: int) -> Tensor:
        return values.roll(1, dim)

    def _from_streams(self, values: Tensor, dim: int) -> Tensor:
        return values.roll(-1, dim)

    def _eavesdroppers(self) -> Links | None:
        if self.eve_ris is None or self.eve_direct is None:
            return None
        by_sender = (self.eve_ris.unsqueeze(-2), self.eve_direct.unsqueeze(-2), self.noise)
        from_surface, direct, noise = (self._to_streams(values, 1) for values in by_sender)
        return self._links(from_surface, direct, noise, view=False)

    def _outsiders(self) -> Tensor:
        """Whether user k is neither end of link j, at [k, j] of [K, K]."""
        own = torch.eye(self.users, dtype=torch.bool, device=self.device)
        return ~(own | self._to_streams(own, 1))

    def _links(self, from_surface: Tensor, direct: Tensor, noise: Tensor, view: bool) -> Links:
        return Links._unchecked(
            to_surface=self.ris,
            from_surface=from_surface,
            direct=direct,
            power=self.power,
            noise=noise,
            streams=_ring(self.users),
            weights=self.weights,
            structural_scattering=self.structural_scattering,
            coupling=self.coupling,
            _array=self._array,
            _view=from_surface if view else None,
        )


@cache
def _ring(users: int) -> Streams:
    return Streams(((user - 1) % users, user) for user in range(users))


def circulator(subject: str, system: System) -> Channels:
    """`system`, if it is a circulator; `subject` names what needs one."""
    check_system(subject, system)
    if not isinstance(system, Channels):
        raise InputError(
            f"{subject} is defined for the circulator's Channels, and has no meaning on Links"
        )
    return system

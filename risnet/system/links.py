"""Any set of links through one surface."""

from __future__ import annotations

from typing import Any, Self

from torch import Tensor

from risnet.errors import InputError, check_flag
from risnet.system.arrays import as_tensor, complex_dtype
from risnet.system.base import System
from risnet.system.streams import checked_streams, default_streams


class Links(System):
    """B draws of the channels of T transmitters and R receivers that share M elements.

    From transmitter t to receiver r, `H[r, t] = direct[r, t] + from_surface[r] Φ to_surface[t]`.
    Each of S streams has its own precoder and combiner, and all the other streams interfere with
    it. Arrays may be tensors or NumPy arrays; all follow the precision and device of `to_surface`.

    Args:
        to_surface: [B, T, M, Nt], from each transmitter's antennas to the elements.
        from_surface: [B, R, Nr, M], from the elements to each receiver's antennas.
        direct: [B, R, T, Nr, Nt]. Zero if left out.
        power: Each transmitter's budget in watts, which its streams share: a number, [T] or [B, T].
        noise: The noise power at each receiver's antennas, in watts: a number, [R] or [B, R].
        streams: S pairs (transmitter, receiver). By default a downlink (0, k) for T = 1, an uplink
            (k, 0) for R = 1, min(Nt, Nr) streams on one MIMO link, and pairs (k, k) for T = R.
        weights: Each stream's weight in the objective, [S] or [B, S]; 1/S if left out.
        structural_scattering: Whether Φ − I takes the place of Φ.
        coupling: The impedance matrix Z of the surface's array, [M, M] in ohms; None for 50 I. It
            turns Φ − I into −2 (I − Φ) [(I + Φ) + Z (I − Φ) / 50]⁻¹, and so needs structural
            scattering.

    Example:
        >>> import torch, risnet
        >>> downlink = risnet.Links(torch.ones(5, 1, 64, 4), torch.ones(5, 2, 1, 64))
        >>> downlink.streams
        ((0, 0), (0, 1))
    """

    _TENSORS = ("to_surface", "from_surface", "direct", "power", "noise", "weights")
    _SETTINGS = ("streams", "structural_scattering")

    _view: Tensor | None = None  # `from_surface`, where it was made as a view of `to_surface`.

    def __init__(
        self,
        to_surface: Any,
        from_surface: Any,
        direct: Any = None,
        power: Any = 1.0,
        noise: Any = 1e-11,
        streams: Any = None,
        weights: Any = None,
        structural_scattering: bool = False,
        coupling: Any = None,
    ) -> None:
        sending = as_tensor("to_surface", to_surface)
        hearing = as_tensor("from_surface", from_surface)
        if sending.ndim != 4 or 0 in sending.shape[1:]:
            raise InputError(
                f"to_surface has shape {list(sending.shape)}, expected [B, T, M, Nt]: draws, "
                "transmitters, elements and antennas"
            )
        b, t, m, nt = sending.shape
        if hearing.ndim != 4 or 0 in hearing.shape[1:] or hearing.shape[::3] != (b, m):
            raise InputError(
                f"from_surface has shape {list(hearing.shape)}, expected [B, R, Nr, M] = "
                f"[{b}, R, Nr, {m}]: draws, receivers, antennas and elements"
            )
        _, r, nr, _ = hearing.shape
        self.structural_scattering = check_flag("structural_scattering", structural_scattering)
        self.to_surface: Tensor = sending.to(complex_dtype(sending))
        self.from_surface: Tensor = hearing.to(self.to_surface)
        self.direct = self._channel("direct", direct, "[B, R, T, Nr, Nt]", (b, r, t, nr, nt))
        self.streams = (
            default_streams(t, r, min(nt, nr))
            if streams is None
            else checked_streams(streams, t, r)
        )
        self._set_levels(power, noise, weights, "TRS", (t, r, len(self.streams)))
        self._set_coupling(coupling)

    def links(self) -> Self:
        """These links themselves, so that code can take `Channels` and `Links` alike."""
        return self

    def replace(self, **changes: Any) -> Self:
        """A copy with some of the constructor's arguments changed."""
        if "streams" in changes and (self.weights == 1 / len(self.streams)).all():
            changes.setdefault("weights", None)  # The default, for the new number of streams.
        return super().replace(**changes)

    def __repr__(self) -> str:
        _, receivers, transmitters, hearing, sending = self.direct.shape
        return (
            f"Links(draws={len(self)}, transmitters={transmitters}×{sending}, "
            f"receivers={receivers}×{hearing}, streams={len(self.streams)}, "
            f"elements={self.elements}, dtype={self.dtype})"
        )

    @property
    def _receivers(self) -> Tensor:
        """`from_surface` laid out like `to_surface`, [B, R, M, Nr]."""
        return self.to_surface if self._reciprocal else self.from_surface.mT

    @property
    def _reciprocal(self) -> bool:
        """Whether both sides have the same vectors, which halves the reduced problem."""
        sending, hearing = self.to_surface, self.from_surface
        if hearing is self._view and hearing.requires_grad == sending.requires_grad:
            return True
        return not (sending.requires_grad or hearing.requires_grad) and hearing.equal(sending.mT)

    @classmethod
    def _unchecked(cls, **fields: Any) -> Self:
        """Links from attributes that are known to be valid."""
        links = cls.__new__(cls)
        vars(links).update(fields)
        return links

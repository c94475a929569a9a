"""Geometry, path loss and fading: how every scenario turns positions into channels."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import torch
from torch import Tensor

from risnet._units import db_to_linear
from risnet.errors import InputError, check_flag
from risnet.system.arrays import as_tensor
from risnet.system.coupling.elements import ElementArray


def steering(size: int, angles: Any) -> Tensor:
    """exp(jπ m cos θ) of a half-wavelength line array: angles [...] in degrees to [..., size]."""
    return ElementArray(size).steering(torch.as_tensor(angles, dtype=torch.float64))


def rayleigh(shape: tuple[int, ...], generator: torch.Generator) -> Tensor:
    """Independent CN(0, 1) entries."""
    return torch.randn(shape, generator=generator, dtype=torch.complex128)


class Terminals(NamedTuple):
    """K line arrays of N antennas, on the half plane in front of the surface."""

    angles: Tensor  # [B, K] or [1, K], in degrees from the surface's axis
    distance: Tensor  # [K], in metres from the surface
    rician_factor: Tensor  # [K], of their channels to the surface
    antennas: int

    @property
    def positions(self) -> Tensor:
        """[B, K] or [1, K], in the complex plane with the surface at zero."""
        return torch.polar(self.distance, self.angles.deg2rad())


@dataclass(frozen=True, kw_only=True)
class Propagation(ElementArray):
    """The surface's array and the space around it. Each field is a setting of every scenario."""

    reference_loss_db: float
    ris_exponent: float
    direct_exponent: float
    direct_links: bool
    blockage_db: float

    def __post_init__(self) -> None:
        super().__post_init__()
        check_flag("direct_links", self.direct_links)
        for name in ("reference_loss_db", "ris_exponent", "direct_exponent", "blockage_db"):
            check_number(name, getattr(self, name))

    def surface_channels(
        self, draws: int, terminals: Terminals, generator: torch.Generator
    ) -> Tensor:
        """Rician channels between the surface and each terminal, [B, K, M, N]."""
        angles, distance, factor, antennas = terminals
        factor = factor[:, None, None]
        scale = self._amplitude(distance, self.ris_exponent)[:, None, None] / (1 + factor).sqrt()
        at_surface, at_terminal = self.steering(angles), steering(antennas, angles)
        sight = at_surface.unsqueeze(-1) * at_terminal.unsqueeze(-2)
        fading = rayleigh((draws, len(distance), self.elements, antennas), generator)
        fading = self.correlate(fading)
        return fading.add_(factor.sqrt() * sight).mul_(scale)

    def direct_channels(
        self, draws: int, receivers: Terminals, senders: Terminals, generator: torch.Generator
    ) -> Tensor:
        """Rayleigh channels past the surface, [B, R, T, Nr, Nt].

        They are drawn even when off, so that one seed gives the same remaining channels.
        """
        amplitude = self.direct_amplitude(receivers, senders)
        shape = (draws, *amplitude.shape[1:], receivers.antennas, senders.antennas)
        return rayleigh(shape, generator) * amplitude[..., None, None]

    def direct_amplitude(self, receivers: Terminals, senders: Terminals) -> Tensor:
        """The root of the path gain over the straight distance, at least 1 m: [B or 1, R, T]."""
        distance = (receivers.positions.unsqueeze(-1) - senders.positions.unsqueeze(-2)).abs()
        passed = db_to_linear(-self.blockage_db / 2) if self.direct_links else 0
        return passed * self._amplitude(distance.clamp(min=1), self.direct_exponent)

    def _amplitude(self, distance: Tensor, exponent: float) -> Tensor:
        return (db_to_linear(-self.reference_loss_db) * distance**-exponent).sqrt()


def check_number(name: str, value: Any) -> None:
    """Refuse a setting that is not one finite number."""
    if as_tensor(name, value).ndim:
        raise InputError(f"{name}={value!r} must be one number")

"""The surface as an antenna array: where its elements are, and how they couple."""

import math
from dataclasses import dataclass
from functools import cached_property

import torch
from torch import Tensor

from risnet._units import REFERENCE
from risnet.errors import InputError, check_count, check_positive, either, unknown
from risnet.system.coupling.array import Coupling
from risnet.system.coupling.impedance import (
    check_dipole_length,
    check_efficiency,
    dipole_impedance,
    isotropic_impedance,
)

MODELS = ("isotropic", "dipole")


@dataclass(frozen=True)
class ElementArray:
    """An upright grid of elements, numbered row by row, with the users at its own height.

    The arguments are those of `Scenario`.
    """

    elements: int
    spacing: float = 0.5
    rows: int = 1
    coupling: str | None = None
    efficiency: float = 0.95
    dipole_length: float = 0.5

    def __post_init__(self) -> None:
        check_positive("spacing", self.spacing)
        check_efficiency(self.efficiency)
        check_dipole_length("dipole_length", self.dipole_length)
        if check_count("elements", self.elements) % check_count("rows", self.rows):
            divisors = (n for n in range(1, self.elements + 1) if self.elements % n == 0)
            raise InputError(
                f"rows={self.rows} does not divide {self.elements} elements; "
                f"choose {either(divisors)}"
            )
        if not isinstance(self.coupling, str | None):
            raise InputError(
                f"a scenario's coupling is None or the name of a model, {either(MODELS)}; give an "
                "impedance matrix to the channels, with channels.replace(coupling=...)"
            )
        if self.coupling not in (None, *MODELS):
            raise unknown("coupling", self.coupling, MODELS)
        if self.coupling == "dipole" and self.rows > 1 and self.dipole_length > self.spacing:
            raise InputError(
                f"dipoles of {self.dipole_length:g} wavelengths overlap in rows that are "
                f"{self.spacing:g} apart; set dipole_length to at most the spacing"
            )

    @cached_property
    def positions(self) -> Tensor:
        """[M, 3] in wavelengths: rows run along x and are stacked along z."""
        index, columns = torch.arange(self.elements, device="cpu"), self.elements // self.rows
        return (
            self.spacing * torch.stack([index % columns, 0 * index, index // columns], 1).double()
        )

    def steering(self, angles: Tensor) -> Tensor:
        """exp(j 2π x cos θ): angles [...] in degrees from the x axis, to [..., M]."""
        along = 2 * self.positions[:, 0].to(angles.device)
        phases = math.pi * angles.double().deg2rad().cos().unsqueeze(-1) * along
        return torch.complex(phases.cos(), phases.sin())

    @cached_property
    def impedance(self) -> Tensor | None:
        """[M, M] in ohms, with each element matched to 50 Ω; None without coupling."""
        if self.coupling is None:
            return None
        if self.coupling == "isotropic":
            return isotropic_impedance(self.positions, self.efficiency)
        # A series reactance tunes each dipole, and a transformer scales its resistance.
        bare = dipole_impedance(self.positions, self.dipole_length)
        return (bare * (REFERENCE * self.efficiency / bare[0, 0].real)).fill_diagonal_(REFERENCE)

    def correlate(self, fading: Tensor) -> Tensor:
        """Give independent fading [..., M, N] the covariance Re Z / 50 Ω along the elements."""
        if self.impedance is None:
            return fading
        return Coupling(self.impedance).correlate(fading.mT).mT.contiguous()

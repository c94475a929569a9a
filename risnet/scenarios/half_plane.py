"""Terminals at a distance and an angle from the surface, as in `Scenario` and `LinkScenario`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import torch
from torch import Tensor

from risnet._units import db_to_linear
from risnet.errors import InputError, check_flag
from risnet.scenarios.base import BaseScenario
from risnet.scenarios.fading import Fading
from risnet.scenarios.propagation import NO_FADING, path_amplitude, phasors, rician
from risnet.scenarios.random_source import RandomSource
from risnet.scenarios.settings import check_exponent, check_loss, one_for_each
from risnet.system.base import AnySystem
from risnet.system.coupling.array import check_structural
from risnet.system.coupling.elements import ElementArray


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
class HalfPlaneScenario(BaseScenario[AnySystem]):
    """Plane waves between an upright surface and terminals at its own height."""

    spacing: float = ElementArray.spacing
    rows: int = ElementArray.rows

    if TYPE_CHECKING:  # Each subclass has these fields, in an order of its own.
        elements: int
        angles: Sequence[float] | None
        users: int | None
        reference_loss_db: float
        ris_exponent: float
        direct_exponent: float
        direct_links: bool
        blockage_db: float
        structural_scattering: bool

    def _check(self) -> None:
        _ = self._array  # It checks its own settings.
        for name in ("direct_links", "structural_scattering"):
            check_flag(name, getattr(self, name))
        for name in ("reference_loss_db", "blockage_db"):
            check_loss(name, getattr(self, name))
        for name in ("ris_exponent", "direct_exponent"):
            check_exponent(name, getattr(self, name))
        if self.coupling is not None:
            check_structural(self.structural_scattering)

    def _fading_source(self, places: RandomSource, fading_seed: int) -> RandomSource:
        # People have published a seed's draws, in which one generator gives places and fading.
        return super()._fading_source(places, fading_seed) if fading_seed else places

    @property
    def _array(self) -> ElementArray:
        coupling = self.coupling, self.efficiency, self.dipole_length
        return ElementArray(self.elements, self.spacing, self.rows, *coupling)

    def _each(self, name: str, count: int, who: str = "user") -> Tensor:
        """The setting `name`, which is one number or a list of `count`, as [count]."""
        value = getattr(self, name)
        if name.endswith("rician_factor"):
            listed = value if isinstance(value, tuple) else (value,) * count
            value = [NO_FADING if factor == math.inf else factor for factor in listed]
        tensor = one_for_each(name, value, count, who)
        if name.endswith("distance") and (tensor <= 0).any():
            raise InputError(f"{name}={value} must be positive, in metres")
        if name.endswith(("rician_factor", "weights")) and (tensor < 0).any():
            raise InputError(f"{name}={getattr(self, name)} must be zero or more, not in dB")
        return tensor

    def _count_users(self, default: int) -> int:
        """K, from the settings `angles` and `users`, which must agree."""
        angles, users = self.angles, self.users
        if angles is None:
            return default if users is None else users
        if not isinstance(angles, tuple):
            raise InputError(f"angles={angles!r} must be a list with one number for each user")
        if users not in (None, len(angles)):
            raise InputError(
                f"users={users} but {len(angles)} angles are given; give one angle for each user, "
                "or set angles to None (null in a config) for random ones"
            )
        return len(angles)

    def _terminals(
        self,
        settings: tuple[str, str, str],
        count: int,
        antennas: int,
        draws: int,
        places: RandomSource,
    ) -> Terminals:
        """Place terminals by the `settings` that name their angles, distance and Rician factor.

        Angles of None are uniform on 0–180° in each draw.
        """
        angles, distance, factor = settings
        if getattr(self, angles) is None:
            degrees = places.uniform(0, 180, draws, count)
        else:
            degrees = self._each(angles, count)[None]
        return Terminals(degrees, self._each(distance, count), self._each(factor, count), antennas)

    def _via_surface(self, array: ElementArray, terminals: Terminals, fading: Fading) -> Tensor:
        """Rician channels between the surface and each terminal, [B, F, K, M, N]."""
        angles, distance, factor, antennas = terminals
        step = math.pi * angles.deg2rad().cos().unsqueeze(-1)  # Over half a wavelength.
        at_surface, at_terminal = (
            phasors(step * (2 * each.positions[:, 0]), fading.ratios)
            for each in (array, ElementArray(antennas))
        )
        return rician(
            path_amplitude(distance, self.reference_loss_db, self.ris_exponent)[:, None, None],
            factor[:, None, None],
            at_surface.unsqueeze(-1) * at_terminal.unsqueeze(-2),
            fading.draw((len(distance), self.elements, antennas), correlate=array.correlate),
        )

    def _direct(
        self, receivers: Terminals, senders: Terminals, fading: Fading
    ) -> tuple[Tensor, Tensor]:
        """Rayleigh channels over the straight distance, at least 1 m, and their fading alone.

        Both are [B, F, R, T, Nr, Nt]. They are drawn even when off, so that one seed gives the
        same remaining channels.
        """
        apart = (receivers.positions.unsqueeze(-1) - senders.positions.unsqueeze(-2)).abs()
        amplitude = path_amplitude(apart.clamp(min=1), self.reference_loss_db, self.direct_exponent)
        passed = db_to_linear(-self.blockage_db / 2) if self.direct_links else 0
        scattered = fading.draw((*apart.shape[1:], receivers.antennas, senders.antennas))
        return scattered * (passed * amplitude)[:, None, :, :, None, None], scattered

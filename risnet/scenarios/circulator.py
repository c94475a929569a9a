"""Simulated channels of the circulator: users on a half plane around a line array."""

from collections.abc import Sequence
from dataclasses import dataclass

import torch

from risnet._hyperparameter import hyperparameter
from risnet._units import db_to_linear, dbm_to_watts
from risnet.errors import InputError, check_count, check_flag
from risnet.scenarios.base import BaseScenario, PerTerminal
from risnet.scenarios.propagation import check_number, rayleigh, steering
from risnet.system.arrays import seeded_generator
from risnet.system.channels import Channels

__all__ = ["Scenario", "steering"]

_USERS = ("angles", "distance", "rician_factor")
_EAVESDROPPERS = ("eve_angles", "eve_distance", "rician_factor")
_PER_USER = ("power_dbm", "noise_dbm", "distance", "eve_distance", "rician_factor")


@hyperparameter
@dataclass(frozen=True)
class Scenario(BaseScenario):
    """A distribution of the circulator's channels. The defaults are those of Liu and Clerckx.

    A user at distance d and angle θ has `ris = √(L(d) / (1 + κ)) (√κ a_M(θ) a_N(θ)ᵀ + W)`, with
    the path gain `L(d) = L₀ d^−ε`, `a(θ)[m] = exp(jπ m cos θ)` and CN(0, 1) entries in W.
    Powers, distances and the Rician factor take one number, or one for each user.

    Args:
        elements: M.
        angles: Each user's angle in degrees, or None for angles uniform on 0–180° in each draw.
        antennas: N.
        power_dbm: Transmit power budget.
        users: K, for random angles (default 3); otherwise the number of angles.
        noise_dbm: Noise power.
        distance: From the surface, in metres.
        rician_factor: Line-of-sight power over scattered power; 0 is Rayleigh, inf has no fading.
        reference_loss_db: Path loss at 1 m.
        ris_exponent: Path loss exponent to the surface.
        direct_exponent: Path loss exponent of direct links.
        direct_links: Add reciprocal Rayleigh links over the straight distance (at least 1 m).
        blockage_db: Extra loss on direct links.
        self_interference_db: Residual self-interference at full power, over the noise.
            None removes it.
        structural_scattering: Whether the channel has the −I term.
        eve_angles: Angle of the eavesdropper who listens to each user, or None for none.
        eve_distance: Their distance from the surface, in metres.
        weights: Each link's weight in the objective; 1/K by default.
        spacing: Between the elements, in wavelengths; `a_M(θ)[m] = exp(j 2π spacing m cos θ)`.
        rows: Of a planar array, which is upright and numbered row by row. Users are at its height,
            so every row has the same line-of-sight part.
        coupling: "isotropic", "dipole" (upright ones) or None. Each element is matched to 50 Ω,
            and W gets the covariance Re Z / 50 Ω along the elements.
        efficiency: The share of a coupled element's resistance that radiates.
        dipole_length: In wavelengths.

    Example:
        >>> Scenario(elements=32).sample(4, seed=0).ris.shape
        torch.Size([4, 3, 32, 1])
    """

    elements: int = 16
    angles: Sequence[float] | None = (30, 90, 150)
    antennas: int = 1
    power_dbm: PerTerminal = 20
    users: int | None = None
    noise_dbm: PerTerminal = -80
    distance: PerTerminal = 35
    rician_factor: PerTerminal = 5
    reference_loss_db: float = 30
    ris_exponent: float = 2.2
    direct_exponent: float = 3.3
    direct_links: bool = False
    blockage_db: float = 0
    self_interference_db: float | None = 0
    structural_scattering: bool = True
    eve_angles: Sequence[float] | None = None
    eve_distance: PerTerminal = 35
    weights: Sequence[float] | None = None

    def _check(self) -> None:
        check_count("antennas", self.antennas)
        check_flag("structural_scattering", self.structural_scattering)
        users = check_count("users", self._users, minimum=2)
        for name in _PER_USER:
            self._each(name, users)
        for name in ("angles", "eve_angles", "weights"):
            if isinstance(value := getattr(self, name), tuple):
                self._each(name, users)
            elif value is not None:
                raise InputError(f"{name}={value!r} must be a list with one number for each user")
        if self.self_interference_db is not None:
            check_number("self_interference_db", self.self_interference_db)

    @property
    def _users(self) -> int:
        return self._count_users(default=3)

    def sample(
        self, draws: int, seed: int | None = None, dtype: torch.dtype = torch.complex128
    ) -> Channels:
        """Draw channels.

        Args:
            draws: B.
            seed: Fixes the draws; None gives new ones. torch's global generator is never used.
            dtype: complex128 or complex64. Both round the same draws.

        Returns:
            Channels with `ris` [B, K, M, N], `direct` [B, K, K, N, N] and powers in watts.

        Example:
            >>> Scenario().sample(2, seed=0).direct.shape
            torch.Size([2, 3, 3, 1, 1])
        """
        draws = check_count("draws", draws, minimum=0)
        generator, propagation = seeded_generator(seed), self._propagation
        count, antennas = self._users, self.antennas
        power, noise = (dbm_to_watts(self._each(n, count)) for n in ("power_dbm", "noise_dbm"))
        users = self._terminals(_USERS, count, antennas, draws, generator)

        ris = propagation.surface_channels(draws, users, generator)
        fading = rayleigh((draws, count, count, antennas, antennas), generator)
        upper = torch.ones(count, count).triu(1)[..., None, None]
        direct = fading * upper * propagation.direct_amplitude(users, users)[..., None, None]
        direct = direct + direct.permute(0, 2, 1, 4, 3)
        if self.self_interference_db is not None:
            level = (db_to_linear(self.self_interference_db) * noise / power).sqrt()
            direct = direct + fading * level.diag()[..., None, None]

        eve_ris = eve_direct = None
        if self.eve_angles is not None:
            listeners = self._terminals(_EAVESDROPPERS, count, 1, draws, generator)
            eve_ris = propagation.surface_channels(draws, listeners, generator).squeeze(-1)
            eve_direct = propagation.direct_channels(draws, listeners, users, generator).squeeze(-2)

        return Channels(
            *(ris, direct, power, noise, self.structural_scattering, eve_ris, eve_direct),
            weights=self.weights,
            coupling=propagation.impedance,
        ).to(dtype)

"""Simulated channels of the circulator: users on a half plane around a line array."""

from collections.abc import Sequence
from dataclasses import dataclass

from risnet._hyperparameter import hyperparameter
from risnet.errors import InputError, check_count
from risnet.scenarios.fading import Fading
from risnet.scenarios.half_plane import HalfPlaneScenario
from risnet.scenarios.propagation import between_users, self_interference, steering
from risnet.scenarios.random_source import RandomSource
from risnet.scenarios.settings import PerTerminal, check_number
from risnet.system.channels import Channels

__all__ = ["Scenario", "steering"]

_USERS = ("angles", "distance", "rician_factor")
_EAVESDROPPERS = ("eve_angles", "eve_distance", "rician_factor")
_PER_USER = ("distance", "eve_distance", "rician_factor")


@hyperparameter
@dataclass(frozen=True)
class Scenario(HalfPlaneScenario[Channels]):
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
        carrier: In hertz. It matters only on a band, where each subcarrier's line of sight has its
            own wavelength.
        subcarriers: F, for a band that shares one surface. Power and noise are then per subcarrier.
        bandwidth: Of that band, in hertz. The subcarriers are `bandwidth / F` apart.
        delay_spread: τ in seconds, which gives the fading the correlation `1 / (1 + j2π Δf τ)`.
        fading_samples: F, in place of a band: independent fading at the same places.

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
        super()._check()
        check_count("antennas", self.antennas)
        users = check_count("users", self._users, minimum=2)
        self._check_levels((users, "user"), (users, "user"))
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

    def _sample(self, places: RandomSource, fading: Fading) -> Channels:
        count, array, level = self._users, self._array, self.self_interference_db
        power, noise = (self._watts(name, count) for name in ("power_dbm", "noise_dbm"))
        users = self._terminals(_USERS, count, self.antennas, fading.draws, places)
        channels = {"ris": self._via_surface(array, users, fading)}
        direct, echoes = self._direct(users, users, fading)
        channels["direct"] = between_users(
            direct, None if level is None else self_interference(echoes, level, power, noise)
        )
        if self.eve_angles is not None:
            listeners = self._terminals(_EAVESDROPPERS, count, 1, fading.draws, places)
            channels["eve_ris"] = self._via_surface(array, listeners, fading).squeeze(-1)
            channels["eve_direct"] = self._direct(listeners, users, fading)[0].squeeze(-2)
        return Channels(
            **self._with_axis(**channels),
            power=power,
            noise=noise,
            structural_scattering=self.structural_scattering,
            weights=self.weights,
            coupling=array.impedance,
        )

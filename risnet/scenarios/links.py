"""Simulated links between base stations and users: downlink, uplink, MIMO and pairs."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

from risnet._hyperparameter import hyperparameter
from risnet.errors import InputError, check_count, unknown
from risnet.scenarios.fading import Fading
from risnet.scenarios.half_plane import HalfPlaneScenario
from risnet.scenarios.random_source import RandomSource
from risnet.scenarios.settings import PerTerminal
from risnet.system.links import Links


class _Layout(NamedTuple):
    """Who sends to whom, and the sizes that are left open."""

    users: int
    antennas: int = 1
    one_base: bool = True  # False gives each user a base station.
    users_send: bool = False
    multiplexed: bool = False  # As many streams as the antennas allow, or one for each user.


_LAYOUTS = {
    "downlink": _Layout(users=4),
    "uplink": _Layout(users=4, users_send=True),
    "mimo": _Layout(users=1, antennas=4, multiplexed=True),
    "pairs": _Layout(users=3, one_base=False),
}
_USERS = ("angles", "distance", "rician_factor")
_BASE = "base station"


@hyperparameter
@dataclass(frozen=True)
class LinkScenario(HalfPlaneScenario[Links]):
    """A distribution of `Links` between base stations and K users, with `Scenario`'s propagation.

    A terminal with N antennas at distance d and angle θ has the channel
    `√(L(d) / (1 + κ)) (√κ a_M(θ) a_N(θ)ᵀ + W)` to the surface, and its transpose from it, with
    the path gain `L(d) = L₀ d^−ε`, `a(θ)[m] = exp(jπ m cos θ)` and CN(0, 1) entries in W.
    Angles, distances, Rician factors and powers take one number, or one for each terminal.
    One seed gives an uplink the transposed channels of its downlink.

    Args:
        system: "downlink" (one base station to the users), "uplink" (the reverse), "mimo" (one
            link with as many streams as its antennas allow) or "pairs" (base station k to user k).
        elements: M.
        users: K. By default the number of `angles`, or else 4; 3 for "pairs" and 1 for "mimo".
        antennas: At each user. By default 1, or 4 for "mimo".
        base_antennas: At each base station. By default as many as its users have together.
        streams: For each user. By default 1, or the smaller number of antennas for "mimo".
        power_dbm: Each transmitter's budget, which its streams share.
        noise_dbm: Each receiver's noise power.
        distance: Of the users from the surface, in metres.
        base_distance: Of the base stations, likewise.
        angles: The users', in degrees, or None for angles uniform on 0–180° in each draw.
        base_angles: The base stations', likewise.
        rician_factor: κ of the users' channels; 0 is Rayleigh, inf has no fading.
        base_rician_factor: κ of the base stations' channels; by default the users'.
        reference_loss_db: Path loss at 1 m.
        ris_exponent: Path loss exponent to the surface.
        direct_exponent: Path loss exponent of direct links.
        direct_links: Add Rayleigh links over the straight distance (at least 1 m).
        blockage_db: Extra loss on direct links.
        structural_scattering: Whether Φ − I takes the place of Φ.
        weights: Each stream's weight in the objective, user by user; equal by default.
        spacing: Between the elements, in wavelengths. This, `rows`, `coupling` (which needs
            structural scattering), `efficiency`, `dipole_length`, `carrier`, `subcarriers`,
            `bandwidth`, `delay_spread` and `fading_samples` are as in `Scenario`.

    Example:
        >>> LinkScenario("uplink", elements=64, users=2).sample(8, seed=0).from_surface.shape
        torch.Size([8, 1, 2, 64])
    """

    system: str = "downlink"
    _: KW_ONLY
    elements: int = 32
    users: int | None = None
    antennas: int | None = None
    base_antennas: int | None = None
    streams: int | None = None
    power_dbm: PerTerminal = 20
    noise_dbm: PerTerminal = -80
    distance: PerTerminal = 10
    base_distance: PerTerminal = 50
    angles: Sequence[float] | None = None
    base_angles: PerTerminal | None = None
    rician_factor: PerTerminal = 1
    base_rician_factor: PerTerminal | None = None
    reference_loss_db: float = 30
    ris_exponent: float = 2.2
    direct_exponent: float = 3.3
    direct_links: bool = False
    blockage_db: float = 0
    structural_scattering: bool = False
    weights: Sequence[float] | None = None

    def _sample(self, places: RandomSource, fading: Fading) -> Links:
        array, sizes, draws = self._array, self._sizes(), fading.draws
        users = self._terminals(_USERS, sizes.users, sizes.antennas, draws, places)
        bases = self._terminals(
            self._base_settings, sizes.bases, sizes.base_antennas, draws, places
        )
        sending = self._via_surface(array, bases, fading)
        hearing = self._via_surface(array, users, fading)
        direct, _ = self._direct(users, bases, fading)
        streams = [(k % sizes.bases, k) for k in range(sizes.users) for _ in range(sizes.streams)]
        counts = sizes.bases, sizes.users
        if _LAYOUTS[self.system].users_send:
            sending, hearing, direct = hearing, sending, direct.transpose(-4, -3).mT
            streams, counts = [(user, base) for base, user in streams], counts[::-1]
        return Links(
            **self._with_axis(
                to_surface=sending, from_surface=hearing.mT.contiguous(), direct=direct.contiguous()
            ),
            power=self._watts("power_dbm", counts[0]),
            noise=self._watts("noise_dbm", counts[1]),
            streams=streams,
            weights=self.weights,
            structural_scattering=self.structural_scattering,
            coupling=array.impedance,
        )

    def _check(self) -> None:
        if not isinstance(self.system, str) or self.system not in _LAYOUTS:
            raise unknown("system", self.system, _LAYOUTS)
        super()._check()
        if isinstance(self.rician_factor, tuple) and self.base_rician_factor is None:
            raise InputError("with a rician_factor for each user, give base_rician_factor too")
        sizes = self._sizes()
        users, bases = (sizes.users, "user"), (sizes.bases, _BASE)
        self._check_levels(
            *((users, bases) if _LAYOUTS[self.system].users_send else (bases, users))
        )
        counts = dict.fromkeys(_USERS, users) | dict.fromkeys(self._base_settings, bases)
        counts["weights"] = (sizes.users * sizes.streams, "stream")
        for name, (count, who) in counts.items():
            if getattr(self, name) is not None or not name.endswith(("angles", "weights")):
                self._each(name, count, who)

    @property
    def _base_settings(self) -> tuple[str, str, str]:
        own = self.base_rician_factor is not None
        return "base_angles", "base_distance", "base_rician_factor" if own else "rician_factor"

    def _sizes(self) -> "_Sizes":
        def given(name: str, default: int) -> int:
            value = getattr(self, name)
            return default if value is None else check_count(name, value)

        layout = _LAYOUTS[self.system]
        users = check_count("users", self._count_users(layout.users))
        if layout.multiplexed and users > 1:
            raise InputError(
                f"{self.system} is one link, but users={users}; "
                "choose downlink, uplink or pairs, which also take antennas and streams"
            )
        bases, antennas = 1 if layout.one_base else users, given("antennas", layout.antennas)
        base_antennas = given("base_antennas", antennas * users // bases)
        most = min(antennas, base_antennas)
        if (streams := given("streams", most if layout.multiplexed else 1)) > most:
            raise InputError(
                f"streams={streams} for each user need as many antennas at both ends, "
                f"but antennas={antennas} and base_antennas={base_antennas}"
            )
        return _Sizes(users, antennas, bases, base_antennas, streams)


class _Sizes(NamedTuple):
    users: int
    antennas: int
    bases: int
    base_antennas: int
    streams: int  # For each user.

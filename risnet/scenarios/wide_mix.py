"""Every kind of system, in any geometry: what the shipped networks are trained on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import torch
from torch import Tensor

from risnet._hyperparameter import hyperparameter
from risnet._units import db_to_linear
from risnet.errors import InputError, check_count, unknown
from risnet.scenarios.mix import random_channels
from risnet.scenarios.propagation import between_users
from risnet.scenarios.random_source import RandomSource
from risnet.system.base import System
from risnet.system.channels import Channels
from risnet.system.links import Links

SYSTEMS = ("circulator", "downlink", "uplink", "mimo", "pairs")

_LINK_BUDGET_DB = 50  # From dBm to the SNR after one metre: −30 dB of loss, and −80 dBm of noise.


class _Side(NamedTuple):
    terminals: int
    antennas: int


@hyperparameter
@dataclass(frozen=True)
class WideMix:
    """Each call draws one system and its sizes; each draw has its own geometry, fading and power.

    Terminals stand at random angles, with the path loss of `Scenario`: in half the draws all at
    35 m, and otherwise from 15 to 60 m or from 2 to 100 m. Nearly half the draws have direct links,
    blocked by up to 20 dB. A circulator's echoes are up to 40 dB above the noise.

    Args:
        systems: The choices among "circulator", "downlink", "uplink", "mimo" and "pairs". Repeat
            one to make it more likely.
        elements: The choices of M.
        streams: The choices of S. Up to four users may have several antennas, and a base station
            has from S / 2 to 2S of them.
        power_dbm: The choices of each draw's power, to which up to ±5 dB is added.

    Example:
        >>> from risnet.learning import WideMix
        >>> WideMix(systems=["uplink"], streams=[4]).sample(8, seed=0).streams
        ((0, 0), (1, 0), (2, 0), (3, 0))
    """

    systems: Sequence[str] = ("circulator",) * 8 + SYSTEMS[1:]
    elements: Sequence[int] = (8, 16, 16, 16, 32, 32, 64)
    streams: Sequence[int] = (2, 3, 3, 3, 3, 3, 3, 3, 4, 4, 4, 5, 6, 8)
    power_dbm: Sequence[float] = (0, 10, 20, 20, 20, 20, 30, 30, 30, 40, 40, 50, 60, 75)

    def __post_init__(self) -> None:
        for name in ("systems", "elements", "streams", "power_dbm"):
            choices = getattr(self, name)
            if isinstance(choices, str) or not isinstance(choices, Sequence) or not choices:
                raise InputError(f"{name}={choices!r} must be a list to choose from")
            object.__setattr__(self, name, tuple(choices))
        for system in self.systems:
            if system not in SYSTEMS:
                raise unknown("systems entry", system, SYSTEMS)
        for name, least in (("elements", 1), ("streams", 2)):
            for size in getattr(self, name):
                check_count(name, size, least)
        if not all(isinstance(p, int | float) and math.isfinite(p) for p in self.power_dbm):
            raise InputError(f"power_dbm={self.power_dbm!r} must be a list of numbers")

    def sample(
        self, draws: int, seed: int | None = None, dtype: torch.dtype = torch.complex128
    ) -> System:
        """Draw `Channels` or `Links`, at unit power and noise. A seed fixes them and their size."""
        draws, source = check_count("draws", draws, minimum=0), RandomSource(seed)
        system = source.choose(self.systems)
        elements, streams = source.choose(self.elements), source.choose(self.streams)
        senders, receivers = _sides(source, system, streams)
        choices = torch.tensor(self.power_dbm, dtype=torch.float64, device="cpu")
        power = choices[source.uniform(0, len(choices), draws, 1).long()]
        budget = db_to_linear(power + source.uniform(-5, 5, draws, 1) + _LINK_BUDGET_DB)
        layout = source.uniform(0, 1, draws, 1)

        def place(side: _Side) -> tuple[Tensor, Tensor]:
            shape = draws, side.terminals
            wide = source.uniform(math.log(2), math.log(100), *shape).exp()
            distance = torch.where(layout < 0.75, source.uniform(15, 60, *shape), wide)
            distance = torch.where(layout < 0.5, 35, distance)
            gain = (1e-3 * budget).sqrt() * distance**-2.2  # Each side has half the budget.
            channels = (
                random_channels(source, *shape, elements, side.antennas)
                * gain.sqrt()[..., None, None]
            )
            return channels, torch.polar(distance, source.uniform(0, math.pi, *shape))

        sending, starts = place(senders)
        hearing, ends = (sending, starts) if system == "circulator" else place(receivers)
        apart = (ends.unsqueeze(2) - starts.unsqueeze(1)).abs().clamp(min=1)
        passed = db_to_linear(source.uniform(-20, 20, draws, 1).clamp(max=0))
        gain = (budget * passed * source.chance(0.45, draws, 1)).unsqueeze(-1) * apart**-3.3
        scatter = source.normal(*apart.shape, receivers.antennas, senders.antennas)
        direct = scatter * gain.sqrt()[..., None, None]
        weights = 1 + source.uniform(-0.9, 0.9, draws, streams) * source.chance(0.15, draws, 1)
        weights = weights / weights.sum(-1, keepdim=True)
        structural = bool(source.chance(2 / 3 if system == "circulator" else 0.2))
        if system != "circulator":
            return Links(sending, hearing.mT, direct, 1, 1, None, weights, structural).to(dtype)

        echo = db_to_linear(source.uniform(-60, 40, draws, 1, 1, 1, 1).clamp(min=0) / 2)
        direct = between_users(direct, echo * scatter)
        return Channels(sending, direct, 1, 1, structural, weights=weights).to(dtype)


def _sides(source: RandomSource, system: str, streams: int) -> tuple[_Side, _Side]:
    """The transmitters and the receivers."""
    if system == "mimo":
        more = source.choose((streams, streams, max(streams, min(8, 2 * streams))))
        few, many = _Side(1, streams), _Side(1, more)
        return (few, many) if source.chance(0.5) else (many, few)
    antennas = (1, 1, 1, 1, 2, 2, 3, 4) if streams <= 3 else (1, 1, 2) if streams == 4 else (1,)
    users = _Side(streams, source.choose(antennas))
    if system in ("circulator", "pairs"):
        return users, users
    base = _Side(1, source.choose((streams, streams, streams // 2, min(8, 2 * streams))))
    users = users._replace(antennas=min(users.antennas, 2))
    return (base, users) if system == "downlink" else (users, base)

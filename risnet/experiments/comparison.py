"""Run several methods on the same draws, and measure each in the same way."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

from risnet.experiments.limits import check_method
from risnet.experiments.methods import LEARNED, Method, prepare
from risnet.surface.sets.base import SurfaceSet
from risnet.system.base import System
from risnet.system.channels import Channels
from risnet.system.configuration import Configuration, Solution
from risnet.system.objectives import get_objective, objective_value
from risnet.system.rates import rates, secrecy_rates

_ITERATIVE = ("lbfgs", "bcd_pdd", "pp_admm", "pgd")  # One iteration is enough as a warm-up.
_WARM_UP_DRAWS = 2
_SCORED_ENTRIES = 2**22  # Scored at a time; secrecy rates take S³ numbers for each draw.
_TIMING_SECONDS = 0.5  # One short run is mostly noise, so a fast method repeats for this long.


@dataclass(frozen=True)
class Score:
    """How one method did on the true channels. Rates are in bit/s/Hz."""

    method: str
    rates: Tensor  # [B, K]
    objective: Tensor  # [B]
    secrecy: dict[str, Tensor]  # [B, K] for "internal" and "external", where each applies
    constraint_error: float  # the worst of any draw
    seconds: float  # for each draw
    unconverged: int = 0  # draws on which a solver reached its iteration limit


@dataclass(frozen=True)
class Comparison:
    """What all methods share. They are given the channels `known`, and scored on `truth`."""

    truth: System
    known: System
    architecture: SurfaceSet
    objective: str = "sum_rate"
    power_control: bool = True
    seed: int = 0

    def __post_init__(self) -> None:
        get_objective(self.objective, self.truth)  # Refused once, and not by each method in turn.

    def warm_up(self, options: Mapping[str, Any]) -> None:
        """Run a method briefly, so that it compiles, or refuses the task, before any timing."""
        check_method(options, self.known, self.architecture)
        brief = {"iterations": 1} if options["method"] in _ITERATIVE else {}
        self._prepare({**options, **brief})(self.known[:_WARM_UP_DRAWS])

    def score(self, name: str, options: Mapping[str, Any], progress: bool = False) -> Score:
        """Time and measure the method that `options` describe, as keywords of `configure`."""
        configuration, seconds = _timed(
            self._prepare({**options, "progress": progress, "truth": self.truth}), self.known
        )
        unconverged = 0
        if isinstance(configuration, Solution) and options["method"] != LEARNED:
            unconverged = int((~configuration.converged).sum())
        return Score(
            method=name,
            rates=rates(self.truth, configuration),
            objective=objective_value(self.truth, configuration, self.objective),
            secrecy=_secrecy(self.truth, configuration),
            constraint_error=configuration.constraint_error(self.architecture).max().item(),
            seconds=seconds / len(self.known),
            unconverged=unconverged,
        )

    def _prepare(self, options: Mapping[str, Any]) -> Method:
        task = {"seed": self.seed, "objective": self.objective, "power_control": self.power_control}
        keywords: dict[str, Any] = {**task, **options}
        return prepare(self.architecture, **keywords)


def _secrecy(channels: System, configuration: Configuration) -> dict[str, Tensor]:
    if not isinstance(channels, Channels):
        return {}
    listeners = ["internal"] if channels.eve_ris is None else ["internal", "external"]
    size = max(1, _SCORED_ENTRIES // channels.users**3)
    parts = [slice(first, first + size) for first in range(0, len(channels), size)]
    return {
        who: torch.cat([secrecy_rates(channels[part], configuration[part], who) for part in parts])
        for who in listeners
    }


def _timed(method: Method, channels: System) -> tuple[Configuration, float]:
    """The method's answer, and the seconds that its fastest run took."""
    runs: list[float] = []
    while True:
        start = time.perf_counter()
        configuration = method(channels)
        runs.append(time.perf_counter() - start)
        if sum(runs) > _TIMING_SECONDS or len(runs) == 5:
            return configuration, min(runs)

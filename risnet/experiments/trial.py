"""One method on some draws: what it may know, what it answers, and whether that is feasible."""

import math
import time
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import Any

import torch
from torch import Tensor

import risnet
from risnet._units import dbm_to_watts
from risnet.errors import InputError, check_count, check_flag, unknown
from risnet.estimation.pilots import pilots_per_frame
from risnet.experiments.designs import DESIGNS
from risnet.experiments.draws import Draws
from risnet.experiments.methods import LEARNED, Method, prepare
from risnet.surface.sets.base import SurfaceSet
from risnet.system.base import System
from risnet.system.configuration import Configuration, Solution
from risnet.system.feasibility import check_feasible
from risnet.system.objectives import ObjectiveLike, get_objective

CONDITIONS = (
    *("objective", "power_control", "design", "nmse_db"),
    *("frames", "pilot_power_dbm", "pilot_noise_dbm", "coherence"),
)
_ITERATIVE = ("lbfgs", "bcd_pdd", "pp_admm", "pgd")  # One iteration is enough as a warm-up.
_WARM_UP_DRAWS = 2
_TIMING_SECONDS = 0.5  # One short run is mostly noise, so a fast method repeats for this long.


@dataclass
class Trial:
    """Checks its settings at once, but samples and solves only when it is asked for a result.

    Attributes:
        surfaces: None is no surface, which sends no pilots.
        method: a name, a function of the channels, or a configurator.
        options: the method's own. `robust` gives it the size of the error, `nmse_db`.
        nmse_db: the method gets channels with this error.
        frames: it gets the estimate from so many frames of pilots. A pilot network has its own.
        pilot_power_dbm, pilot_noise_dbm: None is the system's own; see `share_pilot_noise`.
        coherence: the symbols in a block, of which the pilots take their share.
        estimate: it gets these channels.
        runs: how often a quick method may run, for its shortest time.
    """

    draws: Draws
    surfaces: SurfaceSet | None
    method: Any = "lbfgs"
    options: Mapping[str, Any] = field(default_factory=dict)
    objective: ObjectiveLike = "sum_rate"
    power_control: bool = True
    design: str = "aware"
    nmse_db: float | None = None
    frames: int | None = None
    pilot_power_dbm: float | None = None
    pilot_noise_dbm: float | None = None
    coherence: int | None = None
    estimate: System | None = None
    runs: int = 1

    def __post_init__(self) -> None:
        get_objective(self.objective, self.draws.outline)
        check_flag("power_control", self.power_control)
        if self.design not in DESIGNS:
            raise unknown("design", self.design, DESIGNS)
        if self.surfaces is None:
            self.frames = None
        elif network := self.pilot_network:
            if self.frames not in (None, network.frames):
                raise InputError(
                    f"the network was trained for frames={network.frames}, not {self.frames}; "
                    f"train one with model.frames={self.frames}"
                )
            self.frames = network.frames
        if self.frames is not None:
            check_count("frames", self.frames)
            if self.nmse_db is not None or self.estimate is not None:
                raise InputError("frames of pilots have errors of their own; leave nmse_db out")
        for dbm in (self.pilot_power_dbm, self.pilot_noise_dbm):
            if dbm is not None and not (isinstance(dbm, Real) and math.isfinite(dbm)):
                raise InputError(f"a pilot level is {dbm!r}, expected a number of dBm")
        if self.coherence is not None:
            check_count("coherence", self.coherence)

    @cached_property
    def pilot_network(self) -> Any:
        """The method, if it is a configurator that sees only pilots."""
        model = self.method
        if model == LEARNED and self.options.get("checkpoint"):
            model = risnet.load_configurator(self.options["checkpoint"])
        return model if hasattr(model, "from_pilots") else None

    @property
    def pilots(self) -> int:
        """The symbols that it spends on pilots."""
        return self.frames * pilots_per_frame(self.draws.outline) if self.frames else 0

    @property
    def channels(self) -> System:
        """The true channels, on which everything is measured."""
        return self.draws.scored

    @cached_property
    def configuration(self) -> Configuration:
        """The answer for `channels`. Under fading the antennas are set anew for their samples."""
        answer, truth = self._answer[0], self.draws.truth
        if self.channels is truth:
            return answer
        known = self._knowledge(self.channels)
        found = risnet.beamform(known, None if self.surfaces is None else answer, **self._task)
        check_feasible(self.channels, found, self.surfaces, self.power_control)
        return found

    @cached_property
    def rates(self) -> Tensor:
        """[B, S], in bit/s/Hz."""
        return risnet.rates(self.channels, self.configuration)

    @property
    def seconds(self) -> float:
        """The method's time per draw, with that of estimating from frames of pilots."""
        return self._answer[1] / len(self.channels)

    @property
    def cut_short(self) -> int:
        """On how many draws a solver reached its iteration limit."""
        answer = self._answer[0]
        # A configurator's few refining steps are not meant to converge.
        learned = self.method == LEARNED or isinstance(self.method, torch.nn.Module)
        return int((~answer.converged).sum()) if isinstance(answer, Solution) and not learned else 0

    def warm_up(self) -> None:
        """Run the method briefly, so that it compiles, or refuses the task, before any timing."""
        brief = {"iterations": 1} if self.method in _ITERATIVE else {}
        few = Draws(self.draws.truth[:_WARM_UP_DRAWS], seed=self.draws.seed)
        replace(self, draws=few, options={**self.options, **brief})._prepare()(few.source)

    @property
    def _task(self) -> dict[str, Any]:
        task = {"objective": self.objective, "power_control": self.power_control}
        return task | {"seed": self.draws.seed}

    @cached_property
    def _answer(self) -> tuple[Configuration, float]:
        method, truth = self._prepare(), self.draws.truth
        start = time.perf_counter()
        known = truth if self.pilot_network else self.estimate or self._knowledge(truth)
        estimating = (time.perf_counter() - start) * bool(self.frames)
        times: list[float] = []
        while len(times) < self.runs and sum(times) < _TIMING_SECONDS:
            start = time.perf_counter()
            answer = method(known)
            times.append(time.perf_counter() - start)
        check_feasible(truth, answer, self.surfaces, self.power_control)
        return answer.detach(), estimating + min(times)

    def _prepare(self) -> Method:
        options = {name: value for name, value in self.options.items() if value is not None}
        if (surfaces := self.surfaces) is None:
            return lambda channels: risnet.beamform(channels, **self._task, **options)
        if options.pop("robust", False) | options.pop("told", False):  # `told` is its older name.
            options.setdefault("nmse_db", self.nmse_db)
        if self.pilot_network:
            options["pilot_levels"] = (self.pilot_power_dbm, self.pilot_noise_dbm)
        settings = self._task | options | {"method": self.method}
        if self.design == "aware":  # Loading a network is not part of its time.
            return prepare(surfaces, truth=self.draws.truth, **settings)
        return lambda known: DESIGNS[self.design](known, surfaces, **settings)

    def _knowledge(self, truth: System) -> System:
        seed = self.draws.seed
        if self.frames is None or self.surfaces is None:
            return truth if self.nmse_db is None else risnet.perturb(truth, self.nmse_db, seed + 1)
        levels = (self.pilot_power_dbm, self.pilot_noise_dbm)
        power, noise = (None if dbm is None else dbm_to_watts(dbm) for dbm in levels)
        return risnet.estimate_channels(
            truth,
            self.surfaces,
            frames=self.frames,
            prior=self.draws.prior,
            pilot_power=power,
            pilot_noise=noise,
            seed=seed,
            progress=bool(self.options.get("progress")),
        )


def share_pilot_noise(trials: Collection[Trial]) -> None:
    """Where a trial names no pilot level, give it the one that the networks were trained for."""
    for name in ("pilot_power_dbm", "pilot_noise_dbm"):
        waiting = [trial for trial in trials if getattr(trial, name) is None]
        levels = {getattr(trial.pilot_network, name) for trial in waiting if trial.pilot_network}
        if len(levels) > 1:
            raise InputError(f"the networks were trained for different {name}; give one for all")
        for trial in waiting:
            setattr(trial, name, next(iter(levels), None))

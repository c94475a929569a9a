"""What can be measured on a trial. A new measure is one function and one line of `MEASURES`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import torch
from torch import Tensor

from risnet.errors import InputError, unknown
from risnet.experiments.components import component_count, largest_value, with_errors
from risnet.experiments.trial import Trial
from risnet.scenarios import Site
from risnet.solvers.baselines.bcd_pdd import trace_pdd
from risnet.solvers.baselines.pdd import SHRINK
from risnet.solvers.table import refuse
from risnet.system.configuration import Solution
from risnet.system.diagnostics import beampatterns, leakage
from risnet.system.objectives import objective_value
from risnet.system.rates import rates, secrecy_rates

_SCORED_ENTRIES = 2**22  # Scored at a time; secrecy rates take S³ numbers for each draw.


class Reading(NamedTuple):
    """One number for each draw. A measure with an axis of its own gives each reading an `x`."""

    values: Tensor
    x: float | None = None
    part: str = ""


Reader = Callable[[Trial], Iterator[Reading]]


@dataclass(frozen=True)
class Measure:
    """How to read a quantity, the label of its axis, and the name of its own x axis, if any."""

    read: Reader
    label: str
    against: str = ""
    logarithmic: bool = False
    circuit_only: bool = False
    single: bool = False  # Whether it is one number for each draw.


def _single(value: Callable[[Trial], Tensor], label: str, circuit_only: bool = False) -> Measure:
    return Measure(lambda t: iter([Reading(value(t))]), label, "", False, circuit_only, True)


def _net_rate(trial: Trial) -> Tensor:
    if trial.coherence is None:
        raise InputError("net_rate needs the symbols in a coherence block; give coherence")
    return trial.rates.sum(-1) * max(0, 1 - trial.pilots / trial.coherence)


def _secrecy(trial: Trial, against: str) -> Tensor:
    channels, sizes = trial.channels, trial.channels.sizes
    size = max(1, _SCORED_ENTRIES // (sizes.samples * sizes.streams**3))
    parts = [slice(first, first + size) for first in range(0, len(channels), size)]
    found = [secrecy_rates(channels[part], trial.configuration[part], against) for part in parts]
    return torch.cat(found).sum(-1)


def _components(trial: Trial) -> Tensor:
    count = component_count(trial.surfaces, trial.channels.elements)
    return torch.full((len(trial.channels),), float(count), device="cpu")


def _as_built(trial: Trial) -> Tensor:
    built = with_errors(trial.configuration, 0.01, trial.draws.seed)
    return rates(trial.channels, built).amin(-1)


def _link_rates(trial: Trial) -> Iterator[Reading]:
    streams, by_stream = trial.channels.links().streams, trial.rates.T
    for (sender, receiver), mode, values in zip(streams, streams.modes, by_stream, strict=True):
        shared = streams.count((sender, receiver)) > 1
        yield Reading(values, part=f"{sender}→{receiver}" + f", stream {mode}" * shared)


def _leakage(trial: Trial) -> Iterator[Reading]:
    for user, values in enumerate(leakage(trial.channels, trial.configuration).T):
        yield Reading(values, user)


def _beams(trial: Trial) -> Iterator[Reading]:
    scenario = trial.draws.source
    if isinstance(scenario, Site):
        raise InputError("a Site has no single angle for beampatterns; use plots.plot_power_map")
    array = {key: getattr(scenario, key) for key in ("spacing", "rows") if hasattr(scenario, key)}
    angles, *patterns = beampatterns(trial.channels, trial.configuration, **array)
    impinging, reflected = (each.mean(1) if trial.channels.many else each for each in patterns)
    for name, beams in (("impinging", impinging), ("reflected", reflected)):
        for user, beam in enumerate(beams.unbind(1)):
            for angle, values in zip(angles.tolist(), beam.T, strict=True):
                yield Reading(values, angle, f"{name} {user}")
    for user, angle in enumerate(getattr(scenario, "angles", None) or ()):
        yield Reading(torch.zeros_like(reflected[:, 0, 0]), angle, f"position {user}")


def _history(trial: Trial) -> Iterator[Reading]:
    solution = trial.configuration
    if not isinstance(solution, Solution):
        raise InputError("a configurator has no history to measure; choose a solver")
    for iteration, values in enumerate(solution.history.T):
        yield Reading(values, iteration)


def _pdd(quantity: str) -> Reader:
    def read(trial: Trial) -> Iterator[Reading]:
        surfaces: Any = trial.surfaces
        if surfaces is None:
            raise InputError("PDD is traced on an nr or r surface, and this curve has none")
        refuse("bcd_pdd", trial.channels, surfaces)
        shrink = trial.options.get("shrink", SHRINK)
        whole = trace_pdd(trial.channels, surfaces, shrink, trial.draws.seed)
        traces = [getattr(trace, quantity) for trace in whole]
        for step in range(max(map(len, traces))):
            # A draw that has stopped keeps its last value.
            yield Reading(torch.stack([trace[: step + 1][-1] for trace in traces]), step + 1)

    return read


MEASURES = {
    "sum_rate": _single(lambda t: t.rates.sum(-1), "Sum-rate (bit/s/Hz)"),
    "net_rate": _single(_net_rate, "Sum-rate net of pilots (bit/s/Hz)"),
    "mean_rate": _single(lambda t: t.rates.mean(-1), "Rate per link (bit/s/Hz)"),
    "weakest_link": _single(lambda t: t.rates.amin(-1), "Weakest link (bit/s/Hz)"),
    "objective": _single(
        lambda t: objective_value(t.channels, t.configuration, t.objective), "Objective (bit/s/Hz)"
    ),
    "internal_secrecy": _single(lambda t: _secrecy(t, "internal"), "Internal secrecy (bit/s/Hz)"),
    "external_secrecy": _single(lambda t: _secrecy(t, "external"), "External secrecy (bit/s/Hz)"),
    "components": _single(_components, "Tunable components"),
    "largest_component": _single(
        lambda t: largest_value(t.configuration).log10(), "Largest component (log₁₀ |y| Z₀)", True
    ),
    "weakest_link_as_built": _single(_as_built, "Weakest link at 1% tolerance (bit/s/Hz)", True),
    "link_rates": Measure(_link_rates, "Rate (bit/s/Hz)"),
    "leakage": Measure(_leakage, "Overheard power over noise", "listener", logarithmic=True),
    "beampatterns": Measure(_beams, "Power (relative to the peak)", "angle"),
    "history": Measure(_history, "Weighted sum-rate (bit/s/Hz)", "iteration"),
    "pdd_gap": Measure(
        _pdd("gaps"), r"$\|\Phi-\Psi\|_\infty$", "outer_iteration", logarithmic=True
    ),
    "pdd_step": Measure(
        _pdd("changes"),
        r"$\|\Phi-\Phi_\mathrm{prev}\|_\infty$",
        "outer_iteration",
        logarithmic=True,
    ),
}


def get_measure(name: str) -> Measure:
    """Look a measure up by name."""
    if name not in MEASURES:
        raise unknown("measure", name, list(MEASURES))
    return MEASURES[name]

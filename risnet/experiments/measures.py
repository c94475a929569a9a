"""What can be measured on a trial. A new measure is one function and one line of `MEASURES`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import torch
from torch import Tensor

from risnet.errors import InputError, unknown
from risnet.experiments.components import component_count, largest_value, with_errors
from risnet.experiments.trial import Trial
from risnet.system.channels import Channels, circulator
from risnet.system.configuration import Solution
from risnet.system.diagnostics import beampatterns, leakage
from risnet.system.rates import rates, secrecy_rates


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
    circulator_only: bool = False
    circuit_only: bool = False


def _rates(trial: Trial) -> Tensor:
    return rates(trial.channels, trial.configuration)


def _circulator(trial: Trial) -> Channels:
    return circulator("this measure", trial.channels)


def _secrecy(trial: Trial, against: str) -> Tensor:
    return secrecy_rates(_circulator(trial), trial.configuration, against).sum(-1)


def _single(value: Callable[[Trial], Tensor]) -> Reader:
    return lambda trial: iter([Reading(value(trial))])


def _components(trial: Trial) -> Tensor:
    count = component_count(trial.architecture, trial.outline.elements)
    return torch.full((trial.draws,), float(count))


def _as_built(trial: Trial) -> Tensor:
    built = with_errors(trial.configuration, 0.01, trial.seed)
    return rates(trial.channels, built).amin(-1)


def _link_rates(trial: Trial) -> Iterator[Reading]:
    streams, by_stream = trial.channels.links().streams, _rates(trial).T
    for (sender, receiver), mode, values in zip(streams, streams.modes, by_stream, strict=True):
        shared = streams.count((sender, receiver)) > 1
        yield Reading(values, part=f"{sender}→{receiver}" + f", stream {mode}" * shared)


def _leakage(trial: Trial) -> Iterator[Reading]:
    for user, values in enumerate(leakage(_circulator(trial), trial.configuration).T):
        yield Reading(values, user)


def _beams(trial: Trial) -> Iterator[Reading]:
    array = {"spacing": trial.scenario.spacing, "rows": trial.scenario.rows}
    angles, impinging, reflected = beampatterns(_circulator(trial), trial.configuration, **array)
    for name, beams in (("impinging", impinging), ("reflected", reflected)):
        for user, beam in enumerate(beams.unbind(1)):
            for angle, values in zip(angles.tolist(), beam.T, strict=True):
                yield Reading(values, angle, f"{name} {user}")
    for user, angle in enumerate(getattr(trial.scenario, "angles", None) or ()):
        yield Reading(torch.zeros(trial.draws), angle, f"position {user}")


def _history(trial: Trial) -> Iterator[Reading]:
    solution = trial.configuration
    if not isinstance(solution, Solution):
        raise InputError("a configurator has no history to measure; choose a solver")
    for iteration, values in enumerate(solution.history.T):
        yield Reading(values, iteration)


def _pdd(quantity: str) -> Reader:
    def read(trial: Trial) -> Iterator[Reading]:
        traces = [getattr(trace, quantity) for trace in trial.pdd_traces]
        for step in range(max(map(len, traces))):
            # A draw that has stopped keeps its last value.
            yield Reading(torch.stack([trace[: step + 1][-1] for trace in traces]), step + 1)

    return read


MEASURES = {
    "sum_rate": Measure(_single(lambda t: _rates(t).sum(-1)), "Sum-rate (bit/s/Hz)"),
    "mean_rate": Measure(_single(lambda t: _rates(t).mean(-1)), "Rate per link (bit/s/Hz)"),
    "weakest_link": Measure(_single(lambda t: _rates(t).amin(-1)), "Weakest link (bit/s/Hz)"),
    "internal_secrecy": Measure(
        _single(lambda t: _secrecy(t, "internal")),
        "Internal secrecy (bit/s/Hz)",
        circulator_only=True,
    ),
    "external_secrecy": Measure(
        _single(lambda t: _secrecy(t, "external")),
        "External secrecy (bit/s/Hz)",
        circulator_only=True,
    ),
    "components": Measure(_single(_components), "Tunable components"),
    "largest_component": Measure(
        _single(lambda t: largest_value(t.configuration).log10()),
        "Largest component (log₁₀ |y| Z₀)",
        circuit_only=True,
    ),
    "weakest_link_as_built": Measure(
        _single(_as_built), "Weakest link at 1% tolerance (bit/s/Hz)", circuit_only=True
    ),
    "link_rates": Measure(_link_rates, "Rate (bit/s/Hz)"),
    "leakage": Measure(
        _leakage, "Overheard power over noise", "listener", logarithmic=True, circulator_only=True
    ),
    "beampatterns": Measure(_beams, "Power (relative to the peak)", "angle", circulator_only=True),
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

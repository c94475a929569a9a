"""Labelled curves over a swept value: `compare`, and the rows that every comparison is made of."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import torch
from torch import Tensor

from risnet._progress import Progress
from risnet.errors import InputError, unknown
from risnet.experiments.draws import Draws
from risnet.experiments.figures.table import Row, as_markdown, write_table
from risnet.experiments.measures import MEASURES, get_measure
from risnet.experiments.statistics import mean_interval, with_interval
from risnet.experiments.trial import CONDITIONS, Trial, share_pilot_noise
from risnet.surface.sets.base import SurfaceSet

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def compare(
    channels: Any,
    values: Iterable[Any],
    curves: Mapping[str, Any],
    draws: int | None = None,
    seed: int = 0,
    *,
    measure: str | None = None,
    progress: bool = True,
    **conditions: Any,
) -> Curves:
    """Run every curve on the same draws at each of `values`, and measure it on the true channels.

    An answer that breaks the surface's constraint or the power budget is an `InfeasibleError`.
    Under fading, Φ is scored on fresh samples of the same places, with the antennas set anew by
    `beamform`. A scenario draws these; of given channels they are the second half of the samples.

    Args:
        channels: A function from a value to a scenario, `Channels` or `Links`; or one of those.
        values: What is swept, such as powers in dBm.
        curves: By label: None for no surface; a surface, for `lbfgs`; a configurator;
            `(surface, method)`, with a method as in `solve`; or `(surface, method, options)`.
            The options are the method's, and any of `conditions`. A curve that changes along the
            sweep is a dictionary from values to such curves, and has no point at any other value.
        draws: How many; by default 100 of a scenario, and all of given channels.
        seed: Fixes the draws, the errors and the solvers' starts.
        measure: "sum_rate", "net_rate", "weakest_link", "internal_secrecy" or another of a figure.
        progress: Show how far the work is.
        **conditions: `objective` and `power_control`, as in `solve`. `nmse_db` gives a method
            channels with that error, and `frames` an estimate from so many frames of pilots.
            Those are sent at `pilot_power_dbm` into `pilot_noise_dbm`: by default as a pilot
            network among the curves was trained, or else at the system's own levels. No surface
            sends none. `coherence`, the symbols in a block, makes the measure the net rate
            (1 − pilots / coherence) Σ R.

    Example:
        >>> import risnet
        >>> d = risnet.Architecture("d")
        >>> curves = risnet.compare(
        ...     lambda dbm: risnet.LinkScenario(elements=8, direct_links=True, power_dbm=dbm),
        ...     [0, 10], {"No surface": None, "Random": (d, "random"), "Diagonal": d}, draws=4)
        >>> curves.means["Diagonal"] > curves.means["No surface"]
        tensor([True, True])
    """
    values = _listed(values)
    if not isinstance(curves, Mapping) or not curves or not all(map(_is_label, curves)):
        raise InputError(
            "curves must be a dictionary from labels to curves, such as "
            "{'No surface': None, 'Diagonal': risnet.Architecture('d')}"
        )
    for name in conditions.keys() - CONDITIONS:
        raise unknown("keyword of compare:", name, CONDITIONS)
    measure = measure or ("sum_rate" if conditions.get("coherence") is None else "net_rate")
    if measure not in (single := [name for name, each in MEASURES.items() if each.single]):
        raise unknown("measure", measure, single)

    rows: list[Row] = []
    with Progress("compare", len(values) * len(curves), "points", progress) as bar:
        for index, value in enumerate(values):
            shared = Draws(channels(value) if callable(channels) else channels, draws, seed)
            trials = _trials(shared, curves, values, conditions)
            if measure != "net_rate" and any(trial.coherence for trial in trials.values()):
                raise InputError(f"coherence applies to measure='net_rate', not {measure!r}")
            for label in curves:
                if trial := trials.pop((label, index), None):
                    with named(f"{label} at {value}"):
                        rows += measured(trial, [measure], point=index, kind=label, x=str(value))
                bar.advance()
    return Curves(values, sorted(rows, key=lambda row: list(curves).index(row.kind)))


class Curves:
    """What `compare` found. `print` shows it as a table.

    Attributes:
        values: The X swept values.
        means: By label, [X]: the mean over the draws. NaN where a curve has no point.
        intervals: By label, [X]: half the width of the mean's 95% interval (Student's t).
        cut_short: By label, [X]: on how many draws a solver reached its iteration limit.
    """

    def __init__(self, values: Sequence[Any], rows: Sequence[Row]) -> None:
        self.values, self._rows = list(values), list(rows)
        self.means = self._column("mean", math.nan)
        self.intervals = self._column("interval", math.nan)
        self.cut_short = {k: counts.long() for k, counts in self._column("cut_short", 0).items()}

    def table(self, xlabel: str = "Value") -> str:
        """The means ± their intervals as Markdown, with a row for each value."""
        columns = {label: [""] * len(self.values) for label in self.means}
        for row in self._rows:
            columns[row.kind][row.point] = with_interval(row.mean, row.interval, row.cut_short)
        lines = [as_markdown([(xlabel, list(map(str, self.values))), *columns.items()]), ""]
        lines.append(f"{get_measure(self._rows[0].measure).label}: mean ± its 95% interval.")
        lines += [
            f"† {label} reached its iteration limit on up to {int(counts.max())} draws."
            for label, counts in self.cut_short.items()
            if counts.any()
        ]
        return "\n".join(lines)

    def plot(self, xlabel: str = "", ylabel: str | None = None) -> Figure:
        """A matplotlib figure, one column wide, with a band for each curve's interval."""
        from risnet.experiments.figures.drawing import draw

        figure = draw(self._rows)
        figure.axes[0].set(xlabel=xlabel, ylabel=ylabel or figure.axes[0].get_ylabel())
        return figure

    def save(self, path: str | os.PathLike[str], xlabel: str = "", overwrite: bool = False) -> None:
        """Write a CSV with a row for each point, which `risnet reproduce redraw=` can draw."""
        rows = (row._replace(against=xlabel) for row in self._rows)
        write_table(Path(path).expanduser(), rows, overwrite)

    def __repr__(self) -> str:
        return self.table()

    _repr_markdown_ = __repr__

    def _column(self, name: str, missing: float) -> dict[str, Tensor]:
        columns = {row.kind: [missing] * len(self.values) for row in self._rows}
        for row in self._rows:
            columns[row.kind][row.point] = getattr(row, name)
        return {k: torch.tensor(v, dtype=torch.float64, device="cpu") for k, v in columns.items()}


def measured(trial: Trial, measures: Iterable[str], **place: Any) -> Iterator[Row]:
    """A row for each number that `measures` read from a trial. `place` has its other fields."""
    for name in measures:
        measure = get_measure(name)
        for values, x, part in measure.read(trial):
            mean, interval = mean_interval(values)
            row = Row(measure=name, part=part, mean=mean, interval=interval, **place)
            if x is not None:
                row = row._replace(against=measure.against, x=f"{x:g}")
            # A solver's progress shows for itself where it stopped.
            cut_short = 0 if "iteration" in measure.against else trial.cut_short
            yield row._replace(draws=len(values), cut_short=cut_short)


@contextmanager
def named(curve: str) -> Iterator[None]:
    """Say in a refusal which curve it is about."""
    try:
        yield
    except InputError as error:
        error.args = (f"{curve}: {error}",)
        raise


def _listed(values: Any) -> list[Any]:
    values = values.tolist() if hasattr(values, "tolist") else values
    listed = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else []
    if not listed:
        raise InputError(f"values={values!r} must list what is swept, such as [0, 10, 20]")
    return listed


def _is_label(label: object) -> bool:
    return isinstance(label, str) and bool(label)


def _trials(
    draws: Draws, curves: Mapping[str, Any], values: list[Any], conditions: Mapping[str, Any]
) -> dict[tuple[str, int], Trial]:
    """The curves at all values, so that any mistake shows at once, and the pilot noise is one."""
    trials: dict[tuple[str, int], Trial] = {}
    for label, curve in curves.items():
        with named(label):
            if not isinstance(curve, Mapping):
                trial = _trial(draws, curve, conditions)
                trials |= {(label, index): trial for index in range(len(values))}
                continue
            if not curve or any(value not in values for value in curve):
                raise InputError(f"its keys are {list(curve)}, expected some of {values}")
            for index, value in enumerate(values):
                if value in curve:
                    trials[label, index] = _trial(draws, curve[value], conditions)
    for name in ("pilot_power_dbm", "pilot_noise_dbm"):
        if conditions.get(name) is not None and not any(t.frames for t in trials.values()):
            raise InputError(f"{name} is given, but no curve sends pilots; give one of them frames")
    share_pilot_noise(trials.values())
    return trials


def _trial(draws: Draws, curve: Any, conditions: Mapping[str, Any]) -> Trial:
    if isinstance(curve, torch.nn.Module) and hasattr(curve, "architecture"):
        curve = (curve.architecture, curve)
    parts = list(curve) if isinstance(curve, tuple | list) else [curve]
    surfaces, method, options, *rest = parts + [(), "lbfgs", {}][len(parts) :]
    if rest or not isinstance(surfaces, SurfaceSet | None) or not isinstance(options, Mapping):
        raise InputError(
            "expected None, a surface, (surface, method) or (surface, method, options), "
            f"with a surface such as Architecture('d'); got {curve!r}"
        )
    if surfaces is None and method != "lbfgs":
        raise InputError(f"no surface has its antennas set by lbfgs, not by {method!r}")
    own = {key: value for key, value in options.items() if key not in CONDITIONS}
    chosen = {**conditions, **{key: options[key] for key in options.keys() - own}}
    return Trial(draws, surfaces, method, own, **chosen)

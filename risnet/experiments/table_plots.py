"""The plots that go with a table of methods."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from risnet.experiments.figures.layout import grid, legend_above, spread_markers
from risnet.experiments.measures import get_measure
from risnet.experiments.methods import LEARNED
from risnet.experiments.style import METHOD_STYLES, Figure, curve_styles, paper_style
from risnet.experiments.table import Summary, means
from risnet.experiments.trial import Trial

_SUM_RATE = get_measure("sum_rate").label


def rate_distribution(trials: Mapping[str, Trial]) -> Figure:
    """For each method, the CDF of the sum-rate over the draws."""
    with _plot(xlabel=_SUM_RATE, ylabel="CDF") as (figure, axes):
        for trial, style in _styled(trials):
            ordered = np.sort(trial.rates.sum(-1).numpy(force=True))
            shares = np.arange(len(ordered) + 1) / len(ordered)
            axes.step(np.r_[ordered[0], ordered], shares, where="post", **style)
        spread_markers(axes, gap=0.1)
    return figure


def rate_against_time(trials: Mapping[str, Trial]) -> Figure:
    """For each method, the mean sum-rate with its 95% interval, against the time for one draw."""
    with _plot(xlabel="Time per draw (ms)", ylabel=_SUM_RATE, xscale="log") as (figure, axes):
        for trial, style in _styled(trials):
            style.update(linestyle="none", markersize=4, elinewidth=0.8, capsize=4, capthick=0.8)
            axes.errorbar(1e3 * trial.seconds, *means(trial, "sum_rate").values(), **style)
        axes.xaxis.set_major_formatter("{x:g}")
        axes.tick_params("x", which="minor", labelbottom=False)
        axes.margins(0.1)
        axes.set_ylim(bottom=0)
    return figure


def learning_curve(trials: Mapping[str, Trial], curve: Sequence[Summary]) -> Figure:
    """What was trained for against the step, with a level line for each of the other methods."""
    first = next(iter(trials.values()))
    weights = first.channels.weights
    plain = first.objective == "sum_rate" and bool((weights == weights[0, 0]).all())
    measure = "sum_rate" if plain else "objective"
    with _plot(xlabel="Training step", ylabel=get_measure(measure).label) as (figure, axes):
        steps, values = ([row[key] for row in curve] for key in ("step", measure))
        axes.plot(steps, values, zorder=3, **METHOD_STYLES[LEARNED])
        spread_markers(axes)
        for trial, style in _styled(trials):
            if trial.method != LEARNED:
                axes.axhline(means(trial, measure)[measure], **style).set_marker("")
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    return figure


@contextmanager
def _plot(**labels: str) -> Iterator[tuple[Figure, Axes]]:
    with paper_style():
        figure, (axes,) = grid(1)
        axes.set(**labels)
        yield figure, axes
        legend_above(figure)


def _styled(trials: Mapping[str, Trial]) -> Iterator[tuple[Trial, dict[str, Any]]]:
    for trial, style in zip(trials.values(), curve_styles(trials).values(), strict=True):
        yield trial, style | {"label": style["label"] + " †" * bool(trial.cut_short)}

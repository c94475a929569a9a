"""The plots of a sweep: learning curves for training runs, and rates for evaluations."""

import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from risnet.experiments.figures.layout import legend_above
from risnet.experiments.style import (
    COLUMN_WIDTH,
    Figure,
    curve_styles,
    paper_style,
    save_figure,
    series_style,
)
from risnet.experiments.sweep import Group, label
from risnet.experiments.sweep_evaluations import Evaluation, all_methods, shared_objective
from risnet.io.tables import is_number, to_number

Styles = dict[str, dict[str, Any]]

_COLUMNS, _MOST_PANELS = 3, 12


def plot_sweep(groups: Sequence[Group], stem: Path) -> list[Path]:
    """Draw validation against step, a curve for each run and a style for each group."""
    with paper_style():
        figure = Figure(figsize=(COLUMN_WIDTH, 2.5 + 0.1 * len(groups)))
        axes = figure.subplots()
        for index, group in enumerate(groups):
            for run in group.runs:
                history = run.record.history
                values = [group.value(measurement) for measurement in history]
                steps = [measurement.step for measurement in history]
                axes.plot(steps, values, markevery=0.15, **series_style(index, group.label))
        measures = ", ".join(dict.fromkeys(group.measure for group in groups))
        axes.set(xlabel="Training step", ylabel=f"Validation {measures} (bit/s/Hz)")
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
        legend_above(figure)
        return save_figure(figure, stem)


def plot_evaluations(runs: Sequence[Evaluation], stem: Path) -> list[Path]:
    """Draw each method over a swept number, in a panel for each value of the other settings.

    If no number is swept, each run is a row of points.
    """
    objective, swept = shared_objective(runs), _swept_number(runs)
    name = f"{objective.replace('sum_rate', 'Sum-rate')} (bit/s/Hz)"
    styles, panels = _styles(runs), defaultdict(list)
    for run in runs:
        panels[label({k: v for k, v in run.settings.items() if k != swept}, "\n")].append(run)
    with paper_style():
        if swept is None or len(panels) > _MOST_PANELS:
            figure = _rows_of_points(runs, objective, name, styles)
        else:
            columns = 2 if len(panels) == 4 else min(len(panels), _COLUMNS)
            rows = math.ceil(len(panels) / columns)
            figure = Figure(figsize=(max(COLUMN_WIDTH, 2.4 * columns), 0.5 + 2.2 * rows))
            for index, (title, members) in enumerate(panels.items()):
                shared = figure.axes[0] if index else None
                axes = figure.add_subplot(rows, columns, index + 1, sharey=shared)
                _curves(axes, members, swept, objective, styles)
                axes.set(title=title, xlabel=swept, ylabel="" if index % columns else name)
        legend_above(figure)
        return save_figure(figure, stem)


def _swept_number(runs: Sequence[Evaluation]) -> str | None:
    """The setting with the most values, of those that are numbers in every run."""
    values = {key: {run.settings[key] for run in runs} for key in runs[0].settings}
    numbers = [key for key in values if key != "seed" and all(map(is_number, values[key]))]
    return max(numbers, key=lambda key: len(values[key]), default=None)


def _curves(
    axes: Axes, runs: Sequence[Evaluation], swept: str, objective: str, styles: Styles
) -> None:
    for method in all_methods(runs):
        points = sorted(
            (to_number(run.settings[swept]), *run.mean(method, objective))
            for run in runs
            if method in run.rows
        )
        if points:
            places, means, intervals = zip(*points, strict=True)
            axes.errorbar(places, means, intervals, elinewidth=0.6, **styles[method])
    if len(ticks := {to_number(run.settings[swept]) for run in runs}) <= 5:
        axes.set_xticks(sorted(ticks))


def _rows_of_points(
    runs: Sequence[Evaluation], objective: str, name: str, styles: Styles
) -> Figure:
    methods, labels = (
        all_methods(runs),
        [label(run.settings, "\n") or str(run.folder) for run in runs],
    )
    height = max(0.08 * len(methods), 0.13 * len(runs[0].settings)) + 0.1
    width = COLUMN_WIDTH + 0.05 * max(len(line) for text in labels for line in text.split("\n"))
    figure = Figure(figsize=(width, 1 + height * len(runs)))
    axes = figure.subplots()
    for place, method in enumerate(methods):
        offset = 0.7 * ((place + 0.5) / len(methods) - 0.5)
        points = [
            (row + offset, *run.mean(method, objective))
            for row, run in enumerate(runs)
            if method in run.rows
        ]
        rows, means, intervals = zip(*points, strict=True)
        style: dict[str, Any] = styles[method] | {"linestyle": "none"}
        axes.errorbar(means, rows, xerr=intervals, elinewidth=0.6, **style)
    axes.set(xlabel=name, ylim=(len(runs) - 0.5, -0.5))
    axes.set_yticks(range(len(runs)), labels)
    axes.set_yticks([row + 0.5 for row in range(len(runs))], minor=True)
    axes.tick_params(axis="y", which="both", length=0)
    axes.grid(False, axis="y")
    axes.grid(True, axis="y", which="minor")
    return figure


def _styles(runs: Sequence[Evaluation]) -> Styles:
    styles = curve_styles(all_methods(runs))
    for method, style in styles.items():
        if any(run.is_cut_short(method) for run in runs if method in run.rows):
            style["label"] += " (cut short)"
    return styles

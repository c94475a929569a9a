"""How a network improved as it trained, measured on the same draws as the solvers."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from matplotlib.ticker import MaxNLocator

from risnet.experiments.comparison import Comparison, Score
from risnet.experiments.methods import LEARNED, configure
from risnet.experiments.statistics import mean_interval
from risnet.experiments.style import Figure, method_style, paper_style
from risnet.experiments.table import Row
from risnet.system.objectives import objective_value
from risnet.system.rates import rates


def measure_curve(comparison: Comparison, snapshots: Mapping[int, Path]) -> list[Row]:
    """For each step, the means that its weights reach, in bit/s/Hz, with their 95% intervals."""
    rows = []
    for step, path in snapshots.items():
        answer = configure(
            comparison.known,
            comparison.architecture,
            method=LEARNED,
            checkpoint=path,
            objective=comparison.objective,
            power_control=comparison.power_control,
        )
        row: Row = {"step": step}
        for name, values in (
            ("sum_rate", rates(comparison.truth, answer).sum(-1)),
            ("objective", objective_value(comparison.truth, answer, comparison.objective)),
        ):
            row[name], row[f"{name}_interval"] = mean_interval(values)
        rows.append(row)
    return rows


def plot_curve(comparison: Comparison, curve: Sequence[Row], solvers: Sequence[Score]) -> Figure:
    """What was trained for against the step, with a level line for each solver."""
    weights = comparison.truth.weights
    plain = comparison.objective == "sum_rate" and bool((weights == weights[0, 0]).all())
    name = "Weighted sum-rate" if comparison.objective == "sum_rate" else comparison.objective
    with paper_style():
        figure = Figure()
        axes = figure.subplots()
        values = [row["sum_rate" if plain else "objective"] for row in curve]
        axes.plot([row["step"] for row in curve], values, zorder=3, **method_style(LEARNED))
        for score in solvers:
            level = (score.rates.sum(-1) if plain else score.objective).mean().item()
            axes.axhline(level, **method_style(score.method)).set_marker("")
        axes.set(xlabel="Training step", ylabel=f"{'Sum-rate' if plain else name} (bit/s/Hz)")
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
        figure.legend(loc="outside upper center", ncols=min(len(solvers) + 1, 4), columnspacing=1)
    return figure

"""The plots: time against a size, and rate against time."""

from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from benchmarks.timing import Measurement
from risnet.experiments.style import (
    COLUMN_WIDTH,
    METHOD_STYLES,
    paper_style,
    save_figure,
    series_style,
)

_SERIES = {
    "pymanopt": 1,
    "pymanopt, reduced": 4,
    "lbfgs, r": 5,
    "lbfgs, groups of 4": 2,
    "lbfgs, d": 6,
    "lbfgs, nr": 0,
    "lbfgs, d, uplink": 2,
    "WMMSE, d": 1,
}
_TIME = "Time per draw (ms)"


def time_against_elements(curves: dict[str, dict[int, Measurement]], folder: Path) -> None:
    _time_against(curves, "Elements M", folder / "time_against_elements")


def time_against_antennas(curves: dict[str, dict[int, Measurement]], folder: Path) -> None:
    _time_against(curves, "Antennas at the base station", folder / "time_against_antennas")


def _time_against(curves: dict[str, dict[int, Measurement]], label: str, stem: Path) -> None:
    with paper_style():
        figure, axes = _figure()
        for name, curve in curves.items():
            axes.loglog(list(curve), [1e3 * run.seconds for run in curve.values()], **_style(name))
        sizes = list(next(iter(curves.values())))
        axes.set_xticks(sizes, map(str, sizes))
        axes.xaxis.set_minor_locator(NullLocator())
        axes.set(xlabel=label, ylabel=_TIME)
        _save(figure, stem)


def rate_against_time(curves: dict[str, list[Measurement]], folder: Path) -> None:
    with paper_style():
        figure, axes = _figure()
        for name, curve in curves.items():
            milliseconds = [1e3 * run.seconds for run in curve]
            axes.semilogx(milliseconds, [run.sum_rate for run in curve], **_style(name))
        axes.set(xlabel=_TIME, ylabel="Sum-rate (bit/s/Hz)")
        _save(figure, folder / "rate_against_time")


def _figure() -> tuple[Figure, Axes]:
    figure = Figure(figsize=(COLUMN_WIDTH, 3))
    return figure, figure.add_subplot()


def _style(name: str) -> dict[str, Any]:
    return METHOD_STYLES.get(name) or series_style(_SERIES[name], name)


def _save(figure: Figure, stem: Path) -> None:
    figure.legend(loc="outside upper center", ncols=3, columnspacing=1)
    save_figure(figure, stem, formats=("png",))

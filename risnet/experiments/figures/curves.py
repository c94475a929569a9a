"""Means with their 95% intervals: as curves, as bars, or one measure against another."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullLocator

from risnet.experiments.figures.layout import (
    SCALES,
    axis_label,
    grid,
    legend_above,
    merge_labels,
    series_label,
    set_title,
    spread_markers,
)
from risnet.experiments.figures.table import Row, grouped
from risnet.experiments.measures import get_measure
from risnet.experiments.style import COLOURS, DASHES, Figure, curve_styles, series_style

_CURVE = ("kind", "series", "part")
_SPARE = 3  # Colours from here on belong to none of nr, r and d.
_SERIES_MARKERS = ("D", "v", "p", "x", "*", "h")  # Unlike those of nr, r and d.
_SERIES_COLOURS = ("black", *COLOURS[_SPARE:])
_HATCHES = ("", "////", "....", "xxxx", "\\\\\\\\", "++++")
_HOLLOW: dict[str, Any] = {
    "linestyle": "",
    "markersize": 6,
    "markerfacecolor": "none",
    "markeredgewidth": 0.7,
}


def draw_curves(rows: list[Row]) -> Figure:
    """One panel for each panel and measure, with a shaded interval around each curve."""
    (figure, panels), styles = _panels(rows, "measure"), row_styles(rows)
    for axes, panel in panels:
        measure = get_measure(panel[0].measure)
        positions = _set_x_axis(axes, panel)
        for key, curve in grouped(panel, *_CURVE).items():
            curve = sorted(curve, key=lambda row: positions[row.x])
            x, (mean, interval) = [positions[row.x] for row in curve], estimates(curve)
            low = np.maximum(mean - interval, mean / 10 if measure.logarithmic else 0)
            style: dict[str, Any] = styles[key] | ({"markersize": 3} if len(panels) > 3 else {})
            if len(x) == 1:  # Neither dashes nor a band would show.
                axes.errorbar(x, mean, interval, fmt="none", color=style["color"], linewidth=0.7)
                if len(grouped(panel, "x")) > 1:
                    style["linestyle"] = ""
            axes.plot(x, mean, **style)
            axes.fill_between(x, low, mean + interval, color=style["color"], alpha=0.2, linewidth=0)
        axes.set(ylabel=measure.label, yscale="log" if measure.logarithmic else "linear")
        spread_markers(axes)
    return _finished(figure, _short_legend(rows))


def draw_bars(rows: list[Row]) -> Figure:
    """A cluster of bars for each x. A logarithmic measure is shown in dB."""
    figure, panels = _panels(rows, "measure", sharey=len(grouped(rows, "measure")) == 1)
    styles = row_styles(rows)
    width = 0.8 / len(styles)
    floor = 10 * np.floor(_decibels(np.array([row.mean for row in rows])).min() / 10 - 0.3)
    for axes, panel in panels:
        measure = get_measure(panel[0].measure)
        scale, bottom = (_decibels, floor) if measure.logarithmic else (np.asarray, 0)
        clusters = list(dict.fromkeys(row.x for row in panel))
        for key, bars in grouped(panel, *_CURVE).items():
            slot, (mean, interval) = list(styles).index(key), estimates(bars)
            low, top, high = (scale(mean + side * interval).clip(bottom) for side in (-1, 0, 1))
            axes.bar(
                [clusters.index(row.x) - 0.4 + (slot + 0.5) * width for row in bars],
                top - bottom,
                width,
                bottom,
                yerr=[top - low, high - top],
                color=styles[key]["color"],
                label=styles[key]["label"],
                hatch=_HATCHES[slot % len(_HATCHES)],
                edgecolor="white",
                error_kw={"linewidth": 0.8, "capsize": 2},
            )
        axes.set_xticks(range(len(clusters)), clusters)
        axes.set_xlabel(axis_label(panel[0].against))
        axes.set_ylabel(measure.label + " (dB)" * measure.logarithmic)
    return _finished(figure)


def draw_tradeoff(rows: list[Row]) -> Figure:
    """The second measure against the first. A kind's line passes one marker for each x."""
    (figure, panels), styles = _panels(rows), row_styles(rows)
    markers = {x: m for (x,), m in zip(grouped(rows, "x"), cycle(_SERIES_MARKERS), strict=False)}
    entries: dict[str, Any] = {}
    for axes, panel in panels:
        for key, curve in grouped(panel, *_CURVE).items():
            style = styles[key] | {"marker": ""}
            entries[style["label"]], places = _one_against_another(axes, curve, style)
            for x, place in places:
                axes.plot(*place, marker=markers[x], color=style["color"], **_HOLLOW)
    entries |= {x: Line2D([], [], marker=m, color="black", **_HOLLOW) for x, m in markers.items()}
    return _finished(figure, entries)


def draw_cost(rows: list[Row]) -> Figure:
    """The second measure against the first, a count, on a logarithmic axis."""
    (figure, panels), styles = _panels(rows), row_styles(rows)
    for axes, panel in panels:
        for key, curve in grouped(panel, *_CURVE).items():
            hollow = {"markerfacecolor": "white"} if key[1] else {}
            _one_against_another(axes, curve, styles[key] | hollow)
        axes.set_xscale("log", base=2)
        axes.xaxis.set_major_formatter("{x:g}")
        spread_markers(axes)
    return _finished(figure)


def _one_against_another(axes: Axes, curve: list[Row], style: dict[str, Any]) -> tuple[Any, Any]:
    """Draw a curve's two measures. Return its line, and where each x lies."""
    across, up = grouped(curve, "measure").values()
    (x, x_interval), (y, y_interval) = estimates(across), estimates(up)
    (line,) = axes.plot(x[np.argsort(x)], y[np.argsort(x)], **style)
    axes.errorbar(x, y, y_interval, x_interval, fmt="none", color=style["color"], linewidth=0.4)
    axes.set(xlabel=get_measure(across[0].measure).label, ylabel=get_measure(up[0].measure).label)
    return line, [(row.x, place) for row, *place in zip(across, x, y, strict=True)]


def _panels(
    rows: list[Row], *fields: str, sharey: bool = False
) -> tuple[Figure, list[tuple[Axes, list[Row]]]]:
    """Titled axes for each panel and each value of `fields`, with their rows."""
    parts = list(grouped(rows, "panel", *fields).values())
    figure, all_axes = grid(len(parts), sharey)
    for index, axes in enumerate(all_axes):
        set_title(axes, index, parts[index][0].panel, len(parts))
    return figure, list(zip(all_axes, parts, strict=True))


def _finished(figure: Figure, entries: dict[str, Any] | None = None) -> Figure:
    merge_labels(figure)
    legend_above(figure, entries)
    return figure


def estimates(rows: list[Row]) -> tuple[np.ndarray, np.ndarray]:
    """The rows' means, and the half widths of their intervals (zero where there is none)."""
    return np.array([row.mean for row in rows]), np.nan_to_num([row.interval for row in rows])


def _decibels(ratios: np.ndarray) -> np.ndarray:
    return 10 * np.log10(ratios.clip(1e-10))


def row_styles(rows: list[Row]) -> dict[tuple[Any, ...], dict[str, Any]]:
    """Each curve's style: its kind's, with other dashes for each series.

    Where only one kind has series, they take other colours too, as nothing else needs them.
    """
    curves, variants = grouped(rows, *_CURVE), _variants(rows)
    kinds = curve_styles(kind for (kind,) in grouped(rows, "kind"))
    varied_kinds = {kind for kind, *variant in curves if any(variant)}
    styles = {key: dict(kinds[key[0]]) for key in curves}
    for key, style in styles.items():
        if any(key[1:]):
            index, solid_is_taken = list(variants).index(key[1:]), (key[0], "", "") in styles
            alone = len(kinds) == 1 and not solid_is_taken
            name = variants[key[1:]]
            style["label"] = name if alone else f"{style['label']}, {name}"
            style["linestyle"] = DASHES[(index + solid_is_taken) % len(DASHES)]
            if alone:
                style |= series_style(index, name)
            elif len(varied_kinds) == 1:
                style["color"] = _SERIES_COLOURS[index % len(_SERIES_COLOURS)]
                style["markerfacecolor"] = "white"
        style["label"] += " †" * any(row.cut_short for row in curves[key])
    return styles


def _variants(rows: list[Row]) -> dict[tuple[Any, ...], str]:
    """The words for each series and part."""
    return {
        key: ", ".join(filter(None, (series_label(first.series_of, key[0]), key[1])))
        for key, (first, *_) in grouped(rows, "series", "part").items()
        if any(key)
    }


def _short_legend(rows: list[Row]) -> dict[str, Any] | None:
    """Where every kind has every series: an entry for each colour, and for each dash."""
    kinds, variants = grouped(rows, "kind"), _variants(rows)
    if min(len(kinds), len(variants)) < 2 or not all(row.series or row.part for row in rows):
        return None
    entries = {}
    for kind, style in curve_styles(kind for (kind,) in kinds).items():
        label = style["label"] + " †" * any(row.cut_short for row in kinds[kind,])
        entries[label] = Line2D([], [], color=style["color"], marker=style["marker"], linestyle="")
    for index, name in enumerate(variants.values()):
        entries[name] = Line2D([], [], color="black", linestyle=DASHES[index % len(DASHES)])
    return entries


def _set_x_axis(axes: Axes, rows: list[Row]) -> dict[str, float]:
    """Label and tick the axis, and return where each x lies. Names are spaced evenly."""
    against, names = rows[0].against, list(dict.fromkeys(row.x for row in rows))
    axes.set_xlabel(axis_label(against))
    try:
        positions = {name: float(name) / SCALES.get(against, 1) for name in names}
    except ValueError:
        positions = {}
    if not positions or not np.isfinite(list(positions.values())).all():
        axes.set_xticks(range(len(names)), names)
        return {name: index for index, name in enumerate(names)}
    ordered = np.sort(list(positions.values()))
    span = 8 if against and "db" not in against.lower() else 100  # Decibels are logarithms already.
    if 0 < span * ordered[0] <= ordered[-1] and (ordered[1:] >= 1.5 * ordered[:-1]).all():
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
        axes.set_xticks(list(positions.values()), [f"{x:g}" for x in positions.values()])
    elif "angle" in against:
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 1.5, 3, 6, 10]))
    else:
        whole = all(position.is_integer() for position in positions.values())
        axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=whole))
    return positions

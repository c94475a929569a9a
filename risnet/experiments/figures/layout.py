"""Panels, labels and legends, placed the same way in every figure."""

import math
import re
from string import ascii_lowercase
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from risnet.experiments.style import COLUMN_WIDTH, Figure

CUT_SHORT = "† reached its iteration limit"
_FEW_POINTS = 10  # A curve with more does not mark them all.
_MARKER_GAP = 0.055  # The least distance between markers, as a share of the axes.
_LEGEND_CHARACTERS = 66  # About as many as fit across one column.
_HANDLE_CHARACTERS = 8
SCALES = {"scenario.bandwidth": 1e6}  # Settings that are shown in a larger unit.
_AXIS_LABELS = {
    "scenario.elements": "Elements $M$",
    "scenario.antennas": "Antennas per user $N$",
    "scenario.base_antennas": "Antennas per base station",
    "scenario.streams": "Streams per user",
    "scenario.base_distance": "Base station's distance (m)",
    "scenario.users": "Users $K$",
    "scenario.power_dbm": "Transmit power (dBm)",
    "scenario.noise_dbm": "Noise power (dBm)",
    "scenario.distance": "Distance from the surface (m)",
    "scenario.eve_distance": "Eavesdroppers' distance (m)",
    "scenario.blockage_db": "Blockage of direct links (dB)",
    "scenario.self_interference_db": "Self-interference over noise (dB)",
    "scenario.reference_loss_db": "Path loss at 1 m (dB)",
    "architecture.varactor.resistance": "Varactors' resistance (Ω)",
    "architecture.bits": "Bits",
    "scenario.spacing": "Element spacing (wavelengths)",
    "scenario.bandwidth": "Bandwidth (MHz)",
    "nmse_db": "Estimation error, NMSE (dB)",
    "listener": "Listening user",
    "angle": "Angle (°)",
}


def axis_label(against: str) -> str:
    """The label for a setting's dotted name."""
    if against.startswith("scenario.angles."):
        return f"Angle of user {against.rpartition('.')[2]} (°)"
    if against in _AXIS_LABELS or not re.fullmatch(r"[a-z0-9_.]+", against):
        return _AXIS_LABELS.get(against, against)
    words = against.rpartition(".")[2].replace("_", " ").capitalize()
    return re.sub(r" db(m?)$", r" (dB\1)", words).replace("Rician factor", "Rician factor $κ$")


def series_label(setting: str, value: str) -> str:
    """A bare value in a legend, with its name and unit: "transmit power 20 dBm"."""
    if not setting:
        return value
    if setting in SCALES and value != "None":
        value = f"{float(value) / SCALES[setting]:g}"
    name, _, unit = axis_label(setting).removesuffix(")").partition(" (")
    if symbol := re.search(r"\$.*\$", name):
        return f"{symbol[0]} = {value}"
    return f"{name[0].lower()}{name[1:]} {value}{' ' * (unit != '°')}{unit}".rstrip()


def grid(count: int, sharey: bool = False) -> tuple[Figure, list[Axes]]:
    """A figure one column wide: up to three panels stacked, or more in pairs."""
    columns = 1 if count < 4 else 2
    rows = math.ceil(count / columns)
    height = 2.6 if count == 1 else 0.6 + (1.7 if count == 2 else 1.45) * rows
    figure = Figure(figsize=(COLUMN_WIDTH, height))
    panels = list(figure.subplots(rows, columns, sharey=sharey, squeeze=False).flat)
    for spare in panels[count:]:
        spare.remove()
    return figure, panels[:count]


def set_title(axes: Axes, index: int, title: str, count: int) -> None:
    """A panel's title, lettered when it is one of several."""
    letter = f"({ascii_lowercase[index % 26]}) " if count > 1 else ""
    axes.set_title(letter + title, loc="left", size=7 if count > 3 else None)


def merge_labels(figure: Figure) -> None:
    """Write an axis label once if all of several panels share it, or else wrap it to fit them."""
    if len(figure.axes) == 1:
        return
    for name, write in (("xlabel", figure.supxlabel), ("ylabel", figure.supylabel)):
        labels = {getattr(axes, f"get_{name}")() for axes in figure.axes}
        if len(labels) == 1:
            write(*labels, size="medium")
        for axes in figure.axes:
            label = getattr(axes, f"get_{name}")()
            wrapped = label if "$" in label or name == "xlabel" else fill(label, 22)
            axes.set(**{name: "" if len(labels) == 1 else wrapped})


def spread_markers(axes: Axes, gap: float = _MARKER_GAP) -> None:
    """Leave out each marker that would lie on another. Curves that run together take turns."""
    lines = [line for line in axes.lines if line.get_marker() not in ("", "None")]
    axes.autoscale_view()
    to_axes = axes.transScale + axes.transLimits
    places = [to_axes.transform(line.get_xydata()) for line in lines]
    shown: list[list[int]] = [[] for _ in lines]
    placed = np.empty((0, 2))
    for point in range(max(map(len, places), default=0)):
        for curve in sorted(range(len(lines)), key=lambda curve: shown[curve][-1:]):
            if point >= len(places[curve]):
                continue
            place = places[curve][point]
            crowded = (abs(placed - place) < (gap, 0.55 * gap)).all(1).any()
            near = any(abs(places[curve][last] - place).max() < 2 * gap for last in shown[curve])
            near = near and len(places[curve]) > _FEW_POINTS
            if not (crowded or near) or (point == len(places[curve]) - 1 and not shown[curve]):
                shown[curve].append(point)
                placed = np.vstack([placed, place])
    for line, points in zip(lines, shown, strict=True):
        line.set_markevery(points)


def legend_above(figure: Figure, entries: dict[str, Any] | None = None) -> None:
    """One legend over all the panels, where it can hide no data. By default, of their labels."""
    if entries is None:
        entries = {}
        for axes in figure.axes:
            handles, labels = axes.get_legend_handles_labels()
            entries |= zip(labels, handles, strict=True)
    labels = list(entries)

    def width(columns: int) -> int:
        parts = np.array_split([len(label) for label in labels], columns)
        return sum(part.max() + _HANDLE_CHARACTERS for part in parts)

    fitting = max(n for n in range(1, len(labels) + 1) if n == 1 or width(n) <= _LEGEND_CHARACTERS)
    note = CUT_SHORT if any("†" in label for label in labels) else None
    figure.legend(
        list(entries.values()),
        labels,
        loc="outside upper center",
        ncols=math.ceil(len(labels) / math.ceil(len(labels) / fitting)),
        handlelength=2.6,
        handletextpad=0.4,
        columnspacing=1,
        labelspacing=0.3,
        borderpad=0,
        title=note,
        title_fontsize=6,
    )

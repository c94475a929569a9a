"""Panels, labels and legends, placed the same way in every figure."""

import math
from string import ascii_lowercase
from textwrap import fill
from typing import Any

from matplotlib.axes import Axes

from risnet.experiments.style import COLUMN_WIDTH, Figure

_LEGEND_CHARACTERS = 66  # About as many as fit across one column.
_HANDLE_CHARACTERS = 11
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
    "nmse_db": "Estimation error, NMSE (dB)",
    "listener": "Listening user",
    "angle": "Angle (°)",
}


def axis_label(against: str) -> str:
    """The label for a setting's dotted name."""
    if against.startswith("scenario.angles."):
        return f"Angle of user {against.rpartition('.')[2]} (°)"
    return _AXIS_LABELS.get(against, against.rpartition(".")[2].replace("_", " ").capitalize())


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


def legend_above(figure: Figure, entries: dict[str, Any] | None = None) -> None:
    """One legend over all the panels, where it can hide no data. By default, of their labels."""
    if entries is None:
        entries = {}
        for axes in figure.axes:
            handles, labels = axes.get_legend_handles_labels()
            entries |= zip(labels, handles, strict=True)
    fitting = max(1, _LEGEND_CHARACTERS // (max(map(len, entries)) + _HANDLE_CHARACTERS))
    columns = math.ceil(len(entries) / math.ceil(len(entries) / fitting))
    figure.legend(
        list(entries.values()),
        list(entries),
        loc="outside upper center",
        ncols=columns,
        handlelength=3.6,
        handletextpad=0.5,
        columnspacing=1.2,
    )

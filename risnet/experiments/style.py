"""The look of every plot: one column wide, legible in grey, one style for each kind and method.

with paper_style():
    figure = Figure()
    figure.subplots().plot(elements, rates, **KIND_STYLES["nr"])
    save_figure(figure, folder / "elements")
"""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from io import BytesIO
from pathlib import Path
from typing import Any

import matplotlib
import matplotlib.figure

from risnet.io.atomic import atomic_write

COLUMN_WIDTH = 3.5
"""Inches: one column of a two-column journal."""

# The Okabe-Ito colours, which stay apart under colour blindness. Markers and dashes do so in grey.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
DASHES = ("-", "--", "-.", ":", (0, (5, 1)), (0, (3, 1, 1, 1, 1, 1)), (0, (1, 2)))

_SETTINGS: dict[Any, Any] = {
    "figure.figsize": (COLUMN_WIDTH, 2.7),
    "figure.constrained_layout.use": True,
    "savefig.dpi": 250,
    "font.size": 8,
    "axes.titlesize": 8,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "0.9",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "pdf.fonttype": 42,  # publishers reject matplotlib's default Type 3 fonts
}


class Figure(matplotlib.figure.Figure):
    """A figure that a notebook shows without pyplot, and that is saved as publishers want it."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with paper_style():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        picture = BytesIO()
        self.savefig(picture, format="png", dpi=150)
        return picture.getvalue()


def series_style(index: int, label: str) -> dict[str, Any]:
    """Keyword arguments of `Axes.plot` for the curve at `index`."""
    index %= len(COLOURS)
    return {
        "label": label,
        "color": COLOURS[index],
        "marker": MARKERS[index],
        "linestyle": DASHES[index],
    }


KIND_STYLES = {
    label.lower(): series_style(i, label)
    for i, label in enumerate(("NR", "R", "D", "Band", "Stem", "Forest", "Tree"))
}
METHOD_STYLES = {
    method: series_style(i, method)
    for i, method in enumerate(("lbfgs", "learned", "bcd_pdd", "pgd", "refined", "other", "random"))
}


def method_style(method: str) -> dict[str, Any]:
    """Keyword arguments of `Axes.plot` for a solver or configurator, known here or not."""
    return METHOD_STYLES.get(method, METHOD_STYLES["other"]) | {"label": method}


def paper_style() -> AbstractContextManager[None]:
    """Context in which to build and save a figure. The caller's own settings return after it."""
    return matplotlib.rc_context(_SETTINGS)


def save_figure(
    figure: matplotlib.figure.Figure, stem: Path, formats: Sequence[str] = ("png", "pdf")
) -> list[Path]:
    """Write `stem`.png and `stem`.pdf, each atomically and over any earlier drawing."""
    paths = [stem.with_name(f"{stem.name}.{extension}") for extension in formats]
    for path, extension in zip(paths, formats, strict=True):
        with paper_style(), atomic_write(path, overwrite=True) as temporary:
            figure.savefig(temporary, format=extension)
    return paths

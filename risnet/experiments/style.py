"""The look of every plot: one column wide, legible in grey, one style for each kind and method.

with paper_style():
    figure = Figure()
    figure.subplots().plot(elements, rates, **KIND_STYLES["nr"])
    save_figure(figure, folder / "elements")
"""

import itertools
from collections.abc import Iterable, Sequence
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
DASHES: Any = ("-", "--", "-.", ":", (0, (5, 1)), (0, (3, 1, 1, 1, 1, 1)), (0, (1, 2)))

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
    turn, index = divmod(index, len(COLOURS))
    return {
        "label": label,
        "color": COLOURS[index],
        "marker": MARKERS[(index + turn) % len(MARKERS)],
        "linestyle": DASHES[(index + turn) % len(DASHES)],
    }


_NO_SURFACE: dict[str, Any] = {"color": "black", "marker": "*", "linestyle": (0, (3, 2))}
_KINDS = {"nr": "Non-reciprocal", "r": "Reciprocal", "d": "Diagonal"}
KIND_STYLES = {
    kind: series_style(i, _KINDS.get(kind, kind.capitalize()))
    for i, kind in enumerate((*_KINDS, "band", "stem", "forest", "tree"))
} | {"none": _NO_SURFACE | {"label": "No surface"}}
METHOD_STYLES = {
    method: series_style(i, method)
    for i, method in enumerate(("lbfgs", "learned", "bcd_pdd", "pgd", "refined", "other", "random"))
}


def curve_styles(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """A style for each curve. Kinds and methods keep theirs, and the others take what is free."""
    known = METHOD_STYLES | KIND_STYLES
    known |= {style["label"].lower(): style for style in KIND_STYLES.values()}
    styles: dict[str, dict[str, Any]] = {}
    spare = (series_style(index, "") for index in itertools.count())
    for name in sorted(names := list(names), key=lambda name: name.lower() not in known):
        style = known.get(name.lower())
        taken = [(each["color"], each["marker"]) for each in styles.values()]
        while style is None or (style["color"], style["marker"]) in taken:
            style = next(spare)
        styles[name] = style | {"label": KIND_STYLES.get(name, {}).get("label", name)}
    return {name: styles[name] for name in names}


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

"""From a table to its picture."""

from collections.abc import Callable, Sequence
from pathlib import Path

from risnet.errors import FileError, InputError, unknown
from risnet.experiments.figures.beams import draw_beams
from risnet.experiments.figures.curves import draw_bars, draw_cost, draw_curves, draw_tradeoff
from risnet.experiments.figures.layout import CUT_SHORT
from risnet.experiments.figures.region import draw_region
from risnet.experiments.figures.table import Row, grouped, read_table
from risnet.experiments.measures import get_measure
from risnet.experiments.style import Figure, paper_style, save_figure

PLOTS: dict[str, Callable[[list[Row]], Figure]] = {
    "curves": draw_curves,
    "bars": draw_bars,
    "tradeoff": draw_tradeoff,
    "cost": draw_cost,
    "beams": draw_beams,
    "region": draw_region,
}
_MADE_FOR = {"beams": "beampatterns", "region": "link_rates"}


def check_plot(plot: str, measures: Sequence[str]) -> None:
    """Refuse a plot that cannot show these measures."""
    if plot not in PLOTS:
        raise unknown("plot", plot, list(PLOTS))
    if not [get_measure(name) for name in measures]:
        raise InputError("figure.measures is empty; name one, such as sum_rate")
    if plot in _MADE_FOR and list(measures) != [_MADE_FOR[plot]]:
        raise InputError(f"plot={plot} shows only measures=[{_MADE_FOR[plot]}], got {measures}")
    paired = len(measures) == 2 and not any(get_measure(name).against for name in measures)
    if plot in ("tradeoff", "cost") and not paired:
        what = "one rate against another" if plot == "tradeoff" else "a rate against a count"
        raise InputError(f"plot={plot} sets {what}, got {measures}")


def draw(rows: list[Row]) -> Figure:
    """The figure that `rows` describe."""
    for panel in grouped(rows, "panel").values():
        check_plot(rows[0].plot, list(dict.fromkeys(row.measure for row in panel)))
    with paper_style():
        figure = PLOTS[rows[0].plot](rows)
    if share := max(row.cut_short / max(row.draws, 1) for row in rows):
        note = f"{CUT_SHORT} on up to {max(share, 0.01):.0%} of the draws"
        figure.legends[0].get_title().set_text(note)
    return figure


def draw_table(table: Path, folder: Path) -> list[Path]:
    """Draw a CSV as a PNG and a PDF of the same name in `folder`, and return their paths."""
    rows = read_table(table)
    if not rows:
        raise FileError(f"{table} has no rows to draw")
    return save_figure(draw(rows), folder / table.stem)

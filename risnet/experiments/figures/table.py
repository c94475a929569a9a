"""The CSV of a figure: one row for each plotted number, with all that is needed to draw it."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from risnet.errors import FileError
from risnet.io.tables import is_number, read_csv, to_number, unmarked, write_csv

# Version 2 marks text that a spreadsheet would run, and version 3 adds the last two columns.
_VERSIONS = ("1", "2", "3")


class Row(NamedTuple):
    """A mean over draws, and where it goes.

    Attributes:
        plot: how the figure is drawn, such as "curves".
        point: the index of the solve that gave it, by which a run resumes.
        kind: the curve's label, or the short name of a kind of surface.
        against: what `x` is: a setting's dotted name, or a measure's own axis.
        part: which of a measure's several quantities this is, such as a link.
        interval: half width of the mean's 95% interval; NaN (an empty cell) for a single draw.
        cut_short: on how many of the draws a solver reached its iteration limit.
        series_of: the setting whose bare value `series` is, if it is one.
    """

    plot: str = "curves"
    point: int = 0
    panel: str = ""
    kind: str = ""
    series: str = ""
    against: str = ""
    x: str = ""
    measure: str = "sum_rate"
    part: str = ""
    mean: float = math.nan
    interval: float = math.nan
    draws: int = 0
    cut_short: int = 0
    series_of: str = ""


_HEADER = ["format_version", *Row._fields]


def write_table(path: Path, rows: Iterable[Row], overwrite: bool = True) -> None:
    """Replace the file in one step, so that an interruption leaves the previous table whole."""
    write_csv(path, _HEADER, ([_VERSIONS[-1], *map(_cell, row)] for row in rows), overwrite)


def read_table(path: Path) -> list[Row]:
    """Read what `write_table` wrote, also after a spreadsheet has saved it."""
    lines = read_csv(path, _HEADER[:-2])
    return [_parse(cells, f"{path}, line {number}") for number, cells in lines]


def as_markdown(columns: Iterable[tuple[str, list[str]]]) -> str:
    """A table that also lines up in a terminal: names to the left, numbers to the right."""
    padded = []
    for index, (heading, cells) in enumerate(columns):
        width = max(map(len, [heading, *cells]))
        pad = str.rjust if index else str.ljust
        padded.append([pad(heading, width), pad(":", width, "-"), *(pad(c, width) for c in cells)])
    return "\n".join(f"| {' | '.join(line)} |" for line in zip(*padded, strict=True))


def grouped(rows: Iterable[Row], *fields: str) -> dict[tuple[Any, ...], list[Row]]:
    """The rows by their values of `fields`, in order of first appearance."""
    groups: dict[tuple[Any, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(getattr(row, field) for field in fields), []).append(row)
    return groups


def _cell(value: Any) -> Any:
    return f"{value:.6g}" if isinstance(value, float) and math.isfinite(value) else value


def _parse(cells: dict[str, str], place: str) -> Row:
    if (version := cells["format_version"]) not in _VERSIONS:
        raise FileError(f"{place} has format version {version}; this risnet reads 1 to 3")
    values: dict[str, Any] = {
        name: text if version == "1" else unmarked(text)
        for name, text in cells.items()
        if name in Row._fields
    }
    try:
        values |= {name: to_number(values[name]) for name in ("mean", "interval")}
        values |= {k: int(to_number(values.get(k, "0"))) for k in ("point", "draws", "cut_short")}
    except ValueError as error:
        raise FileError(f"{place} is damaged: {','.join(cells.values())}") from error
    for name in ("x", "series"):  # A spreadsheet gives these a decimal comma too.
        if is_number(values[name]):
            values[name] = values[name].replace(",", ".")
    return Row(**values)

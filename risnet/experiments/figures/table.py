"""The CSV of a figure: one row for each plotted number, with all that is needed to draw it."""

import csv
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from risnet.errors import FileError
from risnet.io.tables import needs_mark, unmarked, write_csv

# Version 2 marks text that a spreadsheet would run. A row with no such text is still written as
# version 1, which every release reads.
_VERBATIM, _MARKED = "1", "2"


class Row(NamedTuple):
    """A mean over draws, and where it goes.

    Attributes:
        plot: how the figure is drawn, such as "curves".
        point: the index of the solve that gave it, by which a run resumes.
        against: what `x` is: a setting's dotted name, or a measure's own axis.
        part: which of a measure's several quantities this is, such as a link.
        interval: half width of the mean's 95% interval; NaN (an empty cell) for a single draw.
    """

    plot: str
    point: int
    panel: str
    kind: str
    series: str
    against: str
    x: str
    measure: str
    part: str
    mean: float
    interval: float
    draws: int


_HEADER = ["format_version", *Row._fields]


def write_table(path: Path, rows: Iterable[Row]) -> None:
    """Replace the file in one step, so that an interruption leaves the previous table whole."""
    lines = ([_MARKED if any(map(needs_mark, r)) else _VERBATIM, *map(_cell, r)] for r in rows)
    write_csv(path, _HEADER, lines, overwrite=True)


def read_table(path: Path) -> list[Row]:
    """Read what `write_table` wrote, also after a spreadsheet has saved it."""
    try:
        with path.open(newline="", encoding="utf-8-sig") as file:
            header, *lines = [line for line in csv.reader(file) if line] or [[]]
    except (OSError, UnicodeError, csv.Error) as error:
        raise FileError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from error
    if header != _HEADER:
        raise FileError(f"{path} is no table of a figure; expected the columns {','.join(_HEADER)}")
    return [_parse(cells, f"{path}, line {number}") for number, cells in enumerate(lines, start=2)]


def grouped(rows: Iterable[Row], *fields: str) -> dict[tuple[Any, ...], list[Row]]:
    """The rows by their values of `fields`, in order of first appearance."""
    groups: dict[tuple[Any, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(getattr(row, field) for field in fields), []).append(row)
    return groups


def _cell(value: Any) -> Any:
    return f"{value:.6g}" if isinstance(value, float) and math.isfinite(value) else value


def _parse(cells: list[str], place: str) -> Row:
    if cells[0] not in (_VERBATIM, _MARKED):
        raise FileError(
            f"{place} has format version {cells[0]}; this risnet reads {_VERBATIM} and {_MARKED}"
        )
    if cells[0] == _MARKED:
        cells = [unmarked(cell) for cell in cells]
    try:
        values: dict[str, Any] = dict(zip(Row._fields, cells[1:], strict=True))
        for name, convert in (("point", int), ("draws", int), ("mean", float)):
            values[name] = convert(values[name])
        values["interval"] = float(values["interval"] or "nan")
        return Row(**values)
    except ValueError as error:
        raise FileError(f"{place} is damaged: {','.join(cells)}") from error

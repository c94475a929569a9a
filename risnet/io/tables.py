"""The one reader and the one writer of tables in text files.

A table is read as people and spreadsheets save it, with one separator for the whole file.

A spreadsheet runs a cell that starts with =, +, - or @ as a formula, quoted or not. Such text is
written behind an apostrophe, and so is text that would otherwise look marked already. `unmarked`
gives it back unchanged.
"""

import csv
import math
import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from risnet.errors import FileError
from risnet.io.atomic import atomic_write
from risnet.io.formats.text import read_lines, reading

_DELIMITERS = "\t;,| "  # of two that fit, the earlier is less likely to stand inside a cell
_DECLARED = re.compile(r'"?sep=(.)', re.IGNORECASE)
_NUMBER = re.compile(r"[-+\u2212]?(\d+(\.\d*|,\d+)?|[.,]\d+)([eE][-+\u2212]?\d+)?")
_SAMPLED_ROWS = 500

_MARK = "'"
# Some spreadsheets skip leading blanks, and some take the full-width signs too.
_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[-=+@\uff0d\uff1d\uff0b\uff20])")
_NEGATIVE_NUMBER = re.compile(r"-(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_SEPARATORS = re.compile(r'[,;"\t\r\n]')


class Row(NamedTuple):
    """A row of a table: the number of its first line, from 1, its text and its cells."""

    line: int
    text: str
    cells: list[str]

    def __str__(self) -> str:
        return f"line {self.line} is {self.text.strip()[:120]!r}"


def read_csv(
    path: str | os.PathLike[str], columns: Sequence[str]
) -> list[tuple[int, dict[str, str]]]:
    """Each row below the header, as its line number and its cells by column.

    The header names at least `columns`, in any order and case. Titles above it, empty rows and
    repeats of it are passed over. Cells stay text; `to_number` reads either decimal mark.
    """

    def names(cells: list[str]) -> list[str]:
        return [cell.strip().lower() for cell in cells]

    def is_header(cells: list[str]) -> bool:
        return set(columns) <= set(names(cells))

    with reading(path) as file:
        rows, _ = split_rows(read_lines(file), is_header)
        start = next((place for place, row in enumerate(rows) if is_header(row.cells)), None)
        if start is None:
            raise FileError(f"no line is a header; expected the columns {','.join(columns)}")
        header = names(rows[start].cells)
        if twice := [name for name in header if name and header.count(name) > 1]:
            raise FileError(f"line {rows[start].line} names the column {twice[0]} twice")
        width = max(place for place, name in enumerate(header, 1) if name)
        body = [row for row in rows[start:] if names(row.cells) != header]
        for row in body:
            if len(row.cells) < width or "".join(row.cells[len(header) :]).strip():
                raise FileError(f"{row}; expected the header's {width} cells")
        return [(row.line, dict(zip(header[:width], row.cells, strict=False))) for row in body]


def split_rows(lines: Sequence[str], fits: Callable[[list[str]], bool]) -> tuple[list[Row], str]:
    """The rows that are not empty, and the separator under which most of them fit.

    A line such as `sep=;` above the table names a separator to try first.
    """
    declared = [found[1] for line in lines[:20] if (found := _DECLARED.match(line))]

    def merit(delimiter: str) -> int:
        return sum(fits(row.cells) for row in islice(_rows(lines, delimiter), _SAMPLED_ROWS))

    best = max([*declared, *_DELIMITERS], key=merit)
    rows = (row for row in _rows(lines, best) if not row.text.startswith("```"))  # pasted Markdown
    return [row for row in rows if not _DECLARED.match(row.text)], best


def is_number(cell: str) -> bool:
    """Whether a cell holds digits with a decimal point or comma, and nothing else."""
    return bool(_NUMBER.fullmatch(cell.strip()))


def to_number(cell: str) -> float:
    """A cell's value, with a decimal point or comma. NaN if it is empty; else as `float`."""
    return float(cell.strip().replace(",", ".").replace("\u2212", "-") or "nan")


def _rows(lines: Sequence[str], delimiter: str) -> Iterator[Row]:
    fed = (" ".join(line.split()) + "\n" for line in lines) if delimiter == " " else lines
    reader, start = csv.reader(fed, delimiter=delimiter, skipinitialspace=delimiter == " "), 0
    while start < len(lines):
        try:
            cells = next(reader)
        except csv.Error:  # such as a quote that is never closed; the row then fits nothing
            cells = [lines[start]]
        if "".join(cells).strip():
            yield Row(start + 1, "".join(lines[start : reader.line_num]), cells)
        start = reader.line_num


def write_csv(
    path: Path, header: Sequence[str], rows: Iterable[Iterable[object]], overwrite: bool = False
) -> None:
    """Write a whole table or nothing, in UTF-8. None and NaN are empty cells."""
    text = "".join(",".join(map(_cell, row)) + "\n" for row in (header, *rows))
    with atomic_write(path, overwrite) as temporary:
        # A folder's name need not be valid UTF-8, and must still lead to that folder.
        temporary.write_bytes(text.encode("utf-8", "surrogateescape"))


def needs_mark(cell: object) -> bool:
    """Whether `write_csv` puts an apostrophe before this cell."""
    if not isinstance(cell, str):
        return False
    return bool(_FORMULA.match(cell)) and not _NEGATIVE_NUMBER.fullmatch(cell)


def unmarked(cell: str) -> str:
    """The text that `write_csv` was given, from the cell that a CSV reader found."""
    return cell[1:] if cell.startswith(_MARK) and needs_mark(cell[1:]) else cell


def _cell(value: object) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    text = _MARK * needs_mark(value) + str(value)
    # Not `csv.writer`: before Python 3.11.9 it leaves a lone carriage return unquoted.
    return '"' + text.replace('"', '""') + '"' if _SEPARATORS.search(text) else text

"""Text files of ray-traced paths: a path to a row, and a `user` column or `<ue>` between users."""

import logging
import math
import os
import re
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from risnet.errors import InputError
from risnet.io.formats.text import read_lines, reading
from risnet.io.formats.variables import Array
from risnet.io.importers.path_header import COLUMNS, Columns, default_columns, find_columns
from risnet.io.tables import Row, is_number, split_rows, to_number

log = logging.getLogger(__name__)

_NEXT_USER = "<ue>"
# A spreadsheet's #N/A, #DIV/0! or ### is a broken number: as a comment it would drop its path.
_COMMENT = re.compile(r"%|(?<!#)#(?!N/A|[A-Z/0]+[!?]|##+[,;\t]\s*[-+\d])")
_MISSING = re.compile(r"[-+]?(nan|inf\w*)|n/?a|null|none|\?+|#\S*", re.IGNORECASE)


class _Path(NamedTuple):
    """A row, the columns that hold for it, and how many `<ue>` stand above it."""

    row: Row
    columns: Columns
    block: int


def read_paths(
    path: str | os.PathLike[str], *, surface: Literal["tx", "rx"] | None = None
) -> list[Array]:
    """Read each user's paths, as tables [paths, 7] for `from_paths`.

    A header may name the columns in any order, among others. Without one they are phase (°),
    delay (s), power (dBm), and azimuth and elevation (°) of arrival and then of departure.
    Titles, comments after # or %, and rows of zeros are passed over.

    Args:
        path: A table with spaces, tabs, commas or semicolons between its cells. A line `<ue>`
            starts the next user, or a `user` column says whose each path is; numbered users are
            sorted.
        surface: Which end the surface is, where no header says so. With "tx", the default, paths
            depart from it and its angles are columns 6 and 7. With "rx" they are 4 and 5.

    Raises:
        InputError: A row is broken, or the header has other units or an unclear order.

    Example:
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     file = pathlib.Path(folder, "paths.txt")
        ...     _ = file.write_text("0 1e-7 -30 0 0 90 0")
        ...     [table.shape for table in read_paths(file)]
        [(1, 7)]
    """
    if surface not in ("tx", "rx", None):
        raise InputError(f"surface={surface!r} must be 'tx' or 'rx', the surface's end of a path")
    with reading(path) as file:
        rows, separator = _rows(read_lines(file))
        paths = list(_paths(rows, separator, surface))
        if not paths:
            raise InputError(f"the file holds no paths, which are rows of {', '.join(COLUMNS)}")
        table = _numbers(paths, separator)
        users = _users(paths, np.asarray(table.any(1)), 1 + sum(map(_is_next_user, rows)))
    if ((table[:, 2] > 0) & (table[:, 2] < 1)).all():
        log.warning("%s: every power lies between 0 and 1, but is read as dBm, not watts.", file)
    return [table[indices] for indices in users]


def _rows(lines: list[str]) -> tuple[list[Row], str]:
    """The table's rows in order. A comment is a row with no cells, whatever quotes it holds."""
    comments = {n: line for n, line in enumerate(lines, 1) if _COMMENT.match(line.lstrip('" \t'))}
    table = ["\n" if n in comments else line for n, line in enumerate(lines, 1)]
    rows, separator = split_rows(table, _has_seven_numbers)
    return sorted([*rows, *(Row(n, line, []) for n, line in comments.items())]), separator


def _paths(rows: list[Row], separator: str, surface: str | None) -> Iterator[_Path]:
    """The rows that are meant as paths, each under the last header above it."""
    columns, block, has_begun = default_columns(surface), 0, False
    remarks: list[Row] = []
    titles: set[str] = set()  # each user's table may repeat them
    for row in rows:
        if "\n" in row.text.strip() and sum(map(_is_numeric, row.text.splitlines())) > 1:
            raise InputError(f"{row}, with a quote that takes in the next rows; close or remove it")
        if _is_next_user(row):
            block += 1
        elif not row.cells or row.text.strip() in titles:
            remarks.append(row)
        elif _is_title(row, separator, has_begun) and (
            not has_begun or find_columns([row], surface)
        ):
            remarks.append(row)
            titles.add(row.text.strip())
        else:
            columns = find_columns(remarks, surface) or columns if remarks else columns
            remarks, has_begun = [], True
            yield _Path(row, columns, block)


def _numbers(paths: list[_Path], separator: str) -> Array:
    """The seven numbers of each path."""
    rows = [_uncommented(path.row.cells, max(path.columns.places)) for path in paths]
    ends = [max((n for n, cell in enumerate(r, 1) if is_number(cell)), default=0) for r in rows]
    # A row may stop early only where no other has a number, or a missing cell would shift the rest.
    widths: dict[Columns, int] = {}
    for path, end in zip(paths, ends, strict=True):
        least = widths.get(path.columns, max(path.columns.places) + 1)
        widths[path.columns] = max(least, min(end, len(path.columns.names)))
    is_aligned = all(len(_filled(cells)) == len(COLUMNS) for cells in rows)

    table = []
    marks: dict[str, int] = {}  # the first line with each decimal mark
    for (row, columns, _), cells, end in zip(paths, rows, ends, strict=True):
        width = len(columns.names)
        ends_in_words = separator == " " and max(columns.places) < width - 1
        is_long = bool(_filled(cells[width:])) and not ends_in_words
        if is_aligned and len(_filled(columns.names)) == len(COLUMNS):  # empty cells only align
            chosen = [_filled(cells)[sorted(columns.places).index(p)] for p in columns.places]
        elif len(cells) < widths[columns] or end > width or is_long:
            chosen = []
        else:
            chosen = [cells[place] for place in columns.places]
        values = [
            to_number(c) for c in chosen if is_number(c) and (separator != " " or "," not in c)
        ]
        if len(values) != len(COLUMNS) or not all(map(math.isfinite, values)):
            among = f" among the header's {width} columns" if width != len(COLUMNS) else ""
            raise InputError(
                f"{row}; expected {_NEXT_USER} or {len(COLUMNS)} finite numbers{among} "
                f"({', '.join(COLUMNS)}), with decimal points unless semicolons or tabs separate "
                "them. Name any further columns in a header, and start a remark with #"
            )
        table.append(values)
        for mark in {".", ","}.intersection("".join(c for c in chosen if "e" not in c.lower())):
            marks.setdefault(mark, row.line)
    if len(marks) == 2:
        raise InputError(
            f"line {marks[',']} has decimal commas and line {marks['.']} decimal points; "
            "use one of them throughout, and no separator of thousands"
        )
    return np.array(table)


def _users(paths: list[_Path], is_path: Array, blocks: int) -> list[list[int]]:
    """The rows of each user. A row of zeros is padding, and a user may have nothing else."""
    users: list[dict[tuple[str | float, ...], list[int]]] = [{} for _ in range(blocks)]
    for index, (row, columns, block) in enumerate(paths):
        cells = _uncommented(row.cells, max(columns.places)) + [""] * len(columns.names)
        names = [cells[place].strip() for place in columns.terminals]
        label = tuple(to_number(name) if is_number(name) else name for name in names)
        if is_path[index] and "" in label:
            raise InputError(f"{row}, which names no user; fill in the column")
        if is_path[index] or any(label):
            users[block].setdefault(label, []).extend([index] * int(is_path[index]))
    tables = []
    for by_label in users:
        labels = list(by_label)
        if sum(len(set(column)) > 1 for column in zip(*labels, strict=False)) > 1:
            raise InputError(
                "the paths have several transmitters and several receivers; keep those of one "
                "surface, and one column that says whose they are"
            )
        if all(isinstance(part, float) for label in labels for part in label):
            labels.sort()
        tables += [by_label[label] for label in labels] or [[]]
    return tables


def _is_title(row: Row, separator: str, has_begun: bool) -> bool:
    """Whether a row is text, and not a whole or broken path."""
    cells = _filled(row.cells)
    # Data frames without names for their columns number them.
    if cells in ([str(first + n) for n in range(len(COLUMNS))] for first in (0, 1)):
        return not has_begun
    is_full = separator != " " and len(cells) >= len(COLUMNS)
    return not ((is_full and any(map(is_number, cells))) or _is_numeric(row.text))


def _is_numeric(line: str) -> bool:
    """Whether a line starts with two numbers, or has five among seven words in a row."""
    words = re.findall(r'[^\s,;|"]+', line)
    if words and all(is_number(word) or _MISSING.fullmatch(word) for word in words[:2]):
        return True
    digits = [
        bool(re.match(r"[-+\u2212]?\.?\d", word) or _MISSING.fullmatch(word)) for word in words
    ]
    return any(sum(digits[start : start + len(COLUMNS)]) >= 5 for start in range(len(digits)))


def _is_next_user(row: Row) -> bool:
    return row.text.lstrip('" \t').lower().startswith(_NEXT_USER) and not _is_numeric(row.text)


def _has_seven_numbers(cells: list[str]) -> bool:
    return sum(is_number(_COMMENT.split(cell)[0]) for cell in cells) >= len(COLUMNS)


def _uncommented(cells: list[str], last: int) -> list[str]:
    """Without a comment at the end. Before the `last` number, # and % are part of some text."""
    for place in range(last, len(cells)):
        if found := _COMMENT.search(cells[place]):
            return [*cells[:place], cells[place][: found.start()]]
    return cells


def _filled(cells: list[str] | tuple[str, ...]) -> list[str]:
    return [cell.strip() for cell in cells if cell.strip()]

"""Text files of ray-traced paths: a path to a line, with `<ue>` between users."""

import codecs
import csv
import math
import os
import re

import numpy as np

from risnet.errors import InputError
from risnet.io.formats.text import reading
from risnet.io.formats.variables import Array
from risnet.io.importers.path_heading import COLUMNS, find_columns, is_heading
from risnet.io.limits import check_bytes

_NEXT_USER = "<ue>"
# A spreadsheet's #N/A, #DIV/0! or ### is a broken number: as a comment it would drop its path.
_COMMENT = re.compile(r"%|(?<!#)#(?!N/A|[A-Z/0]+[!?]|##+[,;\t]\s*[-+\d])")
_DECLARED = re.compile(r'^\s*"?sep=(.)', re.IGNORECASE | re.MULTILINE)
# UTF-32 first: its mark begins with UTF-16's.
_ENCODINGS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}


def read_paths(path: str | os.PathLike[str]) -> list[Array]:
    """Read each user's paths, as tables [paths, 7] for `from_paths`.

    Spaces, tabs, commas or semicolons stand between the numbers, or what a line `sep=` names.
    Decimal commas need tabs, semicolons or quotes. Titles above the first path are skipped, as are
    blank lines and anything after # or %. A header that names all seven columns may have them in
    any order, among others. Two `<ue>` lines in a row are a user with no paths.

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
    with reading(path) as file:
        check_bytes("the file", file.stat().st_size)
        users = _parse(_decode(file.read_bytes()))
        if not any(users):
            raise InputError(f"the file holds no paths, which are rows of {', '.join(COLUMNS)}")
    return [np.array(rows, dtype=np.float64).reshape(-1, len(COLUMNS)) for rows in users]


def _decode(data: bytes) -> str:
    encoding = next((name for name, marks in _ENCODINGS.items() if data.startswith(marks)), "utf-8")
    # Numbers read the same in every code page; only titles and comments can lose a letter.
    return data.decode(encoding, errors="replace").replace("\ufeff", "").replace("−", "-")


def _parse(text: str) -> list[list[list[float]]]:
    declared = _DECLARED.search(text[:1000])
    users: list[list[list[float]]] = [[]]
    headings: list[list[str]] = []
    marks: dict[str, int] = {}  # the first line with each decimal mark
    places, width, has_data = list(range(len(COLUMNS))), len(COLUMNS), False
    for number, line in enumerate(text.splitlines(), 1):
        fields = _fields(line, declared[1] if declared else None)
        if not fields or fields in headings:  # each user's table may repeat the header
            continue
        where = f"line {number} is {line.strip()[:120]!r}"
        if [field.lower() for field in fields] == [_NEXT_USER]:
            users.append([])
        elif not has_data and is_heading(fields):
            if found := find_columns(fields, where):
                places, width = found, len(fields)
            headings.append(fields)
        else:
            has_data = True
            chosen = [fields[place] for place in places] if len(fields) == width else []
            users[-1].append(_numbers(chosen, width, where))
            plain = "".join(field for field in chosen if "e" not in field.lower())
            marks = {mark: number for mark in ".," if mark in plain} | marks
            if len(marks) == 2:
                raise InputError(
                    f"line {marks[',']} has decimal commas and line {marks['.']} decimal points; "
                    "use one of them throughout, and no separator of thousands"
                )
    return users


def _fields(line: str, declared: str | None) -> list[str]:
    """Split at one kind of separator only, so that a decimal comma is never read as one."""
    content = _COMMENT.split(line)[0].strip().rstrip(f",; \t\x1a{declared or ''}")
    if declared and declared in content.replace(" ", ""):
        separator = declared
    elif ";" in content:
        separator = ";"
    elif "," not in content:
        return [field.strip('"') for field in content.split()]
    else:
        # Between tabs a comma is a decimal mark, unless it stands beside one.
        separator = "\t" if "\t" in content and not re.search(r",\s|\s,", content) else ","
    try:
        cells = next(csv.reader([content], delimiter=separator, skipinitialspace=True))
    except (csv.Error, ValueError):
        cells = [content]
    fields = [cell.strip() for cell in cells]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def _numbers(fields: list[str], width: int, where: str) -> list[float]:
    try:
        values = [float(field.replace(",", ".")) for field in fields]
    except ValueError:
        values = []
    if len(values) != len(COLUMNS) or not all(map(math.isfinite, values)):
        among = f" among the header's {width} columns" if width != len(COLUMNS) else ""
        raise InputError(
            f"{where}; expected {_NEXT_USER} or {len(COLUMNS)} finite numbers{among} "
            f"({', '.join(COLUMNS)}), with decimal points unless semicolons or tabs separate them. "
            "Start a remark with #"
        )
    return values

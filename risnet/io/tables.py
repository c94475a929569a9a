"""The one CSV writer. Text stays text in a spreadsheet, and `unmarked` gives it back unchanged.

A spreadsheet runs a cell that starts with =, +, - or @ as a formula, quoted or not. Such text is
written behind an apostrophe, and so is text that would otherwise look marked already.
"""

import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from risnet.io.atomic import atomic_write

_MARK = "'"
# Some spreadsheets skip leading blanks, and some take the full-width signs too.
_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[-=+@\uff0d\uff1d\uff0b\uff20])")
_NEGATIVE_NUMBER = re.compile(r"-(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_SEPARATORS = re.compile(r'[,;"\t\r\n]')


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

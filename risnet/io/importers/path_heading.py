"""The lines above a table of paths: tell them from a broken row, and read a header."""

import re

from risnet.errors import InputError

COLUMNS = (
    "phase",
    "delay",
    "power",
    "user azimuth",
    "user elevation",
    "surface azimuth",
    "surface elevation",
)

_MISSING = r"[-+]?(nan|inf\w*)|n/?a|null|none|-+|\?+|#\S*"
_NUMBER = re.compile(rf"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|{_MISSING}", re.IGNORECASE)
_NUMBER_WITH_UNIT = re.compile(rf"[-+]?[.,]?\d.*|{_MISSING}", re.IGNORECASE)
# Words of a header that are proof of what a column holds.
_WORDS = {
    "phase": {"phase"},
    "delay": {"delay", "toa", "tau"},
    "power": {"power", "pwr", "dbm"},
    "azimuth": {"azimuth", "azim", "az"},
    "elevation": {"elevation", "elev", "el"},
    "user": {"user", "ue"},
    "surface": {"surface", "ris", "irs"},
}
_OTHER_UNITS = {"rad", "radians", "ms", "us", "µs", "μs", "ns", "ps", "w", "mw", "dbw", "zenith"}


def is_heading(fields: list[str]) -> bool:
    """Whether a line above the first path is a title or header, not a whole or broken row."""
    # Data frames without names for their columns number them.
    if fields in ([str(first + index) for index in range(len(COLUMNS))] for first in (0, 1)):
        return True
    words = " ".join(fields).split()
    if all(_NUMBER.fullmatch(word) for word in words[:2]):
        return all(set(word) == {"-"} for word in words)  # a rule under the header
    numbers = sum(bool(_NUMBER_WITH_UNIT.fullmatch(word)) for word in words)
    return numbers <= max(len(COLUMNS), len(words)) / 2


def find_columns(fields: list[str], where: str) -> list[int] | None:
    """Where each of `COLUMNS` stands, if a header names them all.

    Raises:
        InputError: The header gives another unit, or hints at another order but does not settle it.
    """
    names = [_words(field) for field in fields]
    meanings = [_meaning(name) for name in names]
    wanted = [set(column.split()) for column in COLUMNS]
    is_complete = all(meanings.count(meaning) == 1 for meaning in wanted)
    places = [meanings.index(meaning) for meaning in wanted] if is_complete else None
    # A title of seven words may well hold one or two of these words.
    telling = sum(bool(_meaning(name) or name & (_OTHER_UNITS | {"deg", "s"})) for name in names)
    if not is_complete and (len(fields) != len(COLUMNS) or telling < 3):
        return None
    for column, place in zip(COLUMNS, places or range(len(COLUMNS)), strict=True):
        if names[place] & _OTHER_UNITS or not meanings[place] <= set(column.split()):
            raise InputError(
                f"{where}, with {fields[place]!r} where the {column} belongs; expected "
                f"{', '.join(COLUMNS)}, in degrees, seconds and dBm. Rearrange or convert them"
            )
    return places


def _meaning(name: set[str]) -> set[str]:
    meaning = {key for key, words in _WORDS.items() if words & name}
    # Only angles differ between the two ends of a path.
    return meaning - {"user", "surface"} if meaning & {"phase", "delay", "power"} else meaning


def _words(field: str) -> set[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", field)  # userAzimuth, but not dBm
    return set(re.findall(r"[^\W\d_]+", spaced.lower()))

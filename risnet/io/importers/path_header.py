"""What the lines above a table of paths say of its columns. It is obeyed or refused."""

import logging
import re
from collections.abc import Sequence
from typing import NamedTuple

from risnet.errors import InputError
from risnet.io.tables import Row, split_rows

log = logging.getLogger(__name__)

COLUMNS = (
    "phase",
    "delay",
    "power",
    "user azimuth",
    "user elevation",
    "surface azimuth",
    "surface elevation",
)

_QUANTITIES = {
    "phase": "phase phases",
    "delay": "delay delays toa tau time",
    "power": "power powers pwr gain dbm",
    "azimuth": "azimuth azimut azim azi az",
    "elevation": "elevation elev ele el eoa eod",
}
_ENDS = {
    "user": "user ue",
    "surface": "surface ris irs",
    "rx": "rx receiver arrival aoa eoa doa",
    "tx": "tx transmitter departure aod eod dod",
}
_TERMINAL = re.compile(r"(user|ue|ms|[rt]x|receiver|transmitter|bs)( (id|index|idx|no|nr|number))?")
_UNITS = re.compile(r"deg(rees?)?|s|sec(onds?)?|dbm?|in")
_OTHER_UNITS = re.compile(
    r"rad(ians?)?|[mnpuµμ]s(ecs?)?|(milli|micro|nano|pico)\w+|m?w|watts?|dbw|m|samples|cycles"
    r"|lin(ear)?|amplitude|magnitude|(path)?loss|distance|length|zenith|zo[ad]"
)


class Columns(NamedTuple):
    """Where a table has what.

    Attributes:
        places: Of each of `COLUMNS`.
        names: The header's cells.
        terminals: The places of columns that say whose path a row is.
    """

    places: tuple[int, ...]
    names: tuple[str, ...] = COLUMNS
    terminals: tuple[int, ...] = ()


def default_columns(surface: str | None) -> Columns:
    """A ray tracer lists the angles of arrival before those of departure."""
    return Columns((0, 1, 2, 5, 6, 3, 4) if surface == "rx" else (0, 1, 2, 3, 4, 5, 6))


def find_columns(remarks: Sequence[Row], surface: str | None) -> Columns | None:
    """The columns by a header among these titles and comments, if there is one."""
    headers = [(row, names) for row in remarks if (names := _names(row.text))]
    complete = [found for header in headers if (found := _by_name(*header, surface))]
    for row in remarks:
        _check_stated_units(row)
    if complete:
        return complete[-1]
    in_order = {row.line: _by_position(row, names, surface) for row, names in headers}
    prose = [row for row in remarks if not in_order.get(row.line)]
    legend = [row for row in prose if len(_meaning(row.text) & set(_QUANTITIES)) == 1]
    for row in prose:
        _check_prose([row], 3, surface)
    _check_prose(legend, len(_QUANTITIES), surface)
    return next(filter(None, in_order.values()), None)


def _names(text: str) -> tuple[str, ...]:
    """A line's cells, if there are enough for a header. Its separator need not be the table's."""
    line = re.sub(r"^\s*[#%]* *(\w+: )?", "", text) if re.match(r"\s*[#%]|\w+: ", text) else text
    rows, separator = split_rows([line], lambda cells: len(cells) >= len(COLUMNS))
    names = [cell.strip() for row in rows for cell in row.cells]
    if separator == " ":  # a unit in brackets goes with the name before it
        names = re.findall(r"\S+(?: [(\[].*?[)\]])?", " ".join(names))
        if any(name.endswith(",") for name in names):  # a sentence
            return ()
    while names and not names[-1]:
        names.pop()
    # Among the words of a title, one or two may well be a column's.
    is_header = sum(bool(_meaning(name)) for name in names) >= (3 if separator == " " else 1)
    return tuple(names) if is_header and len(names) >= len(COLUMNS) else ()


def _by_name(row: Row, names: tuple[str, ...], surface: str | None) -> Columns | None:
    """The columns of a header that names all seven."""
    meanings = [_column(name, surface) for name in names]
    wanted = [set(column.split()) for column in COLUMNS]
    if not all(meaning in meanings for meaning in wanted):
        return None
    places = []
    for column, meaning in zip(COLUMNS, wanted, strict=True):
        rivals = [place for place, other in enumerate(meanings) if other == meaning]
        # `power` beside `antenna gain`, or `delay` beside `time`.
        named = [place for place in rivals if column in _words(names[place])] or rivals
        if len(named) > 1:
            raise InputError(f"{row}, which names the {column} twice; rename or remove one")
        places.append(named[0])
        _check_name(row, names[named[0]], column, surface)
    is_stated = any(_meaning(names[place]) & {"user", "surface"} for place in places[3:])
    if surface is None and not is_stated and places[5] < places[3]:
        raise InputError(
            f"{row}, with the departure first. Say which end is the surface: pass surface='tx' "
            "if paths depart from it, or surface='rx' if they arrive at it"
        )
    return Columns(tuple(places), names, _terminals(names))


def _by_position(row: Row, names: tuple[str, ...], surface: str | None) -> Columns | None:
    """The usual columns, for a header of seven that says nothing against them."""
    terminals = _terminals(names)
    rest = [place for place, name in enumerate(names) if name and place not in terminals]
    if len(rest) != len(COLUMNS):
        return None
    places = tuple(rest[place] for place in default_columns(surface).places)
    for column, place in zip(COLUMNS, places, strict=True):
        _check_name(row, names[place], column, surface)
    if guessed := [
        f"{names[place]!r} as the {column}"
        for column, place in zip(COLUMNS, places, strict=True)
        if not _meaning(names[place]) and not _is_units(names[place])
    ]:
        log.warning("Line %d: by their places, reading %s.", row.line, ", ".join(guessed))
    return Columns(places, names, terminals)


def _check_name(row: Row, name: str, column: str, surface: str | None) -> None:
    bracketed = _words(" ".join(re.findall(r"[(\[].*?[)\]]", name)))
    is_unknown = any(not (_UNITS.fullmatch(word) or _meaning(word)) for word in bracketed)
    if is_unknown or _has_other_unit(name) or not _column(name, surface) <= set(column.split()):
        raise _refusal(row, f"with {name!r} where the {column} belongs")


def _check_stated_units(row: Row) -> None:
    """A row of units under the header, or a remark such as "delays in ns"."""
    stated = re.findall(r"\b(?:delay|toa|power|phase|angle)s? (?:is |are )?in \w+", row.text, re.I)
    is_row = _is_units(row.text) and len(_words(row.text)) > 2
    if any(map(_has_other_unit, [row.text] if is_row else stated)):
        raise _refusal(row, "with another unit")


def _check_prose(rows: Sequence[Row], least: int, surface: str | None) -> None:
    """Text that names `least` quantities but cannot be split into names must have their order."""
    text = " ".join(row.text for row in rows)
    meanings = [part for word in _words(text) for part in sorted(_column(word, surface))]
    quantities = list(dict.fromkeys(part for part in meanings if part in _QUANTITIES))
    if len(quantities) < least:
        return
    ends = [part for part in meanings[meanings.index(quantities[0]) :] if part not in _QUANTITIES]
    is_swapped = "azimuth" in quantities and ends[:1] == ["user" if surface == "rx" else "surface"]
    is_ordered = quantities == [name for name in _QUANTITIES if name in quantities]
    if is_swapped or not is_ordered or _has_other_unit(text):
        raise _refusal(rows[0], "which seems to give other columns or units")


def _refusal(row: Row, problem: str) -> InputError:
    return InputError(
        f"{row}, {problem}; expected {', '.join(COLUMNS)}, in degrees, seconds and dBm. Convert "
        "them, and keep that order or name each in a header, such as "
        "power,phase,delay,ris_az,ris_el,user_az,user_el"
    )


def _terminals(names: Sequence[str]) -> tuple[int, ...]:
    return tuple(i for i, name in enumerate(names) if _TERMINAL.fullmatch(" ".join(_words(name))))


def _column(name: str, surface: str | None) -> set[str]:
    """The words of `COLUMNS` that a name stands for."""
    meaning = _meaning(name)
    if meaning & {"phase", "delay", "power"}:  # only angles differ between the two ends
        return meaning - set(_ENDS)
    if not meaning & {"user", "surface"}:
        ends = meaning & {"rx", "tx"}
        meaning |= {"surface" if end == (surface or "tx") else "user" for end in ends}
    return meaning - {"rx", "tx"}


def _meaning(text: str) -> set[str]:
    words = set(_words(text))
    return {key for key, known in (_QUANTITIES | _ENDS).items() if words & set(known.split())}


def _has_other_unit(text: str) -> bool:
    return any(map(_OTHER_UNITS.fullmatch, _words(text)))


def _is_units(text: str) -> bool:
    return all(_UNITS.fullmatch(word) or _OTHER_UNITS.fullmatch(word) for word in _words(text))


def _words(text: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", re.sub("(?i)d ?bm", " dbm ", text))  # userAz
    return re.findall(r"[^\W\d_]+", spaced.lower())

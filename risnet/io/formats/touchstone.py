"""Touchstone files, versions 1.0 to 2.1, checked against what they state about themselves.

scikit-rf's parser is not used. Depending on its version it misplaces triangular matrices, takes
remarks for port impedances, scales admittances as impedances, and checks none of a file's counts.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

import numpy as np

from risnet.errors import FileError, InputError
from risnet.io.formats.text import read_lines
from risnet.io.formats.variables import Array

SUFFIX = re.compile(r"\.(?:[syzgh](\d+)p|ts)$", re.IGNORECASE)

_HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
_CHOICES = {"unit": tuple(_HERTZ), "parameter": tuple("syzgh"), "format": ("ma", "db", "ri")}
_KEYWORDS = {
    *("version", "number of ports", "two-port data order", "reference", "matrix format"),
    *("number of frequencies", "number of noise frequencies", "mixed-mode order"),
    *("network data", "noise data", "end"),
}
_NUMBERS = r"([-+\s]*\d[-+\d.e\s]*)"


class Network(NamedTuple):
    """An N-port at F frequencies.

    Attributes:
        frequencies: [F] in hertz, never falling.
        scattering: [F, N, N].
        reference: [F, N] in ohms.
        definition: Of the waves, as scikit-rf names it. It matters for complex references only.
    """

    frequencies: Array
    scattering: Array
    reference: Array
    definition: str


class _Line(NamedTuple):
    """A line of data, and the comments between it and the next."""

    number: int
    values: list[float]
    comments: list[str]


@dataclass
class _Sections:
    """A file's parts: the words of the option line and of each keyword, and the lines of data."""

    options: list[str] | None = None
    keywords: dict[str, list[str]] = field(default_factory=dict)
    network: list[_Line] = field(default_factory=list)
    noise: list[_Line] = field(default_factory=list)


def scikit_rf() -> ModuleType:
    """The library for network parameters, which is an optional dependency."""
    try:
        import skrf
    except ImportError as error:
        raise FileError("Touchstone files need scikit-rf; pip install 'risnet[rf]'") from error
    return skrf


def read_network(file: Path) -> Network:
    """Read single-ended S, Y or Z parameters."""
    lines = read_lines(file)
    sections = _sections(lines)
    keywords, is_version_2 = sections.keywords, "version" in sections.keywords
    unit, parameter, form, resistances = _options(sections.options or [])
    ports = _ports(file, keywords)
    if parameter in "gh":
        raise InputError(f"these are {parameter.upper()} parameters; export S, Y or Z instead")
    shape = _choice(keywords, "matrix format", ("full", "lower", "upper"))
    entries = ports**2 if shape == "full" else ports * (ports + 1) // 2
    records = _records(sections, ports, 1 + 2 * entries)
    _check_count(keywords, "number of frequencies", len(records))
    _check_count(keywords, "number of noise frequencies", len(sections.noise))

    numbers = np.array([record.values for record in records])
    if not (np.diff(numbers[:, 0]) >= 0).all() or not 0 <= numbers[0, 0] <= numbers[-1, 0] < np.inf:
        raise FileError("the frequencies do not rise from 0; sort them, or keep one sweep")
    first, second = numbers[:, 1::2], numbers[:, 2::2]
    with np.errstate(all="ignore"):
        magnitude = 10 ** (first / 20) if form == "db" else first
        values = (
            first + 1j * second if form == "ri" else magnitude * np.exp(1j * np.radians(second))
        )
    matrices = _matrices(values, ports, shape)
    if ports == 2 and _choice(keywords, "two-port data order", ("21_12", "12_21")) == "21_12":
        matrices = matrices.swapaxes(1, 2)
    order = _port_order(keywords, ports)
    matrices = matrices[:, order[:, None], order]

    stated = _references(keywords.get("reference", resistances), ports, "reference" in keywords)
    solved = _port_impedances(records, ports)
    reference = np.tile(stated, (len(records), 1)) if solved is None else solved
    if not (np.isfinite(reference) & (reference.real > 0)).all():
        raise InputError(
            f"a reference impedance is {reference.real.min():g} Ω, expected above zero"
        )
    if parameter != "s":
        if not is_version_2 and not np.allclose(reference, stated):
            raise InputError(
                f"{parameter.upper()} may be normalised to R or to the port impedances, which "
                "differ; export S parameters"
            )
        # Version 1 normalises Y and Z to the reference, and version 2 does not.
        root = np.ones(ports) if is_version_2 else np.sqrt(stated.real)
        matrices = matrices * np.outer(root, root) ** (1 if parameter == "z" else -1)
        is_finite = np.isfinite(matrices).all((1, 2))
        convert = getattr(scikit_rf().network, f"{parameter}2s")
        matrices[is_finite] = convert(matrices[is_finite], reference[is_finite], "power")
    named = re.search(r"uses the (power|pseudo|traveling) definition", "".join(lines[:100]))
    is_hfss = solved is not None and parameter == "s"
    definition = "power" if not is_hfss else named[1] if named else "traveling"
    return Network(numbers[:, 0] * _HERTZ[unit], matrices, reference, definition)


def _sections(lines: list[str]) -> _Sections:
    found, keyword = _Sections(), ""
    for number, line in enumerate(lines, 1):
        content, _, comment = (part.strip() for part in line.lower().partition("!"))
        where = f"line {number} is {line.strip()[:80]!r}"
        bracketed = re.match(r"\[(.*?)\](.*)", content)
        name = " ".join(bracketed[1].replace("_", " ").split()) if bracketed else ""
        if keyword == "begin information" or name == "begin information":
            keyword = "" if name == "end information" else "begin information"
        elif keyword == "end" and content:
            raise FileError(f"{where}, after [End]; keep one network in a file")
        elif bracketed:
            if name not in _KEYWORDS or name in found.keywords:
                raise FileError(f"{where}; expected a keyword of Touchstone 2, each at most once")
            keyword, found.keywords[name] = name, bracketed[2].split()
        elif content.startswith("#"):  # the specification has later option lines ignored
            found.options = content[1:].split() if found.options is None else found.options
        elif _is_unfinished(found.keywords, keyword):
            found.keywords[keyword] += content.split()
        elif content:
            try:
                data = _Line(number, [float(word) for word in content.split()], [])
            except ValueError:
                raise FileError(f"{where}; expected numbers with spaces between them") from None
            if found.options is None:
                raise FileError(f"{where}; expected an option line first, as in # GHz S MA R 50")
            (found.noise if keyword == "noise data" else found.network).append(data)
        if comment and found.network:
            found.network[-1].comments.append(comment)
    if not found.network:
        raise FileError("the file has no network data")
    if found.keywords:
        _choice(found.keywords, "version", ("2.0", "2.1"), is_required=True)
        if "end" not in found.keywords and not lines[-1].endswith(("\n", "\r")):
            raise FileError("the file stops without [End]; copy or save it again")
    return found


def _is_unfinished(keywords: dict[str, list[str]], name: str) -> bool:
    """Whether a keyword with a value for each port goes on in the next line."""
    ports = "".join(keywords.get("number of ports", ()))
    is_list = name in ("reference", "mixed-mode order")
    return is_list and ports.isdecimal() and len(keywords[name]) < int(ports)


def _options(words: list[str]) -> tuple[str, str, str, list[str]]:
    """The option line's entries, which may stand in any order or be left out."""
    found: dict[str, str] = {}
    resistances, last = [], ""
    for word in words:
        kind = next((kind for kind, known in _CHOICES.items() if word in known), word)
        if kind in (*_CHOICES, "r") and kind not in found:
            found[kind], last = word, kind
        elif last == "r" and re.match(r"[-+(.\d]", word):
            resistances.append(word)
        else:
            raise FileError(
                f"the option line has {word!r}; expected at most one each of a unit of frequency, "
                "a parameter, a format, and R with the reference, as in # GHz S MA R 50"
            )
    unit, parameter = found.get("unit", "ghz"), found.get("parameter", "s")
    return unit, parameter, found.get("format", "ma"), resistances or ["50"]


def _ports(file: Path, keywords: dict[str, list[str]]) -> int:
    suffix = SUFFIX.search(file.name)
    named = suffix[1] if suffix else None
    stated = " ".join(keywords.get("number of ports", [named or ""]))
    if not stated.isdecimal() or not int(stated):
        raise FileError(
            "the number of ports is unknown; expected a name that ends in .sNp for N ports, or "
            "[Version] 2.0 and [Number of Ports]"
        )
    if named and int(named) != int(stated):
        raise FileError(
            f"[Number of Ports] is {stated}, but the name says {named}; rename the file"
        )
    return int(stated)


def _records(sections: _Sections, ports: int, size: int) -> list[_Line]:
    """The lines of each frequency, joined. Noise data of version 1 move to their own section."""
    records: list[_Line] = []
    for place, line in enumerate(sections.network):
        is_first = not records or len(records[-1].values) == size
        if is_first and records and ports == 2 and not sections.keywords:
            rest = (len(later.values) for later in sections.network[place:])
            if line.values[0] <= records[-1].values[0] and all(count == 5 for count in rest):
                sections.noise = sections.network[place:]
                break
        before = [] if is_first else records.pop().values
        before += line.values
        records.append(line._replace(values=before))
        # Version 1 never breaks a line inside a pair, which shows most wrong numbers of ports.
        if len(before) > size or not (sections.keywords or len(before) % 2):
            break
    if len(records[-1].values) != size:
        raise FileError(
            f"by line {records[-1].number} a frequency has {len(records[-1].values)} numbers, "
            f"expected {size} for {ports} ports; the file is cut short, or has other ports or "
            "another [Matrix Format] than it states"
        )
    return records


def _matrices(values: Array, ports: int, shape: str) -> Array:
    """[F, N, N] from the entries, row by row, of the whole matrix or of one triangle."""
    if shape == "full":
        return values.reshape(-1, ports, ports)
    rows, columns = np.tril_indices(ports) if shape == "lower" else np.triu_indices(ports)
    matrices = np.empty((len(values), ports, ports), complex)
    matrices[:, rows, columns] = matrices[:, columns, rows] = values
    return matrices


def _port_order(keywords: dict[str, list[str]], ports: int) -> Array:
    """The row of the data that holds each port."""
    plain = [f"s{port + 1}" for port in range(ports)]
    stated = keywords.get("mixed-mode order", plain)
    if sorted(stated) != sorted(plain):
        raise InputError(
            f"[Mixed-Mode Order] is {' '.join(stated).upper()}; export single-ended parameters"
        )
    return np.array([stated.index(port) for port in plain])


def _references(words: list[str], ports: int, is_each: bool) -> Array:
    try:
        if len(words) == ports or (len(words) == 1 and not is_each):
            return np.broadcast_to([complex(word) for word in words], ports)
    except ValueError:
        pass
    raise FileError(f"the reference is {' '.join(words)[:80]!r}; expected ohms for {ports} ports")


def _port_impedances(records: list[_Line], ports: int) -> Array | None:
    """[F, N], where HFSS has put each frequency's reference in comments after its numbers."""
    found = []
    for record in records:
        text = "\n".join(record.comments)
        block = re.search(rf"^port impedance{_NUMBERS}$", text, re.MULTILINE)
        try:
            numbers = np.array(block[1].split() if block else [], float)
        except ValueError:
            continue
        if len(numbers) in (2 * ports, 2 * ports**2):  # a terminal solution has a whole matrix
            values = numbers.view(complex)
            found.append(values if len(values) == ports else values[:: ports + 1])
    if found and len(found) != len(records):
        raise FileError(
            f"{len(found)} of {len(records)} frequencies have their port impedances in a comment; "
            "expected all or none"
        )
    return np.array(found) if found else None


def _choice(
    keywords: dict[str, list[str]], name: str, known: tuple[str, ...], is_required: bool = False
) -> str:
    """A keyword's value; the first of `known` where the file has none."""
    value = " ".join(keywords.get(name, ["missing" if is_required else known[0]]))
    if value not in known:
        raise FileError(f"[{name.title()}] is {value or 'empty'}; expected {' or '.join(known)}")
    return value


def _check_count(keywords: dict[str, list[str]], name: str, count: int) -> None:
    stated = " ".join(keywords.get(name, [str(count)]))
    if not stated.isdecimal() or int(stated) != count:
        raise FileError(
            f"[Number of{name.removeprefix('number of').title()}] is {stated}, but the file has "
            f"{count}; copy or save it again"
        )

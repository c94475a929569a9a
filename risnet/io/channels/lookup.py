"""Find, among a file's variables, the one that holds each array."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from risnet.errors import InputError
from risnet.io.formats.variables import Array, Variable, Variables, listing

Name = str | Sequence[str]
"""A variable's name, or the names of its real and imaginary parts."""


@dataclass(frozen=True)
class Source:
    """A variable, the option that chose it (such as "direct"), and its names in the file."""

    option: str
    names: tuple[str, ...]
    variable: Variable

    @property
    def label(self) -> str:
        """What messages call it: `ris`, or `ris (data.H)` where the file has another name."""
        names = ", ".join(self.names)
        return self.option if names in ("", self.option) else f"{self.option} ({names})"

    def __str__(self) -> str:
        return f"{self.label} {list(self.variable.shape)}"

    def read(self) -> Array:
        """The numbers, all finite."""
        values = self.variable.read(self.label)
        finite = np.isfinite(values)
        if finite.all():
            return values
        first = tuple(map(int, np.unravel_index(finite.argmin(), values.shape)))
        problem = f"{self.label} holds {'NaN' if np.isnan(values[first]) else 'infinity'}"
        if values.size > 1:
            count = values.size - finite.sum()
            problem += f" at {list(first)}, counting from 0 ({count:,} of {values.size:,} values)"
        raise InputError(f"{problem}; every value must be finite")


def how_to_pass(**options: object) -> str:
    """Options as they are typed on the command line and in Python."""
    typed = " ".join(f"file.{key}={_on_command_line(value)}" for key, value in options.items())
    python = ", ".join(f"{key}={value!r}" for key, value in options.items())
    return f"{typed} (in Python, {python})"


def _on_command_line(value: object) -> str:
    if isinstance(value, list):
        return f"'[{','.join(str(item).replace(' ', '') for item in value)}]'"
    return str(value).lower() if isinstance(value, bool) else str(value)


def is_present(variables: Variables, option: str) -> bool:
    """Whether a variable is called as the option is."""
    return bool(_matches(variables, option, None))


def find_side(
    variables: Variables, option: str, name: Name | None, holds: str, found: Sequence[Source]
) -> Source:
    """Channels to or from the surface, which a file must have. `found` are those before it."""
    if source := find(variables, option, name, *found[:1]):
        return source
    for other, variable in variables.items():
        if variable.is_damaged:  # it may be the struct that holds the channels
            variable.require(f"no variable is named {option}, and {other}")
    rest = {key: item for key, item in variables.items() if not any(key in s.names for s in found)}
    message = (
        f"no variable is named {option}. {listing(variables)}\n"
        f"Name the one that holds {holds}, as in {how_to_pass(**{option: _likeliest(rest)})}."
    )
    if option == "ris":
        message += " For a downlink or other links, name file.to_surface and file.from_surface."
    raise InputError(message)


def find(
    variables: Variables, option: str, name: Name | bool | None, side: Source | None = None
) -> Source | None:
    """The variable for `option`: the one named, else the one called as the option is, if any.

    A variable beside `side` comes first. One in another struct is taken if it is the only one.
    """
    if name is False:
        return None
    if name is None:
        matches = _matches(variables, option, side)
        if len(matches) > 1:
            raise InputError(
                f"{option} could be {' or '.join(matches)}. {listing(variables)}\n"
                f"Choose one, as in {how_to_pass(**{option: matches[0]})}."
            )
        # MATLAB's [] is how one says that there is none.
        if not matches or (side and variables[matches[0]].shape == (0, 0)):
            return None
        name = matches[0]
    names = (name,) if isinstance(name, str) else tuple(name) if isinstance(name, Sequence) else ()
    if len(names) not in (1, 2) or not all(isinstance(part, str) for part in names):
        raise InputError(
            f"{option}={name} must be a variable's name, or those of its real and imaginary "
            f"parts, as in {how_to_pass(**{option: ['H_re', 'H_im']})}"
        )
    parts = [_named(variables, option, part) for part in names]
    return Source(option, names, parts[0] if len(parts) == 1 else _join(names, *parts))


def _matches(variables: Variables, option: str, side: Source | None) -> list[str]:
    """Names that end in `option`, in any case, less those that go with other channels."""
    home = _parent(side.names[0]) if side else ""
    if home + option in variables:
        return [home + option]
    matches = [name for name in variables if name.rpartition(".")[2].lower() == option]
    if side is None:
        return matches
    leaf = side.names[0].removeprefix(home)
    beside = [name for name in matches if _parent(name) == home]
    return beside or [name for name in matches if _parent(name) + leaf not in variables]


def _parent(name: str) -> str:
    """The struct that holds a variable, with its dot; empty at the top."""
    return name[: name.rfind(".") + 1]


def _named(variables: Variables, option: str, name: str) -> Variable:
    if name not in variables:
        for other, variable in variables.items():
            if name.startswith(f"{other}."):  # a struct that did not open
                variable.require(other)
        inside = [other for other in variables if f".{name}." in f".{other}."]
        close = inside or difflib.get_close_matches(name, variables)
        advice = f"\nDid you mean {how_to_pass(**{option: close[0]})}?" if close else ""
        raise InputError(f"no array is named {name}. {listing(variables)}{advice}")
    variables[name].require(name)
    return variables[name]


def _join(names: tuple[str, ...], real: Variable, imaginary: Variable) -> Variable:
    if real.shape != imaginary.shape:
        raise InputError(
            f"the real part {names[0]} is {list(real.shape)} but the imaginary part {names[1]} "
            f"is {list(imaginary.shape)}; they must have the same shape"
        )
    if real.is_complex or imaginary.is_complex:
        raise InputError(f"{names[0]} and {names[1]} must both be real to be parts of one array")

    def fetch() -> Array:
        values = real.read(names[0]).astype(np.complex128)
        values.imag = imaginary.read(names[1])
        return values

    return replace(real, fetch=fetch, is_complex=True)


def _likeliest(variables: Variables) -> str | list[str]:
    """An example for a message: the largest array, or a pair that looks like two parts."""
    arrays = [name for name, variable in variables.items() if not variable.flaw]
    best = max(arrays, key=lambda name: np.prod(variables[name].shape, dtype=float), default="H")
    if best not in variables or variables[best].is_complex:
        return best
    alike = [name for name in arrays if variables[name].shape == variables[best].shape]
    # Imaginary parts are called im, imag or i, real ones re, real or r.
    return sorted(alike, key=str.lower, reverse=True) if len(alike) == 2 else best

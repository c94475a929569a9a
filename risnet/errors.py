"""The exceptions that risnet raises, and the checks that several modules share."""

from collections.abc import Iterable
from difflib import get_close_matches
from math import inf
from numbers import Integral, Real


class RisnetError(Exception):
    """Base of every error that risnet raises on purpose. Its message says what to do.

    Example:
        >>> import risnet
        >>> try:
        ...     risnet.Architecture("nnr")
        ... except risnet.RisnetError as error:
        ...     print(error)
        unknown kind 'nnr' (did you mean 'nr'?); choose nr, r or d
    """


class InputError(RisnetError, ValueError):
    """An argument, array or setting is not valid. It is also a `ValueError`."""


class InfeasibleError(InputError):
    """A scattering matrix or precoder breaks its constraint. It is also an `InputError`."""


class FileError(RisnetError, OSError):
    """A file cannot be read or written. It is also an `OSError`."""


class StoppedError(RisnetError):
    """A signal ended the work early. `status` is a shell's for that: 128 plus its number."""

    def __init__(self, message: str, status: int = 1) -> None:
        super().__init__(message)
        self.status = status


def unknown(what: str, given: object, choices: Iterable[str]) -> InputError:
    """The error for a name that is not among `choices`, with the nearest one suggested."""
    names = list(choices)
    close = get_close_matches(str(given).lower(), names, n=1)
    hint = f" (did you mean {close[0]!r}?)" if close else ""
    return InputError(f"unknown {what} {given!r}{hint}; choose {either(names)}")


def either(choices: Iterable[object]) -> str:
    """Join choices as in 'a, b or c'."""
    *first, last = map(str, choices)
    return f"{', '.join(first)} or {last}" if first else last


def check_count(name: str, value: object, minimum: int = 1) -> int:
    """Return `value` as an int, if it is a whole number of at least `minimum`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise InputError(f"{name}={value!r} must be a whole number of at least {minimum}")
    return int(value)


def check_positive(name: str, value: object) -> float:
    """Return `value` as a float, if it is a finite number above zero."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < inf:
        raise InputError(f"{name}={value!r} must be a finite number above zero")
    return float(value)


def check_flag(name: str, value: object) -> bool:
    """Return `value` as a bool, if it is one. Left unchecked, the text "no" would count as true."""
    if value not in (True, False):
        raise InputError(f"{name}={value!r} must be a boolean")
    return bool(value)

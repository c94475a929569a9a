"""Checks of what people type into a scenario, with an eye for slips of unit."""

import dataclasses
import sys
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any, TypeVar

from torch import Tensor

from risnet.errors import InputError, unknown
from risnet.system.arrays import as_tensor

T = TypeVar("T")
PerTerminal = float | Sequence[float]

_INSIDE = (str(Path(__file__).parent), dataclasses.__file__, "<string>")  # Or a made __init__.
_LONGEST_DELAY = 1e-3  # Seconds. Hilly terrain has 2e-5.


def frozen(value: Any) -> Any:
    """Lists, arrays and tensors as nested tuples, so that a scenario is hashable and pickles."""
    value = value.tolist() if hasattr(value, "tolist") else value
    is_list = isinstance(value, Sequence) and not isinstance(value, str)
    return tuple(map(frozen, value)) if is_list else value


def build(cls: type[T], name: str, value: Any) -> T:
    """`value` if it is one of the dataclass `cls`, or one made from a mapping of its fields."""
    if isinstance(value, cls):
        return value
    if not isinstance(value, Mapping):
        raise InputError(f"{name}={value!r} must be a {cls.__name__} or a mapping of its arguments")
    check_keys(cls, f"key of {name}", value)
    for field in fields(cls):  # type: ignore[arg-type]
        if field.default is MISSING and field.name not in value:
            raise InputError(f"{name} has no {field.name}; give one")
    try:
        return cls(**value)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error


def check_keys(cls: Any, what: str, given: Mapping[str, Any]) -> None:
    """Refuse a key that is no field of the dataclass `cls`."""
    names = [field.name for field in fields(cls)]
    for key in given:
        if key not in names:
            raise unknown(what, key, names)


def check_number(name: str, value: Any) -> float:
    """Return `value` as a float, if it is one finite, real number."""
    tensor = as_tensor(name, value)
    if tensor.ndim or tensor.is_complex():
        raise InputError(f"{name}={value!r} must be one number")
    return float(tensor)


def one_for_each(name: str, value: Any, count: int, who: str) -> Tensor:
    """A setting that is one number or a list of `count`, as [count]."""
    tensor = as_tensor(name, value)
    if tensor.shape not in ((), (count,)):
        expected = f"one for each of {count} {who}s" if count > 1 else f"one, for the {who}"
        raise InputError(f"{name}={value} has {tensor.numel()} values, expected {expected}")
    return tensor.double().expand(count)


def check_hertz(name: str, value: Any, least: float, example: str) -> None:
    """Refuse a frequency so low that it was meant in another unit."""
    if check_number(name, value) < least:
        raise InputError(f"{name}={value} must be in hertz and at least {least:,.0f}: {example}")


def check_delay_spread(value: Any) -> None:
    """Refuse a delay spread that is negative or not in seconds."""
    if not 0 <= check_number("delay_spread", value) <= _LONGEST_DELAY:
        raise InputError(
            f"delay_spread={value} must be in seconds, from 0 to {_LONGEST_DELAY}: 50 ns is 50e-9"
        )


def check_loss(name: str, value: Any) -> None:
    """Warn of a loss in dB that is a gain, or that looks like a ratio."""
    if (loss := check_number(name, value)) < 0:
        warn(f"{name}={value} is a gain; a loss is positive, so a paper's {loss:g} dB is {-loss:g}")
    elif 0 < loss < 0.1:
        warn(f"{name}={value} is in dB, but looks like a ratio; a path gain of 1e-3 is 30")


def check_exponent(name: str, value: Any) -> None:
    """Warn of a path loss that falls with the distance."""
    if (exponent := check_number(name, value)) < 0:
        warn(f"{name}={value} makes a gain that grows with distance; did you mean {-exponent:g}?")


def check_dbm(name: str, levels: Tensor) -> None:
    """Warn of levels that look like watts, and of noise that has lost its sign."""
    for level in levels.unique().tolist():
        if 0 < level < 1:
            warn(
                f"{name}={level:g} is in dBm, but looks like watts; "
                "convert watts with 10 * log10(watts) + 30"
            )
        elif name == "noise_dbm" and level > 0 and level != 30:  # 30 dBm is unit noise.
            warn(f"{name}={level:g} is more than a milliwatt of noise; 1e-11 watts is -80")


def warn(message: str) -> None:
    """Warn at the line that made the scenario."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(_INSIDE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)

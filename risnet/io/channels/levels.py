"""Power, noise and weights: from a file's variables, or given beside it."""

from collections.abc import Mapping, Sequence
from typing import cast

import numpy as np
from torch import Tensor

from risnet._units import dbm_to_watts
from risnet.errors import InputError
from risnet.io.channels.axes import shape_for
from risnet.io.channels.layout import Layout
from risnet.io.channels.lookup import Source, find, how_to_pass
from risnet.io.formats.pt import to_numpy
from risnet.io.formats.variables import Array, Variables, in_memory, listing

Level = float | Sequence[float] | Array | Tensor | str
"""One value, one for each user, or the name of the variable that holds them."""

_EXAMPLES_DBM = {"power_dbm": 20, "noise_dbm": -80}
_EXAMPLES_WATTS = {"power": 0.1, "noise": 1e-11}


def find_level(variables: Variables, option: str, value: object, side: Source) -> Source | None:
    """The values given for `option`, else the variable that it names or that is called so."""
    # No variable's name starts as a number does: "20dBm" is a mistyped value.
    is_name = isinstance(value, str) and (value in variables or value[:1] not in "+-.0123456789")
    if value is None or value is False or is_name:
        return find(variables, option, cast(str | bool | None, value), side)
    try:
        values = to_numpy(value) if isinstance(value, Tensor) else value
        return Source(option, (), in_memory(np.asarray(values, dtype=np.float64)))
    except (TypeError, ValueError):
        raise InputError(
            f"{option}={value} must be a number without a unit, one number for each user, "
            "or a variable's name"
        ) from None


def find_budget(variables: Variables, given: Mapping[str, object], side: Source) -> list[Source]:
    """Power and noise, each in watts or dBm. Options come before the file, watts before dBm."""
    found, missing = [], []
    for name in _EXAMPLES_WATTS:
        both = (name, f"{name}_dbm")
        passed = [option for option in both if given[option] is not None]
        if len(passed) == 2:
            raise InputError(f"{name} and {name}_dbm were both given; pass only one")
        sources = (find_level(variables, option, given[option], side) for option in passed or both)
        if source := next(filter(None, sources), None):
            found.append(source)
        else:
            missing.append(name)
    if missing:
        in_dbm = {f"{name}_dbm": _EXAMPLES_DBM[f"{name}_dbm"] for name in missing}
        in_watts = {name: _EXAMPLES_WATTS[name] for name in missing}
        raise InputError(
            f"the file gives no {' and no '.join(missing)}. {listing(variables)}\n"
            "Pass values, or the names of the variables that hold them:\n"
            f"  in dBm, as in {how_to_pass(**in_dbm)}\n"
            f"  in watts, as in {how_to_pass(**in_watts)}"
        )
    return found


def read_level(source: Source, layout: Layout) -> Array:
    """The values by draw and by user or stream; in watts for power and noise."""
    values = source.read()
    if np.iscomplexobj(values) and values.imag.any():
        raise InputError(f"{source.label} is complex; expected real values")
    values = values.real.astype(np.float64).squeeze()
    if source.option.endswith("_dbm"):
        if np.abs(values).max(initial=0) > 300:
            raise InputError(f"{source.label} lies outside -300 to 300 dBm; check its unit")
        values = dbm_to_watts(values)
    elif values.size:
        _check_sign(source, values)
    axes, standard = layout.level_axes(source), layout.schema.standard(source.option)
    values = values.T if axes == standard[::-1] else values[:, None] if axes == ("B",) else values
    return np.broadcast_to(values, shape_for(standard, layout.sizes)).copy()


def _check_sign(source: Source, values: Array) -> None:
    lowest = values.min()
    # One user may be silent or count for nothing, but not all of them.
    if lowest > 0 or (lowest == 0 and source.option != "noise" and values.any()):
        return
    if source.option == "weights":
        raise InputError(f"{source.label} holds {lowest:g}; weights must be >= 0, and not all 0")
    as_dbm = {f"{source.option}_dbm": source.names[0] if source.names else values.tolist()}
    raise InputError(
        f"{source.label} holds {lowest:g}, but must be positive, in watts. "
        f"It is probably in dBm: if so, pass {how_to_pass(**as_dbm)}"
        + ("" if source.names else " instead")
    )

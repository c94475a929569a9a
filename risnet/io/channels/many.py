"""Whether a file's channels have the axis F: the subcarriers of a band, or samples of the fading.

A narrowband workspace may well have a variable `frequencies` or `fading` that means something
else. So those count only where the arrays have the axis, whereas an option always counts.
"""

import logging
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from risnet.errors import InputError, RisnetError
from risnet.io.channels.inference import documented_layouts
from risnet.io.channels.layout import FileArrays
from risnet.io.channels.levels import find_level
from risnet.io.channels.lookup import Source, how_to_pass
from risnet.io.channels.settings import read_flag
from risnet.io.formats.variables import Array, Variables

log = logging.getLogger(__name__)


def read_many(
    variables: Variables, options: Mapping[str, Any], arrays: FileArrays, is_stated: bool
) -> dict[str, Any]:
    """The argument `frequencies` or `fading` of the system; empty for narrowband channels.

    Args:
        variables: The file's.
        options: Those of `load_channels`.
        arrays: As found for a narrowband reading.
        is_stated: Whether the file is known to mean these variables as risnet does.
    """
    side, frequencies, fading = arrays.sides[0], options["frequencies"], options["fading"]
    many: dict[str, Any] = {}
    if (
        frequencies is not None
        and (hertz := _frequencies(variables, frequencies, side)) is not None
    ):
        many["frequencies"] = hertz
    if fading is not None and read_flag(variables, "fading", fading, side, False):
        many["fading"] = True
    if many:
        return many
    is_stated |= any("F" in str(order).upper() for order in arrays.orders.values() if order)
    try:
        if (hertz := _frequencies(variables, frequencies, side)) is not None:
            many = {"frequencies": hertz}
        elif read_flag(variables, "fading", fading, side, False):
            many = {"fading": True}
    except RisnetError:
        if is_stated:
            raise
    return many if many and (is_stated or _has_axis_f(arrays, many)) else {}


def with_axis_f(arrays: FileArrays, many: Mapping[str, Any]) -> FileArrays:
    """The same arrays, to be read with the axis that `many` describes."""
    if "frequencies" not in many:
        return replace(arrays, schema=arrays.schema.with_axis_f("fading samples"))
    known = {**arrays.known, "F": len(many["frequencies"])}
    return replace(arrays, schema=arrays.schema.with_axis_f("subcarriers"), known=known)


def _has_axis_f(arrays: FileArrays, many: Mapping[str, Any]) -> bool:
    count = len(many.get("frequencies", ()))
    is_counted = count > 1 and any(count in side.variable.shape for side in arrays.sides)
    narrow = documented_layouts(arrays)
    is_plain = any(layout.is_usual and arrays.is_by_draw(layout) for layout in narrow)
    if not is_plain and not any(map(arrays.given, arrays.sides)):
        if any(layout.is_usual for layout in documented_layouts(with_axis_f(arrays, many))):
            return True
        # Neither reading fits, and the error is to list the choices of the likelier one.
        if not narrow and (is_counted or arrays.may_have_axis_f):
            return True
    if is_counted:
        log.warning(
            "frequencies is not used. If one surface is to serve them all, pass %s.",
            how_to_pass(frequencies="frequencies"),
        )
    return False


def _frequencies(variables: Variables, given: object, side: Source) -> Array | None:
    source = find_level(variables, "frequencies", given, side)
    if source is None or 0 in source.variable.shape:
        return None
    hertz = source.read()
    if source.variable.is_cell and hertz[0].size > 1 and (hertz == hertz[0]).all():
        hertz = hertz[0]  # each draw repeats them
    if np.iscomplexobj(hertz) or hertz.size != max(hertz.shape, default=1):
        raise InputError(f"{source} must be [F]: one real number for each subcarrier, in hertz")
    return hertz.ravel().astype(np.float64)

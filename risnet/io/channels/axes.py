"""Axis orders, spelled with a letter for each axis, and arrays rearranged from them."""

import re

import numpy as np

from risnet.errors import InputError
from risnet.io.channels.lookup import Source, how_to_pass
from risnet.io.channels.schema import Axes, Schema, Sizes
from risnet.io.formats.variables import Array, Shape


def parse(order: object, source: Source, schema: Schema) -> Axes:
    """Check an order given by the user. A cell array's index is the draws, wherever B stands."""
    standard = schema.standard(source.option)
    allowed = standard + (() if source.variable.is_complex else ("C",))
    known = {letter.upper(): letter for letter in allowed}
    typed = re.findall("|".join([*known, "."]), str(order).upper())
    if not (set(typed) <= set(known) and 0 < len(typed) == len(set(typed))):
        option = schema.axes_option(source.option)
        raise InputError(
            f"{option}={order} is not an axis order for {source}. Name each axis, none twice "
            f"({legend(allowed, schema)}), as in "
            f"{how_to_pass(**{option: ''.join(draws_last(standard))})}"
        )
    axes = tuple(known[letter] for letter in typed)
    return ("B", *(a for a in axes if a != "B")) if source.variable.is_cell else axes


def draws_last(axes: Axes) -> Axes:
    """The same order with its draws, if they are first, moved to the end."""
    return (*axes[1:], "B") if axes[0] == "B" else axes


def has_draws_last(axes: Axes) -> bool:
    """Whether no axis but that of real and imaginary parts follows the draws."""
    return "".join(axes).rstrip("C").endswith("B")


def sizes_from(shape: Shape, axes: Axes) -> Sizes | None:
    """The sizes that an array has in this order; None if it has axes that the order lacks."""
    named = dict(zip(axes, shape + (1,) * len(axes), strict=False))
    if any(size != 1 for size in shape[len(axes) :]) or named.get("C", 2) != 2:
        return None
    return named


def shape_for(axes: Axes, sizes: Sizes) -> Shape:
    """The shape of an array in this order."""
    return tuple(sizes[letter] for letter in axes)


def agrees(shape: Shape, expected: Shape) -> bool:
    """Whether `shape` is `expected`, but for axes of size 1 left out, or added at the end."""
    rest = list(shape)
    for size in expected:
        if rest and rest[0] == size:
            rest.pop(0)
        elif size != 1:
            return False
    return all(size == 1 for size in rest)


def arrange(source: Source, axes: Axes, standard: Axes, sizes: Sizes) -> Array:
    """Read an array stored in the order `axes`: complex128, contiguous, in the standard order."""
    standard += ("C",) if "C" in axes else ()
    stored = axes + tuple(letter for letter in standard if letter not in axes)
    values = source.read().reshape(shape_for(stored, sizes))
    values = values.transpose([stored.index(letter) for letter in standard])
    if "C" in axes:
        values = values[..., 0] + 1j * values[..., 1].astype(np.float64)
    return np.require(values, np.complex128, ["C", "W"])


def legend(axes: Axes, schema: Schema) -> str:
    """What these letters count, for a message."""
    return ", ".join(f"{letter} {schema.meaning[letter]}" for letter in axes)

"""Axis orders, spelled with a letter for each axis, and arrays rearranged from them."""

import re
from collections.abc import Iterable
from itertools import combinations, takewhile

import numpy as np

from risnet.errors import InputError
from risnet.io.channels.lookup import Source, how_to_pass
from risnet.io.channels.schema import OUTER, Axes, Schema, Sizes
from risnet.io.formats.variables import Array, Shape

AXIS_F = (
    "If one surface serves the subcarriers or fading samples along an axis F, pass "
    f"{how_to_pass(frequencies='f_Hz')} or {how_to_pass(fading=True)}"
)


def parse(order: object, source: Source, schema: Schema) -> list[Axes]:
    """What an order that the user gave may mean.

    The letters before a colon are a cell array's indices. With no colon its index is the draws,
    wherever B stands, or else the users that the order starts with.
    """
    standard, variable = schema.standard(source.option), source.variable
    allowed = standard + (() if variable.is_complex else ("C",))
    known = {letter.upper(): letter for letter in allowed}
    text, option = str(order).upper(), schema.axes_option(source.option)
    has_colon = variable.is_cell and ":" in text
    typed = re.findall("|".join([*known, "."]), text.replace(":", "", has_colon))
    if variable.is_grid and not has_colon:
        raise InputError(
            f"{source} has cells with two indices. Name its axes ({legend(allowed, schema)}) with "
            f"those two before a colon, as in {how_to_pass(**{option: _grid_order(standard)})}"
        )
    if not (set(typed) <= set(known) and 0 < len(typed) == len(set(typed))):
        example = "".join(ordered_like(standard, [("M", "F", "B")]))
        raise InputError(
            f"{option}={order} is not an axis order for {source}. Name each axis, none twice "
            f"({legend(allowed, schema)}), as in {how_to_pass(**{option: example})}"
            + (f". {AXIS_F}" if "F" in typed and "F" not in known else "")
        )
    axes = tuple(known[letter] for letter in typed)
    if has_colon or not variable.is_cell:
        return [axes]
    return [moved_first(("B",), ("B", *axes)), *([axes] if axes[0] in schema.users else [])]


def _grid_order(standard: Axes) -> str:
    user, *rest = (letter for letter in standard if letter != "B")
    return f"{user}B:{''.join(rest)}"


def moved_first(first: Axes, axes: Axes) -> Axes:
    """The same order, with those of `first` that it has in front."""
    return (*(a for a in first if a in axes), *(a for a in axes if a not in first))


def ordered_like(axes: Axes, models: Iterable[Axes]) -> Axes:
    """The same order, with B and F where another array has them: in front, or at the end."""

    def tail(model: Axes) -> Axes:
        backwards = (letter for letter in reversed(model) if letter != "C")
        return tuple(takewhile(OUTER.__contains__, backwards))[::-1]

    model = max(models, key=lambda each: (len(tail(each)), len(set(each) & set(OUTER))))
    outer = [a for a in OUTER if a not in model] + [a for a in model if a in OUTER]
    head = [a for a in outer if a not in tail(model)]
    inner = [a for a in axes if a not in OUTER]
    return tuple(a for a in (*head, *inner, *tail(model)) if a in axes)


def squeezed(shape: Shape, rank: int) -> Shape:
    """`shape` with axes of size 1 taken out until `rank` are left, if there is only one way."""
    if all(size == 1 for size in shape[rank:]):
        return shape
    ways = {way for way in combinations(shape, rank) if np.prod(way) == np.prod(shape)}
    return ways.pop() if len(ways) == 1 else shape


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
    values = source.read().reshape([sizes[letter] if letter in axes else 1 for letter in stored])
    values = values.transpose([stored.index(letter) for letter in standard])
    if values.shape != shape_for(standard, sizes):
        values = np.broadcast_to(values, shape_for(standard, sizes))
    if "C" in axes:
        values = values[..., 0] + 1j * values[..., 1].astype(np.float64)
    return np.require(values, np.complex128, ["C", "W"])


def legend(axes: Axes, schema: Schema) -> str:
    """What these letters count, for a message."""
    return ", ".join(f"{letter} {schema.meaning[letter]}" for letter in axes)

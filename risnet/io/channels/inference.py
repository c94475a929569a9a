"""Work out which axis of a file's arrays is which, or say why that cannot be known.

Axes of size 1 may be missing, so a `ris` of shape [3, 16, 4] could be three draws, one draw with
four antennas, or four draws stored last. The other arrays usually settle it. Where they do not, the
documented order is taken only if it gives a usual system, and no likely mistake gives one too.
"""

import logging
from collections.abc import Iterable
from itertools import permutations, product

from risnet.errors import InputError
from risnet.io.channels.axes import draws_last, has_draws_last, legend, sizes_from
from risnet.io.channels.layout import FileArrays, Layout
from risnet.io.channels.lookup import Source
from risnet.io.channels.schema import Axes, Schema, Side, letters
from risnet.io.formats.variables import Variables, listing

log = logging.getLogger(__name__)


def choose_layout(arrays: FileArrays, variables: Variables) -> Layout:
    """The one layout that the file and the options allow, or an error that lists the choices."""
    schema, sides = arrays.schema, arrays.sides
    given = [arrays.given(side) for side in sides]
    is_last = any(axes and has_draws_last(axes) for axes in given)
    expected = [
        [axes] if axes else _documented(side, schema, is_last)
        for side, axes in zip(sides, given, strict=True)
    ]
    fitting = _fitting(arrays, expected)
    if all(given) and fitting:
        return fitting[0]
    conceivable = [_conceivable(side, schema) for side in sides]
    if not fitting:
        likely = [layout for layout in _fitting(arrays, conceivable) if layout.is_likely]
        raise InputError(f"{_problem(arrays, expected)}.\n{listing(variables)}{_choices(likely)}")

    usual = [layout for layout in fitting if layout.is_usual]
    chosen = (usual or fitting)[0]
    complete = all(
        axes or len(side.variable.shape) >= 4 for side, axes in zip(sides, given, strict=True)
    )
    if usual and complete:
        return chosen
    orders = [[axes] if axes else rest for axes, rest in zip(given, conceivable, strict=True)]
    possible = _fitting(arrays, orders)
    others = [layout for layout in possible if layout.effective_axes != chosen.effective_axes]
    rivals = [layout for layout in others if layout.is_likely]
    if usual:
        settled = len(usual) == 1 and not any(_is_mistake(layout, chosen) for layout in rivals)
    else:
        is_confirmed = complete or len(sides) + len(arrays.others) > 1
        settled = len(fitting) == 1 and not rivals and is_confirmed
    if not settled:
        problem = "can be read in more than one way"
        if len(fitting) == 1 and not rivals:
            problem = "would have fewer elements than users or antennas"
        if any(side.variable.is_cell for side in sides):
            problem += " (each cell is one draw, and must hold all its users)"
        choices = _choices([*usual, *(layout for layout in possible if layout.is_likely), *fitting])
        raise InputError(f"{arrays.named_sides} {problem}. {listing(variables)}{choices}")
    if not chosen.is_likely:
        rivals += [layout for layout in others if layout.sizes["M"] == chosen.sizes["M"]]
    _warn_of_lookalikes(arrays, chosen, rivals)
    return chosen


def _documented(side: Source, schema: Schema, is_last: bool) -> list[Axes]:
    """The standard order, whole or shortened to the array's rank."""
    orders = [schema.standard(side.option), *map(letters, schema.sides[side.option].shortened)]
    if side.variable.is_cell:
        orders = [axes for axes in orders if axes[0] == "B"]
    elif is_last:
        orders = list(map(draws_last, orders))
    rank = min(max(len(side.variable.shape), min(map(len, orders))), len(orders[0]))
    return [axes for axes in orders if len(axes) == rank]


def _conceivable(side: Source, schema: Schema) -> list[Axes]:
    """Every order with the draws first, last or absent; the commonest ones first."""
    variable, standard = side.variable, schema.standard(side.option)
    rank = len(variable.shape)
    documented = _documented(side, schema, False)
    orders = [*map(letters, schema.sides[side.option].common), *documented[:1]]
    orders += [(*standard[:-1], "C"), (*standard, "C"), *permutations(standard, rank)]
    return [
        axes
        for axes in orders
        if 0 < len(axes) == rank
        and "B" not in axes[1:-1]
        and not (axes[-1] == "B" and variable.shape[-1] == 1)
        and not (variable.is_cell and axes[0] != "B")
        and not (variable.is_complex and "C" in axes)
    ]


def _layouts(arrays: FileArrays, orders: list[list[Axes]]) -> list[Layout]:
    """The distinct readings from each side's orders, those that come early on every side first."""
    numbered = product(*(enumerate(choices) for choices in orders))
    ranked = sorted(numbered, key=lambda pairs: sum(place for place, _ in pairs))
    readings = (arrays.layout(tuple(axes for _, axes in pairs)) for pairs in ranked)
    return [layout for layout in readings if layout]


def _fitting(arrays: FileArrays, orders: list[list[Axes]]) -> list[Layout]:
    return _distinct(item for item in _layouts(arrays, orders) if not arrays.objection(item))


def _distinct(layouts: Iterable[Layout]) -> list[Layout]:
    first: dict[tuple[Axes, ...], Layout] = {}
    for layout in layouts:
        first.setdefault(layout.effective_axes, layout)
    return list(first.values())


def _problem(arrays: FileArrays, orders: list[list[Axes]]) -> str:
    """What speaks against the best of these readings."""
    schema = arrays.schema
    for side, choices in zip(arrays.sides, orders, strict=True):
        if all(sizes_from(side.variable.shape, axes) is None for axes in choices):
            order = arrays.orders[side.option] or schema.arrays[side.option]
            known = legend((*schema.standard(side.option), "C"), schema)
            return f"{side} does not have the axes {order} ({known})"

    def merit(layout: Layout) -> tuple[bool, bool]:
        return layout.is_usual, all(arrays.fits(side, layout) for side in arrays.sides)

    return arrays.objection(max(_layouts(arrays, orders), key=merit))


def _differences(layout: Layout, chosen: Layout) -> list[tuple[Side, str]]:
    """The order of each side that `layout` reads in another way than `chosen`."""
    sides = layout.schema.sides.values()
    readings = zip(
        sides, layout.axes.values(), layout.effective_axes, chosen.effective_axes, strict=True
    )
    return [(side, "".join(axes)) for side, axes, one, other in readings if one != other]


def _is_mistake(layout: Layout, chosen: Layout) -> bool:
    return all(order in side.mistaken for side, order in _differences(layout, chosen))


def _warn_of_lookalikes(arrays: FileArrays, chosen: Layout, rivals: list[Layout]) -> None:
    """[M, K, B] has the form of [B, K, M], and two receivers that of one with two antennas."""
    alternatives = {
        f"{side.option}={order} if {side.lookalike_if}"
        for differences in (_differences(layout, chosen) for layout in rivals)
        if all(order in side.lookalikes for side, order in differences)
        for side, order in differences
    }
    if alternatives:
        log.warning(
            "%s %s read as %s. Pass %s to confirm it, or %s.",
            arrays.named_sides,
            "is" if len(arrays.sides) == 1 else "are",
            chosen,
            chosen.as_options,
            ", or ".join(sorted(alternatives)),
        )


def _choices(layouts: list[Layout]) -> str:
    lines = [f"\n  {layout.as_options} for {layout}" for layout in _distinct(layouts)[:6]]
    if not lines:
        return ""
    return "".join([f"\nSay which axis of {' and '.join(layouts[0].axes)} is which:", *lines])

"""Work out which axis of a file's arrays is which, or say why that cannot be known.

Axes of size 1 may be missing, so a `ris` of shape [3, 16, 4] could be three draws, one draw with
four antennas, or four draws stored last. The other arrays usually settle it. Where they do not, the
documented order is taken only if it gives a usual system, and no likely mistake gives one too.

A file may also have one fixed side for all draws, or a cell for each user. Such a reading is taken
only where no usual system has every array by draw.
"""

import logging
from collections.abc import Iterable
from itertools import permutations, product
from math import inf

from risnet.errors import InputError
from risnet.io.channels.axes import AXIS_F, legend, ordered_like, sizes_from
from risnet.io.channels.layout import FileArrays, Layout
from risnet.io.channels.lookup import Source
from risnet.io.channels.schema import OUTER, Axes, Schema, Side, letters
from risnet.io.formats.variables import Variables, listing

log = logging.getLogger(__name__)


def choose_layout(arrays: FileArrays, variables: Variables) -> Layout:
    """The one layout that the file and the options allow, or an error that lists the choices."""
    is_given = all(map(arrays.given, arrays.sides))
    fitting = _fitting(arrays, _expected(arrays))
    by_draw = [layout for layout in fitting if arrays.is_by_draw(layout)]
    rest = [item for item in fitting if item not in by_draw and _may_be_meant(arrays, item)]
    usual = [layout for layout in rest if layout.is_usual]
    if by_draw and (any(item.is_usual for item in by_draw) or not any(i.is_likely for i in rest)):
        chosen = by_draw[0] if is_given else _choose_by_draw(arrays, variables, by_draw)
        # Cells of draws can always be read as many users, and rows as draws of a single link.
        fewest, most = len(arrays.schema.users), _count_users(chosen)
        rivals = [
            f"{layout.as_options} for {layout}"
            for layout in usual
            if layout.is_likely
            and fewest < _count_users(layout) < (most if layout.indices else inf)
        ]
        if rivals:
            _warn(arrays, chosen, rivals)
        return chosen
    # Without a colon, an order that starts with the users was perhaps not meant for the cells.
    is_plain = is_given and all(len(arrays.given(side)) == 1 for side in arrays.sides)
    choices = usual or (rest if is_plain else [])
    if not choices:
        conceivable = [_conceivable(side, arrays.schema) for side in arrays.sides]
        likely = [layout for layout in _fitting(arrays, conceivable) if layout.is_likely]
        advice = f" {AXIS_F}." * arrays.may_have_axis_f
        raise InputError(f"{_problem(arrays)}.{advice}\n{listing(variables)}{_choices(likely)}")
    if len(choices) > 1:
        raise InputError(
            f"{arrays.named_sides} can be read in more than one way. "
            f"{listing(variables)}{_choices(choices)}"
        )
    others = [layout for layout in (*by_draw, *rest * is_given) if layout is not choices[0]]
    if others or not is_given:
        _warn(arrays, choices[0], [f"{layout.as_options} for {layout}" for layout in others])
    return choices[0]


def documented_layouts(arrays: FileArrays) -> list[Layout]:
    """The readings that fit with no more options than were given."""
    return [item for item in _fitting(arrays, _expected(arrays)) if _may_be_meant(arrays, item)]


def _choose_by_draw(arrays: FileArrays, variables: Variables, fitting: list[Layout]) -> Layout:
    """The documented reading, unless a likely mistake fits too."""
    schema, sides = arrays.schema, arrays.sides
    usual = [layout for layout in fitting if layout.is_usual]
    chosen = (usual or fitting)[0]
    complete = all(
        arrays.given(side) or len(side.variable.shape) >= len(schema.standard(side.option))
        for side in sides
    )
    if usual and complete:
        return chosen
    orders = [arrays.given(side) or _conceivable(side, schema) for side in sides]
    possible = _fitting(arrays, orders)
    if usual or complete or chosen.sizes["M"] > 1:
        possible = list(filter(arrays.is_by_draw, possible))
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
        choices = _choices([*usual, *(layout for layout in possible if layout.is_likely), *fitting])
        raise InputError(f"{arrays.named_sides} {problem}. {listing(variables)}{choices}")
    if not chosen.is_likely:
        rivals += [layout for layout in others if layout.sizes["M"] == chosen.sizes["M"]]
    # [M, K, B] has the form of [B, K, M], and two receivers that of one with two antennas.
    lookalikes = {
        f"{side.option}={order} if {side.lookalike_if}"
        for differences in (_differences(layout, chosen) for layout in rivals)
        if all(order in side.lookalikes for side, order in differences)
        for side, order in differences
    }
    if lookalikes:
        _warn(arrays, chosen, sorted(lookalikes))
    return chosen


def _may_be_meant(arrays: FileArrays, layout: Layout) -> bool:
    """With no order given, only a base station's side is fixed: others may just lack draws."""
    return all(
        arrays.given(side)
        or not arrays.left_out(side, layout)
        or layout.sizes[arrays.schema.sides[side.option].terminal] == 1
        for side in arrays.sides
    )


def _count_users(layout: Layout) -> int:
    return sum(layout.sizes[letter] for letter in layout.schema.users)


def _expected(arrays: FileArrays) -> list[list[Axes]]:
    """For each side, the orders that are given or that need no option."""
    given = [arrays.given(side) for side in arrays.sides]
    models = [axes for orders in given for axes in orders] or [()]
    return [
        orders or [axes for model in models for axes in _documented(side, arrays.schema, model)]
        for side, orders in zip(arrays.sides, given, strict=True)
    ]


def _documented(side: Source, schema: Schema, model: Axes) -> list[Axes]:
    """The standard order, whole or shortened to the array's rank, with B and F as in `model`."""
    kind, standard = schema.sides[side.option], schema.standard(side.option)
    orders, shape = [standard, *map(letters, kind.shortened)], side.variable.shape
    if side.variable.is_cell:
        orders = [axes for axes in orders if axes[0] == "B"] + list(map(letters, kind.by_terminal))
    else:
        orders = [ordered_like(axes, [model]) for axes in orders]
    rank = min(max(len(shape), min(map(len, orders))), len(standard))
    orders = [axes for axes in orders if len(axes) == rank]
    if rank == len(standard) and orders[0][0] == "B" and shape[0] == 1:  # one draw, for all
        orders.append(orders[0][1:])
    return orders


def _conceivable(side: Source, schema: Schema) -> list[Axes]:
    """Every order with B and F first, last or absent; the commonest ones first."""
    variable, standard = side.variable, schema.standard(side.option)
    kind, rank = schema.sides[side.option], len(variable.shape)
    orders = [*map(letters, kind.common), *_documented(side, schema, ())[:1]]
    orders += [(*standard[:-1], "C"), (*standard, "C"), *permutations(standard, rank)]
    return [
        axes
        for axes in orders
        if 0 < len(axes) == rank
        and not set(OUTER) & set("".join(axes[variable.is_cell :]).strip("".join(OUTER)))
        and not (axes[-1] == "B" and variable.shape[-1] == 1)
        and not (variable.is_cell and axes[0] not in ("B", kind.terminal))
        and not (variable.is_complex and "C" in axes)
    ]


def _layouts(arrays: FileArrays, orders: list[list[Axes]]) -> list[Layout]:
    """The distinct readings from each side's orders, those that come early on every side first."""
    numbered = product(*(enumerate(choices) for choices in orders))
    ranked = sorted(numbered, key=lambda pairs: sum(place for place, _ in pairs))
    choices = [tuple(axes for _, axes in pairs) for pairs in ranked]
    readings = [arrays.layout(choice, False) for choice in choices]
    outer = set(OUTER) & set(arrays.schema.meaning)
    readings += [arrays.layout(each, True) for each in choices if each[1:] and outer - set(each[0])]
    return [layout for layout in readings if layout]


def _fitting(arrays: FileArrays, orders: list[list[Axes]]) -> list[Layout]:
    # Most readings fail on the last side, which is quicker to see than to put in words.
    matching = (
        layout for layout in _layouts(arrays, orders) if arrays.fits(arrays.sides[-1], layout)
    )
    fitting = (layout for layout in matching if not arrays.objection(layout))
    return _distinct(sorted(fitting, key=arrays.is_by_draw, reverse=True))


def _distinct(layouts: Iterable[Layout]) -> list[Layout]:
    first: dict[tuple[Axes, ...], Layout] = {}
    for layout in layouts:
        first.setdefault(layout.effective_axes, layout)
    return list(first.values())


def _problem(arrays: FileArrays) -> str:
    """What speaks against the best of the expected readings."""
    schema, orders = arrays.schema, _expected(arrays)
    for side, choices in zip(arrays.sides, orders, strict=True):
        if all(sizes_from(arrays.shape_in(side, axes), axes) is None for axes in choices):
            order = arrays.orders[side.option] or schema.arrays[side.option]
            known = legend((*schema.standard(side.option), "C"), schema)
            return f"{side} does not have the axes {order} ({known})"

    def merit(layout: Layout) -> tuple[bool, ...]:
        fits = all(arrays.fits(side, layout) for side in arrays.sides)
        return layout.is_usual, fits, arrays.is_by_draw(layout)

    objected = [layout for layout in _layouts(arrays, orders) if arrays.objection(layout)]
    if not objected:
        return f"{arrays.named_sides} do not have the same draws"
    return arrays.objection(max(objected, key=merit))


def _differences(layout: Layout, chosen: Layout) -> list[tuple[Side, str]]:
    """The order of each side that `layout` reads in another way than `chosen`."""
    sides = layout.schema.sides.values()
    readings = zip(
        sides, layout.axes.values(), layout.effective_axes, chosen.effective_axes, strict=True
    )
    return [(side, "".join(axes)) for side, axes, one, other in readings if one != other]


def _is_mistake(layout: Layout, chosen: Layout) -> bool:
    return all(order in side.mistaken for side, order in _differences(layout, chosen))


def _warn(arrays: FileArrays, chosen: Layout, alternatives: list[str]) -> None:
    log.warning(
        "%s %s read as %s. Pass %s to confirm it%s.",
        arrays.named_sides,
        "is" if len(arrays.sides) == 1 else "are",
        chosen,
        chosen.as_options,
        "".join(f", or {alternative}" for alternative in alternatives),
    )


def _choices(layouts: list[Layout]) -> str:
    lines = [f"\n  {layout.as_options} for {layout}" for layout in _distinct(layouts)[:6]]
    if not lines:
        return ""
    return "".join([f"\nSay which axis of {' and '.join(layouts[0].axes)} is which:", *lines])

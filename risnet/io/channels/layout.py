"""One reading of a file's axes, and the arrays that it must agree with."""

from collections.abc import Mapping
from dataclasses import dataclass

from risnet.io.channels.axes import (
    agrees,
    moved_first,
    ordered_like,
    parse,
    shape_for,
    sizes_from,
    squeezed,
)
from risnet.io.channels.lookup import Source, how_to_pass
from risnet.io.channels.schema import OUTER, Axes, Schema, Sizes
from risnet.io.formats.variables import Shape


@dataclass(frozen=True)
class Layout:
    """One reading of a file.

    Attributes:
        schema: The kind of file.
        axes: The axis order of each side.
        sizes: Those that follow.
        indices: Of each side that is a cell array, the letters of its indices.
    """

    schema: Schema
    axes: Mapping[str, Axes]
    sizes: Sizes
    indices: Mapping[str, Axes]

    @property
    def cell_index(self) -> Axes:
        """What the cells of any other array count: as on a side, and by default the draws."""
        return next((index for index in self.indices.values() if index != ("B",)), ("B",))

    def axes_of(self, source: Source) -> Axes:
        """Another array's order: the standard one, with B, F and cells as the sides have them."""
        axes = ordered_like(self.schema.standard(source.option), self.axes.values())
        return moved_first(self.cell_index, axes) if source.variable.is_cell else axes

    def level_axes(self, source: Source) -> Axes | None:
        """The axes of a power, noise or weights array, less those of size 1; None if none fit."""
        variable, axes = source.variable, self.axes_of(source)
        shape = tuple(size for size in variable.shape if size != 1)
        orders = [(), self.schema.standard(source.option)[1:]]
        if variable.is_cell:
            place = 1 if self.cell_index == ("B",) else 2
            orders[place:place] = [("B",), axes]
        elif len(variable.shape) > 1:  # a plain list is never one value for each draw
            orders.append(self._without_ones(axes))
        return next((order for order in orders if shape == shape_for(order, self.sizes)), None)

    @property
    def effective_axes(self) -> tuple[Axes, ...]:
        """The orders without axes of size 1. Readings that share them give the same channels."""
        return tuple(map(self._without_ones, self.axes.values()))

    @property
    def is_usual(self) -> bool:
        """Whether the surface has at least as many elements as there are users or antennas."""
        counts = shape_for(self.schema.users + self.schema.antennas, self.sizes)
        return self.sizes["M"] >= max(counts)

    @property
    def is_likely(self) -> bool:
        """Whether it is usual enough to rival the documented order."""
        return self.is_usual and self.sizes["M"] > max(3, *shape_for(self.schema.users, self.sizes))

    @property
    def as_options(self) -> str:
        """How a user asks for this reading."""
        spelled = {}
        for side, axes in self.axes.items():
            rank = len(self.indices.get(side, ()))
            order = f"{''.join(axes[:rank])}:{''.join(axes[rank:])}"
            spelled[self.schema.axes_option(side)] = order.removeprefix(":").replace(
                "B:", "B", rank == 1
            )
        return how_to_pass(**spelled)

    def __str__(self) -> str:
        meaning = self.schema.meaning
        return ", ".join(f"{a}={self.sizes[a]} {meaning[a]}" for a in self.schema.counted)

    def _without_ones(self, axes: Axes) -> Axes:
        return tuple(letter for letter in axes if self.sizes[letter] != 1)


@dataclass(frozen=True)
class FileArrays:
    """The arrays that were found in a file, which a layout must agree with.

    Attributes:
        schema: The kind of file.
        sides: The channels to and from the surface.
        others: The other channel arrays.
        levels: Power, noise and weights.
        orders: By array, the axis order that the user gave, or None.
        known: Sizes that do not depend on the reading.
    """

    schema: Schema
    sides: list[Source]
    others: list[Source]
    levels: list[Source]
    orders: Mapping[str, object]
    known: Sizes

    @property
    def named_sides(self) -> str:
        """The sides and their shapes, for a message."""
        return " and ".join(map(str, self.sides))

    @property
    def may_have_axis_f(self) -> bool:
        """Whether a side has one axis more than this kind of file allows."""
        ranks = (len(s.variable.shape) - len(self.schema.standard(s.option)) for s in self.sides)
        return "F" not in self.schema.meaning and 1 in ranks

    def given(self, source: Source) -> list[Axes]:
        """What the order that the user gave for an array may mean; empty if there is none."""
        order = self.orders.get(source.option)
        if order is None and not (source.variable.is_grid and source.option in self.orders):
            return []
        return parse(order, source, self.schema)

    def axes_of(self, source: Source, layout: Layout) -> Axes:
        """The order of any array: the layout's own, else as given, else as follows from it."""
        if source.option in layout.axes:
            return layout.axes[source.option]
        given = self.given(source) or [layout.axes_of(source)]
        return given[0 if layout.cell_index == ("B",) else -1]

    def shape_in(self, source: Source, axes: Axes) -> Shape:
        """An array's shape. An order that leaves letters out need not name rows of size 1."""
        is_short = len(axes) < len(self.schema.standard(source.option))
        return squeezed(source.variable.shape, len(axes)) if is_short else source.variable.shape

    def layout(self, orders: tuple[Axes, ...], is_fixed: bool) -> Layout | None:
        """The reading with the sides in these orders. Where they disagree, the first one counts.

        If that one `is_fixed`, it leaves B and F to the second where it lacks them.
        """
        axes = dict(zip(self.schema.sides, orders, strict=True))
        sizes: dict[str, int] = {}
        indices = {}
        for side, order in zip(self.sides, orders, strict=True):
            named = sizes_from(self.shape_in(side, order), order)
            if named is None:
                return None
            own = (a for a in self.schema.standard(side.option) if not (is_fixed and a in OUTER))
            sizes = {**dict.fromkeys(own, 1), **named, **sizes}
            if side.variable.is_cell:
                indices[side.option] = order[: 1 + side.variable.is_grid]
        sizes = {"B": 1, "F": 1, **sizes, **self.schema.derived(sizes), **self.known, "C": 2}
        return Layout(self.schema, axes, sizes, indices)

    def fits(self, source: Source, layout: Layout) -> bool:
        """Whether a channel array has the shape that this reading calls for."""
        axes = self.axes_of(source, layout)
        is_whole = set(self.left_out(source, layout)) <= set(OUTER)
        return is_whole and agrees(self.shape_in(source, axes), shape_for(axes, layout.sizes))

    def left_out(self, source: Source, layout: Layout) -> Axes:
        """The axes of a size other than 1 that an array's order lacks."""
        axes, standard = self.axes_of(source, layout), self.schema.standard(source.option)
        return tuple(a for a in standard if a not in axes and layout.sizes[a] != 1)

    def is_by_draw(self, layout: Layout) -> bool:
        """Whether every array has all the draws, and no cell array runs over the users."""
        is_fixed = any(self.left_out(source, layout) for source in (*self.sides, *self.others))
        return not is_fixed and layout.cell_index == ("B",)

    def objection(self, layout: Layout) -> str:
        """Why the file cannot be read this way; empty if it can."""
        schema, sizes, first = self.schema, layout.sizes, self.sides[0]
        read_as = " and ".join(map("".join, layout.axes.values()))
        has = "has" if len(self.sides) == 1 else "have"
        reading = f"{self.named_sides}, read as {read_as}, {has} {layout}"
        too_few = min(shape_for(schema.users, sizes)) < schema.fewest_users
        if too_few or 0 in shape_for(("M", *schema.antennas), sizes):
            return f"{reading}; {schema.needs}"
        if "F" in schema.meaning:
            counts = [
                sizes_from(self.shape_in(side, axes), axes) or {}
                for side, axes in zip(self.sides, layout.axes.values(), strict=True)
            ]
            found = next((each["F"] for each in counts if "F" in each), None)
            if (found or 1) != sizes["F"] or (found is None and "F" not in self.known):
                wanted = f" for {sizes['F']} frequencies" * ("F" in self.known)
                return (
                    f"{self.named_sides}, read as {read_as}, {has} no axis F{wanted}; give the "
                    f"axis order, or pass {how_to_pass(frequencies=False, fading=False)}"
                )
        for source in (*self.sides[1:], *self.others):
            if not self.fits(source, layout):
                disagrees = f"{source} disagrees with {first.option}: {reading}"
                return f"{disagrees}, so {self._remedy(source, layout)}"
        for source in self.levels:
            if layout.level_axes(source) is None:
                count = sizes[schema.standard(source.option)[1]]
                return (
                    f"{source} disagrees with {first.option}: {reading}, so {source.option} should "
                    f"be a number, [{count}] or {list(shape_for(layout.axes_of(source), sizes))}. "
                    f"To use another variable or a value, pass file.{source.option}=..."
                )
        return ""

    def _remedy(self, source: Source, layout: Layout) -> str:
        axes, name = self.axes_of(source, layout), source.option
        if set(self.left_out(source, layout)) - set(OUTER):
            axes = layout.axes_of(source)
        remedy = f"{name} should be {list(shape_for(axes, layout.sizes))} ({''.join(axes)})"
        if name in self.orders:
            option = self.schema.axes_option(name)
            remedy += f". If its axes are in another order, give them as file.{option}=..."
        if name not in self.schema.sides:
            remedy += f"; to leave it out, pass {how_to_pass(**{name: False})}"
        return remedy

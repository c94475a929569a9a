"""One reading of a file's axes, and the arrays that it must agree with."""

from collections.abc import Mapping
from dataclasses import dataclass

from risnet.io.channels.axes import agrees, draws_last, has_draws_last, parse, shape_for, sizes_from
from risnet.io.channels.lookup import Source, how_to_pass
from risnet.io.channels.schema import Axes, Schema, Sizes


@dataclass(frozen=True)
class Layout:
    """One reading of a file: the axis order of each side, and the sizes that follow."""

    schema: Schema
    axes: Mapping[str, Axes]
    sizes: Sizes

    def axes_of(self, source: Source) -> Axes:
        """Another array's order: the standard one, with the draws last if a side has them last."""
        standard = self.schema.standard(source.option)
        is_last = any(map(has_draws_last, self.axes.values())) and not source.variable.is_cell
        return draws_last(standard) if is_last else standard

    def level_axes(self, source: Source) -> Axes | None:
        """The axes of a power, noise or weights array, less those of size 1; None if none fit."""
        variable, axes = source.variable, self.axes_of(source)
        shape = tuple(size for size in variable.shape if size != 1)
        orders = [(), self.schema.standard(source.option)[1:]]
        if variable.is_cell:
            orders[1:1] = [("B",), axes]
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
        """Whether it is usual enough to cast doubt on the documented order."""
        return self.is_usual and self.sizes["M"] > max(3, *shape_for(self.schema.users, self.sizes))

    @property
    def as_options(self) -> str:
        """How a user asks for this reading."""
        spelled = {self.schema.axes_option(side): "".join(axes) for side, axes in self.axes.items()}
        return how_to_pass(**spelled)

    def __str__(self) -> str:
        meaning = self.schema.meaning
        return ", ".join(f"{a}={self.sizes[a]} {meaning[a]}" for a in self.schema.counted)

    def _without_ones(self, axes: Axes) -> Axes:
        return tuple(letter for letter in axes if self.sizes[letter] != 1)


@dataclass(frozen=True)
class FileArrays:
    """What a layout must agree with.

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

    def given(self, source: Source) -> Axes | None:
        """The order that the user gave for an array."""
        order = self.orders.get(source.option)
        return None if order is None else parse(order, source, self.schema)

    def axes_of(self, source: Source, layout: Layout) -> Axes:
        """The order of any array: the layout's own, else as given, else as follows from it."""
        return layout.axes.get(source.option) or self.given(source) or layout.axes_of(source)

    def layout(self, orders: tuple[Axes, ...]) -> Layout | None:
        """The reading with the sides in these orders. Where they disagree, the first one counts."""
        axes = dict(zip(self.schema.sides, orders, strict=True))
        sizes: dict[str, int] = {}
        for side in self.sides:
            named = sizes_from(side.variable.shape, axes[side.option])
            if named is None:
                return None
            sizes = {**dict.fromkeys(self.schema.standard(side.option), 1), **named, **sizes}
        sizes = {**sizes, **self.schema.derived(sizes), **self.known, "C": 2}
        return Layout(self.schema, axes, sizes)

    def fits(self, source: Source, layout: Layout) -> bool:
        """Whether a channel array has the shape that this reading calls for."""
        axes, standard = self.axes_of(source, layout), self.schema.standard(source.option)
        left_out = any(layout.sizes[letter] != 1 for letter in standard if letter not in axes)
        return not left_out and agrees(source.variable.shape, shape_for(axes, layout.sizes))

    def objection(self, layout: Layout) -> str:
        """Why the file cannot be read this way; empty if it can."""
        schema, sizes, first = self.schema, layout.sizes, self.sides[0]
        read_as = " and ".join(map("".join, layout.axes.values()))
        has = "has" if len(self.sides) == 1 else "have"
        reading = f"{self.named_sides}, read as {read_as}, {has} {layout}"
        too_few = min(shape_for(schema.users, sizes)) < schema.fewest_users
        if too_few or 0 in shape_for(("M", *schema.antennas), sizes):
            return f"{reading}; {schema.needs}"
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
        if any(layout.sizes[a] != 1 for a in self.schema.standard(name) if a not in axes):
            axes = layout.axes_of(source)
        remedy = f"{name} should be {list(shape_for(axes, layout.sizes))} ({''.join(axes)})"
        if name in self.orders:
            option = self.schema.axes_option(name)
            remedy += f". If its axes are in another order, give them as file.{option}=..."
        if name not in self.schema.sides:
            remedy += f"; to leave it out, pass {how_to_pass(**{name: False})}"
        return remedy

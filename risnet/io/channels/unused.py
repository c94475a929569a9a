"""Point out what looks like part of the channels, but would be passed over or misread."""

import logging

from risnet.io.channels.axes import AXIS_F, agrees, shape_for
from risnet.io.channels.layout import FileArrays, Layout
from risnet.io.channels.lookup import Source, how_to_pass
from risnet.io.formats.variables import Variables

log = logging.getLogger(__name__)


def warn_of_unused(
    variables: Variables, arrays: FileArrays, layout: Layout, direct_unsaid: bool
) -> None:
    """Log each with the option that would settle it."""
    sources = (*arrays.sides, *arrays.others, *arrays.levels)
    used = {name for source in sources for name in source.names}
    lacks_direct = direct_unsaid and all(source.option != "direct" for source in arrays.others)
    real = [
        side
        for side in arrays.sides
        if not side.variable.is_complex and "C" not in layout.axes[side.option]
    ]
    if arrays.may_have_axis_f and not layout.is_usual:
        log.warning("%s is read as %s. %s.", arrays.named_sides, layout, AXIS_F)
    for side in real:
        *rest, last = layout.axes[side.option]
        if last in layout.schema.antennas and layout.sizes[last] == 2 and not arrays.given(side):
            advice = how_to_pass(**{layout.schema.axes_option(side.option): "".join(rest) + "C"})
            log.warning(
                "%s is read as two real antennas. If they are two parts, pass %s.", side, advice
            )
    for name, variable in variables.items():
        if variable.is_damaged:
            log.warning("%s cannot be read. It is left out, with anything inside it.", name)
        if name in used or variable.flaw:
            continue
        as_direct = shape_for(layout.axes_of(Source("direct", (name,), variable)), layout.sizes)
        if lacks_direct and variable.is_complex and agrees(variable.shape, as_direct):
            advice = how_to_pass(direct=name)
            log.warning("%s is not used. If it holds the direct links, pass %s.", name, advice)
        for side in real:
            if not variable.is_complex and variable.shape == side.variable.shape:
                advice = how_to_pass(**{side.option: [*side.names, name]})
                log.warning("%s is real. If %s is its imaginary part, pass %s.", side, name, advice)

"""Compiled twins of the surfaces' coordinates.

A twin is a named tuple of buffers and numbers, with a body for `scatter` and `scatter_back`. Waves
are [F S, rows]: one for each stream and channel, over the first `rank` elements of every group.
"""

from collections.abc import Callable
from typing import Any

from risnet._simd import Buffer, generic

#: By the exact type of the coordinates: makes a twin from them, the number of waves, the band,
#: and the buffers whose first `size` entries are the coordinates and their gradient.
TWINS: dict[type, Callable[[Any, int, Any, Buffer, Buffer], tuple[Any, ...]]] = {}


@generic
def scatter(surface: Any, incident: Any, scattered: Any) -> None:
    """Write Φ `incident` to `scattered`."""


@generic
def scatter_back(
    surface: Any, incident: Any, scattered: Any, d_scattered: Any, d_incident: Any
) -> None:
    """From `d_scattered`, write `d_incident` and the gradient of the coordinates."""

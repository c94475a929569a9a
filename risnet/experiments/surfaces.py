"""The `architecture` settings as a set of surfaces, and that set in words.

Commands and figures know a surface only through these and `SurfaceSet`.
"""

from collections.abc import Mapping
from typing import Any

from risnet.surface.architecture import Architecture


def build_surfaces(settings: Mapping[str, Any]) -> Architecture:
    """The set that the settings describe. With no kind it is "nr"."""
    return Architecture(settings["kind"] or "nr", settings["group_size"], settings.get("bits"))


def describe_surfaces(surfaces: Architecture, elements: int) -> str:
    """A few words for a heading."""
    size = surfaces.block_size(elements)
    grouped = surfaces.kind != "d" and size < elements
    bits = "" if surfaces.bits is None else f" with {surfaces.bits}-bit phases"
    return f"architecture {surfaces.kind}{f' in groups of {size}' if grouped else ''}{bits}"

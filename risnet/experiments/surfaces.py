"""The `architecture` settings as a set of surfaces, and that set in words.

Commands and figures know a surface only through these and `SurfaceSet`.
"""

from collections.abc import Mapping
from dataclasses import fields
from pkgutil import resolve_name
from typing import Any

from risnet.errors import InputError, unknown
from risnet.surface.circuit import Circuit, Varactor
from risnet.surface.sets.architecture import KINDS, Architecture
from risnet.surface.sets.base import SurfaceSet

CIRCUIT_KINDS = ("tree", "forest", "band", "stem")
_FOREST_GROUP = 4


def build_surfaces(settings: Mapping[str, Any]) -> SurfaceSet:
    """The set that the settings describe. With no kind it is "nr", or "d" with bits."""
    if "_target_" in settings:
        return _own(**settings)
    kind = settings["kind"] or ("nr" if settings.get("bits") is None else "d")
    group_size = settings["group_size"]
    if kind not in (*KINDS, *CIRCUIT_KINDS):
        raise unknown("kind", kind, (*KINDS, *CIRCUIT_KINDS))
    if kind in KINDS:
        return Architecture(kind, group_size, settings.get("bits"))
    if kind == "forest" and group_size is None:
        group_size = _FOREST_GROUP
    graph, width = ("band", 1) if kind in ("tree", "forest") else (kind, settings.get("width", 1))
    return Circuit(graph, width, group_size, settings.get("gyrators", 0), _varactor(settings))


def _own(_target_: str, **arguments: Any) -> SurfaceSet:
    try:
        surfaces = resolve_name(_target_)(**arguments)
    except (ImportError, AttributeError, TypeError) as error:
        raise InputError(f"cannot build the architecture {_target_}: {error}") from error
    if not isinstance(surfaces, SurfaceSet):
        raise InputError(f"the architecture {_target_} must be a SurfaceSet")
    return surfaces


def _varactor(settings: Mapping[str, Any]) -> Varactor | None:
    """The components are ideal until one of a varactor's settings is given."""
    names = [field.name for field in fields(Varactor) if field.name != "bits"]
    if not isinstance(given := settings.get("varactor") or {}, Mapping):
        raise InputError(f"varactor={given} is a group of settings; try varactor.resistance=1")
    for name in given.keys() - names:
        raise unknown("setting of a varactor:", name, names)
    chosen = {k: v for k, v in {**given, "bits": settings.get("bits")}.items() if v is not None}
    return Varactor(**chosen) if chosen else None


def describe_surfaces(surfaces: Any, elements: int) -> str:
    """A few words on a `SurfaceSet`, for a heading."""
    traits, size = surfaces.traits, surfaces.block_size(elements)
    if "own" in traits:
        return type(surfaces).__name__ if " at 0x" in str(surfaces) else str(surfaces)
    if "circuit" in traits:
        return f"{surfaces} of {surfaces.component_count(elements):,} components"
    groups = f" in groups of {size}" * (surfaces.kind != "d" and size < elements)
    bits = f" with {surfaces.bits}-bit phases" * ("discrete" in traits)
    return f"architecture {surfaces.kind}{groups}{bits}"

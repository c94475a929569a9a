"""What Φ may be: sets of surfaces, their parametrizations, and the modules built on them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from risnet.surface.sets.architecture import Architecture

if TYPE_CHECKING:
    from risnet.surface.layers.head import ScatteringHead
    from risnet.surface.layers.ris import RIS

__all__ = ["RIS", "Architecture", "ScatteringHead"]

# Imported on first use: only the layers need geotorch.
_LAZY = {"RIS": "risnet.surface.layers.ris", "ScatteringHead": "risnet.surface.layers.head"}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_LAZY[name]), name)

"""What Φ may be: sets of surfaces, their parametrizations, and the modules built on them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from risnet.surface.architecture import Architecture

if TYPE_CHECKING:
    from risnet.surface.head import ScatteringHead
    from risnet.surface.ris import RIS

__all__ = ["RIS", "Architecture", "ScatteringHead"]

# Imported on first use: only the layers need geotorch.
_LAZY = {"RIS": "risnet.surface.ris", "ScatteringHead": "risnet.surface.head"}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_LAZY[name]), name)

"""What Φ may be: sets of surfaces, their parametrizations, and the modules built on them."""

from risnet.surface.architecture import Architecture
from risnet.surface.head import ScatteringHead
from risnet.surface.ris import RIS

__all__ = ["RIS", "Architecture", "ScatteringHead"]

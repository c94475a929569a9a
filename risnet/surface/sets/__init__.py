"""What Φ may be: the interface of a set of surfaces, and the lossless architectures."""

from risnet.surface.sets.base import Coordinates, SurfaceSet

__all__ = ["Coordinates", "SurfaceSet"]

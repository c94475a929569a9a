"""The surface as an antenna array: its elements, their impedances, and what those do to Φ."""

from risnet.system.coupling.array import Coupling

__all__ = ["Coupling"]

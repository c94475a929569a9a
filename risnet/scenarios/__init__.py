"""Where channels come from: places, propagation, and the mixes that networks train on."""

from risnet.scenarios.geometry import PlanarArray
from risnet.scenarios.propagation import Propagation
from risnet.scenarios.site import Site

__all__ = ["PlanarArray", "Propagation", "Site"]

"""Surfaces that are built of tunable components on a graph."""

from risnet.surface.circuit.circuit import Circuit
from risnet.surface.circuit.scattering import CircuitScattering
from risnet.surface.circuit.varactor import Varactor

__all__ = ["Circuit", "CircuitScattering", "Varactor"]

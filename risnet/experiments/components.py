"""What a surface asks of its components: how many, how large, and how exact."""

from dataclasses import replace

import torch
from torch import Tensor

from risnet.errors import InputError
from risnet.surface.circuit import Circuit, CircuitScattering
from risnet.surface.circuit.components import admittances
from risnet.surface.sets.architecture import Architecture
from risnet.surface.sets.base import SurfaceSet
from risnet.system.arrays import seeded_generator
from risnet.system.configuration import Configuration, circuit_of


def component_count(surfaces: SurfaceSet, elements: int) -> int:
    """The tunable components. An architecture has those of its fully connected circuit."""
    if isinstance(surfaces, Circuit):
        return surfaces.component_count(elements)
    if not isinstance(surfaces, Architecture):
        raise InputError(f"the number of components of {surfaces} is not known")
    size = surfaces.block_size(elements)
    return elements * size if surfaces.kind == "nr" else elements * (size + 1) // 2


def largest_value(configuration: Configuration) -> Tensor:
    """The largest admittance of any component or gyrator, in units of 1/Z₀: [B]."""
    circuit = _circuit(configuration)
    tuned = admittances(circuit.graph, circuit.component, circuit.values).abs()
    return torch.cat([tuned, circuit.values[..., tuned.shape[-1] :].abs()], -1).amax((1, 2))


def with_errors(configuration: Configuration, tolerance: float, seed: int) -> Configuration:
    """The circuit with each value off by its own share, uniform within ±`tolerance`."""
    circuit = _circuit(configuration)
    shares = torch.rand(circuit.values.shape, generator=seeded_generator(seed), dtype=torch.float64)
    values = circuit.values * (1 + tolerance * (2 * shares.to(circuit.device) - 1))
    built = replace(circuit, values=values)
    return Configuration(built, configuration.precoders, configuration.combiners)


def _circuit(configuration: Configuration) -> CircuitScattering:
    return circuit_of(configuration, "component values")

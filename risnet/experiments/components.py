"""What a surface asks of its components: how many, how large, and how exact."""

from dataclasses import replace
from typing import Any

import torch
from torch import Tensor

from risnet.errors import InputError
from risnet.surface.circuit.components import admittances
from risnet.system.arrays import seeded_generator
from risnet.system.configuration import Configuration, circuit_of


def component_count(surfaces: Any, elements: int) -> int:
    """The tunable components. An architecture has those of its fully connected circuit."""
    if surfaces is None:
        return 0
    if hasattr(surfaces, "component_count"):
        return surfaces.component_count(elements)
    if "unitary" not in surfaces.traits:
        raise InputError(f"the components of {surfaces} are not known; give it component_count")
    size = surfaces.block_size(elements)
    return elements * (size + 1) // 2 if surfaces.symmetric else elements * size


def largest_value(configuration: Configuration) -> Tensor:
    """The largest admittance of any component or gyrator, in units of 1/Z₀: [B]."""
    circuit = circuit_of(configuration, "component values")
    tuned = admittances(circuit.graph, circuit.component, circuit.values).abs()
    return torch.cat([tuned, circuit.values[..., tuned.shape[-1] :].abs()], -1).amax((1, 2))


def with_errors(configuration: Configuration, tolerance: float, seed: int) -> Configuration:
    """The circuit with each value off by its own share, uniform within ±`tolerance`."""
    circuit = circuit_of(configuration, "component values")
    shares = torch.rand(
        circuit.values.shape, generator=seeded_generator(seed), dtype=torch.float64, device="cpu"
    )
    values = circuit.values * (1 + tolerance * (2 * shares.to(circuit.device) - 1))
    built = replace(circuit, values=values)
    return Configuration(built, configuration.precoders, configuration.combiners)

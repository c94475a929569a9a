"""From a Φ in any form to the values of a circuit."""

import cmath

import torch
from torch import Tensor
from torch.nn.functional import pad

from risnet.surface.circuit.components import to_values
from risnet.surface.circuit.elimination import entry_ports
from risnet.surface.circuit.graph import Graph
from risnet.surface.circuit.scattering import CircuitScattering
from risnet.surface.circuit.varactor import Varactor
from risnet.surface.forms.scattering import CompactScattering, Scattering
from risnet.surface.linalg.maps import diagonal_blocks

_TURN = cmath.exp(1e-8j)  # An eigenvalue of −1 has no Y, but this slight turn gives it one.


def nearest_values(graph: Graph, component: Varactor | None, scattering: Scattering) -> Tensor:
    """The values [B, G, P] that give `scattering` if any do, and else those nearest its Y."""
    if isinstance(scattering, CircuitScattering) and scattering.graph.size == graph.size:
        places = graph.places_of(scattering.graph)
        # A varactor cannot be taken out, so it is only ideal circuits that widen exactly.
        same = graph.counts[1] == scattering.graph.counts[1] or component is None
        if places is not None and component == scattering.component and same:
            values = scattering.values.new_zeros(*scattering.values.shape[:2], len(graph.ports))
            values[..., places] = scattering.values
            return values
        if scattering.graph == graph:
            return to_values(graph, component, scattering.entries())
        return to_values(graph, component, scattering.admittance_blocks()[..., *entry_ports(graph)])

    if isinstance(scattering, CompactScattering) and scattering.group_size == 1:
        diagonal = scattering.blocks.flatten(1).unflatten(1, (-1, graph.size)).to(torch.complex128)
        grounded = -(diagonal.log() / 2).tanh().nan_to_num(-1)
        return to_values(graph, component, pad(grounded, (0, 2 * len(graph.edges))))

    blocks = diagonal_blocks(scattering.dense(), graph.size).to(torch.complex128)
    identity = torch.eye(graph.size, dtype=blocks.dtype, device=blocks.device)
    found, errors = [], []
    for turned in (blocks, blocks * _TURN):
        admittance = 2 * torch.linalg.inv_ex(identity + turned).inverse - identity
        values = to_values(graph, component, admittance[..., *entry_ports(graph)])
        found.append(values.nan_to_num(0, 0, 0))
        error = CircuitScattering.of(found[-1], graph, component).groups() - blocks
        errors.append(error.abs().amax((2, 3)).nan_to_num(torch.inf))
    return found[0].where((errors[0] <= errors[1]).unsqueeze(-1), found[1])

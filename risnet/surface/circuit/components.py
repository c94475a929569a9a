"""Between the values of components and the entries of Y, in units of 1/Z₀.

    Y[m, n] = −y[m, n] + g[m, n]      Y[n, m] = −y[m, n] − g[m, n]      Y[m, m] = y[m] + Σₙ y[m, n]

Entries are in the order of `entry_ports`.
"""

import torch
from torch import Tensor

from risnet._units import REFERENCE
from risnet.surface.circuit.graph import Graph
from risnet.surface.circuit.tuning import Tuning
from risnet.surface.circuit.varactor import Varactor


def admittances(
    graph: Graph, component: Varactor | None, values: Tensor, hertz: Tensor | None = None
) -> Tensor:
    """The y [..., n + E] of a group's values [..., P]: susceptances, or else capacitances."""
    tuned = values[..., : graph.size + len(graph.edges)]
    return 1j * tuned if component is None else REFERENCE * component.admittance(tuned, hertz)


def to_entries(
    graph: Graph, component: Varactor | None, values: Tensor, hertz: Tensor | None = None
) -> Tensor:
    """The entries of Y [..., n + 2E], from values [..., P], at `hertz` if it is given."""
    grounded, joining = admittances(graph, component, values, hertz).split(graph.counts[:2], -1)
    gyration = values.new_zeros(joining.shape).index_add(
        -1, _on(values, graph.gyrators), values[..., sum(graph.counts[:2]) :]
    )
    diagonal = _add_at_both_ends(graph, grounded, joining)
    return torch.cat([diagonal, gyration - joining, -gyration - joining], -1)


def to_values(graph: Graph, component: Varactor | None, entries: Tensor) -> Tensor:
    """The values [..., P] that give these entries of Y, or else come near them."""
    diagonal, upper, lower = entries.split([graph.size, *[len(graph.edges)] * 2], -1)
    joining = -(upper + lower) / 2
    wanted = torch.cat([_add_at_both_ends(graph, diagonal, -joining), joining], -1)
    tuned = wanted.imag if component is None else Tuning(component).nearest(wanted)
    return torch.cat([tuned, (upper - lower).real[..., graph.gyrators] / 2], -1)


def _add_at_both_ends(graph: Graph, by_port: Tensor, by_edge: Tensor) -> Tensor:
    for ports in graph.edges.T:
        by_port = by_port.index_add(-1, _on(by_port, ports), by_edge)
    return by_port


def _on(like: Tensor, indices: object) -> Tensor:
    return torch.as_tensor(indices, device=like.device)

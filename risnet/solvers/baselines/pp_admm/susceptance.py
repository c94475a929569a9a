"""The real symmetric B = Y/j of each group, as its entries [B, G, n + E]: diagonal, then edges."""

from functools import lru_cache
from itertools import combinations

import numpy as np
import torch
from torch import Tensor

from risnet.surface.circuit import elimination
from risnet.surface.circuit.graph import Graph, Indices
from risnet.surface.forms.scattering import join_groups, split_groups


def both_triangles(graph: Graph, entries: Tensor) -> Tensor:
    """The entries in the order of `entry_ports`."""
    return torch.cat([entries, entries[..., graph.size :]], -1)


def multiply(graph: Graph, entries: Tensor, waves: Tensor) -> Tensor:
    """Bx for each row x of `waves` [B, S, M]."""
    waves = split_groups(waves, entries.shape[1])
    rows, columns = (
        torch.as_tensor(p, device=waves.device) for p in elimination.entry_ports(graph)
    )
    both = both_triangles(graph, entries).unsqueeze(-2)
    products = both * waves.index_select(-1, columns)
    return join_groups(torch.zeros_like(waves).index_add_(-1, rows, products))


def ridge_fit(graph: Graph, voltages: Tensor, residual: Tensor, ridge: Tensor) -> Tensor:
    """The entries of the Δ that minimises ‖Δ voltages − residual‖² + ridge ‖entries‖²."""
    voltages, residual = (split_groups(x, x.shape[2] // graph.size) for x in (voltages, residual))
    normal, left, right = _normal_equations(graph)
    low, high = graph.ports.T
    joined = torch.as_tensor(low != high, device=voltages.device)

    def inner(a: Tensor, b: Tensor) -> Tensor:
        return (a.real * b.real + a.imag * b.imag).sum(-2)

    energy, beside = inner(voltages, voltages), inner(voltages[..., left], voltages[..., right])
    diagonal = energy[..., low] + joined * energy[..., high] + ridge
    wanted = inner(voltages[..., low], residual[..., high])
    wanted = wanted + joined * inner(voltages[..., high], residual[..., low])
    matrix = torch.cat([diagonal, beside, beside], -1)
    return elimination.solve(normal, matrix, wanted.unsqueeze(-2)).squeeze(-2)


@lru_cache(maxsize=8)
def _normal_equations(graph: Graph) -> tuple[Graph, Indices, Indices]:
    """Which entries of B share a port, as a graph; and for each such pair their other ports."""
    meeting: list[list[tuple[int, int]]] = [[] for _ in range(graph.size)]
    for entry, (low, high) in enumerate(graph.ports.tolist()):
        for port, other in {(low, high), (high, low)}:
            meeting[port].append((entry, other))
    pairs = sorted((p, q, m, n) for own in meeting for (p, m), (q, n) in combinations(own, 2))
    table = np.array(pairs, np.int64).reshape(-1, 4)
    return Graph(len(graph.ports), table[:, :2], table[:0, 0]), table[:, 2], table[:, 3]

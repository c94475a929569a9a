"""Coordinates of a circuit, in which a search or a layer moves smoothly.

A search on the components themselves stalls: one that must pass through a short circuit has to
go to infinity first, and it detunes its neighbours on the way. So for ideal components, write
Y = jH and let each port m, in the order of elimination, add one term to H:

    tan θ (ccᴴ + ttᴴ) + sec θ (ctᴴ + tcᴴ),      c = √r e_m,   r = 1 + Σ |t[m]|² over earlier ports

Here t holds a coupling to each later neighbour, complex where there is a gyrator. Entries that
the circuit lacks are left out. On a tree, port m's pivot in I + Y is then exactly r (1 + j tan θ),
whatever the other ports do, and Φ is smooth as θ passes ±π/2.
"""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from risnet.surface.circuit.components import to_entries, to_values
from risnet.surface.circuit.graph import Graph, Indices
from risnet.surface.circuit.tuning import Tuning
from risnet.surface.circuit.varactor import Varactor
from risnet.surface.sets.base import Coordinates
from risnet.surface.sets.frames import TINY

_SMALLEST_COSINE = 1e-8  # Keeps the values finite, and Φ within this of where it should be.


class Directed(NamedTuple):
    """The edges of a graph, each from the port that is eliminated first."""

    first: Indices  # [E]
    second: Indices
    leaving: list[Indices]  # for each port, the edges whose first port it is
    imaginary: np.ndarray  # [E], 1 with a gyrator and else 0
    triangles: Indices  # [3, T]: edges from one port to n and to k, and the edge from k to n


@lru_cache(maxsize=64)
def directed(graph: Graph) -> Directed:
    """The directed edges of `graph`."""
    flipped = graph.turns[graph.edges[:, 0]] > graph.turns[graph.edges[:, 1]]
    first, second = np.where(flipped[:, None], graph.edges[:, ::-1], graph.edges).T.copy()
    counts = np.bincount(first, minlength=graph.size)
    leaving = np.split(np.argsort(first, kind="stable"), counts.cumsum()[:-1])
    ends = second.tolist()
    places = {pair: edge for edge, pair in enumerate(zip(first.tolist(), ends, strict=True))}
    triangles = [
        (to_n, to_k, places[ends[to_k], ends[to_n]])
        for edges in map(np.ndarray.tolist, leaving)
        for to_n in edges
        for to_k in edges
        if (ends[to_k], ends[to_n]) in places
    ]
    imaginary = np.isin(np.arange(len(first)), graph.gyrators).astype(float)
    corners = np.array(triangles, np.int64).reshape(-1, 3).T.copy()
    return Directed(first, second, leaving, imaginary, corners)


class Pivots(Coordinates):
    """For each group of ideal components: e^(jθ) of each port, at any length, and then each t."""

    def __init__(self, graph: Graph, groups: int) -> None:
        self.graph, self.groups = graph, groups
        self.size = groups * (graph.size + len(graph.edges))
        self.length = 2 * (groups * graph.size) ** -0.5  # Φ turns by 2θ.

    @cached_property
    def edges(self) -> Directed:
        """Found on first use: a wide circuit has many triangles, and is realised without them."""
        return directed(self.graph)

    def values(self, cos: Tensor, sin: Tensor, couplings: Tensor) -> Tensor:
        """The values [..., P], from cos θ and sin θ [..., n] and complex t [..., E]."""
        edges, device = self.edges, cos.device
        first, second, (to_n, to_k, closing) = (
            torch.as_tensor(indices, device=device)
            for indices in (edges.first, edges.second, edges.triangles)
        )
        secant = 1 / torch.where(cos.abs() < _SMALLEST_COSINE, cos + 2 * _SMALLEST_COSINE, cos)
        tangent, couplings = sin * secant, self._allowed(couplings)
        power = couplings.real.square() + couplings.imag.square()
        loads = torch.ones_like(cos).index_add(-1, second, power)
        turned = tangent.index_select(-1, first)
        diagonal = (tangent * loads).index_add(-1, second, turned * power)
        beside = (turned * couplings).index_select(-1, to_n) * couplings.index_select(
            -1, to_k
        ).conj()
        lower = ((loads.sqrt() * secant).index_select(-1, first) * couplings).index_add(
            -1, closing, beside
        )
        upper = torch.where(first < second, lower.conj(), lower)
        return to_values(self.graph, None, 1j * torch.cat([diagonal, upper, upper.conj()], -1))

    def settings(self, values: Tensor) -> tuple[Tensor, Tensor]:
        """The θ [..., n] and the t [..., E] of these values. Not differentiable."""
        edges, size = self.edges, self.graph.size
        entries = (to_entries(self.graph, None, values.double()) / 1j).movedim(-1, 0)
        diagonal, upper, lower = np.split(
            entries.numpy(force=True), [size, size + len(edges.first)]
        )
        expand = (slice(None), *[None] * (values.ndim - 1))
        couplings = np.where((edges.first < edges.second)[expand], lower, upper)
        tangents, loads = diagonal.real.copy(), np.ones(diagonal.shape)
        owners = edges.first[edges.triangles[0]]  # Rising, so each port's lie together.
        bounds = np.searchsorted(owners, np.arange(size + 1))
        for port in self.graph.elimination:
            own, (to_n, to_k, closing) = (
                edges.leaving[port],
                edges.triangles[:, bounds[port] : bounds[port + 1]],
            )
            tangents[port] /= loads[port]
            scaled = couplings[own] / np.sqrt(loads[port] * (1 + tangents[port] ** 2))
            couplings[own] = scaled.real + 1j * edges.imaginary[own][expand] * scaled.imag
            power = abs(couplings[own]) ** 2
            loads[edges.second[own]] += power
            tangents[edges.second[own]] -= tangents[port] * power
            couplings[closing] -= tangents[port] * couplings[to_n] * couplings[to_k].conj()
        angles, found = (
            torch.from_numpy(array).movedim(0, -1).to(values.device)
            for array in (np.arctan(tangents), couplings)
        )
        return angles, found

    def to_blocks(self, coordinates: Tensor) -> Tensor:
        turns, couplings = self._split(coordinates.to(torch.complex128))
        turns = _unit(turns)
        return self.values(turns.real, turns.imag, couplings / self.length)

    def from_blocks(self, blocks: Tensor) -> Tensor:
        angles, couplings = self.settings(blocks)
        return self._join((1j * angles).exp(), couplings)

    def from_normal(self, normal: Tensor) -> Tensor:
        turns, couplings = self._split(normal)
        # A port with many later neighbours couples to each more weakly.
        shares = np.bincount(self.edges.first)[self.edges.first] ** -0.5
        return self._join(_unit(turns), couplings * torch.from_numpy(shares).to(normal))

    def normalize(self, coordinates: Tensor) -> Tensor:
        turns, couplings = self._split(coordinates)
        return self._join(_unit(turns), couplings / self.length)

    def _allowed(self, couplings: Tensor) -> Tensor:
        imaginary = torch.as_tensor(self.edges.imaginary, device="cpu").to(couplings.real)
        return torch.complex(couplings.real, couplings.imag * imaginary)

    def _split(self, coordinates: Tensor) -> tuple[Tensor, ...]:
        grouped = coordinates.unflatten(-1, (self.groups, self.size // self.groups))
        return grouped.split(self.graph.counts[:2], -1)

    def _join(self, turns: Tensor, couplings: Tensor) -> Tensor:
        return (torch.cat([turns, self._allowed(couplings)], -1) * self.length).flatten(-2)


class Positions(Coordinates):
    """For each group of varactors: e^(jψ) of each, at any length, and then each gyrator's g.

    A varactor's position is cos ψ, so the ends of its range are smooth points.
    """

    def __init__(self, graph: Graph, groups: int, varactor: Varactor) -> None:
        self.graph, self.groups, self.tuning = graph, groups, Tuning(varactor)
        self.size, self.length = groups * len(graph.ports), 2 * (groups * graph.size) ** -0.5
        self._counts = [graph.size + len(graph.edges), len(graph.gyrators)]

    def to_blocks(self, coordinates: Tensor) -> Tensor:
        turns, gyration = self._split(coordinates.to(torch.complex128))
        return torch.cat([self.tuning.at(_unit(turns).real), gyration.real / self.length], -1)

    def from_blocks(self, blocks: Tensor) -> Tensor:
        capacitances, gyration = blocks.split(self._counts, -1)
        # Exactly at an end of the range the gradient is zero, and no search could leave it.
        angles = self.tuning.position(capacitances).acos().clamp(1e-2, torch.pi - 1e-2)
        return self._join((1j * angles).exp(), gyration)

    def from_normal(self, normal: Tensor) -> Tensor:
        turns, gyration = self._split(normal)
        return self._join(_unit(turns), gyration.real)

    def normalize(self, coordinates: Tensor) -> Tensor:
        turns, gyration = self._split(coordinates)
        return self._join(_unit(turns), gyration.real / self.length)

    def _split(self, coordinates: Tensor) -> tuple[Tensor, ...]:
        return coordinates.unflatten(-1, (self.groups, sum(self._counts))).split(self._counts, -1)

    def _join(self, turns: Tensor, gyration: Tensor) -> Tensor:
        return (torch.cat([turns, gyration], -1) * self.length).flatten(-2)


def _unit(numbers: Tensor) -> Tensor:
    return numbers * (numbers.real.square() + numbers.imag.square() + TINY).rsqrt()

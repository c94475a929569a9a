"""Which ports of one group are joined, and the order in which to eliminate them."""

import heapq
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from risnet.errors import InputError

Edges = tuple[tuple[int, int], ...]
Indices = NDArray[np.int64]


class Graph:
    """The n ports of a group, with E edges of which g carry a gyrator.

    A group's values are in this order: n to ground, E on the edges, and g gyrators.

    Attributes:
        size: n.
        edges: [E, 2], sorted, each with its lower port first.
        gyrators: [g], rising indices into `edges`.
    """

    def __init__(self, size: int, edges: Indices, gyrators: Indices) -> None:
        self.size, self.edges, self.gyrators = size, edges, gyrators
        self.counts = (size, len(edges), len(gyrators))
        self._key = (size, edges.tobytes(), gyrators.tobytes())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Graph) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    @cached_property
    def ports(self) -> Indices:
        """The two ports of each value, [n + E + g, 2]. One to ground has its port twice."""
        grounded = np.arange(self.size).repeat(2).reshape(-1, 2)
        return np.concatenate([grounded, self.edges, self.edges[self.gyrators]])

    def places_of(self, other: "Graph") -> Indices | None:
        """Where each value of `other` is among this graph's, if this one contains it."""
        ours, theirs = (
            np.arange(3).repeat(graph.counts) * self.size**2 + graph.ports @ (self.size, 1)
            for graph in (self, other)
        )
        contained = other.size == self.size and np.isin(theirs, ours).all()
        return np.searchsorted(ours, theirs) if contained else None

    @cached_property
    def elimination(self) -> dict[int, list[int]]:
        """Each port, in the order of elimination, with its neighbours at that time.

        The port of least degree goes first, so a band, a stem or any tree gains no edge on the
        way. Among equals the one touched last goes first, which finishes a branch before the next.
        """
        neighbours: list[set[int]] = [set() for _ in range(self.size)]
        for m, n in self.edges.tolist():
            neighbours[m].add(n)
            neighbours[n].add(m)
        queue = sorted((len(others), 0, port) for port, others in enumerate(neighbours))
        done: dict[int, list[int]] = {}
        while queue:
            degree, _, port = heapq.heappop(queue)
            if port in done or degree != len(neighbours[port]):
                continue
            done[port] = sorted(neighbours[port])
            for other in done[port]:
                neighbours[other] |= neighbours[port]
                neighbours[other] -= {port, other}
                heapq.heappush(queue, (len(neighbours[other]), -len(done), other))
        return done

    @cached_property
    def turns(self) -> Indices:
        """Each port's place in the order of elimination, [n]."""
        return np.argsort(list(self.elimination))


@lru_cache(maxsize=64)
def build_graph(shape: str | Edges, width: int, gyrators: int | str | Edges, size: int) -> Graph:
    """The graph of a `Circuit` with these settings, on `size` ports."""
    if shape == "band":
        pairs = [(m, n) for m in range(size) for n in range(m + 1, min(m + width + 1, size))]
    elif shape == "stem":
        pairs = [(m, n) for m in range(min(width, size)) for n in range(m + 1, size)]
    else:
        pairs = list(shape)  # type: ignore[arg-type]
    edges = np.array(pairs, np.int64).reshape(-1, 2)
    if edges.max(initial=0) >= size:
        raise InputError(
            f"the edge {pairs[edges[:, 1].argmax()]} does not fit a group of {size} ports; "
            f"ports count from 0 to {size - 1} in each group"
        )
    if isinstance(gyrators, tuple):
        places = {pair: place for place, pair in enumerate(pairs)}
        if missing := [pair for pair in gyrators if pair not in places]:
            raise InputError(f"a gyrator sits on an edge, and the circuit has none at {missing[0]}")
        chosen = [places[pair] for pair in gyrators]
    elif isinstance(gyrators, str) or gyrators == len(edges):
        chosen = list(range(len(edges)))
    elif gyrators < len(edges):
        chosen = _spread(shape, edges, size, gyrators)
    else:
        raise InputError(
            f"gyrators={gyrators} is more than the {len(edges)} edges in a group of {size} ports; "
            "choose fewer, 'all', or a wider circuit"
        )
    return Graph(size, edges, np.array(sorted(chosen), np.int64))


def _spread(shape: str | Edges, edges: Indices, size: int, count: int) -> list[int]:
    """`count` edges that share few ports, since gyrators that meet are not independent.

    A larger count keeps them and adds more. Among equals, the edges of the narrowest band or stem
    come first, so a wider circuit keeps them too, until the narrower one had to share ports.
    """
    low, high = edges.T
    # A low-discrepancy sequence spreads ties evenly over the surface, with no random generator.
    rank = (edges @ np.array([0.7548776662, 0.6180339887]) + 0.5) % 1
    if shape == "band":
        rank += high - low
    elif shape == "stem":
        rank += 2 * low + (2 * high < size)  # The low ports are a wider stem's hubs.
    uses, chosen = np.zeros(size), []
    for _ in range(count):
        chosen.append(int((2 * size * uses[edges].sum(1) + rank).argmin()))
        uses[edges[chosen[-1]]] += 1
        rank[chosen[-1]] = np.inf
    return chosen

"""Compiled: LU factors of a sparse matrix that needs no pivoting, and solves with them.

The entries are the diagonal, by port, and then a pair for each port m and each neighbour n that
is eliminated after it: [n, m] and [m, n]. `waves` is a buffer, with the first of its rows to
work on and the one after the last.
"""

from typing import Any, NamedTuple

import numpy as np

from risnet._simd import Buffer, abs2, helper
from risnet.surface.circuit.graph import Graph, Indices


class Pattern(NamedTuple):
    """Where the factors have entries: F pairs, counting those that elimination adds."""

    order: Buffer  # [n], the ports as they are eliminated
    bounds: Buffer  # [n + 1], of each one's pairs
    neighbours: Buffer  # [F]
    targets: Buffer  # The entry that each update changes, in the order of `factorize`.


def lay_out(graph: Graph, first: Indices, second: Indices) -> tuple[Pattern, Indices, int]:
    """The pattern, the index of each entry [second, first], and the number of entries."""
    later = graph.elimination
    places = {(port, port): port for port in later}
    for m, others in later.items():
        for n in others:
            places[n, m], places[m, n] = len(places), len(places) + 1
    lists = (
        list(later),
        np.cumsum([0, *map(len, later.values())]),
        [n for others in later.values() for n in others],
        [places[n, k] for others in later.values() for n in others for k in others],
    )
    slots = [places[pair] for pair in zip(second.tolist(), first.tolist(), strict=True)]
    pattern = Pattern(*(Buffer(np.array(indices, np.int64)) for indices in lists))
    return pattern, np.array(slots, np.int64), len(places)


@helper
def reciprocal(number: Any) -> Any:
    """1 / z."""
    return number.conjugate() * (1 / abs2(number))


@helper
def factorize(pattern: Any, entries: Any) -> None:
    """Overwrite A with L, of unit diagonal, and U, whose diagonal is kept inverted."""
    size, update = pattern.order.shape[0], 0
    for turn in range(size):
        m, low, high = pattern.order[turn], pattern.bounds[turn], pattern.bounds[turn + 1]
        inverse = entries[m] = reciprocal(entries[m])
        for pair in range(low, high):
            lower = entries[size + 2 * pair] = entries[size + 2 * pair] * inverse
            for other in range(low, high):
                entries[pattern.targets[update]] -= lower * entries[size + 2 * other + 1]
                update += 1


@helper
def solve(pattern: Any, factors: Any, waves: Any, base: int) -> None:
    """Overwrite the n entries from `base` on, in each row x of `waves`, with A⁻¹x."""
    size = pattern.order.shape[0]
    for turn in range(size):
        m = base + pattern.order[turn]
        for pair in range(pattern.bounds[turn], pattern.bounds[turn + 1]):
            _subtract(waves, base + pattern.neighbours[pair], factors[size + 2 * pair], m)
    for turn in range(size - 1, -1, -1):
        m = base + pattern.order[turn]
        for pair in range(pattern.bounds[turn], pattern.bounds[turn + 1]):
            _subtract(waves, m, factors[size + 2 * pair + 1], base + pattern.neighbours[pair])
        _scale(waves, m, factors[m - base])


@helper
def solve_adjoint(pattern: Any, factors: Any, waves: Any, base: int) -> None:
    """`solve` with Aᴴ."""
    size = pattern.order.shape[0]
    for turn in range(size):
        m = base + pattern.order[turn]
        _scale(waves, m, factors[m - base].conjugate())
        for pair in range(pattern.bounds[turn], pattern.bounds[turn + 1]):
            upper = factors[size + 2 * pair + 1].conjugate()
            _subtract(waves, base + pattern.neighbours[pair], upper, m)
    for turn in range(size - 1, -1, -1):
        m = base + pattern.order[turn]
        for pair in range(pattern.bounds[turn], pattern.bounds[turn + 1]):
            lower = factors[size + 2 * pair].conjugate()
            _subtract(waves, m, lower, base + pattern.neighbours[pair])


@helper
def _subtract(waves: Any, target: int, factor: Any, source: int) -> None:
    rows, first, last = waves
    for row in range(first, last):
        rows[row, target] -= factor * rows[row, source]


@helper
def _scale(waves: Any, target: int, factor: Any) -> None:
    rows, first, last = waves
    for row in range(first, last):
        rows[row, target] *= factor

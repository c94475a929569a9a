"""Solve (I + Y)x = a on a sparse graph, in torch operations that autograd can follow.

Each round eliminates many ports at once, no two of them neighbours, and leaves a smaller graph.
On a band that is cyclic reduction, and on a stem one Schur complement. No pivoting is needed,
because the Hermitian part of I + Y is at least I for any passive circuit.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from risnet.surface.circuit.graph import Graph, Indices

_DENSE = 12  # Up to this many ports, one dense solve is quicker than more rounds.


class _Round(NamedTuple):
    """Indices for one round. A link joins a port that goes to one that stays."""

    going: Indices  # ports
    staying: Indices
    order: Indices  # undoes [going, staying]
    pivots: Indices  # entries, by going port
    lower: Indices  # entries [staying, going], by link
    upper: Indices  # entries [going, staying], by link
    sources: Indices  # by link, its place among the going
    targets: Indices  # and among the staying
    left: Indices  # the pairs of links that share a going port
    right: Indices
    kept: Indices  # entries between staying ports
    places: Indices  # of the kept entries, then of the pairs, in the next round's entries


class _Plan(NamedTuple):
    rounds: list[tuple[_Round, int]]  # each with the number of entries that it leaves
    places: Indices  # of the last entries, in a flattened dense matrix


class PlannedGraph(Graph):
    """A graph that `torch.compile` and `torch.export` can follow.

    It carries its rounds, since they would trace the planning through any cache. And while they
    are at work its indices are tensors, since a strict export loses the values of NumPy arrays.
    """

    def __init__(self, graph: Graph) -> None:
        vars(self).update(vars(graph))
        plan, arrays = _plan(graph), (graph.edges, graph.gyrators)
        self._indices = arrays, as_tensors(arrays)
        rounds = [(_Round(*as_tensors(step)), count) for step, count in plan.rounds]
        self.plan = _Plan(rounds, *as_tensors([plan.places]))

    edges = property(lambda self: self._indices[torch.compiler.is_compiling()][0])  # type: ignore[assignment]
    gyrators = property(lambda self: self._indices[torch.compiler.is_compiling()][1])  # type: ignore[assignment]

    def __reduce__(self) -> tuple[Any, ...]:
        return Graph, (self.size, self.edges, self.gyrators)  # Files hold no plan.


@torch.inference_mode(False)  # They outlive the caller's mode.
def as_tensors(arrays: Iterable[Any]) -> tuple[Any, ...]:
    """Each NumPy array as a tensor on the CPU, and anything else as it is."""
    return tuple(torch.from_numpy(a) if isinstance(a, np.ndarray) else a for a in arrays)


def entry_ports(graph: Graph) -> tuple[Indices, Indices]:
    """The rows and columns of a matrix's entries: the diagonal, each [m, n], then each [n, m]."""
    ports, (low, high) = np.arange(graph.size), graph.edges.T
    return np.concatenate([ports, low, high]), np.concatenate([ports, high, low])


def solve(graph: Graph, entries: Tensor, waves: Tensor) -> Tensor:
    """A⁻¹x for each row x of `waves` [..., C, n]; A has `entries` [..., n + 2E] on `graph`."""
    plan = getattr(graph, "plan", None) or _plan(graph)
    entries, device, undo = entries.unsqueeze(-2), entries.device, []

    def take(values: Tensor, indices: Indices) -> Tensor:
        return values.index_select(-1, torch.as_tensor(indices, device=device))

    def collect(values: Tensor, indices: Indices, count: int) -> Tensor:
        total = values.new_zeros(*values.shape[:-1], count)
        return total.index_add(-1, torch.as_tensor(indices, device=device), values)

    for step, count in plan.rounds:
        inverses = take(entries, step.pivots).reciprocal()
        lower = take(entries, step.lower)
        upper = take(entries, step.upper) * take(inverses, step.sources)
        alone = take(waves, step.going) * inverses
        passed = collect(lower * take(alone, step.sources), step.targets, step.staying.shape[0])
        waves = take(waves, step.staying) - passed
        fill = take(-lower, step.left) * take(upper, step.right)
        entries = collect(torch.cat([take(entries, step.kept), fill], -1), step.places, count)
        undo.append((step, alone, upper))

    size = waves.shape[-1]
    matrix = collect(entries.squeeze(-2), plan.places, size * size).unflatten(-1, (size, size))
    waves = waves.expand(*matrix.shape[:-2], -1, -1)
    found = torch.linalg.solve_ex(matrix, waves.mT).result.mT
    for step, alone, upper in reversed(undo):
        returned = collect(upper * take(found, step.targets), step.sources, step.going.shape[0])
        found = take(torch.cat([alone - returned, found], -1), step.order)
    return found


@lru_cache(maxsize=64)
def _plan(graph: Graph) -> _Plan:
    (rows, columns), size, rounds = entry_ports(graph), graph.size, []
    while size > _DENSE and 2 * len(rows) < size * size:
        step, rows, columns = _round(rows, columns, _independent(rows, columns, size))
        size = len(step.staying)
        rounds.append((step, len(rows)))
    return _Plan(rounds, rows * size + columns)


def _independent(rows: Indices, columns: Indices, size: int) -> np.ndarray:
    """A mask of ports of low degree, no two of them neighbours. At least one port is left out."""
    degrees = np.bincount(rows, minlength=size)
    neighbours = np.split(columns[np.argsort(rows)], degrees.cumsum()[:-1])
    going, free = np.zeros(size, bool), degrees <= np.quantile(degrees, 0.25)
    for port in np.argsort(degrees, kind="stable")[:-1]:
        if free[port]:
            going[port], free[neighbours[port]] = True, False
    return going


def _round(rows: Indices, columns: Indices, goes: np.ndarray) -> tuple[_Round, Indices, Indices]:
    """The round that eliminates the masked ports, and the rows and columns that it leaves."""
    going, staying = np.flatnonzero(goes), np.flatnonzero(~goes)
    renamed = np.where(goes, goes.cumsum(), (~goes).cumsum()) - 1

    def entries(mask: np.ndarray, major: Indices, minor: Indices) -> Indices:
        found = np.flatnonzero(mask)
        return found[np.lexsort((minor[found], major[found]))]

    pivots = entries(goes[rows] & goes[columns], rows, columns)
    lower = entries(~goes[rows] & goes[columns], columns, rows)
    upper = entries(goes[rows] & ~goes[columns], rows, columns)
    kept = np.flatnonzero(~goes[rows] & ~goes[columns])
    sources, targets = renamed[rows[upper]], renamed[columns[upper]]

    siblings = np.bincount(sources, minlength=len(going))[sources]
    left = np.arange(len(sources)).repeat(siblings)
    right = np.searchsorted(sources, sources)[left] + np.arange(len(left))
    right -= (siblings.cumsum() - siblings)[left]
    new_rows = np.concatenate([renamed[rows[kept]], targets[left]])
    new_columns = np.concatenate([renamed[columns[kept]], targets[right]])
    keys, places = np.unique(new_rows * len(staying) + new_columns, return_inverse=True)
    order = np.argsort(np.concatenate([going, staying]))
    step = _Round(
        going, staying, order, pivots, lower, upper, sources, targets, left, right, kept, places
    )
    return step, keys // len(staying), keys % len(staying)

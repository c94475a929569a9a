"""The component values of least norm that draw given currents at given voltages.

Yv = i is linear in the values x, say Ax = b. At the narrowest circuits A is too ill-conditioned
for normal equations, so [A δI]ᵀ is factorised by QR, a few ports at a time. The slack δ gives it
full rank, and makes x the least-squares answer where no exact one exists.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from risnet.surface.circuit.graph import Graph

_PANEL = 4  # Ports eliminated by one dense QR.
_MEMORY = 2**23  # Entries of the factors held at a time: 64 MB.


class _Panel(NamedTuple):
    """One dense step. Its columns are the equations of `ports`, the first `going` of which go."""

    ports: np.ndarray
    going: int
    carried: np.ndarray  # where the ports left by the last panel are
    values: np.ndarray  # those that first appear here
    places: np.ndarray  # [values, 2], where their ports are


def fit_values(graph: Graph, voltages: Tensor, currents: Tensor, slack: float) -> Tensor:
    """Susceptances and gyrator conductances [B, P], for voltages and currents [B, S, n].

    Args:
        slack: δ. An equation is given up where it would take values of order 1/δ to meet it.
    """
    panels, equations = _panels(graph), 2 * voltages.shape[1]
    columns = [len(panel.ports) * equations for panel in panels]
    entries = sum((size + len(p.values)) * size for size, p in zip(columns, panels, strict=True))
    step = max(1, _MEMORY // entries)
    parts = zip(voltages.split(step), currents.split(step), strict=True)
    return torch.cat([_fit(graph, *part, slack) for part in parts])


def _fit(graph: Graph, voltages: Tensor, currents: Tensor, slack: float) -> Tensor:
    drawn, wanted = _unit_currents(graph, voltages.mT), _as_real(currents.mT).clone()
    draws, _, width = wanted.shape
    carry, factors = wanted.new_zeros(draws, 0, 0, width), []
    for panel in _panels(graph):
        old, pivots = carry.shape[1], panel.going * width
        rows = old + np.arange(len(panel.values))
        front = wanted.new_zeros(draws, old + len(rows) + pivots, len(panel.ports), width)
        front[:, :old, panel.carried] = carry
        for end in (1, 0):  # A value to ground has one port, and nothing at its second end.
            front[:, rows, panel.places[:, end]] = drawn[end][:, panel.values]
        front = front.flatten(2)
        front[:, -pivots:, :pivots].diagonal(dim1=1, dim2=2).fill_(slack)
        reflectors, scales = torch.geqrf(front)
        triangle = reflectors[:, : front.shape[2]].triu()

        going, staying = panel.ports[: panel.going], panel.ports[panel.going :]
        solved = torch.linalg.solve_triangular(
            triangle[:, :pivots, :pivots],
            wanted[:, going].flatten(1)[:, None],
            upper=True,
            left=False,
        )
        passed = solved @ triangle[:, :pivots, pivots:]
        wanted[:, staying] -= passed.view(draws, len(staying), width)
        carry = triangle[:, pivots:, pivots:].unflatten(2, (len(staying), width))
        factors.append((reflectors, scales, solved.mT, old))

    values, later = wanted.new_zeros(draws, len(graph.ports)), wanted.new_zeros(draws, 0, 1)
    for panel, (reflectors, scales, solved, old) in zip(
        reversed(_panels(graph)), reversed(factors), strict=True
    ):
        known = torch.cat([solved, later], 1)
        known = torch.nn.functional.pad(known, (0, 0, 0, reflectors.shape[1] - known.shape[1]))
        found = torch.ormqr(reflectors, scales, known)
        later, values[:, panel.values] = found[:, :old], found[:, old : old + len(panel.values), 0]
    return values


def _unit_currents(graph: Graph, voltages: Tensor) -> tuple[Tensor, Tensor]:
    """What each value, if it were 1, would draw at its first port and its second: [B, P, 2S]."""
    first, second = (voltages[:, ports].split(graph.counts, 1) for ports in graph.ports.T)
    across = 1j * (first[1] - second[1])
    return (
        _as_real(torch.cat([1j * first[0], across, second[2]], 1)),
        _as_real(torch.cat([torch.zeros_like(first[0]), -across, -first[2]], 1)),
    )


def _as_real(waves: Tensor) -> Tensor:
    return torch.cat([waves.real, waves.imag], -1)


@lru_cache(maxsize=64)
def _panels(graph: Graph) -> list[_Panel]:
    order, turns = np.array(list(graph.elimination)), graph.turns[graph.ports]
    step = max(_PANEL, max(map(len, graph.elimination.values())) // 2)
    owners = turns.min(1) // step
    shares = np.split(np.argsort(owners, kind="stable"), np.bincount(owners).cumsum()[:-1])
    panels, left = [], np.zeros(0, np.int64)
    for index, values in enumerate(shares):
        present = np.union1d(left, turns[values])
        count = min(step, graph.size - index * step)
        carried, places = np.searchsorted(present, left), np.searchsorted(present, turns[values])
        panels.append(_Panel(order[present], count, carried, values, places))
        left = present[count:]
    return panels

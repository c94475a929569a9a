"""Compiled: the twin of a circuit's coordinates, for ideal components and for varactors.

The coordinates give the entries of A = I + Y, and Φa = 2A⁻¹a − a. `components.py` finds
the entries, and `sparse.py` does the solves.
"""

from typing import Any, NamedTuple

import numpy as np

from risnet._simd import Buffer, helper, splat
from risnet.solvers.lbfgs.kernel.components import (
    add_ideal,
    add_varactors,
    ideal_back,
    varactors_back,
)
from risnet.solvers.lbfgs.kernel.sparse import (
    factorize,
    lay_out,
    solve,
    solve_adjoint,
)
from risnet.solvers.lbfgs.kernel.surfaces import TWINS, scatter, scatter_back
from risnet.surface.circuit.coordinates import Pivots, Positions, directed


class CircuitTwin(NamedTuple):
    """G groups of n ports and E edges. Each edge runs from the port that is eliminated first.

    Y is found at Q frequencies: each subcarrier's for varactors on a band, and else at one.
    """

    ideal: bool
    scale: float  # One over the coordinates' length.
    sparse: Any  # The `Pattern` of the factors.
    first: Buffer  # [E]
    second: Buffer  # [E]
    slots: Buffer  # [E], where an edge's entry [second, first] is; [first, second] is next to it
    imaginary: Buffer  # [E], 1 with a gyrator
    triangles: Buffer  # [T, 3], as in `Directed`
    gyrators: Buffer  # [g], their edges
    curve: Buffer  # [Q, 5], a varactor's Möbius coefficients and its slope
    coordinates: Buffer  # [G, D]
    d_coordinates: Buffer
    entries: Buffer  # [Q G, entries], of A and then of its factors
    voltages: Buffer  # [F S, Gn], A⁻¹a
    d_diagonal: Buffer  # [n]
    d_lower: Buffer  # [E]
    d_upper: Buffer  # [E]
    work: Buffer  # [Q G, n + E], ideal: tan θ + j sec θ, then t; else each varactor's dy / du
    loads: Buffer  # [G, n], r
    sums: Buffer  # [3, n], the gradients of tan θ, of √r sec θ, and of r


def _make(
    surface: Pivots | Positions, waves: int, band: Any, position: Buffer, gradient: Buffer
) -> CircuitTwin:
    graph, groups, edges = surface.graph, surface.groups, directed(surface.graph)
    pattern, slots, entries = lay_out(graph, edges.first, edges.second)
    lanes, (size, count, _) = Buffer.complex_lanes, graph.counts
    ideal = isinstance(surface, Pivots)
    curve: list[tuple[complex, ...]] = [()]
    if isinstance(surface, Positions):
        curve = [(*surface.tuning.mobius(hertz), surface.tuning.slope) for hertz in band or [None]]
    return CircuitTwin(
        ideal,
        scale=1 / surface.length,
        sparse=pattern,
        first=Buffer(edges.first),
        second=Buffer(edges.second),
        slots=Buffer(slots),
        imaginary=Buffer(edges.imaginary.astype(np.float32)),
        triangles=Buffer(edges.triangles.T.copy()),
        gyrators=Buffer(graph.gyrators),
        curve=Buffer(np.array(curve, np.complex64)),
        coordinates=position.part(0, groups, surface.size // groups),
        d_coordinates=gradient.part(0, groups, surface.size // groups),
        entries=lanes(len(curve) * groups, entries),
        voltages=lanes(waves, groups * size),
        d_diagonal=lanes(size),
        d_lower=lanes(count),
        d_upper=lanes(count),
        work=lanes(len(curve) * groups, size + count),
        loads=Buffer.real_lanes(groups, size),
        sums=Buffer.real_lanes(3, size),
    )


TWINS[Pivots] = TWINS[Positions] = _make


@scatter.register(CircuitTwin)
def _scatter(surface: Any, incident: Any, scattered: Any) -> None:
    (groups, size), voltages = surface.loads.shape, surface.voltages
    for stream in range(incident.shape[0]):
        for row in range(incident.shape[1]):
            voltages[stream, row] = incident[stream, row]
    each = incident.shape[0] // surface.curve.shape[0]
    for f in range(surface.curve.shape[0]):
        for g in range(groups):
            entries = surface.entries[f * groups + g]
            for index in range(entries.shape[0]):
                entries[index] = splat(1 + 0j) if index < size else splat(0j)
            if surface.ideal:
                add_ideal(surface, g)
            else:
                add_varactors(surface, f, g)
            factorize(surface.sparse, entries)
            solve(surface.sparse, entries, (voltages, f * each, (f + 1) * each), g * size)
    for stream in range(incident.shape[0]):
        for row in range(incident.shape[1]):
            scattered[stream, row] = 2 * voltages[stream, row] - incident[stream, row]


@scatter_back.register(CircuitTwin)
def _scatter_back(
    surface: Any, incident: Any, scattered: Any, d_scattered: Any, d_incident: Any
) -> None:
    (groups, size), voltages = surface.loads.shape, surface.voltages
    for stream in range(incident.shape[0]):
        for row in range(incident.shape[1]):
            d_incident[stream, row] = 2 * d_scattered[stream, row]
    each = incident.shape[0] // surface.curve.shape[0]
    for f in range(surface.curve.shape[0]):
        adjoints = (d_incident, f * each, (f + 1) * each)
        for g in range(groups):
            base = g * size
            solve_adjoint(surface.sparse, surface.entries[f * groups + g], adjoints, base)
            for m in range(size):
                surface.d_diagonal[m] = _d_entry(adjoints, voltages, base + m, base + m)
            for e in range(surface.first.shape[0]):
                m, n = base + surface.first[e], base + surface.second[e]
                surface.d_lower[e] = _d_entry(adjoints, voltages, n, m)
                surface.d_upper[e] = _d_entry(adjoints, voltages, m, n)
            if surface.ideal:
                ideal_back(surface, g)
            else:
                varactors_back(surface, f, g)
    for stream in range(incident.shape[0]):
        for row in range(incident.shape[1]):
            d_incident[stream, row] -= d_scattered[stream, row]


@helper
def _d_entry(adjoints: Any, voltages: Any, row: int, column: int) -> Any:
    total, (waves, first, last) = splat(0j), adjoints
    for stream in range(first, last):
        total -= waves[stream, row] * voltages[stream, column].conjugate()
    return total

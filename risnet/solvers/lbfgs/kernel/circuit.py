"""Compiled: the twin of a circuit's coordinates, for ideal components and for varactors.

The coordinates give the entries of A = I + Y, and Φa = 2A⁻¹a − a. `sparse.py` does the solves.
"""

from typing import Any, NamedTuple

import numpy as np

from risnet._simd import Buffer, abs2, helper, splat, sqrt, where
from risnet.solvers.lbfgs.kernel.sparse import (
    factorize,
    lay_out,
    reciprocal,
    solve,
    solve_adjoint,
)
from risnet.solvers.lbfgs.kernel.surfaces import TWINS, scatter, scatter_back
from risnet.surface.circuit.coordinates import Pivots, Positions, directed
from risnet.surface.frames import TINY

_SMALLEST_COSINE = 1e-4  # Nearer a short circuit, single precision loses the other ports.


class CircuitTwin(NamedTuple):
    """G groups of n ports and E edges. Each edge runs from the port that is eliminated first."""

    ideal: bool
    scale: float  # One over the coordinates' length.
    sparse: Any  # The `Pattern` of the factors.
    first: Buffer  # [E]
    second: Buffer  # [E]
    slots: Buffer  # [E], where an edge's entry [second, first] is; [first, second] is next to it
    imaginary: Buffer  # [E], 1 with a gyrator
    triangles: Buffer  # [T, 3], as in `Directed`
    gyrators: Buffer  # [g], their edges
    curve: Buffer  # [5], a varactor's Möbius coefficients and its slope
    coordinates: Buffer  # [G, D]
    d_coordinates: Buffer
    entries: Buffer  # [G, entries], of A and then of its factors
    voltages: Buffer  # [S, Gn], A⁻¹a
    d_diagonal: Buffer  # [n]
    d_lower: Buffer  # [E]
    d_upper: Buffer  # [E]
    work: Buffer  # [G, n + E], ideal: tan θ + j sec θ, then t; else each varactor's dy / du
    loads: Buffer  # [G, n], r
    sums: Buffer  # [3, n], the gradients of tan θ, of √r sec θ, and of r


def _make(
    surface: Pivots | Positions, streams: int, position: Buffer, gradient: Buffer
) -> CircuitTwin:
    graph, groups, edges = surface.graph, surface.groups, directed(surface.graph)
    pattern, slots, entries = lay_out(graph, edges.first, edges.second)
    lanes, (size, count, _) = Buffer.complex_lanes, graph.counts
    ideal = isinstance(surface, Pivots)
    curve = () if isinstance(surface, Pivots) else (*surface.tuning.mobius(), surface.tuning.slope)
    return CircuitTwin(
        ideal,
        1 / surface.length,
        pattern,
        *map(Buffer, (edges.first, edges.second, slots, edges.imaginary.astype(np.float32))),
        *map(Buffer, (edges.triangles.T.copy(), graph.gyrators, np.array(curve, np.complex64))),
        *(vector.part(0, groups, surface.size // groups) for vector in (position, gradient)),
        entries=lanes(groups, entries),
        voltages=lanes(streams, groups * size),
        d_diagonal=lanes(size),
        d_lower=lanes(count),
        d_upper=lanes(count),
        work=lanes(groups, size + count),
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
    for g in range(groups):
        entries = surface.entries[g]
        for index in range(entries.shape[0]):
            entries[index] = splat(1 + 0j) if index < size else splat(0j)
        if surface.ideal:
            _add_ideal(surface, g)
        else:
            _add_varactors(surface, g)
        factorize(surface.sparse, entries)
        solve(surface.sparse, entries, voltages, g * size)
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
    for g in range(groups):
        base = g * size
        solve_adjoint(surface.sparse, surface.entries[g], d_incident, base)
        for m in range(size):
            surface.d_diagonal[m] = _d_entry(d_incident, voltages, base + m, base + m)
        for e in range(surface.first.shape[0]):
            m, n = base + surface.first[e], base + surface.second[e]
            surface.d_lower[e] = _d_entry(d_incident, voltages, n, m)
            surface.d_upper[e] = _d_entry(d_incident, voltages, m, n)
        if surface.ideal:
            _ideal_back(surface, g)
        else:
            _varactors_back(surface, g)
    for stream in range(incident.shape[0]):
        for row in range(incident.shape[1]):
            d_incident[stream, row] -= d_scattered[stream, row]


@helper
def _d_entry(adjoints: Any, voltages: Any, row: int, column: int) -> Any:
    total = splat(0j)
    for stream in range(voltages.shape[0]):
        total -= adjoints[stream, row] * voltages[stream, column].conjugate()
    return total


@helper
def _allowed(number: Any, imaginary: Any) -> Any:
    return number.real + 1j * (number.imag * imaginary)


@helper
def _add_ideal(surface: Any, g: int) -> None:
    """Add jH to the entries, as in `Pivots.values`."""
    point, entries, work, loads = (
        surface.coordinates[g], surface.entries[g], surface.work[g], surface.loads[g]
    )  # fmt: skip
    size, edges, lower = loads.shape[0], surface.first.shape[0], surface.d_lower
    for m in range(size):
        length, cos = sqrt(abs2(point[m]) + TINY), point[m].real
        least = _SMALLEST_COSINE * length
        cos = where(cos * cos < least * least, where(cos < 0, -least, least), cos)
        work[m], loads[m] = (point[m].imag + 1j * length) / cos, splat(1.0)
    for e in range(edges):
        t = work[size + e] = _allowed(point[size + e], surface.imaginary[e]) * surface.scale
        loads[surface.second[e]] += abs2(t)
        entries[surface.second[e]] += 1j * (work[surface.first[e]].real * abs2(t))
    for m in range(size):
        entries[m] += 1j * (work[m].real * loads[m])
        surface.sums[0, m] = sqrt(loads[m]) * work[m].imag
    for e in range(edges):
        lower[e] = surface.sums[0, surface.first[e]] * work[size + e]
    for index in range(surface.triangles.shape[0]):
        corners = surface.triangles[index]
        both = work[size + corners[0]] * work[size + corners[1]].conjugate()
        lower[corners[2]] += work[surface.first[corners[0]]].real * both
    for e in range(edges):
        entry, slot = _allowed(lower[e], surface.imaginary[e]), surface.slots[e]
        entries[slot], entries[slot + 1] = 1j * entry, 1j * entry.conjugate()


@helper
def _ideal_back(surface: Any, g: int) -> None:
    point, gradient, work = surface.coordinates[g], surface.d_coordinates[g], surface.work[g]
    loads, d_diagonal, d_lower = surface.loads[g], surface.d_diagonal, surface.d_lower
    d_tangents, d_factors, d_loads = surface.sums[0], surface.sums[1], surface.sums[2]
    size, edges = loads.shape[0], surface.first.shape[0]
    for m in range(size):
        d_tangents[m], d_factors[m] = d_diagonal[m].imag * loads[m], splat(0.0)
    for e in range(edges):
        m, t = surface.first[e], work[size + e]
        both = 1j * (surface.d_upper[e].conjugate() - d_lower[e])
        d_entry = d_lower[e] = _allowed(both, surface.imaginary[e])
        d_factors[m] += (t.conjugate() * d_entry).real
        d_tangents[m] += d_diagonal[surface.second[e]].imag * abs2(t)
        gradient[size + e] = sqrt(loads[m]) * work[m].imag * d_entry
    for index in range(surface.triangles.shape[0]):
        corners = surface.triangles[index]
        to_n, to_k, d_entry = size + corners[0], size + corners[1], d_lower[corners[2]]
        m, along = surface.first[corners[0]], d_entry * work[to_k]
        d_tangents[m] += (work[to_n].conjugate() * along).real
        gradient[to_n] += work[m].real * along
        gradient[to_k] += work[m].real * (d_entry.conjugate() * work[to_n])
    for m in range(size):
        tangent, secant, root = work[m].real, work[m].imag, sqrt(loads[m])
        d_loads[m] = d_diagonal[m].imag * tangent + d_factors[m] * secant / (2 * root)
        turn = secant * (d_tangents[m] * secant + d_factors[m] * root * tangent)
        gradient[m] = 1j * point[m] * (turn / (abs2(point[m]) + TINY))
    for e in range(edges):
        n = surface.second[e]
        d_power = d_loads[n] + d_diagonal[n].imag * work[surface.first[e]].real
        total = gradient[size + e] + 2 * d_power * work[size + e]
        gradient[size + e] = _allowed(total, surface.imaginary[e]) * surface.scale


@helper
def _add_varactors(surface: Any, g: int) -> None:
    """Add Y to the entries. With u the tangent of half the angle, y is a ratio of quadratics."""
    point, entries, curve = surface.coordinates[g], surface.entries[g], surface.curve
    size, count = surface.loads.shape[1], surface.work.shape[1]
    determinant = 2 * (curve[0] * curve[3] - curve[1] * curve[2])
    for index in range(count):
        u = curve[4].real * point[index].real / sqrt(abs2(point[index]) + TINY)
        inverse = reciprocal(curve[2] * (2 * u) + curve[3] * (1 - u * u))
        y = (curve[0] * (2 * u) + curve[1] * (1 - u * u)) * inverse
        surface.work[g, index] = determinant * (1 + u * u) * inverse * inverse
        if index < size:
            entries[index] += y
        else:
            e = index - size
            entries[surface.first[e]] += y
            entries[surface.second[e]] += y
            entries[surface.slots[e]] = entries[surface.slots[e] + 1] = -y
    for index in range(surface.gyrators.shape[0]):
        e = surface.gyrators[index]
        gyration = point[count + index].real * _orientation(surface, e)
        entries[surface.slots[e]] -= gyration
        entries[surface.slots[e] + 1] += gyration


@helper
def _varactors_back(surface: Any, g: int) -> None:
    point, gradient, d_diagonal = (
        surface.coordinates[g],
        surface.d_coordinates[g],
        surface.d_diagonal,
    )
    size, count = surface.loads.shape[1], surface.work.shape[1]
    for index in range(count):
        if index < size:
            d_y = d_diagonal[index]
        else:
            e = index - size
            d_y = d_diagonal[surface.first[e]] + d_diagonal[surface.second[e]]
            d_y -= surface.d_lower[e] + surface.d_upper[e]
        d_cos = surface.curve[4].real * (surface.work[g, index].conjugate() * d_y).real
        energy = abs2(point[index]) + TINY
        gradient[index] = -1j * point[index] * (d_cos * point[index].imag / (energy * sqrt(energy)))
    for index in range(surface.gyrators.shape[0]):
        e = surface.gyrators[index]
        d_gyration = (surface.d_upper[e] - surface.d_lower[e]).real
        gradient[count + index] = d_gyration * _orientation(surface, e) + 0j


@helper
def _orientation(surface: Any, e: int) -> Any:
    """From a gyrator's coordinate to the entry [first, second] of Y."""
    return surface.scale if surface.first[e] < surface.second[e] else -surface.scale

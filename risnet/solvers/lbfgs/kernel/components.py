"""Compiled: from a `CircuitTwin`'s coordinates to the entries of Y, and the gradient back."""

from typing import Any

from risnet._simd import abs2, helper, splat, sqrt, where
from risnet.solvers.lbfgs.kernel.sparse import reciprocal
from risnet.surface.sets.frames import TINY

_SMALLEST_COSINE = 1e-4  # Nearer a short circuit, single precision loses the other ports.


@helper
def _allowed(number: Any, imaginary: Any) -> Any:
    return number.real + 1j * (number.imag * imaginary)


@helper
def add_ideal(surface: Any, g: int) -> None:
    """Add jH to the entries, as in `Pivots.values`."""
    point, entries = surface.coordinates[g], surface.entries[g]
    work, loads = surface.work[g], surface.loads[g]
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
def ideal_back(surface: Any, g: int) -> None:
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
def add_varactors(surface: Any, f: int, g: int) -> None:
    """Add Y to the entries. With u the tangent of half the angle, y is a ratio of quadratics."""
    point, curve, place = surface.coordinates[g], surface.curve[f], f * surface.loads.shape[0] + g
    entries = surface.entries[place]
    size, count = surface.loads.shape[1], surface.work.shape[1]
    determinant = 2 * (curve[0] * curve[3] - curve[1] * curve[2])
    for index in range(count):
        u = curve[4].real * point[index].real / sqrt(abs2(point[index]) + TINY)
        inverse = reciprocal(curve[2] * (2 * u) + curve[3] * (1 - u * u))
        y = (curve[0] * (2 * u) + curve[1] * (1 - u * u)) * inverse
        surface.work[place, index] = determinant * (1 + u * u) * inverse * inverse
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
def varactors_back(surface: Any, f: int, g: int) -> None:
    """Add the gradient at frequency f to that of those before it."""
    point, gradient, d_diagonal = (
        surface.coordinates[g],
        surface.d_coordinates[g],
        surface.d_diagonal,
    )
    size, count = surface.loads.shape[1], surface.work.shape[1]
    slopes = surface.work[f * surface.loads.shape[0] + g]
    for index in range(0 if f else gradient.shape[0]):
        gradient[index] = splat(0j)
    for index in range(count):
        if index < size:
            d_y = d_diagonal[index]
        else:
            e = index - size
            d_y = d_diagonal[surface.first[e]] + d_diagonal[surface.second[e]]
            d_y -= surface.d_lower[e] + surface.d_upper[e]
        d_cos = surface.curve[f, 4].real * (slopes[index].conjugate() * d_y).real
        energy = abs2(point[index]) + TINY
        gradient[index] -= 1j * point[index] * (d_cos * point[index].imag / (energy * sqrt(energy)))
    for index in range(surface.gyrators.shape[0]):
        e = surface.gyrators[index]
        d_gyration = (surface.d_upper[e] - surface.d_lower[e]).real
        gradient[count + index] += d_gyration * _orientation(surface, e)


@helper
def _orientation(surface: Any, e: int) -> Any:
    """From a gyrator's coordinate to the entry [first, second] of Y."""
    return surface.scale if surface.first[e] < surface.second[e] else -surface.scale

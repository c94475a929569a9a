"""Compiled: any surface's twin, behind a coupled array.

With the array's scattering matrix S = (Z + I)⁻¹ (Z − I), a wave a leaves as a − u + Su, where
(I − ΦS) u = (I − Φ) a. The surface's own ports then meet the wave a − Su. As ‖ΦS‖ ≤ 1, the matrix
has a positive Hermitian part, and its LU factors need no pivoting.
"""

from typing import Any, NamedTuple

import numpy as np
import torch

from risnet._simd import Buffer, abs2, helper, splat
from risnet.solvers.lbfgs.kernel.surfaces import scatter, scatter_back
from risnet.system.coupling.array import Coupling


class CoupledTwin(NamedTuple):
    """The twin `inner`, and scratch for waves [S, M]."""

    inner: Any
    array: Buffer  # [M, M], S
    factors: Buffer  # [M, M], the LU factors of (I − ΦS)ᵀ, with U's diagonal inverted
    at_ports: Buffer
    from_ports: Buffer
    solved: Buffer


def behind(inner: tuple[Any, ...], coupling: Coupling, streams: int) -> CoupledTwin:
    """The twin of what the channels see of the surface `inner`."""
    impedance, lanes = coupling.impedance, Buffer.complex_lanes
    size, identity = len(impedance), torch.eye(len(impedance))
    array = torch.linalg.solve(impedance + identity, impedance - identity).numpy(force=True)
    waves = (lanes(streams, size) for _ in range(3))
    return CoupledTwin(
        inner, Buffer(np.ascontiguousarray(array, np.complex64)), lanes(size, size), *waves
    )


@scatter.register(CoupledTwin)
def _scatter(surface: Any, incident: Any, scattered: Any) -> None:
    (streams, size), array = incident.shape, surface.array
    at_ports, from_ports, solved = surface.at_ports, surface.from_ports, surface.solved
    # The inner twin takes S waves at a time: the columns of S, the incident waves, and last those
    # at its ports, for `scatter_back`. One call serves all, as each would be compiled anew.
    turns = -(-size // streams)
    for turn in range(turns + 2):
        first = turn * streams
        for s in range(streams if turn <= turns else 0):
            column = array[min(first + s, size - 1)]
            for m in range(size):
                at_ports[s, m] = splat(column[m]) if turn < turns else incident[s, m]
        scatter(surface.inner, at_ports, from_ports)
        for s in range(min(streams, size - first)):
            row = surface.factors[first + s]
            for m in range(size):
                row[m] = -from_ports[s, m]
            row[first + s] += 1
        if turn == turns:
            _factorize(surface.factors)
            for s in range(streams):
                for m in range(size):
                    solved[s, m] = incident[s, m] - from_ports[s, m]
                _solve_transposed(surface.factors, solved[s])
                _multiply(array, solved[s], scattered[s])
                for m in range(size):
                    at_ports[s, m] = incident[s, m] - scattered[s, m]
                    scattered[s, m] += incident[s, m] - solved[s, m]


@scatter_back.register(CoupledTwin)
def _scatter_back(
    surface: Any, incident: Any, scattered: Any, d_scattered: Any, d_incident: Any
) -> None:
    (streams, size), solved = incident.shape, surface.solved
    for s in range(streams):  # (I − ΦS)⁻ᴴ (I − S)ᴴ d_scattered, by way of its conjugate.
        for m in range(size):
            d_incident[s, m] = d_scattered[s, m].conjugate()
        _multiply(surface.array, d_incident[s], solved[s])
        for m in range(size):
            solved[s, m] = d_incident[s, m] - solved[s, m]
        _solve(surface.factors, solved[s])
        for m in range(size):
            solved[s, m] = solved[s, m].conjugate()
    scatter_back(surface.inner, surface.at_ports, surface.from_ports, solved, d_incident)
    for s in range(streams):
        for m in range(size):
            d_incident[s, m] += d_scattered[s, m] - solved[s, m]


@helper
def _factorize(matrix: Any) -> None:
    size = matrix.shape[0]
    for n in range(size):
        row = matrix[n]
        for p in range(0, n - 1, 2):  # Two rows at a time halve the loads and stores of this one.
            upper, lower = matrix[p], matrix[p + 1]
            first = row[p] = row[p] * upper[p]
            second = row[p + 1] = (row[p + 1] - first * upper[p + 1]) * lower[p + 1]
            for m in range(p + 2, size):
                row[m] -= first * upper[m] + second * lower[m]
        if n % 2:
            upper = matrix[n - 1]
            first = row[n - 1] = row[n - 1] * upper[n - 1]
            for m in range(n, size):
                row[m] -= first * upper[m]
        row[n] = row[n].conjugate() / abs2(row[n])


@helper
def _solve(factors: Any, vector: Any) -> None:
    """Replace `vector` by (LU)⁻¹ vector."""
    size = vector.shape[0]
    for n in range(size):
        total = vector[n]
        for m in range(n):
            total -= factors[n, m] * vector[m]
        vector[n] = total
    for n in range(size - 1, -1, -1):
        total = vector[n]
        for m in range(n + 1, size):
            total -= factors[n, m] * vector[m]
        vector[n] = total * factors[n, n]


@helper
def _solve_transposed(factors: Any, vector: Any) -> None:
    """Replace `vector` by (LU)⁻ᵀ vector."""
    size = vector.shape[0]
    for n in range(size):
        entry = vector[n] = vector[n] * factors[n, n]
        for m in range(n + 1, size):
            vector[m] -= entry * factors[n, m]
    for n in range(size - 1, 0, -1):
        entry = vector[n]
        for m in range(n):
            vector[m] -= entry * factors[n, m]


@helper
def _multiply(matrix: Any, vector: Any, result: Any) -> None:
    for n in range(result.shape[0]):
        total = splat(0j)
        for m in range(vector.shape[0]):
            total += matrix[n, m] * vector[m]
        result[n] = total

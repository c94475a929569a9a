"""What the kernels share: unit vectors, small linear systems, the SINR and the MMSE combiner.

`d_x` is ∂f/∂Re x + j ∂f/∂Im x, as in torch.
"""

from typing import Any

from risnet._simd.compile import helper
from risnet._simd.functions import abs2, maximum, vdot
from risnet._simd.lanes import splat, sqrt
from risnet.surface.sets.frames import TINY


@helper
def normalize(vector: Any, unit: Any) -> Any:
    """Write vector / ‖vector‖ to `unit`, and return 1 / ‖vector‖."""
    energy = splat(TINY)
    for n in range(vector.shape[0]):
        energy += abs2(vector[n])
    scale = 1 / sqrt(energy)
    for n in range(vector.shape[0]):
        unit[n] = vector[n] * scale
    return scale


@helper
def normalize_back(unit: Any, scale: Any, gradient: Any) -> None:
    """Turn the gradient of a unit vector into that of the vector it was made from."""
    radial = vdot(unit, gradient).real
    for n in range(unit.shape[0]):
        gradient[n] = (gradient[n] - radial * unit[n]) * scale


@helper
def solve_hermitian(matrix: Any, vector: Any, size: int, floor: Any) -> None:
    """Replace `size` entries of `vector` by matrix⁻¹ vector. Overwrites the upper triangle.

    Args:
        floor: A lower bound on the eigenvalues, to which rounding must not take a pivot.
    """
    for p in range(size):
        inverse = 1 / maximum(matrix[p, p].real, floor)
        for row in range(p + 1, size):
            factor = matrix[p, row].conjugate() * inverse
            vector[row] -= factor * vector[p]
            for q in range(row, size):
                matrix[row, q] -= factor * matrix[p, q]
    for p in range(size - 1, -1, -1):
        for q in range(p + 1, size):
            vector[p] -= matrix[p, q] * vector[q]
        vector[p] /= maximum(matrix[p, p].real, floor)


@helper
def sinr(powers: Any, wanted: int, noise: Any) -> Any:
    """The SINR of one stream among the `powers` [S] at a receiver, and its denominator."""
    disturbance = splat(noise)
    for stream in range(powers.shape[0]):
        if stream != wanted:
            disturbance += powers[stream]
    return powers[wanted] / disturbance, disturbance


@helper
def mmse_combiner(
    heard: Any, first: int, wanted: int, noise: Any, covariance: Any, combiner: Any
) -> None:
    """Write the unit vector along (noise I + Σ interference)⁻¹ signal to `combiner` [N].

    Args:
        heard: [S, antennas], what each antenna hears of each stream.
        first: The first of the receiver's N antennas there.
        covariance: Scratch, [N, N].
    """
    streams, antennas = heard.shape[0], combiner.shape[0]
    # (σI + AAᴴ)⁻¹A = A(σI + AᴴA)⁻¹, which with many antennas is the smaller system.
    by_stream = antennas > streams + 2
    size, vector = (streams, covariance[streams]) if by_stream else (antennas, combiner)
    if by_stream:
        for p in range(streams):
            vector[p] = noise * (1 + 0j if p == wanted else 0j)
            for q in range(p, streams):
                total = splat(0j)
                for n in range(first, first + antennas):
                    total += heard[p, n].conjugate() * heard[q, n]
                covariance[p, q] = total
            covariance[p, p] += noise
    else:
        for p in range(antennas):
            vector[p] = heard[wanted, first + p] * noise
            for q in range(p, antennas):
                total = splat(0j)
                for stream in range(streams):
                    if stream != wanted:
                        total += heard[stream, first + p] * heard[stream, first + q].conjugate()
                covariance[p, q] = total
            covariance[p, p] += noise
    solve_hermitian(covariance, vector, size, noise)
    for n in range(antennas if by_stream else 0):
        total = splat(0j)
        for stream in range(streams):
            total += heard[stream, first + n] * vector[stream]
        combiner[n] = total
    normalize(combiner, combiner)

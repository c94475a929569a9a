"""What the kernels share: unit vectors, small linear systems, the SINR and the MMSE combiner.

`d_x` is ∂f/∂Re x + j ∂f/∂Im x, as in torch.
"""

from typing import Any

from risnet._simd.compile import helper
from risnet._simd.functions import abs2, dot, maximum, vdot
from risnet._simd.lanes import splat, sqrt, times_j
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


@helper
def multiply(matrix: Any, vector: Any, result: Any) -> None:
    """A x. Three sums run side by side, since each term of one has to wait for the last.

    With j x at hand, a term is four fused multiply-adds and nothing else.
    """
    rows = matrix.shape[0]
    for third in range(rows // 3):
        i = 3 * third
        first, second, last = splat(0j), splat(0j), splat(0j)
        for n in range(matrix.shape[1]):
            a, b, c, x = matrix[i, n], matrix[i + 1, n], matrix[i + 2, n], vector[n]
            jx = times_j(x)
            first = first + a.real * x + a.imag * jx
            second = second + b.real * x + b.imag * jx
            last = last + c.real * x + c.imag * jx
        result[i], result[i + 1], result[i + 2] = first, second, last
    for i in range(rows - rows % 3, rows):
        result[i] = dot(matrix[i], vector)


@helper
def multiply_adjoint(matrix: Any, vector: Any, result: Any) -> None:
    """Aᴴ x, three rows of A at a time."""
    rows = matrix.shape[0]
    for n in range(matrix.shape[1]):
        result[n] = splat(0j)
    for third in range(rows // 3):
        i = 3 * third
        x, y, z = vector[i], vector[i + 1], vector[i + 2]
        jx, jy, jz = times_j(x), times_j(y), times_j(z)
        for n in range(matrix.shape[1]):
            a, b, c = matrix[i, n], matrix[i + 1, n], matrix[i + 2, n]
            total = result[n] + a.real * x - a.imag * jx + b.real * y - b.imag * jy
            result[n] = total + c.real * z - c.imag * jz
    for i in range(rows - rows % 3, rows):
        x = vector[i]
        for n in range(matrix.shape[1]):
            result[n] += matrix[i, n].conjugate() * x

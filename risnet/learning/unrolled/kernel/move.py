"""Compiled: from the coefficients to new blocks and beams."""

from typing import Any

from risnet._simd import abs2, helper, splat, sqrt
from risnet._simd.algebra import normalize
from risnet.learning.unrolled.layer import LONGEST_STEP
from risnet.learning.unrolled.state import EPSILON


@helper
def find_gradient(state: Any, view: Any, step: Any, g: int, weights: Any, symmetric: bool) -> None:
    """The gradient by one block for coefficients `weights`, and its skew part as a step."""
    (size, rank), streams = step.gradient.shape, weights.shape[0]
    left, gradient = view.heard[g] if symmetric else view.returned[g], step.gradient
    for m in range(left.shape[1]):
        for j in range(streams):
            total = left[0, m].conjugate() * weights[0, j]
            for s in range(1, streams):
                total += left[s, m].conjugate() * weights[s, j]
            step.mixed[j] = total
        for q in range(rank):
            total = step.mixed[0] * view.sent[g, 0, q].conjugate()
            for j in range(1, streams):
                total += step.mixed[j] * view.sent[g, j, q].conjugate()
            gradient[m, q] = total
    if symmetric:
        for m in range(rank):
            for q in range(rank):
                step.square[q, m] = 0.5 * (gradient[m, q] + gradient[q, m])
        for m in range(size):
            for q in range(rank):
                total = splat(0j)
                for p in range(rank):
                    total += state.blocks[g, p, m].conjugate() * step.square[q, p]
                gradient[m, q] = total
    half = 0.5 * step.step_size[g]
    for m in range(size):
        for q in range(rank):
            skew = gradient[m, q] - gradient[q, m].conjugate() if m < rank else gradient[m, q]
            step.turn[m, q] = half * skew


@helper
def accelerate(state: Any, step: Any, g: int, momentum: Any) -> Any:
    """One block's new velocity, from the gradient just found. Returns λ‖Ω‖²."""
    (size, rank), velocity = step.gradient.shape, state.velocity[g]
    energy, length = splat(EPSILON), splat(0.0)
    for m in range(size):
        for q in range(rank):
            velocity[m, q] = step.turn[m, q] + momentum * velocity[m, q]
            energy += abs2(step.gradient[m, q])
            length += abs2(velocity[m, q]) * (1.0 if m < rank else 2.0)
    state.gradient_norms[g] = sqrt(energy)
    shrink = 1 / (1 + length * (1 / (LONGEST_STEP**2 * size)))
    factor = sqrt(shrink)
    for m in range(size):
        for q in range(rank):
            velocity[m, q] *= factor
    return length * shrink / step.step_size[g]


@helper
def rotate(state: Any, step: Any, row: Any, g: int) -> None:
    """Φ ← Φ cayley(Ω) = 2Z − Φ, where Z (I − Ω/2) = Φ.

    Ω/2 is [[A, −Bᴴ], [B, 0]], so Z₁ (I − A + BᴴB) = Φ₁ + Φ₂B and Z₂ = Φ₂ − Z₁Bᴴ. That r×r matrix
    has a Hermitian part of at least I, and needs no pivoting.
    """
    size, rank = step.gradient.shape
    half, matrix = step.gradient, step.square
    for m in range(size):
        for q in range(rank):
            half[m, q] = 0.5 * state.velocity[g, m, q]
    for p in range(rank):
        for q in range(rank):
            total = (1.0 if p == q else 0.0) - half[p, q]
            for m in range(rank, size):
                total += half[m, p].conjugate() * half[m, q]
            matrix[p, q] = total
    for p in range(rank):  # Invert in place, by Gauss–Jordan elimination.
        inverse = matrix[p, p].conjugate() * (1 / abs2(matrix[p, p]))
        for q in range(rank):
            matrix[p, q] = inverse if q == p else matrix[p, q] * inverse
        for m in range(rank):
            if m != p:
                factor = matrix[m, p]
                for q in range(rank):
                    change = factor * matrix[p, q]
                    matrix[m, q] = -change if q == p else matrix[m, q] - change
    for line in range(size):
        block = state.blocks[g, line]
        for q in range(rank):
            total = block[q]
            for m in range(rank, size):
                total += block[m] * half[m, q]
            row[q] = total + total
        for q in range(rank):
            twice = row[0] * matrix[0, q]
            for p in range(1, rank):
                twice += row[p] * matrix[p, q]
            block[q] = twice - block[q]
            for m in range(rank, size):
                block[m] -= twice * half[m, q].conjugate()


@helper
def precoder_gradient(view: Any, weights: Any, j: int, q: int) -> Any:
    """The gradient, for coefficients `weights`, by one entry of stream j's precoder."""
    total = splat(0j)
    for s in range(weights.shape[0]):
        total += weights[s, j] * view.precoder_slopes[s, j, q].conjugate()
    return total


@helper
def combiner_gradient(view: Any, weights: Any, s: int, p: int) -> Any:
    """Likewise, by stream s's combiner."""
    total = splat(0j)
    for j in range(weights.shape[0]):
        total += weights[s, j].conjugate() * view.combiner_slopes[s, j, p]
    return total


@helper
def turn_beams(state: Any, view: Any, step: Any) -> None:
    """Precoders and combiners step along their slopes, and return to unit norm."""
    for s in range(state.powers.shape[0]):
        precoder, combiner, step_size = (
            state.precoders[s],
            state.combiners[s],
            step.beam_step_size[s],
        )
        for q in range(precoder.shape[0]):
            precoder[q] += precoder_gradient(view, state.multipliers, s, q) * step_size
        for p in range(combiner.shape[0]):
            combiner[p] += combiner_gradient(view, state.multipliers, s, p) * step_size
        normalize(precoder, precoder)
        normalize(combiner, combiner)

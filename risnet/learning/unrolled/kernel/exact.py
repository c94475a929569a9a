"""Compiled: `newton.solve_exactly`, on the lower half of a real matrix.

Gains are numbered by diagonals: [s, s + d + 1] is number dS + s, so the wanted gains come last.
Its real and imaginary parts are the unknowns 2(dS + s) and 2(dS + s) + 1.
"""

from typing import Any

from risnet._simd import dot, helper, maximum, splat, vdot
from risnet.learning.unrolled.newton import SLACK

_HEARD, _SENT, _COUPLING, _OVERLAP, _HEARD_TWICE, _SENT_TWICE = range(6)


@helper
def _column(s: int, diagonal: int, streams: int) -> int:
    return s + diagonal + 1 if s + diagonal + 1 < streams else s + diagonal + 1 - streams


@helper
def _store(system: Any, e: int, f: int, plain: Any, conjugate: Any, first: bool) -> None:
    """The 2×2 real block of c ↦ plain c + conjugate conj(c)."""
    by_real, by_imag = plain + conjugate, plain - conjugate
    top, bottom, left, right = system[2 * e], system[2 * e + 1], 2 * f, 2 * f + 1
    if first:
        top[left], top[right] = by_real.real, -by_imag.imag
        bottom[left], bottom[right] = by_real.imag, by_imag.real
    else:
        top[left] += by_real.real
        top[right] -= by_imag.imag
        bottom[left] += by_real.imag
        bottom[right] += by_imag.real


@helper
def add_group(state: Any, view: Any, step: Any, exact: Any, g: int, symmetric: bool) -> None:
    """The metric of one block. Group 0 overwrites what was there."""
    streams, rank = view.sent.shape[1:]
    sent, heard, returned, grams = view.sent[g], view.heard[g], view.returned[g], exact.grams
    scale = step.step_size[g] * (0.25 if symmetric else 0.5)
    for s in range(streams):
        for j in range(streams):
            grams[_COUPLING, s, j] = dot(sent[j], returned[s])
        for j in range(s + 1):
            hearing, sending = vdot(heard[j], heard[s]), vdot(sent[s], sent[j])
            grams[_HEARD, s, j], grams[_HEARD, j, s] = hearing, hearing.conjugate()
            grams[_SENT, s, j], grams[_SENT, j, s] = sending, sending.conjugate()
    for s in range(streams if symmetric else 0):
        for m in range(rank):
            view.row[m] = dot(sent[s], state.blocks[g, m])
        for j in range(streams):
            grams[_OVERLAP, s, j] = vdot(sent[j], heard[s])
        for j in range(s + 1):
            grams[_HEARD_TWICE, s, j] = grams[_HEARD_TWICE, j, s] = dot(heard[j], returned[s])
            grams[_SENT_TWICE, s, j] = grams[_SENT_TWICE, j, s] = dot(sent[j], view.row)

    for d in range(streams):
        for s in range(streams):
            j = _column(s, d, streams)
            for other in range(min(d + 1, streams - 1)):
                for u in range(s + 1 if other == d else streams):
                    i = _column(u, other, streams)
                    plain = grams[_HEARD, s, u] * grams[_SENT, i, j]
                    twisted = grams[_COUPLING, s, i] * grams[_COUPLING, u, j]
                    if symmetric:
                        plain += grams[_OVERLAP, s, i] * grams[_OVERLAP, u, j].conjugate()
                        twisted += grams[_HEARD_TWICE, s, u] * grams[_SENT_TWICE, i, j]
                    e, f = d * streams + s, other * streams + u
                    _store(exact.system, e, f, plain * scale, twisted * -scale, g == 0)


@helper
def set_diagonal(view: Any, step: Any, exact: Any) -> None:
    """The metric of all 1×1 blocks, each of which has one real parameter."""
    (groups, streams, _), jacobian, system = view.sent.shape, exact.jacobian, exact.system
    for d in range(streams):
        for s in range(streams):
            e, j = d * streams + s, _column(s, d, streams)
            for g in range(groups):
                path = view.returned[g, s, 0] * view.sent[g, j, 0]
                jacobian[2 * e, g], jacobian[2 * e + 1, g] = -path.imag, path.real
            for f in range(min(e + 1, streams * (streams - 1))):
                top_left = top_right = bottom_left = bottom_right = splat(0.0)
                for g in range(groups):
                    top = jacobian[2 * e, g] * step.step_size[g]
                    bottom = jacobian[2 * e + 1, g] * step.step_size[g]
                    left, right = jacobian[2 * f, g], jacobian[2 * f + 1, g]
                    top_left += top * left
                    top_right += top * right
                    bottom_left += bottom * left
                    bottom_right += bottom * right
                system[2 * e, 2 * f], system[2 * e, 2 * f + 1] = top_left, top_right
                system[2 * e + 1, 2 * f] = bottom_left
                system[2 * e + 1, 2 * f + 1] = bottom_right


@helper
def add_beams(view: Any, step: Any, exact: Any) -> None:
    """The metric of precoders, within each column of G, and of combiners, within each row."""
    streams, sending, hearing = view.gains.shape[0], view.precoder_slopes, view.combiner_slopes
    for d in range(streams):
        for s in range(streams):
            e, j = d * streams + s, _column(s, d, streams)
            for other in range(min(d + 1, streams - 1)):
                u = j - other - 1 if j > other else j - other - 1 + streams
                plain = step.beam_step_size[j] * vdot(sending[u, j], sending[s, j])
                _store(exact.system, e, other * streams + u, plain, splat(0j), False)
                i = _column(s, other, streams)
                plain = step.beam_step_size[s] * vdot(hearing[s, i], hearing[s, j])
                _store(exact.system, e, other * streams + s, plain, splat(0j), False)


@helper
def _solve_symmetric(system: Any, vectors: Any, count: int) -> None:
    """Solve for `vectors[0]` by LDLᵀ in 2×2 tiles. LD stays below the diagonal, and 1 / D on it."""
    x, floors, first, second = vectors[0], vectors[1], vectors[2], vectors[3]
    for p in range(0, count, 2):
        top, bottom = system[p], system[p + 1]
        pivot, between, next_pivot = top[p], bottom[p], bottom[p + 1]
        upper, lower = x[p], x[p + 1]
        for q in range(p):
            a, b = top[q] * system[q, q], bottom[q] * system[q, q]
            first[q], second[q] = a, b
            pivot, between = pivot - top[q] * a, between - bottom[q] * a
            next_pivot -= bottom[q] * b
            upper, lower = upper - a * x[q], lower - b * x[q]
        top[p] = 1 / maximum(pivot, floors[p])  # Never less, but for rounding.
        factor = between * top[p]
        bottom[p], bottom[p + 1] = between, 1 / maximum(next_pivot - between * factor, floors[p])
        x[p], x[p + 1] = upper, lower - factor * upper
        for row in range(p + 2, count, 2):
            top, bottom = system[row], system[row + 1]
            a, b, c, d = top[p], top[p + 1], bottom[p], bottom[p + 1]
            for q in range(p):
                a, b = a - top[q] * first[q], b - top[q] * second[q]
                c, d = c - bottom[q] * first[q], d - bottom[q] * second[q]
            top[p], top[p + 1], bottom[p], bottom[p + 1] = a, b - a * factor, c, d - c * factor
    for p in range(count - 1, -1, -1):
        found = x[p] = x[p] * system[p, p]
        for q in range(p):
            x[q] -= system[p, q] * found


@helper
def solve(state: Any, view: Any, step: Any, exact: Any, momentum: Any) -> None:
    """The multipliers off the diagonal, from the wanted gains' gradients on it."""
    streams, system, x, floors = (
        view.gains.shape[0],
        exact.system,
        exact.vectors[0],
        exact.vectors[1],
    )
    count = 2 * streams * (streams - 1)
    for s in range(streams):
        wanted = state.multipliers[s, s]
        x[count + 2 * s], x[count + 2 * s + 1] = wanted.real, wanted.imag
    for d in range(streams - 1):
        for s in range(streams):
            row, j = 2 * (d * streams + s), _column(s, d, streams)
            residual = view.gains[s, j] + momentum * view.momentum_change[s, j]
            step.inverse_penalty[s, j] += (SLACK / 2) * (
                system[row, row] + system[row + 1, row + 1]
            )
            system[row, row] += step.inverse_penalty[s, j]
            system[row + 1, row + 1] += step.inverse_penalty[s, j]
            real, imag, floors[row] = residual.real, residual.imag, step.inverse_penalty[s, j]
            for signal_slope in range(count, count + 2 * streams):
                real += system[signal_slope, row] * x[signal_slope]
                imag += system[signal_slope, row + 1] * x[signal_slope]
            x[row], x[row + 1] = real, imag
    _solve_symmetric(system, exact.vectors, count)
    for d in range(streams - 1):
        for s in range(streams):
            row = 2 * (d * streams + s)
            state.multipliers[s, _column(s, d, streams)] = -x[row] - 1j * x[row + 1]

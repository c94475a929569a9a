"""Compiled: `newton.solve_iteratively`."""

from typing import Any

from risnet._simd import abs2, helper, splat, vdot
from risnet.learning.unrolled.kernel.move import combiner_gradient, find_gradient, precoder_gradient
from risnet.learning.unrolled.kernel.view import add_change, has_beams
from risnet.learning.unrolled.newton import LEAST_RESIDUAL, SLACK


@helper
def _add_phase_change(view: Any, step: Any, g: int, weights: Any, change: Any) -> None:
    """`find_gradient` and `add_change` for a 1×1 block, without their loops of one turn."""
    streams, by_phase = weights.shape[0], splat(0.0)
    for s in range(streams):
        total = splat(0j)
        for j in range(streams):
            total += weights[s, j] * view.sent[g, j, 0].conjugate()
        by_phase += (total * view.returned[g, s, 0].conjugate()).imag
    turn = 1j * (by_phase * step.step_size[g])
    for s in range(streams):
        turned = turn * view.returned[g, s, 0]
        for j in range(streams):
            change[s, j] += turned * view.sent[g, j, 0]


@helper
def _respond(state: Any, view: Any, step: Any, weights: Any, change: Any, symmetric: bool) -> None:
    """change = (J Jᵀ / λ + 1 / q) weights."""
    groups, streams, size = view.returned.shape
    for s in range(streams):
        for j in range(streams):
            change[s, j] = weights[s, j] * step.inverse_penalty[s, j]
    for g in range(groups):
        if size == 1:
            _add_phase_change(view, step, g, weights, change)
        else:
            find_gradient(state, view, step, g, weights, symmetric)
            add_change(view, g, step.turn, change)
    for s in range(streams if has_beams(state) else 0):
        for q in range(state.precoders.shape[1]):
            turn = precoder_gradient(view, weights, s, q) * step.beam_step_size[s]
            for u in range(streams):
                change[u, s] += view.precoder_slopes[u, s, q] * turn
        for p in range(state.combiners.shape[1]):
            turn = combiner_gradient(view, weights, s, p).conjugate() * step.beam_step_size[s]
            for j in range(streams):
                change[s, j] += view.combiner_slopes[s, j, p] * turn


@helper
def _precondition(state: Any, view: Any, step: Any, scale: Any) -> None:
    groups, streams, _ = view.sent.shape
    for s in range(streams):
        for j in range(streams):
            diagonal = splat(0.0)
            for g in range(groups):
                diagonal += step.step_size[g] * view.heard_energy[g, s] * view.sent_energy[g, j]
            diagonal *= 0.5
            if has_beams(state):
                sending, hearing = view.precoder_slopes[s, j], view.combiner_slopes[s, j]
                diagonal += step.beam_step_size[j] * vdot(sending, sending).real
                diagonal += step.beam_step_size[s] * vdot(hearing, hearing).real
            step.inverse_penalty[s, j] += SLACK * diagonal
            scale[s, j] = 1 / (diagonal + step.inverse_penalty[s, j])
        scale[s, s] = splat(0.0)


@helper
def solve(
    state: Any, view: Any, step: Any, vectors: Any, momentum: Any, symmetric: bool, count: int
) -> None:
    """`count` iterations on the multipliers off the diagonal. On it are the wanted gradients."""
    residual, direction, response, scale = vectors
    streams, found, last = scale.shape[0], state.multipliers, splat(1.0)
    _precondition(state, view, step, scale)
    for turn in range(count + 1):
        _respond(state, view, step, direction if turn else found, response, symmetric)
        curvature = size = splat(LEAST_RESIDUAL)
        for s in range(streams if turn else 0):
            curvature += vdot(direction[s], response[s]).real
        length = last / curvature
        for s in range(streams):
            for j in range(streams):
                if turn:
                    found[s, j] += length * direction[s, j]
                    residual[s, j] -= length * response[s, j]
                else:
                    target = view.gains[s, j] + momentum * view.momentum_change[s, j]
                    residual[s, j], direction[s, j] = -(target + response[s, j]), splat(0j)
                size += abs2(residual[s, j]) * scale[s, j]
        kept, last = size / last, size
        for s in range(streams):
            for j in range(streams):
                direction[s, j] = residual[s, j] * scale[s, j] + kept * direction[s, j]

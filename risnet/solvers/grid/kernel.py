"""Compiled: the twin of `risnet.solvers.grid.tabu`, which tries eight components at a time.

The C components lie along the lanes of K vectors, and the spare lanes hold zeros.
"""

from typing import Any

import numpy as np

from risnet._simd import (
    WIDTH,
    abs2,
    helper,
    kernel,
    lane,
    largest,
    maximum,
    outline,
    splat,
    where,
    with_lane,
)
from risnet.solvers.grid.tabu import GAIN
from risnet.solvers.lbfgs.kernel.objectives import score

_BARRED = -1e30


@kernel
def walk(state: Any, waves: Any, data: Any, settings: Any, jobs: Any) -> None:
    """Replace each job's levels by the best that its search meets."""
    count, levels = jobs.levels.shape[1], state.levels
    for job in range(jobs.draws.shape[0]):
        _begin(state, data, jobs, job)
        record, idle, step = _BARRED, 0, -1
        while step < settings.steps and idle < settings.patience and not data.stop[0]:
            # Step −1 changes nothing, and so scores the start.
            top, move, component = _best_move(
                state, waves, data, jobs.draws[job], settings, step, record
            )
            if step >= 0 and top > _BARRED:
                level = _moved(levels[component], move, data)
                _set(state, data, component, level, data.reflections[levels[component]])
                _put(state.free_from, component, np.float32(step + 1 + jobs.rests[job]))
            step, idle = step + 1, idle + 1
            if top > record + GAIN:
                record, idle = top, 0
                for c in range(count):
                    jobs.levels[job, c] = levels[c]
        jobs.settled[job] = idle >= settings.patience


@outline
def _best_move(
    state: Any, waves: Any, data: Any, draw: int, settings: Any, step: int, record: float
) -> Any:
    """The surrogate after the best allowed move, which way it goes, and its component."""
    (listeners, streams), (moves, vectors) = state.gains.shape, state.changes.shape
    top, choice = splat(_BARRED), splat(0.0)
    for move in range(moves if step >= 0 else 1):
        for k in range(vectors if step >= 0 else 1):
            change = state.changes[move, k] if step >= 0 else splat(0j)
            if state.between.shape[0]:
                change = _over(change, 1 - change * state.own[k])
            for listener in range(listeners):
                path = change * state.heard[listener, k]
                for s in range(streams):
                    gain = state.gains[listener, s] + path * state.sent[s, k]
                    waves.powers[listener, s] = abs2(gain)
            value = score(waves, data, draw, settings)[0]
            barred = where(value > record + GAIN, value, _BARRED)
            value = where(state.free_from[k] <= step, value, barred) + data.spare[k]
            choice = where(value > top, move * vectors + k, choice)
            top = maximum(value, top)
    best, index = largest(top), 0
    while index < WIDTH - 1 and lane(top, index) < best:
        index += 1
    move, k = divmod(int(lane(choice, index)), vectors)
    return best, move, k * WIDTH + index


@outline
def _begin(state: Any, data: Any, jobs: Any, job: int) -> None:
    """Start from Γ = 0, and give each component its level in turn."""
    draw = jobs.draws[job]
    _combine(jobs.precoders[job], data.senders[draw], state.sent)
    _combine(jobs.combiners[job], data.receivers[draw], state.heard)
    for listener in range(state.gains.shape[0]):
        for s in range(state.gains.shape[1]):
            total = 0j
            for p in range(data.fixed.shape[1]):
                for a in range(data.fixed.shape[2]):
                    weight = jobs.combiners[job, listener, p] * jobs.precoders[job, s, a]
                    total += weight * data.fixed[draw, p, a]
            state.gains[listener, s] = total
    for k in range(state.own.shape[0]):
        state.free_from[k], state.own[k] = splat(0.0), data.own[k]
        for c in range(state.between.shape[0]):
            state.between[c, k] = data.between[c, k]
    for c in range(jobs.levels.shape[1]):
        _set(state, data, c, jobs.levels[job, c], 0j)


@helper
def _set(state: Any, data: Any, component: int, level: int, before: complex) -> None:
    """Give a component this level, where its reflection coefficient was `before`."""
    reflection = data.reflections[level]
    state.levels[component], change = level, reflection - before
    for move in range(state.changes.shape[0]):
        _put(
            state.changes[move], component, data.reflections[_moved(level, move, data)] - reflection
        )
    change = change / (1 - change * _get(state.own, component))
    for listener in range(state.gains.shape[0]):
        path = change * _get(state.heard[listener], component)
        for s in range(state.gains.shape[1]):
            state.gains[listener, s] += path * _get(state.sent[s], component)
    if state.between.shape[0]:
        for k in range(state.row.shape[0]):
            entry = state.between[component, k]
            state.row[k] = change * entry
            state.own[k] += state.row[k] * entry
        _spread(state.sent, state.row, component)
        _spread(state.heard, state.row, component)
        _spread(state.between, state.row, component)


@helper
def _spread(rows: Any, scaled: Any, component: int) -> None:
    for n in range(rows.shape[0]):
        row = rows[n]
        pivot = splat(_get(row, component))
        for k in range(row.shape[0]):
            row[k] += pivot * scaled[k]


@helper
def _combine(weights: Any, rows: Any, result: Any) -> None:
    for n in range(result.shape[0]):
        for k in range(result.shape[1]):
            total = splat(0j)
            for antenna in range(rows.shape[0]):
                total += weights[n, antenna] * rows[antenna, k]
            result[n, k] = total


@helper
def _moved(level: int, move: int, data: Any) -> int:
    """One level up for move 0 and down for move 1, around a grid of 2ᵇ."""
    return (level + 1 - 2 * move) & (data.reflections.shape[0] - 1)


@helper
def _over(a: Any, b: Any) -> Any:
    return a * b.conjugate() / abs2(b)


@helper
def _get(vectors: Any, component: int) -> Any:
    return lane(vectors[component // WIDTH], component % WIDTH)


@helper
def _put(vectors: Any, component: int, value: Any) -> None:
    k = component // WIDTH
    vectors[k] = with_lane(vectors[k], component % WIDTH, value)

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
    splat,
    where,
    with_lane,
)
from risnet.solvers.grid.tabu import GAIN
from risnet.solvers.lbfgs.kernel.objectives import score

_BARRED = -1e30


@kernel(title="the search over discrete levels", seconds=2)
def walk(state: Any, scores: Any, data: Any, settings: Any, jobs: Any) -> None:
    """Replace each job's levels by the best that its search meets."""
    count, levels = jobs.levels.shape[1], state.levels
    for job in range(jobs.draws.shape[0]):
        _begin(state, data, jobs, job)
        record, idle, step = _BARRED, 0, -1
        while step < settings.steps and idle < settings.patience and not data.stop[0]:
            # Step −1 changes nothing, and so scores the start.
            top, move, component = _best_move(
                state, scores, data, jobs.draws[job], settings, step, record
            )
            if step >= 0 and top > _BARRED:
                level = _moved(levels[component], move, data)
                _set(state, data, component, level, levels[component])
                _put(state.free_from, component, np.float32(step + 1 + jobs.rests[job]))
            step, idle = step + 1, idle + 1
            if top > record + GAIN:
                record, idle = top, 0
                for c in range(count):
                    jobs.levels[job, c] = levels[c]
        jobs.settled[job] = idle >= settings.patience


@helper
def _best_move(
    state: Any, scores: Any, data: Any, draw: int, settings: Any, step: int, record: float
) -> Any:
    """The surrogate after the best allowed move, which way it goes, and its component."""
    (samples, listeners, streams), (_, moves, vectors) = state.gains.shape, state.changes.shape
    top, choice = splat(_BARRED), splat(0.0)
    for move in range(moves if step >= 0 else 1):
        for k in range(vectors if step >= 0 else 1):
            for f in range(samples):
                change = state.changes[f, move, k] if step >= 0 else splat(0j)
                if state.between.shape[1]:
                    change = _over(change, 1 - change * state.own[f, k])
                for listener in range(listeners):
                    path = change * state.heard[f, listener, k]
                    for s in range(streams):
                        gain = state.gains[f, listener, s] + path * state.sent[f, s, k]
                        scores.powers[f, listener, s] = abs2(gain)
            value = score(scores, data, draw, settings)[0]
            barred = where(value > record + GAIN, value, _BARRED)
            value = where(state.free_from[k] <= step, value, barred) + data.spare[k]
            choice = where(value > top, move * vectors + k, choice)
            top = maximum(value, top)
    best, index = largest(top), 0
    while index < WIDTH - 1 and lane(top, index) < best:
        index += 1
    move, k = divmod(int(lane(choice, index)), vectors)
    return best, move, k * WIDTH + index


@helper
def _begin(state: Any, data: Any, jobs: Any, job: int) -> None:
    """Start from Γ = 0, and give each component its level in turn."""
    draw, (samples, listeners, streams) = jobs.draws[job], state.gains.shape
    for f in range(samples):
        precoders, combiners, fixed = (
            jobs.precoders[job, f],
            jobs.combiners[job, f],
            data.fixed[draw, f],
        )
        _combine(precoders, data.senders[draw, f], state.sent[f])
        _combine(combiners, data.receivers[draw, f], state.heard[f])
        for listener in range(listeners):
            for s in range(streams):
                total = 0j
                for p in range(fixed.shape[0]):
                    for a in range(fixed.shape[1]):
                        total += combiners[listener, p] * precoders[s, a] * fixed[p, a]
                state.gains[f, listener, s] = total
        for k in range(state.row.shape[0]):
            state.free_from[k], state.own[f, k] = splat(0.0), data.own[k]
            for c in range(state.between.shape[1]):
                state.between[f, c, k] = data.between[c, k]
    for c in range(jobs.levels.shape[1]):
        _set(state, data, c, jobs.levels[job, c], -1)


@helper
def _set(state: Any, data: Any, component: int, level: int, before: int) -> None:
    """Give a component this level, where it had the level `before`, or for −1 reflected nothing."""
    state.levels[component] = level
    for f in range(state.gains.shape[0]):
        table, gains, between = data.reflections[f], state.gains[f], state.between[f]
        sent, heard, own = state.sent[f], state.heard[f], state.own[f]
        for move in range(state.changes.shape[1]):
            _put(state.changes[f, move], component, table[_moved(level, move, data)] - table[level])
        change = table[level] - (table[before] if before >= 0 else 0j)
        change = change / (1 - change * _get(own, component))
        for listener in range(gains.shape[0]):
            path = change * _get(heard[listener], component)
            for s in range(gains.shape[1]):
                gains[listener, s] += path * _get(sent[s], component)
        if between.shape[0]:
            for k in range(own.shape[0]):
                entry = between[component, k]
                state.row[k] = change * entry
                own[k] += state.row[k] * entry
            _spread(sent, state.row, component)
            _spread(heard, state.row, component)
            _spread(between, state.row, component)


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
    return (level + 1 - 2 * move) & (data.reflections.shape[1] - 1)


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

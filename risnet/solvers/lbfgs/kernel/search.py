"""Compiled: L-BFGS on eight starts at once. `portable.py` is the same method in torch."""

import math
from typing import Any

from risnet._simd import (
    WIDTH,
    helper,
    kernel,
    lane,
    largest,
    maximum,
    minimum,
    splat,
    sqrt,
    where,
    with_lane,
)
from risnet.solvers.lbfgs.kernel.links import evaluate
from risnet.solvers.lbfgs.stage import FIRST_STEP, LONGEST_STEP, PATIENCE, SUFFICIENT, WINDOW
from risnet.surface.sets.frames import TINY


@kernel(title="the L-BFGS solver", seconds=3)
def ascend(
    memory: Any,
    surface: Any,
    beams: Any,
    waves: Any,
    scores: Any,
    data: Any,
    settings: Any,
    jobs: Any,
    first: int,
    last: int,
) -> None:
    """Move these packs of `jobs` uphill. `layout.py` describes the arguments."""
    for pack in range(first, last):
        _load(memory, scores, jobs, pack)
        history, draw = jobs.history[pack], jobs.draws[pack]
        value, taken = _search(memory, surface, beams, waves, scores, data, draw, settings, history)
        jobs.iterations[pack] = taken
        for step in range(taken + 1, history.shape[0]):
            history[step] = history[taken]
        for start in range(WIDTH):
            jobs.values[pack, start] = lane(maximum(value, -math.inf), start)
            for n in range(memory.position.shape[0]):
                jobs.vectors[pack, start, n] = lane(memory.position[n], start)


@helper
def _load(memory: Any, scores: Any, jobs: Any, pack: int) -> None:
    for n in range(memory.trial.shape[0]):
        entry = splat(0j)
        for start in range(WIDTH):
            entry = with_lane(entry, start, jobs.vectors[pack, start, n])
        memory.trial[n] = entry
    for k in range(scores.noise.shape[0]):
        factor = splat(1.0)
        for start in range(jobs.softening.shape[1]):
            factor = with_lane(factor, start, jobs.softening[pack, start, k])
        scores.noise[k] = factor


@helper
def _search(
    memory: Any,
    surface: Any,
    beams: Any,
    waves: Any,
    scores: Any,
    data: Any,
    draw: int,
    settings: Any,
    history: Any,
) -> Any:
    """Returns the true values, and the iteration of convergence (past the last if none)."""
    slots, size = settings.memory, memory.trial.shape[0]
    surrogate = checkpoint = splat(-1e30)
    value = predicted = splat(0.0)
    scale, radius = splat(1e6), splat(FIRST_STEP)
    slot = 0
    for iteration in range(history.shape[0]):
        if data.stop[0]:
            break
        new_surrogate, new_value = evaluate(surface, beams, waves, scores, data, draw, settings)
        if iteration == 0:
            surrogate, value, checkpoint = new_surrogate, new_value, new_surrogate
            for n in range(size):
                memory.position[n], memory.gradient[n] = memory.trial[n], memory.d_trial[n]
        else:
            gain = new_surrogate - surrogate
            accepted = gain >= SUFFICIENT * predicted
            surrogate = where(accepted, new_surrogate, surrogate)
            value = where(accepted, new_value, value)
            slot = slot + 1 if slot + 1 < slots and iteration > 1 else 0
            scale, length = _remember(memory, slot, accepted, scale)
            # After a failure, aim for the top of the parabola through what was seen.
            shrink = minimum(maximum(0.5 * predicted / (predicted - gain), 0.1), 0.5)
            radius = where(accepted, minimum(4 * radius, LONGEST_STEP), shrink * length)
        history[iteration] = largest(value)
        if iteration % WINDOW == 0 and iteration > 0:
            lag = largest(surrogate) - surrogate
            if largest(PATIENCE * (surrogate - checkpoint) - lag) < settings.tolerance:
                return value, iteration
            checkpoint = surrogate
        predicted = _propose(memory, slot, min(iteration, slots), scale, radius)
    return value, history.shape[0]


@helper
def _inner(a: Any, b: Any) -> Any:
    """Of two complex numbers, as real vectors."""
    return a.real * b.real + a.imag * b.imag


@helper
def _remember(memory: Any, slot: int, accepted: Any, scale: Any) -> Any:
    """Store the curvature seen along the last step, even a rejected one, and move if accepted."""
    steps, changes = memory.steps[slot], memory.changes[slot]
    curvature = steepness = length = splat(0.0)
    for n in range(steps.shape[0]):
        trial, position = memory.trial[n], memory.position[n]
        d_trial, gradient = memory.d_trial[n], memory.gradient[n]
        step, change = trial - position, gradient - d_trial
        steps[n], changes[n] = step, change
        memory.position[n] = where(accepted, trial, position)
        memory.gradient[n] = where(accepted, d_trial, gradient)
        curvature += _inner(step, change)
        steepness += _inner(change, change)
        length += _inner(step, step)
    concave = curvature > 1e-20
    memory.inverses[slot] = where(concave, 1 / curvature, 0.0)
    return where(concave, curvature / (steepness + TINY), minimum(2 * scale, 1e6)), sqrt(length)


@helper
def _add(direction: Any, share: Any, vector: Any, following: Any) -> Any:
    """Add share · vector to `direction`, and in the same pass find its product with `following`."""
    product = splat(0.0)
    for n in range(direction.shape[0]):
        entry = direction[n] = direction[n] + share * vector[n]
        product += _inner(following[n], entry)
    return product


@helper
def _propose(memory: Any, newest: int, pairs: int, scale: Any, radius: Any) -> Any:
    """The two-loop recursion. Writes the next trial, and returns the gain that it predicts.

    The direction is kept divided by `scale`, which saves a pass between the loops.
    """
    direction, gradient, steps, changes = (
        memory.trial,
        memory.gradient,
        memory.steps,
        memory.changes,
    )
    product, following = splat(0.0), steps[newest] if pairs else gradient
    for n in range(direction.shape[0]):
        direction[n] = gradient[n]
        product += _inner(following[n], gradient[n])
    slot = newest
    for age in range(pairs):
        share = memory.shares[slot] = memory.inverses[slot] * product
        older = slot if age == pairs - 1 else slot - 1 if slot else pairs - 1
        product = _add(
            direction, -share, changes[slot], changes[slot] if older == slot else steps[older]
        )
        slot = older
    for age in range(pairs - 1, -1, -1):
        share = memory.shares[slot] / scale - memory.inverses[slot] * product
        newer = slot + 1 if slot + 1 < pairs else 0
        product = _add(direction, share, steps[slot], changes[newer] if age else gradient)
        slot = newer
    length = splat(TINY)
    for n in range(direction.shape[0]):
        length += _inner(direction[n], direction[n])
    size = minimum(radius / sqrt(length), scale)
    for n in range(direction.shape[0]):
        memory.trial[n] = memory.position[n] + size * direction[n]
    return maximum(size * product, 0.0)

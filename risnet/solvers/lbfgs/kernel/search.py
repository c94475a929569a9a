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
    outline,
    splat,
    sqrt,
    where,
    with_lane,
)
from risnet.solvers.lbfgs.kernel.links import evaluate
from risnet.solvers.lbfgs.stage import FIRST_STEP, LONGEST_STEP, PATIENCE, SUFFICIENT, WINDOW
from risnet.surface.frames import TINY


@kernel
def climb(
    memory: Any, surface: Any, beams: Any, waves: Any, data: Any, settings: Any, jobs: Any
) -> None:
    """Move each pack of `jobs` uphill. `layout.py` describes the arguments."""
    for pack in range(jobs.draws.shape[0]):
        _load(memory, waves, jobs, pack)
        history, draw = jobs.history[pack], jobs.draws[pack]
        value, taken = _search(memory, surface, beams, waves, data, draw, settings, history)
        jobs.iterations[pack] = taken
        for step in range(taken + 1, history.shape[0]):
            history[step] = history[taken]
        for start in range(WIDTH):
            jobs.values[pack, start] = lane(maximum(value, -math.inf), start)
            for n in range(memory.position.shape[0]):
                jobs.vectors[pack, start, n] = lane(memory.position[n], start)


@helper
def _load(memory: Any, waves: Any, jobs: Any, pack: int) -> None:
    for n in range(memory.trial.shape[0]):
        entry = splat(0j)
        for start in range(WIDTH):
            entry = with_lane(entry, start, jobs.vectors[pack, start, n])
        memory.trial[n] = entry
    for k in range(waves.noise.shape[0]):
        factor = splat(1.0)
        for start in range(jobs.softening.shape[1]):
            factor = with_lane(factor, start, jobs.softening[pack, start, k])
        waves.noise[k] = factor


@outline
def _search(
    memory: Any,
    surface: Any,
    beams: Any,
    waves: Any,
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
        new_surrogate, new_value = evaluate(surface, beams, waves, data, draw, settings)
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
    real = imag = splat(0.0)  # Two sums, so that neither waits for the other.
    for n in range(a.shape[0]):
        real += a[n].real * b[n].real
        imag += a[n].imag * b[n].imag
    return real + imag


@helper
def _remember(memory: Any, slot: int, accepted: Any, scale: Any) -> Any:
    """Store the curvature seen along the last step, even a rejected one, and move if accepted."""
    step, change = memory.steps[slot], memory.changes[slot]
    for n in range(step.shape[0]):
        step[n], change[n] = (
            memory.trial[n] - memory.position[n],
            memory.gradient[n] - memory.d_trial[n],
        )
        memory.position[n] = where(accepted, memory.trial[n], memory.position[n])
        memory.gradient[n] = where(accepted, memory.d_trial[n], memory.gradient[n])
    curvature, squared = _inner(step, change), _inner(change, change)
    concave = curvature > 1e-20
    memory.inverses[slot] = where(concave, 1 / curvature, 0.0)
    scale = where(concave, curvature / (squared + TINY), minimum(2 * scale, 1e6))
    return scale, sqrt(_inner(step, step))


@helper
def _propose(memory: Any, newest: int, pairs: int, scale: Any, radius: Any) -> Any:
    """The two-loop recursion. Writes the next trial, and returns the gain that it predicts."""
    size = memory.trial.shape[0]
    direction = memory.trial
    for n in range(size):
        direction[n] = memory.gradient[n]
    for age in range(pairs):
        slot = newest - age if age <= newest else newest - age + pairs
        share = memory.shares[slot] = memory.inverses[slot] * _inner(memory.steps[slot], direction)
        for n in range(size):
            direction[n] -= share * memory.changes[slot, n]
    for n in range(size):
        direction[n] *= scale
    for age in range(pairs - 1, -1, -1):
        slot = newest - age if age <= newest else newest - age + pairs
        share = memory.shares[slot] - memory.inverses[slot] * _inner(
            memory.changes[slot], direction
        )
        for n in range(size):
            direction[n] += share * memory.steps[slot, n]
    fraction = minimum(radius / sqrt(_inner(direction, direction) + TINY), 1.0)
    predicted = fraction * _inner(memory.gradient, direction)
    for n in range(size):
        memory.trial[n] = memory.position[n] + fraction * direction[n]
    return maximum(predicted, 0.0)

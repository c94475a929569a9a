"""Compiled: all stages, heads and layers of each draw, and the choice among them."""

from typing import Any

from risnet._simd import WIDTH, helper, kernel, lane, maximum, splat
from risnet.learning.unrolled.kernel import beams as aiming
from risnet.learning.unrolled.kernel import controller, iterative, layer, move, pool, powers
from risnet.learning.unrolled.kernel import exact as solving
from risnet.learning.unrolled.kernel import slopes as sloping
from risnet.learning.unrolled.kernel import view as viewing
from risnet.learning.unrolled.kernel.memory import (
    Sizes,
    carve_problem,
    carve_scratch,
    carve_state,
    reals,
)
from risnet.learning.unrolled.layer import RESIDUAL_FOR_POWERS, RESIDUAL_FOR_STEP
from risnet.learning.unrolled.search import RESIDUAL_FOR_RANKING


@helper
def _update_view(problem: Any, state: Any, scratch: Any, aim: bool, moved: bool) -> None:
    """The view. With `aim` the beams are aimed first; `moved` is false at the start of a stage."""
    view, slopes, neurons, _, _, _, beams, _ = scratch
    if viewing.has_beams(state):
        viewing.find_effective(problem, state, view)
        turns = 2 if aim and state.precoders.shape[1] > 1 else 1
        for turn in range(turns):
            if turn:
                sloping.expect_leakage(problem, state, view, slopes, 1.0)
                sloping.find_slopes(problem, state, slopes)
                aiming.aim_precoders(problem, state, view, slopes, beams, neurons.corrections)
            if aim and state.combiners.shape[1] > 1:
                aiming.aim_combiners(problem, state, view, slopes, beams)
            viewing.find_departures(problem, state, view)
        viewing.find_beam_slopes(problem, state, view)
    if viewing.has_beams(state) or not moved:
        viewing.find_waves(problem, state, view)
    viewing.find_returned(state, view)
    if not viewing.has_beams(state):
        viewing.find_gains(problem, view)


@helper
def _advance(problem: Any, state: Any, scratch: Any, job: Any, index: int, count: int) -> None:
    """Layer number `index`, with `count` iterations of conjugate gradients."""
    view, slopes, neurons, step, exact, vectors, _, _ = scratch
    rules, corrections, (groups, _, size) = job.rules, neurons.corrections, view.returned.shape
    symmetric = rules.symmetric and size > 1
    viewing.clear(view.momentum_change)
    for g in range(groups):
        viewing.add_change(view, g, state.velocity[g], view.momentum_change)
    sloping.find_signal_slopes(state, view, slopes)
    controller.describe(problem, state, view, slopes, neurons.features)
    controller.control(neurons, job.weights, index)

    if rules.balanced and index:
        powers.follow_duals(problem, state, slopes, corrections)
    layer.weigh(problem, state, slopes, corrections, rules.balanced)
    if index and not rules.balanced:
        sloping.expect_leakage(
            problem, state, view, slopes, 1.0 if rules.basic else RESIDUAL_FOR_POWERS
        )
        sloping.find_slopes(problem, state, slopes)
        powers.water_fill(problem, state, slopes, corrections, rules.power_control)
    sloping.expect_leakage(problem, state, view, slopes, 1.0 if rules.basic else RESIDUAL_FOR_STEP)
    sloping.find_slopes(problem, state, slopes)
    scale = sloping.find_signal_slopes(state, view, slopes)
    momentum = layer.set_terms(state, view, slopes, step, corrections, scale)

    if count:
        iterative.solve(state, view, step, vectors, momentum, symmetric, count)
    else:
        if size == 1:
            solving.set_diagonal(view, step, exact)
        for g in range(groups if size > 1 else 0):
            solving.add_group(state, view, step, exact, g, symmetric)
        if viewing.has_beams(state):
            solving.add_beams(view, step, exact)
        solving.solve(state, view, step, exact, momentum)
    layer.predict(state, step)
    damped_length = splat(0.0)
    for g in range(groups):
        move.find_gradient(state, view, step, g, state.multipliers, symmetric)
        damped_length += move.accelerate(state, step, g, momentum)
        move.rotate(state, step, view.row, g)
    state.damped_length[0] = damped_length
    if viewing.has_beams(state):
        move.turn_beams(state, view, step)


@helper
def _run_pack(
    problem: Any, state: Any, scratch: Any, job: Any, first: int, done: int, stage: int
) -> Any:
    """One stage after `done` layers, for the state at vector `first`. Returns its forecast."""
    view, slopes, neurons = scratch[0], scratch[1], scratch[2]
    rules, layers, iterations = job.rules, job.stages[stage, 1], job.stages[stage, 2]
    layer.reset_weights(problem, slopes)
    for s in range(state.powers.shape[0]):
        neurons.corrections[s, controller.BEAM_RELAXATION] = splat(
            1.0
        )  # The whole way, at the start.
    for step in range(layers + 1):
        _update_view(problem, state, scratch, not rules.basic and (step > 0 or done == 0), step > 0)
        layer.reset_weights(problem, slopes)
        sloping.expect_leakage(problem, state, view, slopes, 1.0)
        if rules.balanced and step:
            powers.balance(problem, state, slopes)
        sloping.find_slopes(problem, state, slopes)
        value = maximum(sloping.score(problem, slopes, rules.balanced), 0.0)
        if step and done + step > job.unscored:
            pool.keep_best(job.memory, first, value, job.owners, job.answers, job.records)
        if step < layers and not job.stop[0]:
            # Three streams never iterate, and their kernels are then compiled without that code.
            _advance(
                problem,
                state,
                scratch,
                job,
                done + step,
                iterations if view.gains.shape[0] > 3 else 0,
            )
    sloping.expect_leakage(
        problem, state, view, slopes, 1.0 if rules.balanced else RESIDUAL_FOR_RANKING
    )
    sloping.find_slopes(problem, state, slopes)
    return maximum(sloping.score(problem, slopes, rules.balanced), 0.0)


@helper
def _run(sizes: Sizes, job: Any) -> None:
    memory, (stages, _) = job.memory, job.stages.shape
    problem, first = carve_problem(memory, sizes, job.routes)
    state, end = carve_state(memory, first, sizes)
    scratch, vectors = carve_scratch(memory, end, sizes), reals(memory, first, (end - first,))[0]
    for base in range(0, job.problems.shape[0], WIDTH):
        draws, done = min(WIDTH, job.problems.shape[0] - base), 0
        for stage in range(stages):
            count = job.stages[stage, 0] * draws
            if stage:
                pool.choose(
                    job.forecast, draws, job.stages[stage - 1, 0], count // draws, job.chosen
                )
            for pack in range((count + WIDTH - 1) // WIDTH):
                if stage == 0:
                    pool.reset_state(state, vectors)
                for place in range(WIDTH):
                    candidate = min(pack * WIDTH + place, count - 1)  # Spare lanes repeat the last.
                    head, draw = candidate // draws, base + candidate % draws
                    if job.owners[place] != draw:
                        job.owners[place] = draw
                        pool.fill_lane(memory, 0, place, job.problems[draw])
                    if stage:
                        pool.fetch(
                            memory, first, place, job.pools[1 - stage % 2], job.chosen[candidate]
                        )
                    else:
                        pool.fill_lane(memory, first, place, job.starts[head])
                        pool.fill_lane(
                            memory, first + job.starts.shape[1], place, job.powers[draw, head]
                        )
                forecast = _run_pack(problem, state, scratch, job, first, done, stage)
                for place in range(WIDTH):
                    job.forecast[pack * WIDTH + place] = lane(forecast, place)
                for n in range(vectors.shape[0] if stage + 1 < stages else 0):
                    job.pooled[stage % 2, pack, n] = vectors[n]
            done += job.stages[stage, 1]


@kernel(title="the network of general links", seconds=7)
def any_system(sizes: Sizes, job: Any) -> None:
    """Works for all sizes. The two below are the same code, made faster by constant sizes."""
    _run(sizes, job)


@kernel(title="the network of a connected circulator", seconds=4, unroll=True)
def three_connected(sizes: Sizes, job: Any) -> None:
    """Three single-antenna users who send and receive, and a fully connected surface."""
    _run(Sizes(3, 3, 3, 1, 1, 1, 6, 3, 16, 18), job)


@kernel(title="the network of a diagonal circulator", seconds=3, unroll=True)
def three_diagonal(sizes: Sizes, job: Any) -> None:
    """Three single-antenna links and a diagonal surface."""
    _run(Sizes(3, 3, 3, 1, 1, sizes.groups, 1, 1, 16, 18), job)


def entry_for(sizes: Sizes) -> Any:
    """The fastest kernel that serves `sizes`."""
    if sizes == (3, 3, 3, 1, 1, 1, 6, 3, 16, 18):
        return three_connected
    return three_diagonal if sizes == (3, 3, 3, 1, 1, sizes.groups, 1, 1, 16, 18) else any_system


@kernel
def measure(sizes: Sizes, memory: Any, routes: Any, counts: Any) -> None:
    """Writes how many vectors the state takes, and the whole memory."""
    first = carve_problem(memory, sizes, routes)[1]
    end = carve_state(memory, first, sizes)[1]
    counts[0], counts[1] = end - first, carve_scratch(memory, end, sizes)[-1]

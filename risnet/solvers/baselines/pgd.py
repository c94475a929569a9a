"""Projected gradient, the single loop that Liu and Clerckx propose in place of PDD's two.

Each iteration steps along the gradient and projects back: Φ ← uni(sym(Φ + t∇)), and the precoders
onto their power budget. Every draw has its own Barzilai–Borwein step length t. A step that falls
below the recent average is taken back and the next one is shorter, so there is no inner loop.
"""

from typing import NamedTuple

import torch
from torch import Tensor

from risnet.solvers.autograd import differentiating
from risnet.solvers.baselines.iterate import Step, check_fraction, iterate
from risnet.solvers.starts import aim_antennas, random_blocks
from risnet.solvers.task import Outcome, Task
from risnet.system.gains import best_combiners
from risnet.system.problem.problem import Point, Problem

_PATIENCE = 15
_MEMORY = 0.8
_LONGEST_MOVE = 1.0


class _Iterate(NamedTuple):
    point: Point
    gradient: Point
    step: Tensor
    average: Tensor  # Of the recent surrogate values: what a step must beat.
    record: Tensor  # The surrogate value when it last rose by the tolerance.
    idle: Tensor  # Iterations since then.


def run(problem: Problem, task: Task, *, iterations: int = 500, tolerance: float = 1e-4) -> Outcome:
    """Maximise any objective from one random start.

    Args:
        iterations: The most gradient steps.
        tolerance: A draw has converged when 15 steps raise its value by less than this fraction.
    """
    check_fraction("tolerance", tolerance)

    def advance(problem: Problem, state: _Iterate) -> Step[_Iterate]:
        trial = _project(problem, task, state.point, state.gradient, state.step)
        value, gradient = _slope(problem, task, trial)
        accepted = value >= state.average

        moved, turned = _minus(trial, state.point), _minus(state.gradient, gradient)
        curvature = _dot(moved, turned)
        step = torch.where(curvature > 0, _dot(moved, moved) / curvature, 4 * state.step)
        rose = value > state.record + tolerance
        state = _Iterate(
            trial.where(accepted, state.point),
            gradient.where(accepted, state.gradient),
            torch.where(accepted, step.minimum(_longest_step(gradient)), state.step / 4),
            torch.where(accepted, value.lerp(state.average, _MEMORY), state.average),
            torch.where(rose, value, state.record),
            torch.where(rose, 0, state.idle + 1),
        )
        return Step(state, state.point, state.idle >= _PATIENCE)

    start = task.initial or aim_antennas(problem, random_blocks(problem, task.seed))
    value, gradient = _slope(problem, task, start)
    idle = torch.zeros_like(value, dtype=torch.int64)
    state = _Iterate(start, gradient, _longest_step(gradient) / 4, value, value, idle)
    return iterate(problem, task, start, state, advance, iterations)


def _slope(problem: Problem, task: Task, point: Point) -> tuple[Tensor, Point]:
    """The objective's smooth surrogate [B], and its gradient along the feasible set."""
    with differentiating(problem):
        free = Point(*(field.clone().requires_grad_() for field in point))
        value = task.objective.surrogate(
            problem.gains(free), problem.weights, problem.eve_gains(free)
        )
        slope = Point(*torch.autograd.grad(value.sum(), free))

    outward = _shared(problem, slope.precoders, point.precoders)
    if task.power_control:
        full = _shared(problem, point.precoders, point.precoders) > 1 - 1e-9
        outward = outward.clamp_min(0) * full
    combiners = slope.combiners - _radial(slope.combiners, point.combiners) * point.combiners
    return value.detach(), Point(
        problem.surfaces.tangent(point.blocks, slope.blocks),
        slope.precoders - outward * point.precoders,
        torch.zeros_like(combiners) if task.objective.mmse_is_best else combiners,
    )


def _project(problem: Problem, task: Task, point: Point, gradient: Point, step: Tensor) -> Point:
    """The feasible point nearest to point + step · gradient."""
    moves = step.view(-1, *[1] * (point.blocks.ndim - 1)) * gradient.blocks
    blocks, step = problem.surfaces.project(point.blocks + moves), step[:, None, None]
    precoders = point.precoders + step * gradient.precoders
    norms = _shared(problem, precoders, precoders).sqrt()
    precoders = precoders / (norms.clamp_min(1) if task.power_control else norms)
    if task.objective.mmse_is_best:
        return Point(blocks, precoders, best_combiners(problem.effective(blocks), precoders))
    combiners = point.combiners + step * gradient.combiners
    return Point(blocks, precoders, combiners / _radial(combiners, combiners).sqrt())


def _longest_step(gradient: Point) -> Tensor:
    """The step that moves no entry by more than a radian or so; beyond it projection saturates."""
    steepest = torch.cat([field.flatten(1) for field in gradient], dim=1).abs().amax(1)
    return _LONGEST_MOVE / steepest.clamp_min(1e-12)


def _radial(vectors: Tensor, directions: Tensor) -> Tensor:
    return (directions.conj() * vectors).real.sum(-1, keepdim=True)


def _shared(problem: Problem, vectors: Tensor, directions: Tensor) -> Tensor:
    """`_radial` for precoders, over all the streams of each transmitter."""
    return problem.streams.totals(_radial(vectors, directions).squeeze(-1)).unsqueeze(-1)


def _minus(first: Point, second: Point) -> Point:
    return Point(*(ours - theirs for ours, theirs in zip(first, second, strict=True)))


def _dot(first: Point, second: Point) -> Tensor:
    pairs = zip(first, second, strict=True)
    return torch.cat([_radial(a.flatten(1), b.flatten(1)) for a, b in pairs], dim=1).sum(1)

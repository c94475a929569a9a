"""Algorithm 1 of Liu and Clerckx: block coordinate descent (BCD) on the weighted sum-rate."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import torch
from torch import Tensor

from risnet.errors import InputError
from risnet.solvers.baselines.fractional import best_precoders, surrogate
from risnet.solvers.baselines.iterate import Step, check_fraction, iterate
from risnet.solvers.baselines.pdd import SHRINK, scattering_step
from risnet.solvers.seeding import complex_normal
from risnet.solvers.starts import aim_antennas, random_blocks
from risnet.solvers.task import Outcome, Task
from risnet.surface.sets.architecture import Architecture
from risnet.system.base import System
from risnet.system.gains import best_combiners, gain_matrix
from risnet.system.problem.problem import Point, Problem
from risnet.system.problem.reduction import Reduction

ITERATIONS = 100
TOLERANCE = 1e-4


def run(
    problem: Problem,
    task: Task,
    *,
    iterations: int = ITERATIONS,
    tolerance: float = TOLERANCE,
    shrink: float = SHRINK,
) -> Outcome:
    """Iterate from one start. No step lowers the objective.

    Args:
        iterations: The most cycles over precoders, combiners and Φ.
        tolerance: A draw has converged when a cycle raises its rate by less than this fraction.
        shrink: The paper's c, by which PDD's penalty parameter ρ shrinks.
    """
    check_fraction("tolerance", tolerance)
    check_fraction("shrink", shrink, zero=False)
    return descend(problem, task, partial(scattering_step, shrink=shrink), iterations, tolerance)


def descend(
    problem: Problem,
    task: Task,
    update_blocks: Callable[[Problem, Point], Tensor],
    iterations: int = ITERATIONS,
    tolerance: float = TOLERANCE,
) -> Outcome:
    """The cycle itself, around any way of doing the scattering step."""

    def advance(problem: Problem, point: Point) -> Step[Point]:
        before = problem.value(task.objective, point)
        point = update_antennas(problem, point, task.power_control)
        point = point._replace(blocks=update_blocks(problem, point))
        return Step(point, point, problem.value(task.objective, point) <= before * (1 + tolerance))

    start = task.initial or first_point(problem, task.seed)
    return iterate(problem, task, start, start, advance, iterations)


def first_point(problem: Problem, seed: int) -> Point:
    """Random diagonal phases, with the antennas aimed for them."""
    if problem.reduced:
        # A diagonal block would never mix the rows that the users see with the spare ones,
        # which is how a reduced surface throws interference away.
        return aim_antennas(problem, random_blocks(problem, seed))
    phases = complex_normal(problem, seed, (problem.groups, problem.block_size)).sgn()
    return aim_antennas(problem, torch.diag_embed(phases))


def update_antennas(problem: Problem, point: Point, power_control: bool = True) -> Point:
    """Update ι and τ, then the precoders, then the combiners."""
    effective = problem.effective(point.blocks)
    fit = surrogate(gain_matrix(effective, point.precoders, point.combiners), problem.weights)
    heard = (point.combiners.conj()[..., None, :, None] * effective).sum(-2)
    precoders = best_precoders(heard, fit, problem.streams, power_control, problem.band is not None)
    return Point(point.blocks, precoders, best_combiners(effective, precoders))


class Trace(NamedTuple):
    """PDD's outer iterations, [T] each."""

    gaps: Tensor  # ‖Φ − Ψ‖∞
    changes: Tensor  # ‖Φ − Φ_prev‖∞


def trace_pdd(
    channels: System, architecture: Architecture, shrink: float = SHRINK, seed: int = 0
) -> list[Trace]:
    """For each draw, how PDD converges in the first scattering step, on the full matrix."""
    check_fraction("shrink", shrink, zero=False)
    if not architecture.block_size(channels.elements) == channels.elements > 1:
        raise InputError(f"PDD is traced on a fully connected nr or r surface, not {architecture}")
    problem = Reduction(channels.to(torch.complex128), architecture, reduce=False).problem

    def trace(draw: Problem) -> Trace:
        point = update_antennas(draw, first_point(draw, seed))
        pairs: list[tuple[Tensor, Tensor]] = []
        scattering_step(draw, point, shrink, lambda free, unitary: pairs.append((free, unitary)))
        free, unitary = (torch.cat(matrices) for matrices in zip(*pairs, strict=True))
        changes = free.diff(dim=0, prepend=point.blocks[0])
        return Trace((free - unitary).abs().amax((1, 2)), changes.abs().amax((1, 2)))

    with torch.no_grad():
        return [trace(problem[index : index + 1]) for index in range(len(problem))]

"""Lets a solver for continuous settings serve the sets of surfaces that have a grid."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial, wraps
from inspect import signature
from typing import Any

from risnet.solvers.grid.schedule import GridSearch
from risnet.solvers.task import Outcome, Task
from risnet.surface.sets.base import SurfaceSet
from risnet.system.objectives import SumRate
from risnet.system.problem.problem import Point, Problem
from risnet.system.problem.reduction import Reduction


def on_grids(continuous: Callable[..., Outcome]) -> Callable[..., Outcome]:
    """Where the surfaces have a grid, solve without it first, and then search around the answer."""
    usual = signature(continuous).parameters["iterations"].default

    @wraps(continuous)
    def run(problem: Problem, task: Task, **options: Any) -> Outcome:
        if (grid := problem.grid()) is None:
            return continuous(problem, task, **options)
        maximise, starts = partial(continuous, **options), options.get("starts")
        early = replace(task, progress=lambda share: task.progress(share / 4))
        origins = [_without_steps(grid.continuous, early, maximise)]  # This checks the options too.
        origins += [] if task.initial is None else [task.initial]
        rival = None
        if type(task.objective) is not SumRate and starts != 0:
            # As without a grid, no objective does worse than the sum-rate answer does.
            deaf = replace(problem, eve_receivers=None, eve_direct=None)
            rival = run(deaf, replace(early, objective=SumRate(), initial=None), **options).point
            origins.append(rival)
        compiled = options.get("backend") != "torch" and problem.direct.is_cpu
        search = GridSearch(
            problem, task, grid, maximise, options.get("iterations", usual), compiled
        )
        return search.run(origins, starts).or_better(problem, task.objective, rival)

    return run


def _without_steps(surfaces: SurfaceSet, task: Task, maximise: Callable[..., Outcome]) -> Point:
    """The best point among the continuous `surfaces`."""
    stepped = task.reduction
    assert stepped is not None
    listening = task.objective.needs_eavesdroppers
    reduction = Reduction(stepped.system, surfaces, stepped.reduce, listening)
    initial = task.initial and reduction.lower(stepped.lift(task.initial))
    point = maximise(reduction.problem, replace(task, initial=initial, reduction=reduction)).point
    return point._replace(blocks=surfaces.blocks(reduction.lift(point).compact))

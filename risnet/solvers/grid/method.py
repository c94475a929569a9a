"""Lets a solver for continuous settings serve the sets of surfaces that have a grid."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial, wraps
from inspect import signature
from typing import Any

from risnet.solvers.grid.schedule import Search
from risnet.solvers.task import Outcome, Task
from risnet.system.objectives import SumRate
from risnet.system.problem import Problem
from risnet.system.reduction import Reduction


def on_grids(continuous: Callable[..., Outcome]) -> Callable[..., Outcome]:
    """Where the surfaces have a grid, solve without it first, and then search around the answer."""
    usual = signature(continuous).parameters["iterations"].default

    @wraps(continuous)
    def run(problem: Problem, task: Task, **options: Any) -> Outcome:
        grid = problem.grid()
        if grid is None:
            return continuous(problem, task, **options)
        # This also checks the options.
        relaxed = replace(problem, surfaces=grid.continuous)
        posed = task.reduction and Reduction(
            task.reduction.system,
            grid.continuous,
            task.reduction.reduce,
            task.objective.needs_eavesdroppers,
        )
        origins = [continuous(relaxed, replace(task, reduction=posed), **options).point]
        origins += [] if task.initial is None else [task.initial]
        starts, rival = options.get("starts"), None
        if type(task.objective) is not SumRate and starts != 0:
            # As without a grid, no objective does worse than the sum-rate answer does.
            deaf = replace(problem, eve_receivers=None, eve_direct=None)
            rival = run(deaf, Task(task.seed, SumRate(), task.power_control), **options).point
            origins.append(rival)
        compiled = options.get("backend") != "torch" and problem.direct.is_cpu
        tune, iterations = partial(continuous, **options), options.get("iterations", usual)
        outcome = Search(problem, task, grid, tune, iterations, compiled).run(origins, starts)
        return outcome if rival is None else outcome.or_better(problem, task.objective, rival)

    return run

"""Lets a solver for continuous settings serve the sets of surfaces that have a grid."""

from dataclasses import replace
from functools import partial
from typing import Any, cast

from risnet.solvers.grid.schedule import GridSearch
from risnet.solvers.lbfgs.method import ITERATIONS
from risnet.solvers.task import Outcome, Run, Task
from risnet.surface.circuit import Circuit
from risnet.surface.sets.base import SurfaceSet
from risnet.system.objectives import SumRate
from risnet.system.problem.problem import Point, Problem

_GUIDING_BITS = 3
_MOST_JOINED = (
    256  # Components that act on each other. Past this, a move on the grid costs too much.
)


def search_grid(run: Run, problem: Problem, task: Task, **options: Any) -> Outcome:
    """Where the surfaces have a grid, solve without it first, and then search around the answer."""
    if (grid := problem.grid()) is None:
        return run(problem, task, **options)
    origins = [_solved(grid.continuous, task.part(0, 0.25), run, options)]  # Checks the options.
    origins += [] if task.initial is None else [task.initial]
    rival = None
    if type(task.objective) is not SumRate and options.get("starts") != 0:
        # As without a grid, no objective does worse than the sum-rate answer does.
        plain = replace(task.part(0, 0.25), objective=SumRate(), initial=None)
        rival = search_grid(run, problem.without_eavesdroppers(), plain, **options).point
        origins.append(rival)
    return _around(origins, run, problem, task, options).or_better(problem, task.objective, rival)


def search_varactors(run: Run, problem: Problem, task: Task, **options: Any) -> Outcome:
    """For continuous varactors, search on a coarse grid of them too, and go on from its answer.

    A varactor's phases leave a gap. Small steps stop at its edge, while the grid wraps around it.
    """
    found, circuit = run(problem, task.part(0, 0.5), **options), cast(Circuit, problem.surfaces)
    if problem.surfaces.traits != {"circuit", "lossy"} or options.get("starts") == 0:
        return found
    count = circuit.component_count(problem.sizes.elements)
    if count > _MOST_JOINED and (problem.coupling or count > problem.sizes.elements):
        return found
    assert circuit.component is not None
    stepped = replace(circuit, component=replace(circuit.component, bits=_GUIDING_BITS))
    coarse = _around(
        [found.point], run, replace(problem, surfaces=stepped), task.part(0.5, 1), options
    )
    again = run(problem, replace(task, initial=coarse.point), **options | {"starts": 0})
    again = again.or_better(problem, task.objective, coarse.point)
    return again._replace(agreeing=found.agreeing).or_better(problem, task.objective, found.point)


def _around(
    origins: list[Point], run: Run, problem: Problem, task: Task, options: dict[str, Any]
) -> Outcome:
    compiled = options.get("backend") != "torch" and problem.direct.is_cpu
    iterations = options.get("iterations", ITERATIONS)
    search = GridSearch(problem, task, partial(run, **options), iterations, compiled)
    return search.run(origins, options.get("starts"))


def _solved(surfaces: SurfaceSet, task: Task, run: Run, options: dict[str, Any]) -> Point:
    """The best point among the continuous `surfaces`."""
    stepped, reduction = task.reduction, task.related(surfaces)
    assert stepped is not None
    initial = task.initial and reduction.lower(stepped.lift(task.initial))
    point = run(reduction.problem, replace(task, initial=initial, reduction=reduction), **options)[
        0
    ]
    return point._replace(blocks=surfaces.blocks(reduction.lift(point).compact))

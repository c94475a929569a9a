"""Lets a solver for continuous settings serve the sets of surfaces that have a grid."""

import math
from dataclasses import replace
from functools import partial
from typing import Any, cast

from risnet.solvers.grid.schedule import GridSearch
from risnet.solvers.lbfgs.method import ITERATIONS
from risnet.solvers.task import Outcome, Run, Task
from risnet.surface.circuit import Circuit, Varactor
from risnet.surface.sets.base import SurfaceSet
from risnet.system.objectives import SumRate
from risnet.system.problem.problem import Point, Problem

_GUIDING_BITS = 3
_MOST_JOINED = 256  # Components that act on each other. Past this, a move costs too much.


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
    compiled = options.get("backend") != "torch" and problem.direct.is_cpu
    iterations = options.get("iterations", ITERATIONS)
    search = GridSearch(problem, task, partial(run, **options), iterations, compiled)
    return search.run(origins, options.get("starts")).or_better(problem, task.objective, rival)


def search_varactors(run: Run, problem: Problem, task: Task, **options: Any) -> Outcome:
    """For finely tuned varactors, search on a coarse grid first, and start from its answer too.

    A varactor's phases leave a gap. Small steps stop at its edge, while the grid wraps around it.
    """
    circuit, elements = cast(Circuit, problem.surfaces), problem.sizes.elements
    can_step = circuit.traits - {"discrete"} == {"circuit", "lossy"}
    if not can_step or task.reduction is None or options.get("starts") == 0:
        return run(problem, task, **options)
    varactor, count = cast(Varactor, circuit.component), circuit.component_count(elements)
    joined = problem.coupling is not None or count > elements
    if (varactor.bits or math.inf) <= _GUIDING_BITS or (joined and count > _MOST_JOINED):
        return run(problem, task, **options)
    coarse = task.related(replace(circuit, component=replace(varactor, bits=_GUIDING_BITS)))
    first = replace(task.part(0, 0.6), initial=None, reduction=coarse)
    start = run(coarse.problem, first, **options).point
    start = start._replace(blocks=circuit.project(start.blocks))
    start = problem.better(task.objective, start, task.initial) if task.initial else start
    found = run(problem, replace(task.part(0.6, 1), initial=start), **options)
    return found.or_better(problem, task.objective, start)


def _solved(surfaces: SurfaceSet, task: Task, run: Run, options: dict[str, Any]) -> Point:
    """The best point among the continuous `surfaces`."""
    stepped, reduction = task.reduction, task.related(surfaces)
    assert stepped is not None
    initial = task.initial and reduction.lower(stepped.lift(task.initial))
    point = run(reduction.problem, replace(task, initial=initial, reduction=reduction), **options)[
        0
    ]
    return point._replace(blocks=surfaces.blocks(reduction.lift(point).compact))

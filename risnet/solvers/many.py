"""The search for one surface and many channels, around a method that moves both together.

Two things escape such a method. Its starts give every channel the same pattern of power, though
each has a best pattern of its own. And most of its work only picks among optima, for which a few
dozen of the channels are enough.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import torch

from risnet.solvers.antennas import with_channels, without_surface
from risnet.solvers.starts import aim_antennas
from risnet.solvers.task import Outcome, Run, Task
from risnet.system.arrays import inverse_root, squared_magnitude
from risnet.system.many import subsample
from risnet.system.objectives import SumRate
from risnet.system.problem.problem import Point, Problem

EXPLORED = 32  # Of the F channels, if there are over half as many again.
TURNS = 2
_ANTENNA_STARTS = 8


def search_many(run: Run, problem: Problem, task: Task, **options: Any) -> Outcome:
    """Search on some of the channels, then take turns between each one's antennas and them all."""
    samples, objective = problem.sizes.samples, task.objective
    if options.get("starts") == 0 or samples == 1 or not len(problem):
        return run(problem, task, **options)

    def polish(start: Point) -> Outcome:
        onward = replace(task.part(0.7, 1), initial=start)
        return run(problem, onward, **options | {"starts": 0}).or_better(problem, objective, start)

    separable, turns = type(objective) is SumRate and len(problem.streams) > 1, TURNS
    if task.reduction is not None and samples > 1.5 * EXPLORED:
        chosen = ((np.arange(EXPLORED) + 0.5) * samples / EXPLORED).astype(int).tolist()
        few = task.related(problem.surfaces, subsample(task.reduction.system, chosen))
        rough = run(few.problem, replace(task.part(0, 0.7), initial=None, reduction=few), **options)
        start = aim_antennas(problem, task.reduction.blocks(few.scattering(rough.point.blocks)))
        start = _each_alone(run, problem, task, start, options) if separable else start
        start = problem.better(objective, start, task.initial) if task.initial else start
        found, turns = polish(start)._replace(agreeing=rough.agreeing), turns - 1
    else:
        found = run(problem, task.part(0, 0.7), **options)

    for _ in range(turns if separable else 0):
        again = polish(_each_alone(run, problem, task, found.point, options))
        later = again.history.maximum(found.history[:, -1:])
        point = problem.better(objective, again.point, found.point)
        found = Outcome(
            point, torch.cat([found.history, later], 1), again.converged, found.agreeing
        )
    return found


def _each_alone(
    run: Run, problem: Problem, task: Task, point: Point, options: dict[str, Any]
) -> Point:
    """`point`, with the antennas that are best for each channel by itself, within the budgets."""
    channels, band = problem.channels(point.blocks), problem.band is not None
    spent = problem.streams.totals(squared_magnitude(point.precoders).sum(-1))
    # A transmitter that has left a subcarrier may come back to it, with its average power.
    allowed = (spent.clamp(min=1) if band else torch.ones_like(spent)).sqrt().unsqueeze(-1)
    own = np.arange(problem.sizes.transmitters)[:, None] == problem.streams.transmitters
    scaled = channels * allowed[:, :, own.argmax(1)][:, :, None, :, :, None]
    alone = with_channels(problem, scaled.flatten(0, 1))
    beams = ((point.precoders / allowed).flatten(0, 1), point.combiners.flatten(0, 1))
    start = without_surface(*beams)
    each = Task(task.seed, task.objective, task.power_control or band, start)
    found = run(alone, each, **options | {"starts": _ANTENNA_STARTS}).point
    precoders, combiners = (beam.unflatten(0, spent.shape[:2]) for beam in found[1:])
    precoders = precoders * allowed
    total = problem.spent(squared_magnitude(precoders).sum(-1)).unsqueeze(-1)
    if task.power_control:
        return Point(point.blocks, precoders * total.clamp(min=1).rsqrt(), combiners)
    moved = Point(point.blocks, precoders * inverse_root(total), combiners)
    return moved.where((total > 1e-12).flatten(1).all(1), point)

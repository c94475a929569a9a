"""Which starts are climbed, and for how long."""

from typing import NamedTuple

import numpy as np

from risnet.solvers.lbfgs.stage import PACK, Backend, Packs, Stage
from risnet.solvers.lbfgs.starts import Starts
from risnet.solvers.lbfgs.variables import Variables
from risnet.solvers.task import Task

ROUGH = 3e-3  # Tolerance while exploring.
SOFT = 8.0  # The surrogate's sharpness while exploring.


class Effort(NamedTuple):
    """The user's options. None leaves one to the search."""

    starts: int | None
    iterations: int
    tolerance: float | None


class Found(NamedTuple):
    """The best of each draw."""

    vectors: np.ndarray  # [B, D]
    history: np.ndarray  # [B, T], the best value so far
    converged: np.ndarray  # [B]
    agreeing: np.ndarray  # [B]


def search(backend: Backend, variables: Variables, task: Task, effort: Effort) -> Found:
    """Climb from many patterns of power, and finish the best."""
    draws, streams = np.arange(len(variables.quiet)), len(variables.streams)
    if not len(draws):
        return Found(np.zeros((0, variables.size), complex), np.zeros((0, 1)), draws > 0, draws)
    source, objective = Starts(variables, task.seed, backend.dtype), task.objective
    vectors, values, history = [], [], []
    if task.initial is not None:
        start = variables.vectors(task.initial)[:, None].repeat(PACK, 1)
        found = backend.climb(Packs(draws, start), Stage(0, 0, SOFT))
        vectors, values, history = [found.vectors[:, :1]], [found.values[:, :1]], [found.history]
    starts = (24 if streams <= 3 else 48) if effort.starts is None else effort.starts
    for turn in range(-(-starts // PACK)):
        powers = np.ones((PACK, streams))
        if task.power_control and not objective.serves_all:
            quiet = source.generator.random(powers.shape) < (0.3 if turn else 0.1)
            powers[quiet] = 1e-2
        pool = source.with_powers(source.random(PACK), powers, draws)
        for level in (30, 1e3, 3e4, 1e6) if objective.of_rates else ():
            snr = variables.peaks.sum(2)
            if len(strong := np.flatnonzero(snr.max(1) > 2 * level)):
                softening = np.ones((len(strong), PACK, 2, snr.shape[1]))
                softening[:, :, 0] = (snr[strong, None] / level).clip(min=1)
                stage = Stage(effort.iterations // 20, ROUGH, SOFT)
                pool[strong] = backend.climb(Packs(strong, pool[strong], softening), stage).vectors
        found = backend.climb(Packs(draws, pool), Stage(effort.iterations // 6, ROUGH, SOFT))
        vectors, values = [*vectors, found.vectors], [*values, found.values]
        history.append(found.history)
    order = np.argsort(-np.concatenate(values, 1), 1, stable=True)
    pool = np.concatenate(vectors, 1)[draws[:, None], order[:, np.arange(PACK) % order.shape[1]]]
    for sharpness in objective.sharpness_steps:
        tolerance = 1e-4 if effort.tolerance is None else effort.tolerance
        stage = Stage(effort.iterations // len(objective.sharpness_steps), tolerance, sharpness)
        found = backend.climb(Packs(draws, pool), stage)
        pool = found.vectors
        history.append(found.history)
    agreeing = (found.values >= found.values.max(1, keepdims=True) * 0.999).sum(1)
    best = np.maximum.accumulate(np.concatenate(history, 1), 1)
    return Found(pool[draws, found.values.argmax(1)], best, found.converged, agreeing)

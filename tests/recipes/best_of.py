"""A solver, once it is copied to risnet/solvers/: the best of several random surfaces."""

import torch
from risnet.solvers.random import aim_antennas, random_blocks

from risnet.solvers.task import Outcome


def run(problem, task, *, tries=8):
    best, history = None, []
    for attempt in range(tries):
        point = aim_antennas(problem, random_blocks(problem, task.seed + attempt))
        best = point if best is None else problem.better(task.objective, point, best)
        history.append(problem.value(task.objective, best))
    return Outcome(best, torch.stack(history, -1), torch.ones_like(history[0], dtype=torch.bool))

"""A random surface: what is left when nobody optimises Φ, and where the baselines start."""

import torch
from torch import Tensor

from risnet.solvers.seeding import complex_normal
from risnet.solvers.starts import aim_antennas, random_blocks
from risnet.solvers.task import Outcome, Task
from risnet.surface.sets.base import SurfaceSet
from risnet.surface.sets.frames import gram_schmidt, restore
from risnet.system.base import System
from risnet.system.problem.problem import Problem
from risnet.system.problem.reduction import Reduction, dilate

LARGEST_WHOLE = 128  # Groups up to this size are drawn whole, in O(n³).


def pose(system: System, surfaces: SurfaceSet, reduce: bool, eavesdroppers: bool) -> Reduction:
    """Reduce only groups that are dear to draw whole, and then for every receiver that there is."""
    large = surfaces.block_size(system.elements) > LARGEST_WHOLE
    return Reduction(system, surfaces, reduce and large, system._eavesdroppers() is not None)


def run(problem: Problem, task: Task) -> Outcome:
    """Draw a surface that ignores the channels, and point the antennas for it."""
    whole = problem.block_size == problem.group_size
    point = aim_antennas(problem, (random_blocks if whole else _haar_corners)(problem, task.seed))
    value = problem.value(task.objective, point)
    return Outcome(point, value[:, None], torch.ones_like(value, dtype=torch.bool))


def _haar_corners(problem: Problem, seed: int) -> Tensor:
    """Reduced blocks whose gains are distributed exactly as those of whole random groups.

    The channels see an r×r corner, which needs only r columns of the group's matrix. A random
    reduced block would not do: its basis faces the users.
    """
    shape = (problem.groups, problem.rank, problem.group_size)
    columns = gram_schmidt(complex_normal(problem, seed, shape))
    corner = columns @ columns.mT if problem.symmetric else columns[..., : problem.rank].mT
    return restore(dilate(corner), problem.symmetric)

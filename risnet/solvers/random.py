"""A random surface: what is left when nobody optimises Φ, and where the baselines start."""

import numpy as np
import torch
from torch import Tensor

from risnet.solvers.seeding import complex_normal
from risnet.solvers.task import Outcome, Task
from risnet.surface.frames import gram_schmidt, restore
from risnet.surface.maps import project
from risnet.surface.sets import SurfaceSet
from risnet.system.base import System
from risnet.system.gains import best_combiners
from risnet.system.problem import Point, Problem
from risnet.system.reduction import Reduction, dilate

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


def random_blocks(problem: Problem, seed: int) -> Tensor:
    """Random feasible blocks. Unitary ones are Haar's U, or U Uᵀ where they must be symmetric."""
    if not problem.surfaces.reducible:
        coordinates = problem.coordinates()
        normal = complex_normal(problem, seed, (coordinates.size,)) / 2**0.5
        return problem.surfaces.project(coordinates.to_blocks(coordinates.from_normal(normal)))
    size = problem.block_size
    unitary = project(complex_normal(problem, seed, (problem.groups, size, size)), False)
    return unitary @ unitary.mT if problem.symmetric else unitary


def _haar_corners(problem: Problem, seed: int) -> Tensor:
    """Reduced blocks whose gains are distributed exactly as those of whole random groups.

    The channels see an r×r corner, which needs only r columns of the group's matrix. A random
    reduced block would not do: its basis faces the users.
    """
    shape = (problem.groups, problem.rank, problem.group_size)
    columns = gram_schmidt(complex_normal(problem, seed, shape))
    corner = columns @ columns.mT if problem.symmetric else columns[..., : problem.rank].mT
    return restore(dilate(corner), problem.symmetric)


def aim_antennas(problem: Problem, blocks: Tensor) -> Point:
    """Full power along each link's leading singular vectors, received by MMSE combiners."""
    effective, streams = problem.effective(blocks), problem.streams
    own_links = effective.diagonal(dim1=1, dim2=2).movedim(-1, 1)
    modes = streams.modes % effective.shape[-1]
    directions = torch.linalg.svd(own_links).Vh[:, np.arange(len(streams)), modes].conj_physical()
    shares = streams.totals(torch.ones_like(problem.weights)).rsqrt()
    precoders = directions * shares.unsqueeze(-1)
    return Point(blocks, precoders, best_combiners(effective, precoders))

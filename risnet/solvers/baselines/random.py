"""A surface that ignores the channels, with the antennas optimised for it."""

from dataclasses import replace
from typing import Any

import torch
from torch import Tensor

from risnet.solvers.beamform import best_antennas
from risnet.solvers.driver import Request, chunk_of, chunks, on_device
from risnet.solvers.seeding import Keys, complex_normal, distinct_keys
from risnet.solvers.starts import random_blocks
from risnet.surface.forms.scattering import Scattering
from risnet.surface.sets.base import SurfaceSet
from risnet.surface.sets.frames import gram_schmidt, restore
from risnet.system.base import System
from risnet.system.configuration import Solution
from risnet.system.problem.basis import dilate
from risnet.system.problem.problem import Problem
from risnet.system.problem.reduction import Reduction
from risnet.system.rates import has_eavesdroppers

LARGEST_WHOLE = 128  # Groups up to this size are drawn whole, in O(n³).


def solve(
    system: System, surfaces: SurfaceSet, request: Request, options: dict[str, Any]
) -> Solution:
    """`beamform` on a `random_surface`."""
    held = random_surface(system, surfaces, request.seed, request.reduce)
    return best_antennas(system, held, replace(request, initial=None), options)


def random_surface(
    system: System, surfaces: SurfaceSet, seed: int = 0, reduce: bool = True
) -> Scattering:
    """Another random Φ for each draw, in double precision.

    Of a large group, only the part that these channels meet is drawn. So draw it for the channels
    that it is scored on.
    """
    large = reduce and surfaces.block_size(system.elements) > LARGEST_WHOLE
    keys, parts = distinct_keys(system, seed), []
    with torch.no_grad(), on_device(system):
        for draws in chunks(system, surfaces):
            chunk = chunk_of(system, draws)
            reduction = Reduction(chunk, surfaces, large, large and has_eavesdroppers(system))
            problem = reduction.problem
            draw = random_blocks if problem.block_size == problem.group_size else _haar_corners
            parts.append(reduction.scattering(draw(problem, keys[draws])))
    return Scattering.cat(parts)


def _haar_corners(problem: Problem, seed: Keys) -> Tensor:
    """Reduced blocks whose gains are distributed exactly as those of whole random groups.

    The channels see an r×r corner, which needs only r columns of the group's matrix. A random
    reduced block would not do: its basis faces the users.
    """
    shape = (problem.groups, problem.rank, problem.group_size)
    columns = gram_schmidt(complex_normal(problem, seed, shape))
    corner = columns @ columns.mT if problem.symmetric else columns[..., : problem.rank].mT
    return restore(dilate(corner), problem.symmetric)

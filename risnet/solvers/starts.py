"""Where a method starts: a random surface, with the antennas aimed for it."""

import numpy as np
import torch
from torch import Tensor

from risnet.solvers.seeding import Keys, complex_normal
from risnet.surface.linalg.maps import project
from risnet.system.gains import best_combiners
from risnet.system.problem.problem import Point, Problem


def random_blocks(problem: Problem, seed: int | Keys) -> Tensor:
    """Random feasible blocks. Unitary ones are Haar's U, or U Uᵀ where they must be symmetric."""
    if "unitary" not in problem.surfaces.traits:
        coordinates = problem.coordinates()
        normal = complex_normal(problem, seed, (coordinates.size,)) / 2**0.5
        return problem.surfaces.project(coordinates.to_blocks(coordinates.from_normal(normal)))
    size = problem.block_size
    unitary = project(complex_normal(problem, seed, (problem.groups, size, size)), False)
    return unitary @ unitary.mT if problem.symmetric else unitary


def aim_antennas(problem: Problem, blocks: Tensor) -> Point:
    """Full power along each link's leading singular vectors, received by MMSE combiners."""
    effective, streams = problem.effective(blocks), problem.streams
    own_links = effective.diagonal(dim1=-4, dim2=-3).movedim(-1, -3)
    modes = streams.modes % effective.shape[-1]
    directions = torch.linalg.svd(own_links).Vh[..., np.arange(len(streams)), modes, :]
    directions = directions.conj_physical()
    shares = streams.totals(problem.weights.new_ones(len(streams))).rsqrt()
    precoders = directions * shares.unsqueeze(-1)
    return Point(blocks, precoders, best_combiners(effective, precoders))

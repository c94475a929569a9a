"""How many heads take how many steps: many at first, and few to the end."""

from functools import lru_cache
from typing import NamedTuple

import torch
from torch import Tensor

from risnet.system.arrays import squared_magnitude
from risnet.system.base import System
from risnet.system.problem.problem import Problem

UNEVEN = 10.0  # Ratio of the strongest terminal's channel energy to the weakest's.


class Stage(NamedTuple):
    """Some layers, run on the most promising heads of the stage before."""

    heads: int
    layers: int
    iterations: int  # Of conjugate gradients in each step; 0 solves it exactly, at a cost of S⁶.


def is_uneven(system: System) -> Tensor:
    """The draws [B] in which some transmitter or receiver is much nearer than another."""
    links = system.links()
    sending = squared_magnitude(links.to_surface.detach()).sum((2, 3)) * links.power
    hearing = squared_magnitude(links.from_surface.detach()).sum((2, 3)) / links.noise
    spread = [side.amax(-1) > UNEVEN * side.amin(-1) for side in (sending, hearing)]
    return spread[0] | spread[1]


def size_factors(system: System, uneven: bool, fair: bool) -> tuple[int, float]:
    """Factors on the heads and layers outside training, for draws that have more local optima."""
    streams = system.links().streams
    if uneven:
        return 4 if len(streams) <= 4 else 2, 4 / 3
    if len(streams) >= 7:
        return 2, 4 / 3 if fair else 1
    return (3, 4 / 3) if streams.share_budgets and len(streams) <= 4 else (1, 1)


def basic_stages(problem: Problem, heads: int, layers: int) -> tuple[Stage, ...]:
    """One stage, which is a third longer for all but the smallest systems."""
    small = len(problem.streams) <= 3 and problem.direct.shape[-2:] == (1, 1)
    quick = small and 1 in (problem.groups, problem.block_size)
    return (Stage(heads, layers if quick else layers + layers // 3, 0),)


def narrowing_stages(problem: Problem, heads: int, layers: int, fair: bool) -> tuple[Stage, ...]:
    """The table below holds for 8 heads and 6 layers, and is scaled for others."""
    streams = len(problem.streams)
    last = 0 if streams <= 8 else 16
    if fair:  # No stream is given up, so there are fewer optima; but each is slower to reach.
        first, middle = (0, 0) if streams <= 5 else (3, 6)
        table = [(8, 5, first), (3, 6, middle), (1, 20, last)]
    elif streams <= 3:
        table = [(8, 4, 0), (3, 3, 0), (1, 7, 0)]
    elif streams == 4:
        table = [(12, 4, 0), (3, 4, 0), (1, 8, 0)]
    else:
        table = [(24, 4, 2), (4, 4, 6), (1, 8, last)]
    return tuple(
        Stage(max(1, width * heads // 8), max(1, round(depth * layers / 6)), iterations)
        for width, depth, iterations in table
    )


def layer_contexts(stages: tuple[Stage, ...], problem: Problem) -> Tensor:
    """Where each layer stands, and in what system: [layers, CONTEXT], all from 0 to 1."""
    return _contexts(stages, len(problem.streams), problem.block_size, *problem.direct.shape[1:])


@lru_cache(maxsize=64)
@torch.inference_mode(False)  # The cache outlives the caller's mode.
def _contexts(
    stages: tuple[Stage, ...], streams: int, size: int, receivers: int, senders: int, *antennas: int
) -> Tensor:
    places = [(stage, step) for stage in stages for step in range(stage.layers)]
    rows = [
        [
            *(1 / (1 + layer), 1 / (len(places) - layer), layer % 2),
            *(2 / max(streams, 2), 1 / max(antennas), 1 / size),
            *(1 / (stage.layers - step), layer / len(places), stage.iterations > 0),
            *(max(0, 1 - senders / streams), max(0, 1 - receivers / streams)),
        ]
        for layer, (stage, step) in enumerate(places)
    ]
    return torch.tensor(rows, dtype=torch.float64, device="cpu")

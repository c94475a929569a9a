"""Where the heads begin: fixed random surfaces and beams, and powers that differ on purpose.

Local optima differ mostly in the streams that they give up or hold low.
"""

from functools import lru_cache

import torch
from torch import Tensor

from risnet.learning.unrolled.state import EPSILON
from risnet.learning.unrolled.view import Scaled
from risnet.surface.linalg.maps import random_unitary
from risnet.system.arrays import seeded_generator, squared_magnitude

MOST_TURNED_DOWN = 0.7  # Share of the streams, in the last head.


@lru_cache(maxsize=32)
@torch.inference_mode(False)  # The cache outlives the caller's mode.
def random_starts(
    heads: int, streams: int, sending: int, hearing: int, groups: int, size: int, symmetric: bool
) -> tuple[Tensor, Tensor, Tensor, Tensor]:
    """Blocks, precoders, combiners, and the on/off powers [H, S] of a basic network.

    There two heads have every stream on, and each of the rest silences one; with over three
    streams, later heads silence more.
    """
    generator = seeded_generator(0)
    blocks = random_unitary((heads, groups, size, size), generator)
    most = max(sending, hearing)
    beams = random_unitary((2, heads, streams, most, most), generator)[..., 0]
    precoders, combiners = (
        side[..., :antennas] / side[..., :antennas].norm(dim=-1, keepdim=True)
        if antennas > 1
        else torch.ones_like(side[..., :1])
        for side, antennas in zip(beams, (sending, hearing), strict=True)
    )
    powers = torch.ones(heads, streams, dtype=torch.float64, device="cpu")
    for head in range(2, heads if streams > 1 else 0):
        count = 1 + max(0, round((streams - 3) * (head - 2) / heads))
        powers[head, _some(streams, count, head + 1, generator)] = 0
    # Any order of random beams is as good, and saved weights give their rates with this one.
    return blocks @ blocks.mT if symmetric else blocks, precoders.roll(1, 1), combiners, powers


def graded_powers(problem: Scaled, heads: int) -> Tensor:
    """[B, H, S]. Every other head also turns a transmitter down by how near it is.

    With the exponent 1 all waves reach the surface equally strong, and with 2 all echoes return so.
    """
    levels, exponents = (part.to(problem.noise) for part in _levels(heads, len(problem.streams)))
    energy = problem.streams.at_transmitters(squared_magnitude(problem.senders).sum((1, 2, 4)))
    nearness = energy / (energy.amax(-1, keepdim=True) + EPSILON) + 1e-6
    powers = levels * (-exponents * nearness.log().unsqueeze(1)).exp()
    return (powers / (powers * (levels == 1)).amax(-1, keepdim=True)).clamp(max=1)


@lru_cache(maxsize=32)
@torch.inference_mode(False)
def _levels(heads: int, streams: int) -> tuple[Tensor, Tensor]:
    """Powers [H, S] and exponents [H, 1]. Ever more streams are off, or 10 to 40 dB down."""
    generator = seeded_generator(1)
    levels = torch.ones(heads, streams, dtype=torch.float64, device="cpu")
    for turn in range(heads - 2 if streams > 1 else 0):
        count = round(1 + (MOST_TURNED_DOWN * streams - 1) * turn / (heads - 2))
        count = 1 if turn < streams <= 4 else min(count, streams - 1)
        uniform = torch.rand(count, generator=generator, dtype=torch.float64, device="cpu")
        low = 10 ** (-1 - 3 * uniform) * (turn // min(streams, 4) % 2)
        levels[turn + 2, _some(streams, count, turn, generator)] = low
    return levels, levels.new_tensor([[(0, 1, 0, 2)[head % 4]] for head in range(heads)])


def _some(streams: int, count: int, first: int, generator: torch.Generator) -> Tensor:
    """`count` different streams: number `first`, and others at random."""
    others = 1 + torch.randperm(streams - 1, generator=generator, device="cpu")
    return (first + torch.cat([others.new_zeros(1), others[: count - 1]])) % streams

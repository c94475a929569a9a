"""The problem of the precoders and combiners alone, with the surface held."""

from dataclasses import replace

from torch import Tensor

from risnet.surface.sets.architecture import Architecture
from risnet.system.problem.problem import Point, Problem

NO_SURFACE = Architecture("d")  # Of one element, which no wave reaches.


def with_channels(problem: Problem, channels: Tensor) -> Problem:
    """The problem on the effective `channels` [B n, (F,) R, T, Nr, Nt]: n for each of its draws."""
    *leading, receivers, transmitters, hearing, sending = channels.shape
    return replace(
        problem,
        senders=channels.new_zeros(*leading, transmitters, 1, sending),
        receivers=channels.new_zeros(*leading, receivers, 1, hearing),
        direct=channels,
        weights=problem.weights.repeat_interleave(len(channels) // max(len(problem), 1), 0),
        surfaces=NO_SURFACE,
        block_size=1,
        group_size=1,
        reduced=False,
        rank=1,
        illuminated_rank=1,
        observed_rank=1,
        coupling=None,
        band=problem.band if len(leading) > 1 else None,
    )


def without_surface(precoders: Tensor, combiners: Tensor) -> Point:
    """The point of such a problem that has these beams."""
    return Point(precoders.new_ones(len(precoders), 1, 1, 1), precoders, combiners)

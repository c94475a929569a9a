"""The precoders and combiners, which stay continuous while the surface moves on its grid."""

from dataclasses import replace

import torch
from torch import Tensor

from risnet.surface.sets.architecture import Architecture
from risnet.system.problem.problem import Point, Problem


def with_channels(problem: Problem, channels: Tensor) -> Problem:
    """The problem of the antennas alone, for each of the channels [B, n, P, A]: B n draws.

    Its surface is one element that no wave reaches.
    """
    count, (receivers, transmitters, hearing, sending) = channels.shape[1], problem.direct.shape[1:]
    channels = channels.flatten(0, 1).unflatten(-1, (transmitters, sending))
    heard, overheard = channels.tensor_split([receivers * hearing], 1)
    listening = problem.eve_receivers is not None

    def unreached(terminals: int, antennas: int) -> Tensor:
        return channels.new_zeros(len(channels), terminals, 1, antennas)

    return replace(
        problem,
        senders=unreached(transmitters, sending),
        receivers=unreached(receivers, hearing),
        direct=heard.unflatten(1, (receivers, hearing)).transpose(2, 3),
        weights=problem.weights.repeat_interleave(count, 0),
        surfaces=Architecture("d"),
        block_size=1,
        group_size=1,
        rank=1,
        eve_receivers=unreached(overheard.shape[1], 1) if listening else None,
        eve_direct=overheard.unsqueeze(3) if listening else None,
        coupling=None,
    )


def without_surface(precoders: Tensor, combiners: Tensor) -> Point:
    """The point of such a problem that has these beams, [B, n, S, N] each."""
    blocks = precoders.new_ones(precoders.shape[:2].numel(), 1, 1, 1)
    return Point(blocks, precoders.flatten(0, 1), combiners.flatten(0, 1))


def over_all_antennas(problem: Problem, point: Point) -> tuple[Tensor, Tensor]:
    """The V [N, S, A] and W [N, L, P] with which the gains are W H Vᵀ, eavesdroppers' too."""
    streams, (receivers, transmitters) = problem.streams, problem.direct.shape[1:3]
    sending = streams.at_transmitters(torch.eye(transmitters).to(point.precoders), 0)
    hearing = streams.at_receivers(torch.eye(receivers).to(point.combiners), 0)
    precoders = (sending.unsqueeze(-1) * point.precoders.unsqueeze(2)).flatten(2)
    combiners = (hearing.unsqueeze(-1) * point.combiners.conj().unsqueeze(2)).flatten(2)
    if problem.eve_receivers is not None:
        count = len(streams)
        combiners = torch.nn.functional.pad(combiners, (0, count, 0, count))
        combiners[:, count:, -count:] = torch.eye(count).to(combiners)
    return precoders, combiners

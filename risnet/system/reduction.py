"""Scale a problem to unit power and noise, and shrink it to the subspace that the users see.

Stack the r channel vectors of one group as QR. Rates see Φ only through the r×r corner of QᵀΦQ,
and any such corner is part of a unitary matrix of size 2r (a symmetric one, if it is symmetric).
So a group of m elements is exactly a group of min(m, 2r), with R as its channels.
"""

import torch
from torch import Tensor
from torch.nn.functional import pad

from risnet.surface.architecture import Architecture
from risnet.surface.householder import Rotation, factorize
from risnet.surface.maps import polish
from risnet.surface.scattering import CompactScattering
from risnet.system.arrays import inverse_root, squared_magnitude
from risnet.system.channels import Channels
from risnet.system.configuration import Configuration
from risnet.system.gains import as_rows
from risnet.system.problem import Point, Problem
from risnet.system.rates import eavesdropper_channels, matched, unconfigured


class Reduction:
    """The `problem` that `channels` pose to an architecture, and the way there and back.

    Args:
        reduce: False only scales, and leaves each group at its full size.
        eavesdroppers: Whether their channels are part of the problem.
    """

    def __init__(
        self,
        channels: Channels,
        architecture: Architecture,
        reduce: bool = True,
        eavesdroppers: bool = False,
    ) -> None:
        self._channels = channels
        self._group_size = size = rank = architecture.block_size(channels.elements)
        self._reflectors: Tensor | None = None
        self._scales: Tensor | None = None
        users, antennas = channels.users, channels.antennas

        rows = as_rows(channels.ris)
        if eavesdroppers:
            eve_ris, eve_direct = eavesdropper_channels(channels)
            rows = torch.cat([rows, as_rows(eve_ris)], 1)
        if reduce and rows.shape[1] < size:
            rank = rows.shape[1]
            grouped = rows.unflatten(-1, (channels.elements // size, size)).transpose(1, 2)
            rotated, self._reflectors, self._scales = factorize(grouped)
            size = min(size, 2 * rank)
            rows = pad(rotated, (0, size - rank)).transpose(1, 2).flatten(2)
        ris = rows[:, : users * antennas].unflatten(1, (users, antennas)).mT

        # Senders and receivers share the SNR evenly, whatever the unit of power.
        self._amplitude = channels.power * inverse_root(channels.power)
        sending, hearing = self._amplitude[..., None, None], channels.noise.rsqrt()[..., None, None]
        ratio = (hearing.amax(1, keepdim=True) / sending.amax(1, keepdim=True)).detach()
        balance = torch.where(ratio.isfinite(), ratio, 1).sqrt()
        both = hearing.unsqueeze(2) * sending.unsqueeze(1)

        eve: tuple[Tensor, ...] = ()
        if eavesdroppers:
            eve_receivers = rows[:, users * antennas :].unsqueeze(-1) * (hearing / balance)
            eve = (eve_receivers, unconfigured(channels, eve_ris, eve_direct) * both)
        self.problem = Problem(
            ris * (sending * balance),
            ris * (hearing / balance),
            unconfigured(channels, channels.ris, channels.direct) * both,
            channels.weights,
            size,
            rank,
            architecture.symmetric and size > 1,
            *eve,
        )

    def lift(self, point: Point) -> Configuration:
        """The configuration of the full surface that has the gain matrix of `point`."""
        scattering = CompactScattering(point.blocks, self._reflectors, self._scales)
        precoders = point.precoders * self._amplitude.unsqueeze(-1)
        return Configuration(scattering, precoders, point.combiners)

    def lower(self, configuration: Configuration) -> Point:
        """A point with the gain matrix of a feasible `configuration`. Not differentiable."""
        configuration = matched(self._channels, configuration).detach()
        problem, size = self.problem, self._group_size
        seen = problem.block_size if problem.block_size == size else problem.rank

        # Probe Φ with the first columns of every group's Q at once: groups do not mix.
        basis = (
            torch.eye(seen, size).to(problem.senders).expand(len(problem), problem.groups, -1, -1)
        )
        if self._reflectors is not None and self._scales is not None:
            basis = Rotation(self._reflectors.detach(), self._scales.detach()).leave(basis).conj()
        scattered = configuration.scatter(basis.transpose(1, 2).flatten(2))
        corner = basis @ scattered.unflatten(-1, (problem.groups, size)).permute(0, 2, 3, 1)
        blocks = corner if seen == problem.block_size else _dilate(corner)

        precoders = configuration.precoders * inverse_root(self._channels.power).unsqueeze(-1)
        precoders = precoders / torch.linalg.vector_norm(precoders, dim=-1, keepdim=True).clamp(1)
        energy = squared_magnitude(configuration.combiners).sum(-1, keepdim=True)
        first = torch.eye(1, problem.antennas).to(precoders)
        combiners = torch.where(energy > 0, configuration.combiners * inverse_root(energy), first)
        for _ in range(4):  # From the square root of single precision's rounding to double's.
            blocks = polish(blocks, problem.symmetric)
        return Point(blocks, precoders, combiners)


def _dilate(corner: Tensor) -> Tensor:
    """The unitary [[C, √(I − CCᴴ)], [√(I − CᴴC), −Cᴴ]], which is symmetric if C is."""
    left, singular, right = torch.linalg.svd(corner)
    lost = (1 - singular.square()).clamp(min=0).sqrt().unsqueeze(-2)
    top = torch.cat([corner, (left * lost) @ left.mH], -1)
    bottom = torch.cat([(right.mH * lost) @ right, -corner.mH], -1)
    return torch.cat([top, bottom], -2)

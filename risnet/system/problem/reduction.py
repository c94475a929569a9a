"""Scale a problem to unit power and noise, and shrink it to the subspace that the users see.

Stack the r channel vectors of one group as QR. Rates see Φ only through the r×r corner of QᵀΦQ,
and any such corner is part of a unitary matrix of size 2r (a symmetric one, if it is symmetric).
So a group of m elements is exactly a group of min(m, 2r), with R as its channels.

Coupling is removed first where the surfaces can absorb it. Otherwise it stays in the problem.
"""

import torch
from torch import Tensor
from torch.nn.functional import pad

from risnet.surface.forms.scattering import CompactScattering, Scattering, join_groups, split_groups
from risnet.surface.linalg.householder import Rotation, factorize
from risnet.surface.sets.base import SurfaceSet
from risnet.surface.sets.frames import restore
from risnet.system.arrays import inverse_root, squared_magnitude
from risnet.system.base import System
from risnet.system.configuration import Configuration
from risnet.system.coupling.forms import absorbs, compensated, decoupled, whitened
from risnet.system.gains import as_rows
from risnet.system.problem.problem import Point, Problem
from risnet.system.rates import eavesdropper_links, matched, unconfigured


class Reduction:
    """The `problem` that a system poses to a set of surfaces, and the way there and back.

    Args:
        reduce: False only scales, and leaves each group at its full size.
        eavesdroppers: Whether their channels are part of the problem.
    """

    def __init__(
        self, system: System, surfaces: SurfaceSet, reduce: bool = True, eavesdroppers: bool = False
    ) -> None:
        self.system, self.reduce = system, reduce
        self._reflectors: Tensor | None = None
        self._scales: Tensor | None = None
        coupling = system._coupling
        coupling = None if coupling is None or coupling.is_absent else coupling
        self._absorbed = coupling if coupling and absorbs(surfaces, coupling) else None
        coupling = None if self._absorbed else coupling
        system = whitened(system, self._absorbed)
        links = system.links()
        eves = eavesdropper_links(system) if eavesdroppers else None
        group_size = size = rank = surfaces.block_size(links.elements)

        reciprocal = links._reciprocal
        sides = [links.to_surface] if reciprocal else [links.to_surface, links._receivers]
        sides += [] if eves is None else [eves._receivers]
        count = sum(side.shape[1] * side.shape[3] for side in sides)
        if reduced := reduce and surfaces.reducible and not coupling and count < group_size:
            rank, size = count, min(group_size, 2 * count)
            sides = self._rotate(sides, group_size, size)

        # Senders and receivers share the SNR evenly, whatever the unit of power.
        amplitude = links.power * inverse_root(links.power)
        self._amplitudes = links.streams.at_transmitters(amplitude).unsqueeze(-1)
        sending, hearing = amplitude[..., None, None], links.noise.rsqrt()[..., None, None]
        ratio = (hearing.amax(1, keepdim=True) / sending.amax(1, keepdim=True)).detach()
        balance = ratio.nan_to_num(posinf=1.0).sqrt()

        def scaled(receivers: Tensor, direct: Tensor, hearing: Tensor) -> tuple[Tensor, Tensor]:
            both = hearing.unsqueeze(2) * sending.unsqueeze(1)
            return receivers * (hearing / balance), direct * both

        listening: tuple[Tensor | None, Tensor | None] = (None, None)
        if eves is not None:
            listening = scaled(sides[-1], unconfigured(eves), eves.noise.rsqrt()[..., None, None])
        self.problem = Problem(
            sides[0] * (sending * balance),
            *scaled(sides[0 if reciprocal else 1], unconfigured(links), hearing),
            links.weights,
            links.streams,
            surfaces,
            size,
            group_size,
            reduced,
            rank,
            *listening,
            coupling,
        )

    def _rotate(self, sides: list[Tensor], group_size: int, size: int) -> list[Tensor]:
        """Channels [B, ·, M, ·] in each group's basis Q, cut to `size` rows a group."""
        rows = as_rows(sides[0]) if len(sides) == 1 else torch.cat([as_rows(s) for s in sides], 1)
        rotated, self._reflectors, self._scales = factorize(
            split_groups(rows, rows.shape[2] // group_size)
        )
        rows = join_groups(pad(rotated, (0, size - rows.shape[1])))
        shapes = [side.shape[1::2] for side in sides]
        parts = rows.split([shape.numel() for shape in shapes], 1)
        return [part.unflatten(1, shape).mT for part, shape in zip(parts, shapes, strict=True)]

    def lift(self, point: Point) -> Configuration:
        """The configuration of the full surface that has the gain matrix of `point`."""
        precoders = self.system._from_streams(point.precoders * self._amplitudes, 1)
        scattering = compensated(self._scattering(point.blocks), self._absorbed)
        return Configuration(scattering, precoders, point.combiners)

    def _scattering(self, blocks: Tensor) -> Scattering:
        if self.problem.reduced:
            return CompactScattering(blocks, self._reflectors, self._scales)
        return self.problem.surfaces.scattering(blocks)

    def lower(self, configuration: Configuration) -> Point:
        """A point with the gain matrix of a feasible `configuration`. Not differentiable."""
        configuration = matched(self.system, configuration).detach()
        precoders = self.system._to_streams(configuration.precoders, 1)
        precoders = precoders * inverse_root(self._amplitudes.square())
        spent = self.problem.streams.totals(squared_magnitude(precoders).sum(-1))
        precoders = precoders * spent.clamp(min=1).rsqrt().unsqueeze(-1)

        combiners = configuration.combiners
        energy = squared_magnitude(combiners).sum(-1, keepdim=True)
        first = torch.eye(1, combiners.shape[-1]).to(combiners)
        combiners = torch.where(energy > 0, combiners * inverse_root(energy), first)
        return Point(self._blocks(configuration.compact), precoders, combiners)

    def _blocks(self, scattering: Scattering) -> Tensor:
        problem, size = self.problem, self.problem.group_size
        if self._absorbed:
            scattering = decoupled(scattering, self._absorbed)
        if self._reflectors is None or self._scales is None:
            return problem.surfaces.blocks(scattering)
        seen = size if problem.block_size == size else problem.rank

        # Probe Φ with the first columns of every group's Q at once: groups do not mix.
        basis = torch.eye(seen, size).to(problem.senders)
        basis = basis.expand(len(problem), problem.groups, -1, -1)
        basis = Rotation(self._reflectors.detach(), self._scales.detach()).leave(basis).conj()
        corner = basis @ split_groups(scattering.apply(join_groups(basis)), problem.groups).mT
        return restore(corner if seen == size else dilate(corner), problem.symmetric)


def dilate(corner: Tensor) -> Tensor:
    """The unitary [[C, √(I − CCᴴ)], [√(I − CᴴC), −Cᴴ]], which is symmetric if C is."""
    left, singular, right = torch.linalg.svd(corner)
    lost = (1 - singular.square()).clamp(min=0).sqrt().unsqueeze(-2)
    top = torch.cat([corner, (left * lost) @ left.mH], -1)
    bottom = torch.cat([(right.mH * lost) @ right, -corner.mH], -1)
    return torch.cat([top, bottom], -2)

"""Scale a problem to unit power and noise, and shrink it to the subspace that the users see.

Stack the channel vectors of one group, of rank r, as QR. Rates see Φ only through the r×r corner of
QᵀΦQ, and any such corner is part of a unitary matrix of size 2r (a symmetric one, if it is
symmetric). So a group of m elements is exactly a group of min(m, 2r), with R as its channels.

Coupling is removed first where the surfaces can absorb it. Otherwise it stays in the problem.
"""

import torch
from torch import Tensor

from risnet.surface.forms.scattering import Scattering
from risnet.surface.sets.base import SurfaceSet
from risnet.system.arrays import inverse_root, squared_magnitude
from risnet.system.base import (
    System,
    band_of,
    coupling_of,
    from_streams,
    to_streams,
    whitened,
)
from risnet.system.configuration import Configuration
from risnet.system.coupling.forms import absorbs, compensated, decoupled
from risnet.system.links import receiving_side
from risnet.system.problem.basis import Basis, aligned
from risnet.system.problem.problem import Point, Problem
from risnet.system.rates import eavesdroppers_of, for_all, matched, unconfigured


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
        coupling = coupling_of(system)
        coupling = None if coupling is None or coupling.is_absent else coupling
        self._absorbed = coupling if coupling and absorbs(surfaces, coupling) else None
        coupling = None if self._absorbed else coupling
        links = whitened(system, self._absorbed).links(eavesdroppers)
        group_size = surfaces.block_size(links.elements)

        senders, receivers = links.to_surface, receiving_side(links)
        self._basis: Basis | None = None
        if reduce and "unitary" in surfaces.traits and not coupling:
            self._basis, senders, receivers = aligned(senders, receivers, group_size)
        basis = self._basis

        # Senders and receivers share the SNR evenly, whatever the unit of power.
        power, noise = (for_all(links, x)[..., None, None] for x in (links.power, links.noise))
        sending = power * inverse_root(power) if power.requires_grad else power.sqrt()
        self._amplitudes = links.streams.at_transmitters(sending.squeeze(-1), -2)
        hearing = noise.rsqrt()
        ratio = (hearing.amax(-3, keepdim=True) / sending.amax(-3, keepdim=True)).detach()
        balance = ratio.nan_to_num(posinf=1.0).sqrt()
        self.problem = Problem(
            senders * (sending * balance),
            receivers * (hearing / balance),
            unconfigured(links) * (hearing.unsqueeze(-3) * sending.unsqueeze(-4)),
            links.weights,
            links.streams,
            surfaces,
            block_size=group_size if basis is None else basis.size,
            group_size=group_size,
            reduced=basis is not None,
            rank=group_size if basis is None else basis.rank,
            illuminated_rank=group_size if basis is None else basis.illuminated_rank,
            observed_rank=group_size if basis is None else basis.observed_rank,
            listeners=eavesdroppers_of(system) if eavesdroppers else None,
            coupling=coupling,
            band=band_of(links),
        )

    def scattering(self, blocks: Tensor) -> Scattering:
        """The Φ of the full surface that has the gains of `blocks`."""
        if self._basis is not None:
            return compensated(self._basis.lift(blocks), self._absorbed)
        found = self.problem.surfaces.scattering(blocks).for_band(self.problem.band)
        return compensated(found, self._absorbed)

    def lift(self, point: Point) -> Configuration:
        """The configuration of the full surface that has the gain matrix of `point`."""
        precoders = from_streams(self.system, point.precoders * self._amplitudes, -2)
        return Configuration(self.scattering(point.blocks), precoders, point.combiners)

    def lower(self, configuration: Configuration) -> Point:
        """A point with the gain matrix of a feasible `configuration`. Not differentiable."""
        configuration = matched(self.system, configuration).detach()
        precoders = to_streams(self.system, configuration.precoders, -2)
        precoders = precoders * inverse_root(self._amplitudes.square())
        spent = self.problem.spent(squared_magnitude(precoders).sum(-1))
        precoders = precoders * spent.clamp(min=1).rsqrt().unsqueeze(-1)

        combiners = configuration.combiners
        energy = squared_magnitude(combiners).sum(-1, keepdim=True)
        first = torch.eye(1, combiners.shape[-1], dtype=combiners.dtype, device=combiners.device)
        combiners = torch.where(energy > 0, combiners * inverse_root(energy), first)
        return Point(self.blocks(configuration.compact), precoders, combiners)

    def blocks(self, scattering: Scattering) -> Tensor:
        """The inverse of `scattering`, for a feasible Φ."""
        if self._absorbed:
            scattering = decoupled(scattering, self._absorbed)
        if self._basis is None:
            return self.problem.surfaces.blocks_over(scattering, self.problem.band)
        return self._basis.lower(scattering, self.problem.symmetric)

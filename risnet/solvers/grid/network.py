"""A problem as a fixed network whose C ports end in the tunable components.

With the components' reflection coefficients on the diagonal of Γ, the channel between all antennas
is H = fixed + receivers Γ (I − SΓ)⁻¹ sendersᵀ. Mutual coupling and a circuit's edges both only
make S nonzero, so one search serves them all.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from risnet.solvers.antennas import with_channels
from risnet.surface.sets.grid import Grid
from risnet.system.gains import arrivals, as_rows, mmse_combiners
from risnet.system.problem.problem import Point, Problem

CHUNK_ENTRIES = 2**20  # Of the largest array that exists at one time.


@dataclass(frozen=True, eq=False)
class Network:
    """From the A antennas that send to the P that listen, on F channels. F may be 1.

    Attributes:
        fixed: [B, F, P, A].
        receivers: [B, F, P, C].
        senders: [B, F, A, C].
        between: S, [C, C] and symmetric; None where it is zero.
        reflections: [F, L], of each level.
        many: Whether the problem has the axis F.
    """

    fixed: Tensor
    receivers: Tensor
    senders: Tensor
    between: Tensor | None
    reflections: Tensor
    many: bool

    @staticmethod
    def of(problem: Problem, grid: Grid) -> Network:
        """The network that `problem` puts around the components of `grid`."""
        senders, receivers, fixed = (
            tensor if problem.many else tensor.unsqueeze(1)
            for tensor in (as_rows(problem.senders), as_rows(problem.receivers), problem.direct)
        )
        fixed = fixed.transpose(3, 4).flatten(4).flatten(2, 3)
        reflections = grid.reflections_over(problem.band).to(fixed).expand(fixed.shape[1], -1)
        if problem.coupling is None and grid.incidence is None:
            return Network(fixed, receivers, senders, None, reflections, problem.many)

        fixed = fixed + receivers @ senders.mT
        impedance = torch.eye(senders.shape[-1]).to(fixed)
        if problem.coupling is not None:
            impedance = problem.coupling.impedance.to(fixed)
        if grid.incidence is not None:  # A component on an edge sees its two ports' difference.
            spread = grid.incidence.to(fixed).mT
            senders, receivers = senders @ spread, receivers @ spread
            impedance = spread.mT @ impedance @ spread
        identity = torch.eye(len(impedance)).to(fixed)
        passed = 2 * torch.linalg.inv(identity + impedance)
        reaching = senders @ passed
        fixed = fixed - receivers @ reaching.mT
        between = identity - passed
        return Network(fixed, receivers @ passed, reaching, between, reflections, problem.many)

    def channels(self, levels: Tensor) -> Tensor:
        """H, [B n, F, P, A], for n surfaces in each draw at `levels` [B, n, C]."""
        loads = self.reflections.mT[levels].mT
        if self.between is None:
            paths = (self.receivers.unsqueeze(3) * self.senders.unsqueeze(2)).flatten(2, 3)
            through = (loads.transpose(1, 2) @ paths.mT).unflatten(3, self.fixed.shape[2:])
            return (self.fixed.unsqueeze(1) + through.transpose(1, 2)).flatten(0, 1)
        between, identity = self.between, torch.eye(len(self.between)).to(self.between)
        draws = torch.arange(len(loads), device=loads.device).repeat_interleave(loads.shape[1])

        def at(draws: Tensor, loads: Tensor) -> Tensor:
            incident = torch.linalg.solve(identity - between * loads, self.senders[draws].mT)
            return self.fixed[draws] + (self.receivers[draws] * loads) @ incident

        size = max(1, CHUNK_ENTRIES // (identity.numel() * len(self.reflections)))
        parts = map(at, draws.split(size), loads.flatten(0, 1).unsqueeze(2).split(size))
        return torch.cat(list(parts))

    def antennas_problem(self, problem: Problem, levels: Tensor) -> Problem:
        """The problem of the antennas alone, for each of the surfaces at `levels` [B, n, C]."""
        sizes = problem.sizes
        channels = self.channels(levels).unflatten(3, (sizes.transmitters, sizes.transmit_antennas))
        channels = channels.unflatten(2, (sizes.receivers, sizes.receive_antennas)).transpose(3, 4)
        return with_channels(problem, channels if self.many else channels.squeeze(1))

    def beams(self, problem: Problem, levels: Tensor, point: Point) -> tuple[Tensor, Tensor]:
        """The V [N, F, S, A] and W [N, F, L, P] with which the gains of `point` are W H Vᵀ.

        The listeners are the streams' combiners, and then the eavesdroppers' best ones.
        """
        streams, sizes, (_, precoders, combiners) = problem.streams, problem.sizes, point
        receivers = streams.receivers
        if (listeners := problem.listeners) is not None:
            channels = self.antennas_problem(problem, levels).direct
            tapped = streams.at_transmitters(channels[..., listeners.eavesdroppers, :, :, :], -3)
            tapping = mmse_combiners(arrivals(tapped, precoders), listeners.targets)
            combiners = torch.cat([combiners, tapping], -2)
            receivers = np.concatenate([receivers, listeners.eavesdroppers])

        def spread(beams: Tensor, terminals: np.ndarray, count: int) -> Tensor:
            wide = (
                torch.eye(count).to(beams)[terminals].unsqueeze(-1) * beams.unsqueeze(-2)
            ).flatten(-2)
            return wide if self.many else wide.unsqueeze(1)

        sent = spread(precoders, streams.transmitters, sizes.transmitters)
        return sent, spread(combiners.conj(), receivers, sizes.receivers)

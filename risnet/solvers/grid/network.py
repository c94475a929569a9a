"""A problem as a fixed network whose C ports end in the tunable components.

With the components' reflection coefficients on the diagonal of Γ, the channel between all antennas
is H = fixed + receivers Γ (I − SΓ)⁻¹ sendersᵀ. Mutual coupling and a circuit's edges both only
make S nonzero, so one search serves them all.
"""

from __future__ import annotations

from dataclasses import dataclass

import torch
from torch import Tensor

from risnet.surface.sets.grid import Grid
from risnet.system.gains import as_rows
from risnet.system.problem.problem import Problem

CHUNK_ENTRIES = 2**20  # Of the largest array that exists at one time.


@dataclass(frozen=True, eq=False)
class Network:
    """From the A antennas that send to the P that listen, the eavesdroppers' last.

    Attributes:
        fixed: [B, P, A].
        receivers: [B, P, C].
        senders: [B, A, C].
        between: S, [C, C] and symmetric; None where it is zero.
        reflections: [L], of each level.
    """

    fixed: Tensor
    receivers: Tensor
    senders: Tensor
    between: Tensor | None
    reflections: Tensor

    @staticmethod
    def of(problem: Problem, grid: Grid) -> Network:
        """The network that `problem` puts around the components of `grid`."""
        senders, receivers = as_rows(problem.senders), as_rows(problem.receivers)
        fixed = _by_antenna(problem.direct)
        if problem.eve_receivers is not None and problem.eve_direct is not None:
            receivers = torch.cat([receivers, as_rows(problem.eve_receivers)], 1)
            fixed = torch.cat([fixed, _by_antenna(problem.eve_direct)], 1)
        reflections = grid.reflections.to(fixed)
        if problem.coupling is None and grid.incidence is None:
            return Network(fixed, receivers, senders, None, reflections)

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
        return Network(fixed, receivers @ passed, reaching, identity - passed, reflections)

    def channels(self, levels: Tensor) -> Tensor:
        """H, [B, n, P, A], for n surfaces in each draw at `levels` [B, n, C]."""
        loads = self.reflections[levels]
        if self.between is None:
            paths = (self.receivers.unsqueeze(2) * self.senders.unsqueeze(1)).flatten(1, 2)
            return self.fixed.unsqueeze(1) + (loads @ paths.mT).unflatten(2, self.fixed.shape[1:])
        between, identity = self.between, torch.eye(len(self.between)).to(self.between)
        draws = torch.arange(len(loads), device=loads.device).repeat_interleave(loads.shape[1])

        def at(draws: Tensor, loads: Tensor) -> Tensor:
            incident = torch.linalg.solve(identity - between * loads, self.senders[draws].mT)
            return self.fixed[draws] + (self.receivers[draws] * loads) @ incident

        size = max(1, CHUNK_ENTRIES // identity.numel())
        parts = map(at, draws.split(size), loads.flatten(0, 1).unsqueeze(1).split(size))
        return torch.cat(list(parts)).unflatten(0, levels.shape[:2])


def _by_antenna(direct: Tensor) -> Tensor:
    """[B, R, T, Nr, Nt] to [B, R Nr, T Nt]."""
    return direct.transpose(2, 3).flatten(3).flatten(1, 2)

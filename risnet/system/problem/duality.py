"""A downlink as the uplink that has the same SINRs (Schubert and Boche; Viswanath and Tse).

Turn every channel around, and let the users share the base station's budget. With the same beams,
any SINRs that one direction reaches, the other reaches at the same total power. In the uplink the
base station's best beams are MMSE combiners, so its antennas leave the search.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
import torch
from numpy.typing import NDArray

from risnet.system.arrays import inverse_root, squared_magnitude
from risnet.system.gains import gain_matrix
from risnet.system.objectives import Objective
from risnet.system.problem.problem import Point, Problem
from risnet.system.streams import Streams


class _PooledStreams(Streams):
    @cached_property
    def budgets(self) -> NDArray[np.int64]:
        return np.zeros(len(self), np.int64)


def has_dual(problem: Problem, objective: Objective) -> bool:
    """Whether there is one transmitter, and the objective rises with the SINRs and sees no more."""
    return (
        problem.sizes.transmitters == 1
        and objective.of_rates
        and objective.mmse_is_best
        and problem.listeners is None
        and "own" not in problem.surfaces.traits
    )


def dual(problem: Problem) -> Problem:
    """The uplink of a downlink. Its surface is Φᵀ."""
    return replace(
        problem,
        senders=problem.receivers,
        receivers=problem.senders,
        direct=problem.direct.transpose(-4, -3).mT,
        streams=_PooledStreams((receiver, sender) for sender, receiver in problem.streams),
        illuminated_rank=problem.observed_rank,
        observed_rank=problem.illuminated_rank,
    )


def reversed_point(problem: Problem, point: Point) -> Point:
    """The point of the opposite direction that has the SINRs and the total power of `point`."""
    powers = squared_magnitude(point.precoders).sum(-1, keepdim=True)
    first = torch.eye(1, point.precoders.shape[-1]).to(point.precoders)
    beams = torch.where(powers > 1e-200, point.precoders * inverse_root(powers), first)
    leaks = squared_magnitude(gain_matrix(problem.effective(point.blocks), beams, point.combiners))
    leaks = leaks * (1 - torch.eye(leaks.shape[-1]).to(leaks))
    # Equal SINRs: q[s] (1 + Σ leaks[s, j] p[j]) = p[s] (1 + Σ leaks[j, s] q[j]).
    system = (1 + leaks @ powers).squeeze(-1).diag_embed() - powers * leaks.mT
    found = torch.linalg.solve(system, powers).clamp(min=0)
    total = found.sum(-2, keepdim=True)  # It is that of `powers`, but for rounding.
    amplitudes = (found * powers.sum(-2, keepdim=True)).sqrt() * inverse_root(total)
    blocks = problem.surfaces.transpose(point.blocks)
    return Point(blocks, point.combiners.conj() * amplitudes, beams.conj_physical())

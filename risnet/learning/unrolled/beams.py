"""Precoders and combiners in closed form, for a fixed surface.

The precoders are those of weighted MMSE (Shi, Razaviyayn, Luo and He, 2011), with the budget's
multiplier that is exact under one sum of powers (Zhao, Lu, Shi and Luo, 2023).
"""

import numpy as np
import torch
from torch import Tensor

from risnet.learning.unrolled.slopes import Slopes, expected_leakage
from risnet.learning.unrolled.state import EPSILON, LayerState
from risnet.learning.unrolled.view import Scaled, departures, interfering
from risnet.surface.sets.frames import unit
from risnet.system.arrays import squared_magnitude
from risnet.system.gains import arrivals, mmse_combiners

LOADING = 1e-6  # Share of its trace added to a covariance, which single precision would lose.
IDLE_POWER = 0.01  # A silent stream aims as if it had this share of its power.
KEPT = 1e-6  # Of the last beam, which is all that a stream with no channel has.


def aim(
    problem: Scaled,
    state: LayerState,
    effective: Tensor,
    weights: Tensor,
    errors: Tensor,
    relaxation: Tensor,
) -> LayerState:
    """MMSE combiners, precoders that go the share `relaxation` to theirs, and combiners again."""
    powers, precoders = state.powers, state.precoders
    noise = problem.noise + (errors * interfering(powers) * powers.unsqueeze(1)).sum(-1)

    def listen(combiners: Tensor) -> Tensor:
        if combiners.shape[-1] == 1:
            return combiners
        return _toward(combiners, _mmse(arrivals(effective, precoders), powers, noise), 1.0)

    combiners = listen(state.combiners)
    if precoders.shape[-1] > 1:
        leaving = departures(effective, combiners)
        strengths = squared_magnitude((leaving * precoders[:, None]).sum(-1))
        slopes = Slopes(expected_leakage(strengths, errors), powers, weights, problem.noise)
        idle = IDLE_POWER / problem.streams.totals(torch.ones_like(powers))
        cost = slopes.cost + idle * slopes.benefit * slopes.strength / slopes.disturbance
        multiplier = problem.streams.totals(cost * noise)
        best = _mmse(leaving.conj().transpose(1, 2), slopes.cost, multiplier)
        precoders = _toward(precoders, best, relaxation.unsqueeze(-1))
        combiners = listen(combiners)
    return state._replace(precoders=precoders, combiners=combiners)


def _mmse(channels: Tensor, powers: Tensor, noise: Tensor) -> Tensor:
    """For each s, the unit vector along (noise[s] + Σ powers[j] h hᴴ)⁻¹ h[s, s], over j ≠ s.

    Args:
        channels: h, [B, S, S, N].
    """
    others = interfering(powers)
    shares = powers.unsqueeze(1) * others
    trace = (shares * squared_magnitude(channels).sum(-1)).sum(-1)
    # The roots come first, or the gradient of the ratio would overflow for a dead link.
    ratios = (shares + EPSILON).sqrt() / (noise + LOADING * trace + EPSILON).sqrt().unsqueeze(-1)
    heard = channels * (ratios * others + (1 - others)).unsqueeze(-1)
    return mmse_combiners(heard, np.arange(len(others)))


def _toward(beams: Tensor, targets: Tensor, relaxation: Tensor | float) -> Tensor:
    """Move to the target in the beam's own phase, on which the last step's multipliers rest."""
    overlap = (targets.conj() * beams).sum(-1, keepdim=True) + KEPT
    return unit((1 + KEPT - relaxation) * beams + relaxation * targets * unit(overlap))

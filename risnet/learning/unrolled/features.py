"""What the controller sees of each stream."""

import torch
from torch import Tensor

from risnet.learning.unrolled.slopes import Slopes, expected_leakage, share
from risnet.learning.unrolled.state import EPSILON, LayerState
from risnet.learning.unrolled.view import Scaled, View, interfering, wanted


def features(
    problem: Scaled, state: LayerState, view: View, slopes: Slopes, momentum_change: Tensor
) -> Tensor:
    """[B, S, FEATURES], near unit size, and blind to the users' phases and the unit of power.

    Args:
        momentum_change: What repeating the last step would add to the gains, [B, S, S].
    """
    rate, powers, bound = slopes.sinr.log1p(), state.powers, view.bound.square()
    signal_slope, _ = slopes.signal_slopes(view)
    rises = signal_slope * (view.signal.conj() * wanted(momentum_change)).real
    # Positive if the last step fell short, and negative if it went too far.
    rise = (rises + (state.multipliers.conj() * momentum_change).real.sum(-1)).sum(-1, keepdim=True)
    settled = expected_leakage(view.strengths, problem.errors, state.predicted, residual_share=0)
    others, gain = interfering(powers) * powers.unsqueeze(1), slopes.benefit * slopes.strength
    columns = (
        rate / 4,
        (slopes.disturbance / problem.noise).log() / 4,
        (bound / problem.noise + 0.01).log() / 8,
        2 * slopes.strength / (bound + EPSILON) - 1,
        2 * view.surface_bound / view.bound - 1,
        2 * powers - 1,
        2 * share(slopes.interference_price(), gain) - 1,
        4 * share(rate, rate.mean(-1, keepdim=True)) - 2,
        problem.weights.clamp(max=3) - 1,
        4 * share(slopes.sinr + 1e-9, state.sinr + 1e-9) - 2,
        rises / (rises.abs() + state.damped_length + 1e-6),
        2 * rise / (rise.abs() + state.damped_length + 1e-6),
        (state.damped_length + 1e-4).log() / 3 + 1.5,
        state.priorities,
        (powers * problem.streams.totals(torch.ones_like(powers)) + 1e-5).log() / 5,
        1 - ((settled * others).sum(-1) + problem.noise) / slopes.disturbance,
        2 * share(slopes.interference_price(settled), gain) - 1,
        2 * (problem.errors * others).sum(-1) / slopes.disturbance,
        2 * share(10 * wanted(problem.errors), bound),
        2 * share(state.duals, 1) - 1,
    )
    return torch.stack(torch.broadcast_tensors(*columns), -1)

"""What the controller sees of each stream."""

import torch
from torch import Tensor

from risnet.learning.unrolled.slopes import Slopes, expected_leaks, share
from risnet.learning.unrolled.state import TINY, State
from risnet.learning.unrolled.view import Scaled, View, interfering, wanted


def features(problem: Scaled, state: State, view: View, slopes: Slopes, drift: Tensor) -> Tensor:
    """[B, S, FEATURES], near unit size, and blind to the users' phases and the unit of power.

    Args:
        drift: What repeating the last step would add to the gains, [B, S, S].
    """
    rate, powers, bound = slopes.sinr.log1p(), state.powers, view.bound.square()
    pull, _ = slopes.pulls(view)
    rises = pull * (view.signal.conj() * wanted(drift)).real
    # Positive if the last step fell short, and negative if it went too far.
    rise = (rises + (state.multipliers.conj() * drift).real.sum(-1)).sum(-1, keepdim=True)
    settled = expected_leaks(view.strengths, problem.errors, state.predicted, doubt=0)
    others, gain = interfering(powers) * powers.unsqueeze(1), slopes.benefit * slopes.strength
    columns = (
        rate / 4,
        (slopes.disturbance / problem.noise).log() / 4,
        (bound / problem.noise + 0.01).log() / 8,
        2 * slopes.strength / (bound + TINY) - 1,
        2 * view.reach / view.bound - 1,
        2 * powers - 1,
        2 * share(slopes.harm(), gain) - 1,
        4 * share(rate, rate.mean(-1, keepdim=True)) - 2,
        problem.weights.clamp(max=3) - 1,
        4 * share(slopes.sinr + 1e-9, state.sinr + 1e-9) - 2,
        rises / (rises.abs() + state.effort + 1e-6),
        2 * rise / (rise.abs() + state.effort + 1e-6),
        (state.effort + 1e-4).log() / 3 + 1.5,
        state.priorities,
        (powers * problem.streams.totals(torch.ones_like(powers)) + 1e-5).log() / 5,
        1 - ((settled * others).sum(-1) + problem.noise) / slopes.disturbance,
        2 * share(slopes.harm(settled), gain) - 1,
        2 * (problem.errors * others).sum(-1) / slopes.disturbance,
        2 * share(10 * wanted(problem.errors), bound),
        2 * share(state.duals, 1) - 1,
    )
    return torch.stack(torch.broadcast_tensors(*columns), -1)

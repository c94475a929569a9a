"""The powers: water-filling for a sum of rates, and equal SINRs for the lowest rate."""

import torch
from torch import Tensor

from risnet.learning.unrolled.controller import Corrections
from risnet.learning.unrolled.slopes import Slopes, share
from risnet.learning.unrolled.state import EPSILON, LayerState
from risnet.learning.unrolled.view import Scaled, interfering, wanted
from risnet.system.gains import signal_and_interference
from risnet.system.streams import Streams

# The step that an untrained network takes.
PRICE = 0.7
RELAXATION = 0.8
DUAL_RELAXATION = 0.5
PRIORITY_STEP = 0.5
BUDGET_EXPONENT = 0.5

LEVEL_ITERATIONS = 5
BALANCE_ITERATIONS = 6
LEAST_POWER = 1e-12
LEAST_PRICE = 1e-12


def within_budgets(powers: Tensor, streams: Streams, power_control: bool) -> Tensor:
    """Scale each transmitter's powers down to its budget, or without power control up to it."""
    if power_control:
        return powers / streams.totals(powers).clamp(min=1)
    return (powers + LEAST_POWER) / streams.totals(powers + LEAST_POWER)


def water_fill(
    slopes: Slopes, weights: Tensor, corrections: Corrections, streams: Streams
) -> Tensor:
    """Move each stream toward the power at which its benefit meets its interference price."""
    price = PRICE * corrections.price.exp() * slopes.interference_price()
    if streams.share_budgets:
        level = water_levels(slopes, weights, price, streams)
    else:
        # α / price − disturbance / strength, held between 0 and 1 before it can overflow.
        surplus = (weights * slopes.strength - price * slopes.disturbance).relu()
        level = surplus / torch.maximum(surplus, price * slopes.strength + EPSILON)
    relaxation = (RELAXATION + corrections.relaxation / 2).clamp(0, 1)
    return torch.lerp(slopes.powers, level, relaxation) * corrections.power.exp()


def water_levels(
    slopes: Slopes, weights: Tensor, price: Tensor, streams: Streams, band: bool = False
) -> Tensor:
    """α / (price + μ) − disturbance / strength, with each budget's μ by Newton's method.

    On a `band` the arguments are [B, F, S], and a budget holds on average over F.
    """
    floor = slopes.disturbance / (slopes.strength + LEAST_POWER * slopes.disturbance)
    # No stream can take more than the whole budget, which bounds μ from below.
    samples = floor.shape[-2] if band else 1
    alone = (weights / (samples + floor) - price).relu()
    alone = alone.amax(-2, keepdim=True) if band else alone
    siblings = torch.from_numpy(streams.siblings).to(alone)
    multiplier = (alone.unsqueeze(-2) * siblings).amax(-1) + LEAST_PRICE
    for _ in range(LEVEL_ITERATIONS + (samples - 1).bit_length()):
        water_level = weights / (price + multiplier)
        level = (water_level - floor).relu()
        total = streams.spent(level, band)
        slope = streams.spent(water_level / (price + multiplier) * (level > 0), band)
        # Newton's step on 1 / total is longer. From a band's loose bound it would go too far.
        excess = (total - 1).relu() * (1 if band else total)
        multiplier = multiplier + excess / (slope + LEAST_PRICE)
    return level / total.clamp(min=1)


def favour_weak_streams(weights: Tensor, sinr: Tensor, priorities: Tensor) -> tuple[Tensor, Tensor]:
    """Weights of Σ α log R, times a priority that grows while a stream stays below the mean."""
    rate = sinr.log1p()
    mean = rate.mean(-1, keepdim=True)
    priorities = priorities + 2 * share(mean, rate) - 1
    priorities = (priorities - priorities.mean(-1, keepdim=True)).clamp(-4, 4)
    return weights * priorities.exp() * share(mean, 30 * rate) * 30, priorities


def balance(problem: Scaled, leakage: Tensor, powers: Tensor) -> Tensor:
    """Iterate toward the powers that give all counted streams the same, highest SINR."""

    def filled(levels: Tensor) -> Tensor:
        return levels / problem.streams.totals(levels).amax(-1, keepdim=True)

    for _ in range(BALANCE_ITERATIONS):
        disturbance = signal_and_interference(leakage * powers.unsqueeze(1))[1] + problem.noise
        needed = disturbance / (wanted(leakage) + LEAST_POWER * disturbance) * (problem.weights > 0)
        # The plain iteration would swing between two streams that disturb each other.
        powers = filled((powers * filled(needed) + EPSILON).sqrt())
    return powers


def follow_duals(
    problem: Scaled, state: LayerState, slopes: Slopes, corrections: Corrections
) -> tuple[Tensor, Tensor]:
    """The next duals λ and priorities, for powers that are balanced.

    The lowest rate then has the gradient of Σ λ[s] ln SINR[s]. At the fixed point, each λ is what
    the others pay for its interference, plus a part of what all pay for noise. That part goes to
    the transmitters whose budgets bind, as the priority of the rest keeps falling.
    """
    spent = (problem.streams.totals(state.powers) + EPSILON).log()
    relaxation = PRIORITY_STEP * corrections.priority.exp()
    priorities = state.priorities + relaxation * spent.clamp(min=-1)
    priorities = (priorities - priorities.amax(-1, keepdim=True)).clamp(min=-4)
    binding = (priorities + BUDGET_EXPONENT * corrections.price.exp() * spent).exp() * state.powers

    cost = state.duals / slopes.disturbance
    interference_price = (cost.unsqueeze(-1) * slopes.leakage * interfering(cost)).sum(
        1
    ) * state.powers
    paid = (cost * problem.noise).sum(-1, keepdim=True) / (binding.sum(-1, keepdim=True) + EPSILON)
    relaxation = (DUAL_RELAXATION + corrections.relaxation / 4).clamp(0, 1)
    duals = torch.lerp(state.duals, interference_price + paid * binding, relaxation)
    return duals / (duals.mean(-1, keepdim=True) + EPSILON), priorities

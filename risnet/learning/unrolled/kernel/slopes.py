"""Compiled: the streams' signal and interference, and the slopes of the weighted rate."""

from typing import Any

from risnet._simd import helper, log1p, minimum, splat, sqrt, where
from risnet._simd.algebra import sinr
from risnet.learning.unrolled.slopes import FAINTEST
from risnet.learning.unrolled.state import EPSILON


@helper
def expect_leakage(problem: Any, state: Any, view: Any, slopes: Any, residual_share: float) -> None:
    """`expected_leakage`, with the errors times `slopes.error_factor`."""
    streams = state.powers.shape[0]
    for s in range(streams):
        for j in range(streams):
            strength = view.strengths[s, j]
            settled = minimum(strength, state.predicted[s, j] + residual_share * strength)
            slopes.leakage[s, j] = settled + slopes.error_factor[s] * problem.errors[s, j]
        slopes.leakage[s, s] = view.strengths[s, s]


@helper
def find_sinr(problem: Any, state: Any, slopes: Any, s: int) -> Any:
    """One stream's SINR and disturbance, at the present leakage and powers."""
    for j in range(state.powers.shape[0]):
        slopes.received[j] = slopes.leakage[s, j] * state.powers[j]
    return sinr(slopes.received, s, problem.noise[0])


@helper
def find_slopes(problem: Any, state: Any, slopes: Any) -> None:
    """Disturbance, SINR, benefit and cost of each stream, for `slopes.weights`."""
    for s in range(state.powers.shape[0]):
        ratio, disturbance = find_sinr(problem, state, slopes, s)
        benefit = slopes.weights[s] / (disturbance + slopes.received[s])
        slopes.disturbance[s], slopes.sinr[s] = disturbance, ratio
        slopes.benefit[s], slopes.cost[s] = benefit, benefit * ratio


@helper
def interference_price(slopes: Any, stream: int) -> Any:
    """What the other streams lose for each unit of power on this one."""
    total = splat(0.0)
    for s in range(slopes.cost.shape[0]):
        if s != stream:
            total += slopes.cost[s] * slopes.leakage[s, stream]
    return total


@helper
def find_signal_slopes(state: Any, view: Any, slopes: Any) -> Any:
    """Writes the signal slopes, and returns one over their scale."""
    streams, total = state.powers.shape[0], splat(FAINTEST)
    for s in range(streams):
        slopes.signal_slope[s] = slopes.benefit[s] * state.powers[s]
        total += slopes.signal_slope[s] * (
            sqrt(view.strengths[s, s] + EPSILON) * view.bound[s] + FAINTEST
        )
    inverse = 1 / total
    for s in range(streams):
        slopes.signal_slope[s] *= inverse
    return inverse


@helper
def score(problem: Any, slopes: Any, lowest: bool) -> Any:
    """Writes each stream's rate in nats, and returns their weighted sum or the lowest."""
    total, least = splat(0.0), splat(1e30)
    for s in range(slopes.rate.shape[0]):
        rate = slopes.rate[s] = log1p(slopes.sinr[s])
        total += problem.weights[s] * rate
        least = where(problem.weights[s] > 0, minimum(least, rate), least)
    return least if lowest else total


@helper
def share(part: Any, rest: Any) -> Any:
    """part / (part + rest)."""
    return part / (part + rest + EPSILON)


@helper
def clamp(value: Any, low: float, high: float) -> Any:
    """`value`, held between two numbers."""
    return minimum(where(value > low, value, low), high)

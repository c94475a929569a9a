"""Compiled: water-filling, and the balancing of SINRs."""

from typing import Any

from risnet._simd import exp, helper, log, maximum, splat, sqrt, where
from risnet.learning.unrolled import powers as base
from risnet.learning.unrolled.kernel.controller import POWER, PRICE, PRIORITY, RELAXATION
from risnet.learning.unrolled.kernel.slopes import clamp, find_sinr, interference_price
from risnet.learning.unrolled.state import EPSILON


@helper
def add_up(problem: Any, values: Any, totals: Any) -> Any:
    """Writes each transmitter's sum of `values` [S], and returns the largest."""
    for t in range(totals.shape[0]):
        totals[t] = splat(0.0)
    most = splat(0.0)
    for s in range(values.shape[0]):
        total = totals[problem.transmitter_of[s]] = totals[problem.transmitter_of[s]] + values[s]
        most = maximum(most, total)
    return most


@helper
def _share_levels(problem: Any, slopes: Any, transmitter: int) -> None:
    """The levels of one transmitter's streams, with its budget's multiplier by Newton's method."""
    streams, floors = slopes.levels.shape[0], slopes.received
    multiplier = total = splat(0.0)
    for s in range(streams):
        if problem.transmitter_of[s] == transmitter:
            disturbance = slopes.disturbance[s]
            floors[s] = disturbance / (slopes.leakage[s, s] + base.LEAST_POWER * disturbance)
            multiplier = maximum(slopes.weights[s] / (1 + floors[s]) - slopes.prices[s], multiplier)
    multiplier += base.LEAST_PRICE
    for _ in range(base.LEVEL_ITERATIONS):
        total, slope = splat(0.0), splat(base.LEAST_PRICE)
        for s in range(streams):
            if problem.transmitter_of[s] == transmitter:
                inverse = 1 / (slopes.prices[s] + multiplier)
                level = slopes.levels[s] = maximum(slopes.weights[s] * inverse - floors[s], 0.0)
                total += level
                slope += where(level > 0, slopes.weights[s] * inverse * inverse, 0.0)
        multiplier += maximum(total - 1, 0.0) * total / slope
    for s in range(streams):
        if problem.transmitter_of[s] == transmitter:
            slopes.levels[s] /= maximum(total, 1.0)


@helper
def water_fill(problem: Any, state: Any, slopes: Any, corrections: Any, control: bool) -> None:
    """`water_fill` and `within_budgets`. `control` is false to spend every budget."""
    streams, shared = state.powers.shape[0], False
    for s in range(streams):
        price = slopes.prices[s] = (
            base.PRICE * exp(corrections[s, PRICE]) * interference_price(slopes, s)
        )
        strength = slopes.leakage[s, s]
        surplus = maximum(slopes.weights[s] * strength - price * slopes.disturbance[s], 0.0)
        slopes.levels[s] = surplus / maximum(surplus, price * strength + EPSILON)
        shared |= problem.siblings[s] > 1
    for transmitter in range(slopes.totals.shape[0] if shared else 0):
        _share_levels(problem, slopes, transmitter)
    for s in range(streams):
        relaxation = clamp(base.RELAXATION + 0.5 * corrections[s, RELAXATION], 0.0, 1.0)
        moved = state.powers[s] + relaxation * (slopes.levels[s] - state.powers[s])
        state.powers[s] = moved * exp(corrections[s, POWER]) + (0 if control else base.LEAST_POWER)
    add_up(problem, state.powers, slopes.totals)
    for s in range(streams):
        state.powers[s] /= maximum(slopes.totals[problem.transmitter_of[s]], 1.0 * control)


@helper
def balance(problem: Any, state: Any, slopes: Any) -> None:
    """Iterate toward the powers that give all counted streams the same, highest SINR."""
    streams, needed = state.powers.shape[0], slopes.levels
    for _ in range(base.BALANCE_ITERATIONS):
        for s in range(streams):
            disturbance = find_sinr(problem, state, slopes, s)[1]
            level = disturbance / (slopes.leakage[s, s] + base.LEAST_POWER * disturbance)
            needed[s] = where(problem.weights[s] > 0, level, 0.0)
        scale = 1 / add_up(problem, needed, slopes.totals)
        for s in range(streams):
            needed[s] = sqrt(state.powers[s] * needed[s] * scale + EPSILON)
        scale = 1 / add_up(problem, needed, slopes.totals)
        for s in range(streams):
            state.powers[s] = needed[s] * scale


@helper
def follow_duals(problem: Any, state: Any, slopes: Any, corrections: Any) -> None:
    """The next duals and priorities. Overwrites the costs."""
    streams, spent, binding = state.powers.shape[0], slopes.levels, slopes.prices
    add_up(problem, state.powers, slopes.totals)
    highest, paid, bound, total = splat(-1e30), splat(0.0), splat(EPSILON), splat(EPSILON)
    for s in range(streams):
        spent[s] = log(slopes.totals[problem.transmitter_of[s]] + EPSILON)
        relaxation = base.PRIORITY_STEP * exp(corrections[s, PRIORITY])
        state.priorities[s] += relaxation * maximum(spent[s], -1.0)
        highest = maximum(highest, state.priorities[s])
    for s in range(streams):
        state.priorities[s] = maximum(state.priorities[s] - highest, -4.0)
        exponent = base.BUDGET_EXPONENT * exp(corrections[s, PRICE])
        binding[s] = exp(state.priorities[s] + exponent * spent[s]) * state.powers[s]
        slopes.cost[s] = state.duals[s] / slopes.disturbance[s]
        paid, bound = paid + slopes.cost[s] * problem.noise[0], bound + binding[s]
    for s in range(streams):
        target = interference_price(slopes, s) * state.powers[s] + paid / bound * binding[s]
        relaxation = clamp(base.DUAL_RELAXATION + 0.25 * corrections[s, RELAXATION], 0.0, 1.0)
        state.duals[s] += relaxation * (target - state.duals[s])
        total += state.duals[s] * (1 / streams)
    for s in range(streams):
        state.duals[s] /= total

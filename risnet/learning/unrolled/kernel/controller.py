"""Compiled: the streams' features, and the graph network."""

from typing import Any

from risnet._simd import helper, log, maximum, minimum, splat
from risnet.learning.unrolled.controller import LIMIT
from risnet.learning.unrolled.kernel.slopes import interference_price, share
from risnet.learning.unrolled.state import EPSILON

(
    WEIGHT, PENALTY, PRICE, RELAXATION, DAMPING, BEAM_DAMPING, GRADIENT_DAMPING, MOMENTUM, PRIORITY,
    ERROR_FACTOR, BEAM_RELAXATION, POWER,
) = range(12)  # fmt: skip


@helper
def _magnitude(value: Any) -> Any:
    return maximum(value, -value)


@helper
def describe(problem: Any, state: Any, view: Any, slopes: Any, features: Any) -> None:
    """The columns of `features`."""
    streams, noise, damped_length = state.powers.shape[0], problem.noise[0], state.damped_length[0]
    mean_rate = rise = splat(0.0)
    for s in range(streams):
        mean_rate += slopes.rate[s] * (1 / streams)
    over_noise = 1 / noise
    for s in range(streams):
        row, strength, power = features[s], view.strengths[s, s], state.powers[s]
        bound, gain = view.bound[s] * view.bound[s], slopes.benefit[s] * strength
        own = (
            slopes.signal_slope[s]
            * (view.gains[s, s].conjugate() * view.momentum_change[s, s]).real
        )
        rise += own
        settled = errors = settled_price = splat(0.0)
        for j in range(streams):
            if j != s:
                rise += (state.multipliers[s, j].conjugate() * view.momentum_change[s, j]).real
                settled += minimum(view.strengths[s, j], state.predicted[s, j]) * state.powers[j]
                errors += problem.errors[s, j] * state.powers[j]
                leak = minimum(view.strengths[j, s], state.predicted[j, s]) + problem.errors[j, s]
                settled_price += slopes.cost[j] * leak
        over_disturbance = 1 / slopes.disturbance[s]
        row[0] = slopes.rate[s] * 0.25
        row[1] = log(slopes.disturbance[s] * over_noise) * 0.25
        row[2] = log(bound * over_noise + 0.01) * 0.125
        row[3] = 2 * strength / (bound + EPSILON) - 1
        row[4] = 2 * view.surface_bound[s] / view.bound[s] - 1
        row[5] = 2 * power - 1
        row[6] = 2 * share(interference_price(slopes, s), gain) - 1
        row[7] = 4 * share(slopes.rate[s], mean_rate) - 2
        row[8] = minimum(problem.weights[s], 3.0) - 1
        row[9] = 4 * share(slopes.sinr[s] + 1e-9, state.sinr[s] + 1e-9) - 2
        row[10] = own / (_magnitude(own) + damped_length + 1e-6)
        row[13] = state.priorities[s]
        row[14] = log(power * problem.siblings[s] + 1e-5) * 0.2
        row[15] = 1 - (settled + errors + noise) * over_disturbance
        row[16] = 2 * share(settled_price, gain) - 1
        row[17] = 2 * errors * over_disturbance
        row[18] = 2 * share(10 * problem.errors[s, s], bound)
        row[19] = 2 * share(state.duals[s], splat(1.0)) - 1
        state.sinr[s] = slopes.sinr[s]
    overshoot = 2 * rise / (_magnitude(rise) + damped_length + 1e-6)
    level = log(damped_length + 1e-4) * (1 / 3) + 1.5
    for s in range(streams):
        features[s, 11], features[s, 12] = overshoot, level


@helper
def _affine(weights: Any, bias: Any, inputs: Any, outputs: Any) -> None:
    """Four outputs at a time, so that no sum waits for the one before it."""
    for o in range(0, outputs.shape[0], 4):
        a, b, c, d = splat(bias[o]), splat(bias[o + 1]), splat(bias[o + 2]), splat(bias[o + 3])
        for n in range(inputs.shape[0]):
            a += weights[o, n] * inputs[n]
            b += weights[o + 1, n] * inputs[n]
            c += weights[o + 2, n] * inputs[n]
            d += weights[o + 3, n] * inputs[n]
        outputs[o], outputs[o + 1], outputs[o + 2], outputs[o + 3] = a, b, c, d


@helper
def control(neurons: Any, weights: Any, layer: int) -> None:
    """From features to corrections. The width is a multiple of four."""
    (streams, width), mean, message = neurons.hidden.shape, neurons.pooled[0], neurons.pooled[1]
    for s in range(streams):
        _affine(weights.embed, weights.context[layer], neurons.features[s], neurons.hidden[s])
    for h in range(width):
        total = splat(0.0)
        for s in range(streams):
            neurons.hidden[s, h] = maximum(neurons.hidden[s, h], 0.0)
            total += neurons.hidden[s, h]
        mean[h] = total * (1 / streams)
    _affine(weights.others, weights.bias, mean, message)
    for s in range(streams):
        mixed, corrections = neurons.mixed[s], neurons.corrections[s]
        _affine(weights.own, message, neurons.hidden[s], mixed)
        for h in range(width):
            mixed[h] = neurons.hidden[s, h] + maximum(mixed[h], 0.0)
        _affine(weights.decide, weights.schedule[layer], mixed, corrections)
        for o in range(corrections.shape[0]):
            corrections[o] /= 1 + _magnitude(corrections[o]) * (1 / LIMIT)

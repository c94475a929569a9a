"""Compiled twins of `risnet.system.objectives`, with their slopes along the powers |G|²."""

import math
from typing import Any

import numpy as np
from torch import Tensor

from risnet._simd import exp, helper, log, log1p, maximum, minimum, splat, sqrt, where
from risnet._simd.algebra import sinr
from risnet.system import objectives
from risnet.system.objectives import FLOOR

_SUM_RATE, _FAIR, _MIN_RATE, _SECRECY = range(4)
CODES: dict[type, int] = {  # By exact type: a subclass may have another value.
    objectives.SumRate: _SUM_RATE,
    objectives.ProportionalFair: _FAIR,
    objectives.MinRate: _MIN_RATE,
    objectives.InternalSecrecy: _SECRECY,
    objectives.ExternalSecrecy: _SECRECY,
}
_BITS = 1 / math.log(2)


def code_of(objective: objectives.Objective) -> int | None:
    """The code of the objective's twin, if it has one."""
    # An attribute that shadows a method changes the objective as much as a subclass does.
    altered = any(callable(value) for value in vars(objective).values())
    return None if altered else CODES.get(type(objective))


def counted(objective: objectives.Objective, weights: Tensor) -> Tensor:
    """The weights as `score` takes them."""
    return objectives.counted_weights(weights) if objective.serves_all else weights


def overhearing(objective: objectives.Objective, listeners: int, streams: int) -> np.ndarray:
    """[L, S], 1 where a listener must not decode a stream. Eavesdroppers follow the receivers."""
    overhears = np.zeros((listeners, streams), np.int64)
    if isinstance(objective, objectives.Secrecy):
        overhears[streams * objective.needs_eavesdroppers :] = objective.listeners
    return overhears


@helper
def _rate(scores: Any, listener: int, stream: int) -> Any:
    """The mean rate at which a listener decodes a stream."""
    total, samples = splat(0.0), scores.powers.shape[0]
    for f in range(samples):
        total += log1p(sinr(scores.powers[f, listener], stream, scores.noise[listener])[0])
    return total * (_BITS / samples)


@helper
def _rate_back(scores: Any, listener: int, stream: int, d_rate: Any) -> None:
    d_rate = d_rate * (_BITS / scores.powers.shape[0])
    for f in range(scores.powers.shape[0]):
        powers, d_powers = scores.powers[f, listener], scores.d_powers[f, listener]
        ratio, disturbance = sinr(powers, stream, scores.noise[listener])
        rise = d_rate / (disturbance + powers[stream])
        fall = -rise * ratio
        for other in range(powers.shape[0]):
            d_powers[other] += rise if other == stream else fall


@helper
def _fair(scores: Any, weights: Any) -> Any:
    total, mean = splat(0.0), splat(0.0)
    for s in range(weights.shape[0]):
        total += weights[s]
    for s in range(weights.shape[0]):
        mean += weights[s] / total * log(scores.rates[s] + FLOOR)
        scores.d_rates[s] = weights[s] / total / (scores.rates[s] + FLOOR)
    return mean, exp(mean)


@helper
def _min_rate(scores: Any, weights: Any, sharpness: float) -> Any:
    rates, lowest, total = scores.rates, splat(1e30), splat(0.0)
    for s in range(weights.shape[0]):
        if weights[s] > 0:
            lowest = minimum(rates[s], lowest)
    for s in range(weights.shape[0]):
        share = exp(-sharpness * log((rates[s] + FLOOR) / (lowest + FLOOR)))
        scores.d_rates[s] = where(splat(weights[s]) > 0, share, 0.0)
        total += scores.d_rates[s]
    for s in range(weights.shape[0]):
        scores.d_rates[s] /= total * (rates[s] + FLOOR)
    return log(lowest + FLOOR) - log(total) / sharpness, lowest


@helper
def _secrecy(scores: Any, weights: Any, overhears: Any, sharpness: float) -> Any:
    listeners, streams = overhears.shape
    value, smooth = splat(0.0), splat(FLOOR)
    for s in range(streams):
        margin, width = scores.rates[s], scores.rates[s] / sharpness + FLOOR
        for listener in range(listeners):
            if overhears[listener, s]:
                margin -= _rate(scores, listener, s)
        root = sqrt(margin * margin + width * width)
        hinge = maximum(margin, 0.0) + width * width / (2 * (root + maximum(margin, -margin)))
        value += weights[s] * maximum(margin, 0.0)
        smooth += weights[s] * hinge
        scores.d_margins[s] = weights[s] * hinge / root
        scores.d_rates[s] = scores.d_margins[s] + weights[s] * width / (2 * sharpness * root)
    for s in range(streams):
        scores.d_rates[s] /= smooth
        scores.d_margins[s] /= smooth
    return log(smooth), value


@helper
def score(scores: Any, data: Any, draw: int, settings: Any) -> Any:
    """The surrogate and the true value at `powers`."""
    weights, value = data.weights[draw], splat(0.0)
    for s in range(weights.shape[0]):
        scores.rates[s] = _rate(scores, s, s)
        value += weights[s] * scores.rates[s]
    if settings.objective == _SUM_RATE:
        surrogate, slope = log(value + FLOOR), 1 / (value + FLOOR)
        for s in range(weights.shape[0]):
            scores.d_rates[s] = weights[s] * slope
    elif settings.objective == _FAIR:
        surrogate, value = _fair(scores, weights)
    elif settings.objective == _MIN_RATE:
        surrogate, value = _min_rate(scores, weights, settings.sharpness)
    else:
        surrogate, value = _secrecy(scores, weights, data.overhears, settings.sharpness)
    return surrogate, value


@helper
def score_back(scores: Any, data: Any, settings: Any) -> None:
    """After `score`, add the surrogate's slope to `d_powers`."""
    listeners, streams = data.overhears.shape
    for s in range(streams):
        _rate_back(scores, s, s, scores.d_rates[s])
        for listener in range(listeners if settings.objective == _SECRECY else 0):
            if data.overhears[listener, s]:
                _rate_back(scores, listener, s, -scores.d_margins[s])

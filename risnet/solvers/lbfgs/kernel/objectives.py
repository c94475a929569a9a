"""Compiled twins of `risnet.system.objectives`, with their slopes along the powers |G|²."""

import math
from typing import Any

import numpy as np
from torch import Tensor

from risnet._simd import exp, helper, log, log1p, maximum, minimum, outline, splat, sqrt, where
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
    overhears = np.eye(listeners, streams, -streams, np.int64)
    if isinstance(objective, objectives.InternalSecrecy):
        overhears[:streams] = objective.listeners.numpy(force=True)
    return overhears


@helper
def _rate(waves: Any, listener: int, stream: int) -> Any:
    """The rate at which a listener decodes a stream."""
    return log1p(sinr(waves.powers[listener], stream, waves.noise[listener])[0]) * _BITS


@helper
def _rate_back(waves: Any, listener: int, stream: int, d_rate: Any) -> None:
    ratio, disturbance = sinr(waves.powers[listener], stream, waves.noise[listener])
    rise = d_rate * _BITS / (disturbance + waves.powers[listener, stream])
    fall = -rise * ratio
    for other in range(waves.powers.shape[1]):
        waves.d_powers[listener, other] += rise if other == stream else fall


@helper
def _fair(waves: Any, weights: Any) -> Any:
    total, mean = splat(0.0), splat(0.0)
    for s in range(weights.shape[0]):
        total += weights[s]
    for s in range(weights.shape[0]):
        mean += weights[s] / total * log(waves.rates[s] + FLOOR)
        waves.d_rates[s] = weights[s] / total / (waves.rates[s] + FLOOR)
    return mean, exp(mean)


@helper
def _min_rate(waves: Any, weights: Any, sharpness: float) -> Any:
    rates, lowest, total = waves.rates, splat(1e30), splat(0.0)
    for s in range(weights.shape[0]):
        if weights[s] > 0:
            lowest = minimum(rates[s], lowest)
    for s in range(weights.shape[0]):
        share = exp(-sharpness * log((rates[s] + FLOOR) / (lowest + FLOOR)))
        waves.d_rates[s] = where(splat(weights[s]) > 0, share, 0.0)
        total += waves.d_rates[s]
    for s in range(weights.shape[0]):
        waves.d_rates[s] /= total * (rates[s] + FLOOR)
    return log(lowest + FLOOR) - log(total) / sharpness, lowest


@helper
def _secrecy(waves: Any, weights: Any, overhears: Any, sharpness: float) -> Any:
    listeners, streams = overhears.shape
    value, smooth = splat(0.0), splat(FLOOR)
    for s in range(streams):
        margin, width = waves.rates[s], waves.rates[s] / sharpness + FLOOR
        for listener in range(listeners):
            if overhears[listener, s]:
                margin -= _rate(waves, listener, s)
        root = sqrt(margin * margin + width * width)
        hinge = maximum(margin, 0.0) + width * width / (2 * (root + maximum(margin, -margin)))
        value += weights[s] * maximum(margin, 0.0)
        smooth += weights[s] * hinge
        waves.d_margins[s] = weights[s] * hinge / root
        waves.d_rates[s] = waves.d_margins[s] + weights[s] * width / (2 * sharpness * root)
    for s in range(streams):
        waves.d_rates[s] /= smooth
        waves.d_margins[s] /= smooth
    return log(smooth), value


@outline
def score(waves: Any, data: Any, draw: int, settings: Any) -> Any:
    """The surrogate and the true value at `powers`."""
    weights, value = data.weights[draw], splat(0.0)
    for s in range(weights.shape[0]):
        waves.rates[s] = _rate(waves, s, s)
        value += weights[s] * waves.rates[s]
    if settings.objective == _SUM_RATE:
        surrogate, slope = log(value + FLOOR), 1 / (value + FLOOR)
        for s in range(weights.shape[0]):
            waves.d_rates[s] = weights[s] * slope
    elif settings.objective == _FAIR:
        surrogate, value = _fair(waves, weights)
    elif settings.objective == _MIN_RATE:
        surrogate, value = _min_rate(waves, weights, settings.sharpness)
    else:
        surrogate, value = _secrecy(waves, weights, data.overhears, settings.sharpness)
    return surrogate, value


@helper
def score_back(waves: Any, data: Any, settings: Any) -> None:
    """After `score`, add the surrogate's slope to `d_powers`."""
    listeners, streams = data.overhears.shape
    for s in range(streams):
        _rate_back(waves, s, s, waves.d_rates[s])
        for listener in range(listeners if settings.objective == _SECRECY else 0):
            if data.overhears[listener, s]:
                _rate_back(waves, listener, s, -waves.d_margins[s])

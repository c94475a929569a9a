"""Compiled: the objective at eight trial points of one draw, with its written-out gradient."""

from typing import Any

from risnet._simd import abs2, exp, helper, splat, sqrt, vdot
from risnet._simd.algebra import (
    mmse_combiner,
    multiply,
    multiply_adjoint,
    normalize,
    normalize_back,
)
from risnet.solvers.lbfgs.kernel.objectives import score, score_back
from risnet.solvers.lbfgs.kernel.surfaces import scatter, scatter_back
from risnet.surface.sets.frames import TINY


@helper
def evaluate(
    surface: Any, beams: Any, waves: Any, scores: Any, data: Any, draw: int, settings: Any
) -> Any:
    """The surrogate and the true value at the trial points. The gradient goes to `d_trial`."""
    samples = waves.gains.shape[0]
    _find_amplitudes(beams, data, draw, settings)
    for f in range(samples):
        _send(beams, waves, data, draw, f)
    scatter(surface, waves.incident, waves.scattered)
    for f in range(samples):
        _receive(beams, waves, data, draw, f)
        _combine(beams, waves, scores, data, f)

    values = score(scores, data, draw, settings)

    score_back(scores, data, settings)
    for f in range(samples):
        _combine_back(beams, waves, scores, data, f)
        _receive_back(waves, data, draw, f)
    scatter_back(surface, waves.incident, waves.scattered, waves.d_scattered, waves.d_incident)
    for f in range(samples):
        _send_back(beams, waves, data, draw, f, settings.hold_directions)
    _find_amplitudes_back(beams, data, settings)
    return values


@helper
def _find_amplitudes(beams: Any, data: Any, draw: int, settings: Any) -> None:
    """From the levels, as in `Variables.point`."""
    count, factors, floors = beams.levels.shape[0], beams.factors, data.noise_floor[draw]
    for budget in range(factors.shape[0]):
        factors[budget] = beams.pulls[budget] = splat(0.0)
    s = 0
    for n in range(count):
        rising, half = exp(beams.levels[n].real * settings.stretch), 0.5 * floors[s]
        falling = 1 / rising
        raw = beams.raw_amplitudes[n] = half * (rising - falling)
        beams.slopes[n] = half * (rising + falling) * settings.stretch
        factors[data.budgets[n]] += raw * raw * settings.share
        s = s + 1 if s + 1 < floors.shape[0] else 0
    for budget in range(factors.shape[0]):
        total = factors[budget]
        factors[budget] = 2 / (1 + total) if settings.power_control else 1 / sqrt(total + TINY)
    for n in range(count):
        beams.amplitudes[n] = beams.raw_amplitudes[n] * factors[data.budgets[n]]


@helper
def _find_amplitudes_back(beams: Any, data: Any, settings: Any) -> None:
    count = beams.levels.shape[0]
    for n in range(count):
        beams.pulls[data.budgets[n]] += beams.amplitudes[n] * beams.d_amplitudes[n] * settings.share
    for n in range(count):
        pull, factor = beams.pulls[data.budgets[n]], beams.factors[data.budgets[n]]
        pull = pull if settings.power_control else pull * factor
        d_raw = factor * beams.d_amplitudes[n] - pull * beams.amplitudes[n]
        beams.d_levels[n] = splat(0j) if settings.hold_powers else d_raw * beams.slopes[n] + 0j


@helper
def _send(beams: Any, waves: Any, data: Any, draw: int, f: int) -> None:
    """The precoders, and the waves that they put on the surface."""
    streams, antennas = data.transmitters.shape[0], beams.precoders.shape[1]
    for s in range(streams):
        index = f * streams + s
        senders, precoder = data.senders[draw, f, data.transmitters[s]], beams.precoders[index]
        direction, incident = beams.directions[index], waves.incident[index]
        beams.direction_scales[index] = normalize(beams.raw_directions[index], direction)
        for n in range(antennas):
            precoder[n] = direction[n] * beams.amplitudes[index]
        first = precoder[0]
        for row in range(incident.shape[0]):
            incident[row] = senders[0, row] * first
        for n in range(1, antennas):
            entry = precoder[n]
            for row in range(incident.shape[0]):
                incident[row] += senders[n, row] * entry


@helper
def _send_back(beams: Any, waves: Any, data: Any, draw: int, f: int, hold_directions: bool) -> None:
    streams, antennas = data.transmitters.shape[0], beams.precoders.shape[1]
    for s in range(streams):
        index, t = f * streams + s, data.transmitters[s]
        gradient, direction = beams.d_raw_directions[index], beams.directions[index]
        for n in range(antennas):
            through = vdot(data.senders[draw, f, t, n], waves.d_incident[index])
            gradient[n] = through + vdot(data.direct[draw, f, t, n], waves.d_heard[f, s])
        beams.d_amplitudes[index] = vdot(direction, gradient).real
        scale = beams.direction_scales[index] * beams.amplitudes[index]
        held = hold_directions and data.multiplexed[s] > 0
        normalize_back(direction, splat(0.0) if held else scale, gradient)


@helper
def _receive(beams: Any, waves: Any, data: Any, draw: int, f: int) -> None:
    """What each antenna hears of each stream. A large array's is then put in S directions."""
    receivers, heard, projected = data.receivers[draw, f], waves.heard[f], waves.projected[f]
    streams, antennas = heard.shape[0], waves.bases.shape[3]
    for s in range(streams):
        direct, precoder = (
            data.direct[draw, f, data.transmitters[s]],
            beams.precoders[f * streams + s],
        )
        multiply(receivers, waves.scattered[f * streams + s], heard[s])
        for antenna in range(receivers.shape[0]):
            total = heard[s, antenna]
            for n in range(precoder.shape[0]):
                total += direct[n, antenna] * precoder[n]
            heard[s, antenna] = total
        for n in range(projected.shape[1]):
            waves.d_projected[f, s, n] = splat(0j)
    for r in range(waves.bases.shape[1]):  # Gram–Schmidt, whose triangle is the projection.
        basis = waves.bases[f, r]
        for s in range(streams):
            vector = basis[s]
            for n in range(antennas):
                vector[n] = heard[s, r * antennas + n]
            for q in range(s):
                overlap = projected[s, r * streams + q] = vdot(basis[q], vector)
                for n in range(antennas):
                    vector[n] -= overlap * basis[q, n]
            projected[s, r * streams + s] = 1 / normalize(vector, vector) + 0j


@helper
def _receive_back(waves: Any, data: Any, draw: int, f: int) -> None:
    receivers, d_heard = data.receivers[draw, f], waves.d_heard[f]
    streams, antennas = d_heard.shape[0], waves.bases.shape[3]
    for s in range(streams):
        for r in range(waves.bases.shape[1]):
            for n in range(antennas):
                total = splat(0j)
                for q in range(streams):
                    total += waves.bases[f, r, q, n] * waves.d_projected[f, s, r * streams + q]
                d_heard[s, r * antennas + n] = total
        multiply_adjoint(receivers, d_heard[s], waves.d_scattered[f * streams + s])


@helper
def _combine(beams: Any, waves: Any, scores: Any, data: Any, f: int) -> None:
    """The combiners, the gains and their powers."""
    heard, (_, listeners, hearing) = waves.projected[f], beams.combiners.shape
    streams, free = heard.shape[0], beams.raw_combiners.shape[0] > 0
    for k in range(listeners):
        first, combiner = data.listening[k] * hearing, beams.combiners[f, k]
        if free:
            scale = normalize(beams.raw_combiners[f * streams + k], combiner)
            beams.combiner_scales[f * streams + k] = scale
        elif hearing > 1:
            mmse_combiner(heard, first, data.wanted[k], scores.noise[k], beams.covariance, combiner)
        for s in range(streams):
            gain = heard[s, first]
            if hearing > 1:
                gain = splat(0j)
                for n in range(hearing):
                    gain += combiner[n].conjugate() * heard[s, first + n]
            waves.gains[f, k, s], scores.powers[f, k, s] = gain, abs2(gain)
            scores.d_powers[f, k, s] = splat(0.0)
        scores.powers[f, k, data.wanted[k]] *= scores.noise[k]


@helper
def _combine_back(beams: Any, waves: Any, scores: Any, data: Any, f: int) -> None:
    d_heard, d_gains = waves.d_projected[f], waves.gains[f]
    streams, (_, listeners, hearing) = d_heard.shape[0], beams.combiners.shape
    for k in range(listeners):
        first, combiner = data.listening[k] * hearing, beams.combiners[f, k]
        scores.d_powers[f, k, data.wanted[k]] *= scores.noise[k]
        for s in range(streams):
            d_gain = d_gains[k, s] = 2 * scores.d_powers[f, k, s] * d_gains[k, s]
            if hearing > 1:
                for n in range(hearing):
                    d_heard[s, first + n] += combiner[n] * d_gain
            else:
                d_heard[s, first] += d_gain
        if beams.raw_combiners.shape[0]:
            gradient = beams.d_raw_combiners[f * streams + k]
            for n in range(hearing):
                total = splat(0j)
                for s in range(streams):
                    total += d_gains[k, s].conjugate() * waves.projected[f, s, first + n]
                gradient[n] = total
            normalize_back(combiner, beams.combiner_scales[f * streams + k], gradient)

"""Compiled: the objective at eight trial points of one draw, with its written-out gradient."""

from typing import Any

from risnet._simd import abs2, dot, exp, helper, outline, splat, sqrt, vdot
from risnet._simd.algebra import mmse_combiner, normalize, normalize_back
from risnet.solvers.lbfgs.kernel.objectives import score, score_back
from risnet.solvers.lbfgs.kernel.surfaces import scatter, scatter_back
from risnet.surface.sets.frames import TINY


@outline
def evaluate(surface: Any, beams: Any, waves: Any, data: Any, draw: int, settings: Any) -> Any:
    """The surrogate and the true value at the trial points. The gradient goes to `d_trial`."""
    _find_amplitudes(beams, data, draw, settings.power_control)
    _send(beams, waves, data, draw)
    scatter(surface, waves.incident, waves.scattered)
    _receive(beams, waves, data, draw)

    scores = score(waves, data, draw, settings)

    score_back(waves, data, settings)
    _receive_back(beams, waves, data, draw)
    scatter_back(surface, waves.incident, waves.scattered, waves.d_scattered, waves.d_incident)
    _send_back(beams, waves, data, draw, settings.hold_directions)
    _find_amplitudes_back(beams, data, settings)
    return scores


@helper
def _find_amplitudes(beams: Any, data: Any, draw: int, power_control: bool) -> None:
    """From the levels, as in `Variables.point`."""
    streams, factors = beams.levels.shape[0], beams.factors
    for t in range(factors.shape[0]):
        factors[t] = beams.pulls[t] = splat(0.0)
    for s in range(streams):
        rising, half = exp(beams.levels[s].real), 0.5 * data.quiet[draw, s]
        raw = beams.raw_amplitudes[s] = half * (rising - 1 / rising)
        beams.slopes[s] = half * (rising + 1 / rising)
        factors[data.transmitters[s]] += raw * raw
    for t in range(factors.shape[0]):
        factors[t] = 2 / (1 + factors[t]) if power_control else 1 / sqrt(factors[t] + TINY)
    for s in range(streams):
        beams.amplitudes[s] = beams.raw_amplitudes[s] * factors[data.transmitters[s]]


@helper
def _find_amplitudes_back(beams: Any, data: Any, settings: Any) -> None:
    streams = beams.levels.shape[0]
    for s in range(streams):
        beams.pulls[data.transmitters[s]] += beams.amplitudes[s] * beams.d_amplitudes[s]
    for s in range(streams):
        t = data.transmitters[s]
        pull = beams.pulls[t] if settings.power_control else beams.pulls[t] * beams.factors[t]
        d_raw = beams.factors[t] * beams.d_amplitudes[s] - pull * beams.amplitudes[s]
        beams.d_levels[s] = splat(0j) if settings.hold_powers else d_raw * beams.slopes[s] + 0j


@helper
def _send(beams: Any, waves: Any, data: Any, draw: int) -> None:
    """The precoders, and the waves that they put on the surface."""
    streams, antennas = beams.precoders.shape
    for s in range(streams):
        senders, precoder = data.senders[draw, data.transmitters[s]], beams.precoders[s]
        beams.direction_scales[s] = normalize(beams.raw_directions[s], beams.directions[s])
        for n in range(antennas):
            precoder[n] = beams.directions[s, n] * beams.amplitudes[s]
        incident, first = waves.incident[s], precoder[0]
        for row in range(incident.shape[0]):
            incident[row] = senders[0, row] * first
        for n in range(1, antennas):
            entry = precoder[n]
            for row in range(incident.shape[0]):
                incident[row] += senders[n, row] * entry


@helper
def _send_back(beams: Any, waves: Any, data: Any, draw: int, hold_directions: bool) -> None:
    streams, antennas = beams.precoders.shape
    for s in range(streams):
        t, gradient = data.transmitters[s], beams.d_raw_directions[s]
        for n in range(antennas):
            through = vdot(data.senders[draw, t, n], waves.d_incident[s])
            gradient[n] = through + vdot(data.direct[draw, t, n], waves.d_heard[s])
        beams.d_amplitudes[s] = vdot(beams.directions[s], gradient).real
        scale = beams.direction_scales[s] * beams.amplitudes[s]
        held = hold_directions and data.multiplexed[s] > 0
        normalize_back(beams.directions[s], splat(0.0) if held else scale, gradient)


@helper
def _receive(beams: Any, waves: Any, data: Any, draw: int) -> None:
    """What each antenna hears of each stream, the combiners, the gains and their powers."""
    receivers, heard = data.receivers[draw], waves.heard
    (streams, hearing), sending = beams.combiners.shape, beams.precoders.shape[1]
    for s in range(streams):
        direct = data.direct[draw, data.transmitters[s]]
        for antenna in range(receivers.shape[0]):
            total = dot(receivers[antenna], waves.scattered[s])
            for n in range(sending):
                total += direct[n, antenna] * beams.precoders[s, n]
            heard[s, antenna], waves.d_heard[s, antenna] = total, splat(0j)
    for k in range(waves.gains.shape[0]):
        first, combined = data.antennas[k], hearing > 1 and k < streams
        if combined and beams.raw_combiners.shape[0]:
            beams.combiner_scales[k] = normalize(beams.raw_combiners[k], beams.combiners[k])
        elif combined:
            mmse_combiner(heard, first, k, waves.noise[k], beams.covariance, beams.combiners[k])
        for s in range(streams):
            gain = heard[s, first]
            if combined:
                gain = splat(0j)
                for n in range(hearing):
                    gain += beams.combiners[k, n].conjugate() * heard[s, first + n]
            waves.gains[k, s], waves.powers[k, s] = gain, abs2(gain)
            waves.d_powers[k, s] = splat(0.0)
        waves.powers[k, k if k < streams else k - streams] *= waves.noise[k]


@helper
def _receive_back(beams: Any, waves: Any, data: Any, draw: int) -> None:
    receivers, d_heard, d_gains = data.receivers[draw], waves.d_heard, waves.gains
    streams, hearing = beams.combiners.shape
    for k in range(d_gains.shape[0]):
        first = data.antennas[k]
        waves.d_powers[k, k if k < streams else k - streams] *= waves.noise[k]
        for s in range(streams):
            d_gain = d_gains[k, s] = 2 * waves.d_powers[k, s] * waves.gains[k, s]
            if hearing > 1 and k < streams:
                for n in range(hearing):
                    d_heard[s, first + n] += beams.combiners[k, n] * d_gain
            else:
                d_heard[s, first] += d_gain
    for k in range(beams.raw_combiners.shape[0]):
        for n in range(hearing):
            total = splat(0j)
            for s in range(streams):
                total += d_gains[k, s].conjugate() * waves.heard[s, data.antennas[k] + n]
            beams.d_raw_combiners[k, n] = total
        normalize_back(beams.combiners[k], beams.combiner_scales[k], beams.d_raw_combiners[k])
    for s in range(streams):
        for row in range(receivers.shape[1]):
            total = splat(0j)
            for antenna in range(receivers.shape[0]):
                total += receivers[antenna, row].conjugate() * d_heard[s, antenna]
            waves.d_scattered[s, row] = total

"""Compiled: precoders and combiners in closed form."""

from typing import Any

from risnet._simd import abs2, dot, helper, splat, sqrt, vdot
from risnet._simd.algebra import mmse_combiner, normalize
from risnet.learning.unrolled.beams import IDLE_POWER, KEPT, LOADING
from risnet.learning.unrolled.kernel.controller import BEAM_RELAXATION
from risnet.learning.unrolled.kernel.slopes import clamp
from risnet.learning.unrolled.layer import BEAM_RELAXATION as UNTRAINED
from risnet.learning.unrolled.state import EPSILON


@helper
def _toward_mmse(beams: Any, own: int, noise: Any, target: Any, beam: Any, relaxation: Any) -> None:
    """Move `beam` to the MMSE one for `beams.channels`, whose other rows are at their powers."""
    trace = splat(0.0)
    for j in range(beams.channels.shape[0]):
        for p in range(beam.shape[0] if j != own else 0):
            trace += abs2(beams.channels[j, p])
    mmse_combiner(
        beams.channels, 0, own, noise + LOADING * trace + EPSILON, beams.covariance, target
    )
    overlap = vdot(target, beam) + KEPT
    phase = overlap * (relaxation / sqrt(abs2(overlap) + EPSILON))
    for p in range(beam.shape[0]):
        beam[p] = (1 + KEPT - relaxation) * beam[p] + phase * target[p]
    normalize(beam, beam)


@helper
def _noise(problem: Any, state: Any, slopes: Any, s: int) -> Any:
    """With what the channels' errors are expected to add."""
    errors = splat(0.0)
    for j in range(state.powers.shape[0]):
        if j != s:
            errors += problem.errors[s, j] * state.powers[j]
    return problem.noise[0] + slopes.error_factor[s] * errors


@helper
def aim_combiners(problem: Any, state: Any, view: Any, slopes: Any, beams: Any) -> None:
    """The MMSE combiners."""
    (streams, hearing), amplitudes = state.combiners.shape, slopes.levels
    for j in range(streams):
        amplitudes[j] = sqrt(state.powers[j])
    for s in range(streams):
        for j in range(streams):
            channel = view.effective[problem.receiver_of[s], problem.transmitter_of[j]]
            amplitude = splat(1.0) if j == s else amplitudes[j]
            for p in range(hearing):
                beams.channels[j, p] = amplitude * dot(channel[p], state.precoders[j])
        noise = _noise(problem, state, slopes, s)
        _toward_mmse(beams, s, noise, beams.combiner, state.combiners[s], splat(1.0))


@helper
def aim_precoders(
    problem: Any, state: Any, view: Any, slopes: Any, beams: Any, corrections: Any
) -> None:
    """Move toward the weighted MMSE precoders. Follows `find_departures` and `find_slopes`."""
    (streams, sending), roots = state.precoders.shape, slopes.levels
    for t in range(slopes.totals.shape[0]):
        slopes.totals[t] = splat(0.0)
    for s in range(streams):
        idle = slopes.benefit[s] * view.strengths[s, s] / slopes.disturbance[s]
        cost = slopes.cost[s] + idle * (IDLE_POWER / problem.siblings[s])
        slopes.totals[problem.transmitter_of[s]] += cost * _noise(problem, state, slopes, s)
        roots[s] = sqrt(slopes.cost[s])
    for j in range(streams):
        for s in range(streams):
            root = splat(1.0) if s == j else roots[s]
            for q in range(sending):
                beams.channels[s, q] = root * view.precoder_slopes[s, j, q].conjugate()
        relaxation = clamp(UNTRAINED + 0.5 * corrections[j, BEAM_RELAXATION], 0.0, 1.0)
        multiplier = slopes.totals[problem.transmitter_of[j]]
        _toward_mmse(beams, j, multiplier, beams.precoder, state.precoders[j], relaxation)

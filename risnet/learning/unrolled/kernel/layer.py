"""Compiled: the parts of a layer that are not a file of their own."""

from typing import Any

from risnet._simd import abs2, exp, helper, splat, sqrt
from risnet.learning.unrolled import layer as base
from risnet.learning.unrolled.kernel import controller as corrects
from risnet.learning.unrolled.kernel.view import has_beams
from risnet.learning.unrolled.state import TINY


@helper
def reset_weights(problem: Any, slopes: Any) -> None:
    """The objective's own weights, and the errors as they are told."""
    for s in range(slopes.weights.shape[0]):
        slopes.weights[s], slopes.caution[s] = problem.weights[s], splat(1.0)


@helper
def weigh(problem: Any, state: Any, slopes: Any, corrections: Any, balanced: bool) -> None:
    """The weights of the sum of rates that this step climbs, and its caution."""
    streams, mean = state.powers.shape[0], splat(TINY)
    for s in range(streams):
        slopes.caution[s] = exp(corrections[s, corrects.CAUTION])
        slopes.weights[s] = problem.weights[s] * exp(corrections[s, corrects.PULL])
        if balanced:
            slopes.weights[s] *= state.duals[s] * (1 + 1 / (slopes.sinr[s] + base.LEAST_SINR))
            mean += slopes.weights[s] * (1 / streams)
    for s in range(streams if balanced else 0):
        slopes.weights[s] /= mean


@helper
def set_terms(state: Any, view: Any, slopes: Any, step: Any, corrections: Any, scale: Any) -> Any:
    """Writes the pulls on the wanted gains, the compliances and the mobilities.

    Returns the momentum. `scale` is what `find_pulls` returned.
    """
    (groups, streams), pressures = view.sent_energy.shape, slopes.levels
    momentum = forcing = splat(0.0)
    for s in range(streams):
        momentum += corrections[s, corrects.MOMENTUM] * (0.25 / streams)
        forcing += corrections[s, corrects.FORCE_DAMPING] * (1 / streams)
        state.multipliers[s, s] = slopes.pull[s] * view.gains[s, s]
        pressure = abs2(state.multipliers[s, s])
        pressures[s] = pressure * exp(corrections[s, corrects.DAMPING])
        if has_beams(state):
            factor = view.bound[s] * exp(corrections[s, corrects.BEAM_DAMPING])
            step.beam_mobility[s] = 1 / (sqrt(pressure + TINY) * factor + base.LEAST_BEAM_DAMPING)
        stiffness = slopes.cost[s] * exp(corrections[s, corrects.STIFFNESS]) * scale
        for j in range(streams):
            step.compliance[s, j] = 1 / (stiffness * state.powers[j] + base.LEAST_STIFFNESS)
    forcing = base.FORCE_DAMPING * exp(forcing)
    for g in range(groups):
        pulling = splat(TINY)
        for s in range(streams):
            pulling += pressures[s] * (view.sent_energy[g, s] * view.heard_energy[g, s])
        damping = base.DAMPING * sqrt(pulling) + forcing * state.forces[g]
        step.mobility[g] = 1 / (damping + base.LEAST_DAMPING)
    return base.MOMENTUM + momentum


@helper
def predict(state: Any, step: Any) -> None:
    """What the linear model leaves of each interfering |G|²."""
    streams = state.powers.shape[0]
    for s in range(streams):
        for j in range(streams):
            state.predicted[s, j] = abs2(state.multipliers[s, j] * step.compliance[s, j])

"""Compiled: the parts of a layer that are not a file of their own."""

from typing import Any

from risnet._simd import abs2, exp, helper, splat, sqrt
from risnet.learning.unrolled import layer as base
from risnet.learning.unrolled.kernel import controller as corrects
from risnet.learning.unrolled.kernel.view import has_beams
from risnet.learning.unrolled.state import EPSILON


@helper
def reset_weights(problem: Any, slopes: Any) -> None:
    """The objective's own weights, and the errors as they are given."""
    for s in range(slopes.weights.shape[0]):
        slopes.weights[s], slopes.error_factor[s] = problem.weights[s], splat(1.0)


@helper
def weigh(problem: Any, state: Any, slopes: Any, corrections: Any, balanced: bool) -> None:
    """The weights of the sum of rates that this step raises, and the errors' factor."""
    streams, mean = state.powers.shape[0], splat(EPSILON)
    for s in range(streams):
        slopes.error_factor[s] = exp(corrections[s, corrects.ERROR_FACTOR])
        slopes.weights[s] = problem.weights[s] * exp(corrections[s, corrects.WEIGHT])
        if balanced:
            slopes.weights[s] *= state.duals[s] * (1 + 1 / (slopes.sinr[s] + base.LEAST_SINR))
            mean += slopes.weights[s] * (1 / streams)
    for s in range(streams if balanced else 0):
        slopes.weights[s] /= mean


@helper
def set_terms(state: Any, view: Any, slopes: Any, step: Any, corrections: Any, scale: Any) -> Any:
    """Writes the wanted gains' gradients, the inverse penalties and the step sizes.

    Returns the momentum. `scale` is what `find_signal_slopes` returned.
    """
    (groups, streams), curvatures = view.sent_energy.shape, slopes.levels
    momentum = from_gradient = splat(0.0)
    for s in range(streams):
        momentum += corrections[s, corrects.MOMENTUM] * (0.25 / streams)
        from_gradient += corrections[s, corrects.GRADIENT_DAMPING] * (1 / streams)
        state.multipliers[s, s] = slopes.signal_slope[s] * view.gains[s, s]
        signal_curvature = abs2(state.multipliers[s, s])
        curvatures[s] = signal_curvature * exp(corrections[s, corrects.DAMPING])
        if has_beams(state):
            factor = view.bound[s] * exp(corrections[s, corrects.BEAM_DAMPING])
            step.beam_step_size[s] = 1 / (
                sqrt(signal_curvature + EPSILON) * factor + base.LEAST_BEAM_DAMPING
            )
        penalty = slopes.cost[s] * exp(corrections[s, corrects.PENALTY]) * scale
        for j in range(streams):
            step.inverse_penalty[s, j] = 1 / (penalty * state.powers[j] + base.LEAST_PENALTY)
    from_gradient = base.GRADIENT_DAMPING * exp(from_gradient)
    for g in range(groups):
        from_signals = splat(EPSILON)
        for s in range(streams):
            from_signals += curvatures[s] * (view.sent_energy[g, s] * view.heard_energy[g, s])
        damping = base.DAMPING * sqrt(from_signals) + from_gradient * state.gradient_norms[g]
        step.step_size[g] = 1 / (damping + base.LEAST_DAMPING)
    return base.MOMENTUM + momentum


@helper
def predict(state: Any, step: Any) -> None:
    """What the linear model leaves of each interfering |G|²."""
    streams = state.powers.shape[0]
    for s in range(streams):
        for j in range(streams):
            state.predicted[s, j] = abs2(state.multipliers[s, j] * step.inverse_penalty[s, j])

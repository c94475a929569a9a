"""One layer: the controller looks at the streams, and powers, surface and beams take a step."""

from collections.abc import Callable
from typing import NamedTuple

import torch
from torch import Tensor

from risnet.learning.unrolled import beams, newton
from risnet.learning.unrolled import powers as power
from risnet.learning.unrolled.controller import Corrections
from risnet.learning.unrolled.features import features
from risnet.learning.unrolled.slopes import Slopes, expected_leakage
from risnet.learning.unrolled.state import EPSILON, LayerState
from risnet.learning.unrolled.view import Scaled, View, interfering, product
from risnet.surface.linalg.maps import cayley
from risnet.surface.sets.frames import unit
from risnet.system.arrays import squared_magnitude

# The step that an untrained network takes.
DAMPING = 0.3
GRADIENT_DAMPING = 0.3
MOMENTUM = 0.4
BEAM_RELAXATION = 0.5
RESIDUAL_FOR_POWERS = 0.1
RESIDUAL_FOR_STEP = 0.3

LONGEST_STEP = 4.0  # Root mean square of the angles in Ω. A longer one would cost precision.
LEAST_DAMPING = 1e-7
LEAST_BEAM_DAMPING = 1e-3
LEAST_PENALTY = 1e-8
LEAST_SINR = 1e-6


class Rules(NamedTuple):
    """Which parts a layer has."""

    symmetric: bool
    power_control: bool
    basic: bool  # No closed-form beams, and interference is taken as it stands.
    balanced: bool  # The powers equalise the SINRs, for the lowest rate.
    favours_weak_streams: bool  # For other objectives that serve every stream.


def begin(problem: Scaled, state: LayerState, rules: Rules) -> LayerState:
    """The heads, with their beams aimed for the first surfaces."""
    if rules.basic or not problem.has_beams:
        return state
    effective, relaxation = problem.effective(state.blocks), torch.ones_like(state.powers)
    return beams.aim(problem, state, effective, problem.weights, problem.errors, relaxation)


def view_of(problem: Scaled, state: LayerState) -> View:
    """What the candidates see."""
    return View(problem, state, problem.effective(state.blocks) if problem.has_beams else None)


def advance(
    problem: Scaled,
    state: LayerState,
    view: View,
    control: Callable[[Tensor], Tensor],
    rules: Rules,
    iterations: int,
    first: bool,
) -> tuple[LayerState, View]:
    """The state after one step, and its view.

    Args:
        control: From the streams' features to their corrections.
        iterations: As in `Stage`.
        first: Whether the surface is still the random one, which says nothing of the powers.
    """
    leakage = expected_leakage(view.strengths, problem.errors)
    slopes = Slopes(leakage, state.powers, problem.weights, problem.noise)
    momentum_change = view.through(product(state.velocity, view.sent))
    corrections = Corrections(
        *control(features(problem, state, view, slopes, momentum_change)).unbind(-1)
    )
    errors = problem.errors * corrections.error_factor.exp().unsqueeze(-1)

    def predicted_slopes(residual_share: float) -> Slopes:
        leakage = expected_leakage(
            view.strengths, errors, state.predicted, 1 if rules.basic else residual_share
        )
        return Slopes(leakage, state.powers, weights, problem.noise)

    state, weights = _weigh(problem, state, slopes, corrections, rules, first)
    if not (first or rules.balanced):
        powers = power.water_fill(
            predicted_slopes(RESIDUAL_FOR_POWERS), weights, corrections, problem.streams
        )
        powers = power.within_budgets(powers, problem.streams, rules.power_control)
        state = state._replace(powers=powers)
    state = _move(
        state,
        view,
        predicted_slopes(RESIDUAL_FOR_STEP),
        momentum_change,
        corrections,
        rules,
        iterations,
    )

    effective = problem.effective(state.blocks) if problem.has_beams else None
    if effective is not None and not rules.basic:
        relaxation = (BEAM_RELAXATION + corrections.beam_relaxation / 2).clamp(0, 1)
        state = beams.aim(problem, state, effective, weights, errors, relaxation)
    view = View(problem, state, effective)
    if rules.balanced:
        leakage = expected_leakage(view.strengths, problem.errors)
        state = state._replace(powers=power.balance(problem, leakage, state.powers))
    return state._replace(sinr=slopes.sinr), view


def _weigh(
    problem: Scaled,
    state: LayerState,
    slopes: Slopes,
    corrections: Corrections,
    rules: Rules,
    first: bool,
) -> tuple[LayerState, Tensor]:
    """The weights α of the sum of rates that this step raises."""
    weights = problem.weights * corrections.weight.exp()
    if rules.favours_weak_streams:
        priorities = state.priorities + corrections.priority
        weights, priorities = power.favour_weak_streams(weights, slopes.sinr, priorities)
        state = state._replace(priorities=priorities)
    if rules.balanced:
        if not first:
            duals, priorities = power.follow_duals(problem, state, slopes, corrections)
            state = state._replace(duals=duals, priorities=priorities)
        weights = weights * state.duals * (1 + 1 / (slopes.sinr + LEAST_SINR))
        weights = weights / (weights.mean(-1, keepdim=True) + EPSILON)
    return state, weights


def _move(
    state: LayerState,
    view: View,
    slopes: Slopes,
    momentum_change: Tensor,
    corrections: Corrections,
    rules: Rules,
    iterations: int,
) -> LayerState:
    """The Gauss–Newton step of surface and beams together."""
    signal_slope, total = slopes.signal_slopes(view)
    penalty = (slopes.cost * corrections.penalty.exp() / total).unsqueeze(-1)
    inverse_penalty = 1 / (penalty * state.powers.unsqueeze(1) + LEAST_PENALTY)

    # On the unitary matrices, the curvature is as large as the gradient across them.
    signal_curvature = signal_slope.square() * slopes.strength
    from_signals = (
        (signal_curvature * corrections.damping.exp()).unsqueeze(1) * view.wave_energies
    ).sum(-1)
    from_gradient = corrections.gradient_damping.mean(-1, keepdim=True).exp() * state.gradient_norms
    step_size = 1 / (
        DAMPING * (from_signals + EPSILON).sqrt() + GRADIENT_DAMPING * from_gradient + LEAST_DAMPING
    )
    beam_damping = (signal_curvature + EPSILON).sqrt() * view.bound * corrections.beam_damping.exp()
    beam_step_size = 1 / (beam_damping + LEAST_BEAM_DAMPING)

    momentum = (MOMENTUM + corrections.momentum.mean(-1) / 4)[:, None, None]
    terms = (
        step_size,
        beam_step_size,
        view.gains + momentum * momentum_change,
        signal_slope * view.signal,
        inverse_penalty,
    )
    step = newton.Step(view, state.blocks, rules.symmetric, *terms)
    if iterations:
        found, left = newton.solve_iteratively(step, state.multipliers, iterations)
    else:
        found, left = newton.solve_exactly(step)

    gradient = newton.surface_gradient(view, state.blocks, found, rules.symmetric)
    velocity = (gradient - gradient.mH) * (step_size / 2)[..., None, None]
    velocity = velocity + momentum.unsqueeze(-1) * state.velocity
    length = squared_magnitude(velocity).sum((-2, -1))
    shrink = 1 / (1 + length / (LONGEST_STEP**2 * velocity.shape[-1]))
    velocity = velocity * shrink.sqrt()[..., None, None]
    if view.has_beams:
        sending, hearing = newton.beam_gradients(view, found)
        state = state._replace(
            precoders=unit(state.precoders + sending * beam_step_size.unsqueeze(-1)),
            combiners=unit(state.combiners + hearing * beam_step_size.unsqueeze(-1)),
        )
    return state._replace(
        # For a symmetric Φ, ΦΩ is symmetric too, and then so is Φ f(Ω).
        blocks=product(state.blocks, cayley(velocity)),
        velocity=velocity,
        multipliers=found * interfering(signal_slope),
        predicted=squared_magnitude(left),
        gradient_norms=(squared_magnitude(gradient).sum((-2, -1)) + EPSILON).sqrt(),
        damped_length=(length * shrink / step_size).sum(-1, keepdim=True),
    )

"""One layer: the controller looks at the streams, and powers, surface and beams take a step."""

from collections.abc import Callable
from typing import NamedTuple

import torch
from torch import Tensor

from risnet.learning.unrolled import beams, newton
from risnet.learning.unrolled import powers as power
from risnet.learning.unrolled.controller import Corrections
from risnet.learning.unrolled.features import features
from risnet.learning.unrolled.slopes import Slopes, expected_leaks
from risnet.learning.unrolled.state import TINY, State
from risnet.learning.unrolled.view import Scaled, View, interfering, product
from risnet.surface.linalg.maps import cayley
from risnet.system.arrays import squared_magnitude

# The step that an untrained network takes.
DAMPING = 0.3
FORCE_DAMPING = 0.3
MOMENTUM = 0.4
BEAM_PACE = 0.5
POWER_DOUBT = 0.1
STEP_DOUBT = 0.3

LONGEST_STEP = 4.0  # Root mean square of the angles in Ω. A longer one would cost precision.
LEAST_DAMPING = 1e-7
LEAST_BEAM_DAMPING = 1e-3
LEAST_STIFFNESS = 1e-8
LEAST_SINR = 1e-6


class Rules(NamedTuple):
    """Which parts a layer has."""

    symmetric: bool
    power_control: bool
    basic: bool  # No closed-form beams, and interference is taken as it stands.
    balanced: bool  # The powers equalise the SINRs, for the lowest rate.
    favours_laggards: bool  # For other objectives that serve every stream.


def begin(problem: Scaled, state: State, rules: Rules) -> State:
    """The heads, with their beams aimed for the first surfaces."""
    if rules.basic or not problem.has_beams:
        return state
    effective, pace = problem.effective(state.blocks), torch.ones_like(state.powers)
    return beams.aim(problem, state, effective, problem.weights, problem.errors, pace)


def look(problem: Scaled, state: State) -> View:
    """What the candidates see."""
    return View(problem, state, problem.effective(state.blocks) if problem.has_beams else None)


def advance(
    problem: Scaled,
    state: State,
    view: View,
    control: Callable[[Tensor], Tensor],
    rules: Rules,
    iterations: int,
    first: bool,
) -> tuple[State, View]:
    """The state after one step, and its view.

    Args:
        control: From the streams' features to their corrections.
        iterations: As in `Stage`.
        first: Whether the surface is still the random one, which says nothing of the powers.
    """
    leaks = expected_leaks(view.strengths, problem.errors)
    slopes = Slopes(leaks, state.powers, problem.weights, problem.noise)
    drift = view.through(product(state.velocity, view.sent))
    corrections = Corrections(*control(features(problem, state, view, slopes, drift)).unbind(-1))
    errors = problem.errors * corrections.caution.exp().unsqueeze(-1)

    def foresee(doubt: float) -> Slopes:
        leaks = expected_leaks(view.strengths, errors, state.predicted, 1 if rules.basic else doubt)
        return Slopes(leaks, state.powers, weights, problem.noise)

    state, weights = _weigh(problem, state, slopes, corrections, rules, first)
    if not (first or rules.balanced):
        powers = power.water_fill(foresee(POWER_DOUBT), weights, corrections, problem.streams)
        powers = power.within_budgets(powers, problem.streams, rules.power_control)
        state = state._replace(powers=powers)
    state = _move(state, view, foresee(STEP_DOUBT), drift, corrections, rules, iterations)

    effective = problem.effective(state.blocks) if problem.has_beams else None
    if effective is not None and not rules.basic:
        pace = (BEAM_PACE + corrections.beam_pace / 2).clamp(0, 1)
        state = beams.aim(problem, state, effective, weights, errors, pace)
    view = View(problem, state, effective)
    if rules.balanced:
        leaks = expected_leaks(view.strengths, problem.errors)
        state = state._replace(powers=power.balance(problem, leaks, state.powers))
    return state._replace(sinr=slopes.sinr), view


def _weigh(
    problem: Scaled,
    state: State,
    slopes: Slopes,
    corrections: Corrections,
    rules: Rules,
    first: bool,
) -> tuple[State, Tensor]:
    """The weights α of the sum of rates that this step climbs."""
    weights = problem.weights * corrections.pull.exp()
    if rules.favours_laggards:
        priorities = state.priorities + corrections.priority
        weights, priorities = power.favour_laggards(weights, slopes.sinr, priorities)
        state = state._replace(priorities=priorities)
    if rules.balanced:
        if not first:
            duals, priorities = power.follow_duals(problem, state, slopes, corrections)
            state = state._replace(duals=duals, priorities=priorities)
        weights = weights * state.duals * (1 + 1 / (slopes.sinr + LEAST_SINR))
        weights = weights / (weights.mean(-1, keepdim=True) + TINY)
    return state, weights


def _move(
    state: State,
    view: View,
    slopes: Slopes,
    drift: Tensor,
    corrections: Corrections,
    rules: Rules,
    iterations: int,
) -> State:
    """The Gauss–Newton step of surface and beams together."""
    pull, total = slopes.pulls(view)
    stiffness = (slopes.cost * corrections.stiffness.exp() / total).unsqueeze(-1)
    compliance = 1 / (stiffness * state.powers.unsqueeze(1) + LEAST_STIFFNESS)

    # The surface curves away from a step as strongly as the forces on it press outward.
    pressure = pull.square() * slopes.strength
    pulling = ((pressure * corrections.damping.exp()).unsqueeze(1) * view.spans).sum(-1)
    forcing = corrections.force_damping.mean(-1, keepdim=True).exp() * state.forces
    mobility = 1 / (DAMPING * (pulling + TINY).sqrt() + FORCE_DAMPING * forcing + LEAST_DAMPING)
    beam_damping = (pressure + TINY).sqrt() * view.bound * corrections.beam_damping.exp()
    beam_mobility = 1 / (beam_damping + LEAST_BEAM_DAMPING)

    momentum = (MOMENTUM + corrections.momentum.mean(-1) / 4)[:, None, None]
    terms = mobility, beam_mobility, view.gains + momentum * drift, pull * view.signal, compliance
    step = newton.Step(view, state.blocks, rules.symmetric, *terms)
    if iterations:
        found, left = newton.solve_iteratively(step, state.multipliers, iterations)
    else:
        found, left = newton.solve_exactly(step)

    force = newton.surface_force(view, state.blocks, found, rules.symmetric)
    velocity = (force - force.mH) * (mobility / 2)[..., None, None]
    velocity = velocity + momentum.unsqueeze(-1) * state.velocity
    length = squared_magnitude(velocity).sum((-2, -1))
    shrink = 1 / (1 + length / (LONGEST_STEP**2 * velocity.shape[-1]))
    velocity = velocity * shrink.sqrt()[..., None, None]
    if view.has_beams:
        sending, hearing = newton.beam_forces(view, found)
        state = state._replace(
            precoders=beams.unit(state.precoders + sending * beam_mobility.unsqueeze(-1)),
            combiners=beams.unit(state.combiners + hearing * beam_mobility.unsqueeze(-1)),
        )
    return state._replace(
        # For a symmetric Φ, ΦΩ is symmetric too, and then so is Φ f(Ω).
        blocks=product(state.blocks, cayley(velocity)),
        velocity=velocity,
        multipliers=found * interfering(pull),
        predicted=squared_magnitude(left),
        forces=(squared_magnitude(force).sum((-2, -1)) + TINY).sqrt(),
        effort=(length * shrink / mobility).sum(-1, keepdim=True),
    )

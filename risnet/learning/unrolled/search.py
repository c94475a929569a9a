"""The forward pass in torch: the heads go through the stages, and the best candidate is kept."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import torch
from torch import Tensor

from risnet.learning.unrolled.layer import advance, begin, view_of
from risnet.learning.unrolled.plan import Plan
from risnet.learning.unrolled.slopes import expected_leakage
from risnet.learning.unrolled.state import EPSILON, LayerState, initial_state
from risnet.learning.unrolled.view import Scaled, View, interfering
from risnet.surface.sets.frames import restore
from risnet.system.arrays import squared_magnitude
from risnet.system.gains import best_combiners
from risnet.system.problem.problem import Point, Problem

RESIDUAL_FOR_RANKING = 0.003


class Candidates(NamedTuple):
    """The H heads of each draw after one layer."""

    point: Point  # [B H, ...]
    values: Tensor  # [B, H], with the channels' errors counted as noise
    ends_stage: bool


def unroll(plan: Plan, control: Callable[..., Tensor]) -> list[Candidates]:
    """The candidates of the later layers. `control` takes features and a `context`."""
    contexts, found = plan.contexts.to(plan.scaled.noise), []
    state, layer = initial_state(plan.start, plan.scaled.senders), 0
    for stage, following in zip(plan.stages, (*plan.stages[1:], None), strict=True):
        scaled, problem = plan.scaled.repeat(stage.heads), plan.problem.repeat(stage.heads)
        state = state if layer else begin(scaled, state, plan.rules)
        view = view_of(scaled, state)
        for step in range(stage.layers):
            steer = partial(control, context=contexts[layer])
            state, view = advance(
                scaled, state, view, steer, plan.rules, stage.iterations, first=not layer
            )
            layer += 1
            if layer > plan.unscored:
                values = _value(plan, problem, scaled, state, view).unflatten(0, (-1, stage.heads))
                found.append(Candidates(state.point, values, step + 1 == stage.layers))
        if following is not None:
            with torch.no_grad():
                residual_share = 1 if plan.rules.balanced else RESIDUAL_FOR_RANKING
                forecast = _value(plan, problem, scaled, state, view, residual_share).nan_to_num(-1)
            state = _narrow(state, forecast.unflatten(0, (-1, stage.heads)), following.heads)
    return found


def best(found: list[Candidates]) -> tuple[Point, Tensor]:
    """For each draw, the best point of any head after any layer, and its value."""
    values, choice = torch.cat([each.values.detach() for each in found], 1).nan_to_num(-1).max(-1)
    draws = torch.arange(len(choice), device=choice.device)
    parts = (
        torch.cat([each.point[part].unflatten(0, each.values.shape) for each in found], 1)
        for part in range(3)
    )
    return Point(*(part[draws, choice] for part in parts)), values


def finish(plan: Plan, point: Point) -> Point:
    """The point without the search's rounding: exactly feasible, and with MMSE combiners."""
    problem, precoders = plan.problem, point.precoders
    blocks = restore(point.blocks, problem.symmetric, rough=False)
    if plan.scaled.has_beams or problem.streams.share_budgets:
        spent = problem.streams.totals(squared_magnitude(precoders).sum(-1)).unsqueeze(-1)
        precoders = precoders * (spent.clamp(min=1) if plan.rules.power_control else spent).rsqrt()
    if point.combiners.shape[-1] == 1:
        return Point(blocks, precoders, torch.ones_like(point.combiners))
    attenuation = _attenuation(plan.scaled, squared_magnitude(precoders).sum(-1))
    effective = problem.effective(blocks) * attenuation[..., None, None, None]
    return Point(blocks, precoders, best_combiners(effective, precoders))


def _attenuation(scaled: Scaled, powers: Tensor) -> Tensor:
    """The factor on each stream's gains that counts the channels' errors as noise, [B, S]."""
    errors = (scaled.errors * interfering(powers) * powers.unsqueeze(1)).sum(-1)
    return (1 + errors * scaled.amplitude.square()).rsqrt()


def _value(
    plan: Plan,
    problem: Problem,
    scaled: Scaled,
    state: LayerState,
    view: View,
    residual_share: float = 1.0,
) -> Tensor:
    """The objective, with the interference of `expected_leakage`."""
    gains = view.gains * (scaled.amplitude * state.amplitudes).unsqueeze(1)
    if residual_share < 1:
        settled = expected_leakage(
            view.strengths, 0 * scaled.errors, state.predicted, residual_share
        )
        gains = gains * (settled / (view.strengths + EPSILON)).sqrt()
    gains = gains * _attenuation(scaled, state.powers).unsqueeze(-1)
    return plan.objective.value(gains, problem.weights, problem.eve_gains(state.point))


def _narrow(state: LayerState, forecast: Tensor, heads: int) -> LayerState:
    """Each draw's `heads` candidates of the highest `forecast` [B, H]."""
    order = forecast.argsort(dim=-1, descending=True, stable=True)[:, :heads]
    rows = order + forecast.shape[1] * torch.arange(len(order), device=order.device).unsqueeze(-1)
    return LayerState._make(part[rows.flatten()] for part in state)

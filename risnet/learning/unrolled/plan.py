"""Everything about a forward pass that does not depend on the weights."""

from typing import NamedTuple

import torch
from torch import Tensor

from risnet.learning.unrolled.layer import Rules
from risnet.learning.unrolled.powers import within_budgets
from risnet.learning.unrolled.stages import Stage, basic_stages, layer_contexts, narrowing_stages
from risnet.learning.unrolled.starts import graded_powers, random_starts
from risnet.learning.unrolled.state import Start
from risnet.learning.unrolled.view import Scaled, scale
from risnet.system.objectives import MinRate, Objective, counted_weights
from risnet.system.problem.problem import Problem


class Plan(NamedTuple):
    """A problem, and how the heads go through it."""

    problem: Problem
    objective: Objective
    scaled: Scaled
    start: Start
    stages: tuple[Stage, ...]
    contexts: Tensor  # [layers, CONTEXT]
    rules: Rules

    @property
    def unscored(self) -> int:
        """How many layers are too early to give the best candidate."""
        return self.stages[0].layers // 2 if self.rules.basic else self.stages[0].layers - 1


def make_plan(
    problem: Problem,
    objective: Objective,
    errors: Tensor | None,
    heads: int,
    layers: int,
    power_control: bool,
    basic: bool,
) -> Plan:
    """The plan of a network with these settings. `errors` is as in `scale`."""
    fair, streams = objective.serves_all, problem.streams
    balanced = type(objective) is MinRate and power_control and not basic
    rules = Rules(problem.symmetric, power_control, basic, balanced, fair and not balanced)
    weights = problem.weights
    counted = counted_weights(weights).sign() if balanced else weights
    scaled = scale(problem.without_eavesdroppers(), counted, errors)
    if basic:
        stages = basic_stages(problem, heads, layers)
    else:
        stages = narrowing_stages(problem, heads, layers, fair)

    heads, (hearing, sending) = stages[0].heads, problem.direct.shape[-2:]
    blocks, precoders, combiners, powers = random_starts(
        heads, len(streams), sending, hearing, problem.groups, problem.block_size, problem.symmetric
    )
    powers = powers.to(weights).expand(len(problem), -1, -1)
    if fair:
        powers = torch.ones_like(powers)
    elif not basic:
        powers = graded_powers(scaled, heads)
    start = Start(blocks, precoders, combiners, within_budgets(powers, streams, power_control))
    return Plan(problem, objective, scaled, start, stages, layer_contexts(stages, problem), rules)

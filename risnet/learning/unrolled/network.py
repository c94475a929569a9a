"""The unrolled configurator: heads that start apart, the same layer many times, and a choice."""

from collections.abc import Callable
from functools import partial
from typing import Any

import torch
from torch import Tensor

from risnet._accelerator import with_kernel
from risnet.errors import InputError, check_count
from risnet.estimation.uncertainty import error_powers, expected_channels
from risnet.learning.configurator import Configurator
from risnet.learning.unrolled.controller import Controller
from risnet.learning.unrolled.plan import Plan, make_plan
from risnet.learning.unrolled.search import Candidates, best, finish, unroll
from risnet.learning.unrolled.span import in_span
from risnet.learning.unrolled.stages import is_uneven, size_factors
from risnet.surface.sets.architecture import Architecture
from risnet.system.arrays import double_device
from risnet.system.base import System
from risnet.system.configuration import Configuration
from risnet.system.objectives import SumRate, get_objective, objective_value
from risnet.system.problem.problem import Point
from risnet.system.problem.reduction import Reduction

_CHUNK_ENTRIES = 2**20
_SOFTNESS = 0.02  # Heads within about this share of the best one take part in the loss.


class Unrolled(Configurator):
    """Damped Gauss–Newton steps steered by a graph network, for any system and group size.

    Several heads start from different surfaces and powers, and ever fewer go on. Each layer sets
    the powers, moves Φ ← Φ cayley(Ω) with the beams, and aims the beams by MMSE.

    Args:
        architecture: The constraint on Φ.
        objective: The name of what it is trained for.
        power_control: False holds every transmitter at full power.
        layers: The depth. With 6, up to three streams get stages of 4, 3 and 7 steps; more
            streams and fair objectives get more.
        heads: The breadth. With 8, up to three streams get stages of 8, 3 and 1 candidates.
        width: Features of each stream inside the graph network.
        regroup: The share of training steps on which a fully connected surface is cut into
            groups of 1 to 8, so that the weights serve every group size.

    Attributes:
        compiled: Whether to use the compiled kernel where it applies: on the CPU, for `sum_rate`
            or `min_rate` and single-precision weights, when no gradient is needed.

    Example:
        >>> import risnet
        >>> from risnet.learning import Unrolled
        >>> channels = risnet.Scenario().sample(4, seed=0)
        >>> untrained = Unrolled(risnet.Architecture("r"))
        >>> risnet.rates(channels, untrained(channels)).shape
        torch.Size([4, 3])
    """

    def __init__(
        self,
        architecture: Architecture,
        objective: str = "sum_rate",
        power_control: bool = True,
        *,
        layers: int = 6,
        heads: int = 8,
        width: int = 16,
        regroup: float = 0.0,
    ) -> None:
        sizes = {"layers": layers, "heads": heads, "width": width}
        checked = {name: check_count(name, size) for name, size in sizes.items()}
        if not isinstance(regroup, int | float) or not 0 <= regroup <= 1:
            raise InputError(f"regroup={regroup!r} must be a share from 0 to 1")
        super().__init__(architecture, objective, power_control, **checked, regroup=regroup)
        self.controller = Controller(width)
        self.compiled = True

    @property
    def takes_error(self) -> bool:
        """True, but for the smaller weights of the `_v1` models."""
        return not self.controller.basic and super().takes_error

    def grow(self) -> None:
        """Give the weights of a `_v1` model the full stages, beams and inputs, to train on from.

        The new weights start at zero. The rates change, as a rule for the better.
        """
        if self.controller.basic:
            # Balanced powers give these corrections another meaning.
            balanced = self.objective == "min_rate" and self.power_control
            self.controller.grow(("weight", "price", "relaxation", "priority") if balanced else ())

    def configure(self, channels: System, nmse_db: float | None = None) -> Configuration:
        if (device := double_device(channels.device)) != channels.device:
            return self.configure(channels.to(device), nmse_db).to(channels.device)
        expected, errors = _expected(channels, nmse_db)
        if self.controller.basic:
            return self._configure(expected, errors, (1, 1))
        uneven, fair = is_uneven(channels), get_objective(self.objective).serves_all
        fewer = in_span(expected, self.architecture)

        def alike(draws: Any, flag: bool) -> Configuration:
            system = fewer.system if draws is ... else fewer.system[draws]
            own = None if errors is None else errors[draws]
            return self._configure(system, own, size_factors(system, flag, fair))

        if uneven.all() or not uneven.any():
            return fewer.lift(alike(..., bool(uneven.any())))
        parts = [alike(uneven == flag, flag) for flag in (False, True)]
        return fewer.lift(Configuration.cat(parts)[uneven.argsort(stable=True).argsort()])

    def _configure(
        self, channels: System, errors: Tensor | None, factors: tuple[int, float]
    ) -> Configuration:
        sizes, answers = channels.sizes, []
        waves = sizes.streams * max(sizes.transmit_antennas, sizes.receive_antennas)
        entries = (sizes.streams**4 + (sizes.elements + 4 * waves) * waves) * factors[0]
        size = 8 * max(1, _CHUNK_ENTRIES // entries // 8)  # The kernel takes eight draws at once.
        for first in range(0, max(len(channels), 1), size):
            draws = slice(first, first + size)
            part = channels if len(channels) <= size else channels[draws]
            own = None if errors is None else errors[draws]
            reduction, plan = self._prepare(part, own, self.architecture, factors)
            answers.append(reduction.lift(finish(plan, self._search(plan)[0])))
        return Configuration.cat(answers)

    def loss(
        self, channels: System, truth: System | None = None, nmse_db: float | None = None
    ) -> Tensor:
        channels, truth = self.checked(channels, truth, nmse_db)
        architecture = self._training_architecture(channels.elements)
        reduction, plan = self._prepare(*_expected(channels, nmse_db), architecture)
        found = unroll(plan, partial(self._control, for_training=True))
        if truth is None:
            ends = [_soft_choice(each.values, each.values) for each in found if each.ends_stage]
            return self.shortfall(torch.stack(ends).mean(0), channels)

        def scores(each: Candidates) -> Tensor:
            rows = torch.arange(len(truth), device=truth.device)
            rows = rows.repeat_interleave(each.values.shape[1])
            answers = self._reduce(reduction.system[rows], architecture).lift(each.point)
            return objective_value(truth[rows], answers, self.objective).view_as(each.values)

        # The choice falls on what looks best on the estimate, so every later layer is scored.
        values = torch.cat([each.values for each in found], 1)
        return self.shortfall(_soft_choice(values, torch.cat([*map(scores, found)], 1)), truth)

    def trial(
        self, channels: System, truth: System | None, nmse_db: float | None
    ) -> Callable[[], Tensor]:
        channels, truth = self.checked(channels, truth, nmse_db)
        architecture = self._training_architecture(channels.elements)
        reduction, plan = self._prepare(*_expected(channels, nmse_db), architecture)

        def values() -> Tensor:
            point, expected = self._search(plan)
            if truth is None:
                return expected
            return objective_value(truth, reduction.lift(point), self.objective)

        return values

    def _training_architecture(self, elements: int) -> Architecture:
        """The architecture of one training step."""
        connected = self.architecture.kind != "d" and self.architecture.group_size is None
        share = self.options["regroup"]
        if not (connected and share and torch.rand((), device="cpu") < share):
            return self.architecture
        sizes = [size for size in range(1, 9) if elements % size == 0]
        choice = int(torch.randint(len(sizes), (), device="cpu"))
        return Architecture(self.architecture.kind, sizes[choice])

    def _reduce(self, channels: System, architecture: Architecture) -> Reduction:
        eavesdroppers = get_objective(self.objective).needs_eavesdroppers
        return Reduction(channels, architecture, eavesdroppers=eavesdroppers)

    def _prepare(
        self,
        channels: System,
        errors: Tensor | None,
        architecture: Architecture,
        factors: tuple[int, float] = (1, 1),
    ) -> tuple[Reduction, Plan]:
        objective = get_objective(self.objective, channels)
        reduction = self._reduce(channels, architecture)
        sizes = self.options["heads"] * factors[0], round(self.options["layers"] * factors[1])
        switches = self.power_control, self.controller.basic
        return reduction, make_plan(reduction.problem, objective, errors, *sizes, *switches)

    def _search(self, plan: Plan) -> tuple[Point, Tensor]:
        found = None
        if self._can_use_kernel(plan):
            module = "risnet.learning.unrolled.kernel.launch"
            found = with_kernel(module, lambda launch: launch.search(plan, self.controller))
        return found or best(unroll(plan, self._control))

    def _can_use_kernel(self, plan: Plan) -> bool:
        weights = list(self.parameters())
        return (
            self.compiled
            and (type(plan.objective) is SumRate or plan.rules.balanced)
            and self.controller.width % 4 == 0
            and plan.scaled.direct.is_cpu
            and all(weight.dtype == torch.float32 for weight in weights)
            and not (
                torch.is_grad_enabled()
                and any(tensor.requires_grad for tensor in (*weights, *plan.scaled[:-1]))
            )
        )

    def _control(self, features: Tensor, context: Tensor, for_training: bool = False) -> Tensor:
        corrections = self.controller(features.detach() if for_training else features, context)
        if for_training and corrections.requires_grad:
            corrections.register_hook(_clip_outliers)
        return corrections


def _expected(channels: System, nmse_db: float | None) -> tuple[System, Tensor | None]:
    """The channels to expect behind an estimate, and the `error_powers` of their gains."""
    if nmse_db is None:
        return channels, None
    expected = expected_channels(channels, nmse_db)
    return expected, error_powers(expected, nmse_db)


def _soft_choice(values: Tensor, scores: Tensor) -> Tensor:
    """The mean of `scores` [B, C] over the candidates whose `values` are near the best."""
    with torch.no_grad():
        shares = (values / (_SOFTNESS * values.amax(-1, keepdim=True) + 1e-30)).softmax(-1)
    return (shares * scores).sum(-1)


def _clip_outliers(gradient: Tensor) -> Tensor:
    """A head on the edge between two optima has a huge gradient, which says nothing of others."""
    norms = torch.linalg.vector_norm(gradient, dim=(1, 2), keepdim=True)
    limit = 2 * norms.flatten().quantile(0.9)
    return gradient * (limit / (norms + 1e-30)).clamp(max=1)

"""What solvers and configurators maximise."""

import copy
from collections.abc import Callable
from typing import Self

import torch
from torch import Tensor

from risnet.errors import InputError, unknown
from risnet.system.base import System
from risnet.system.channels import circulator
from risnet.system.configuration import Configuration
from risnet.system.gains import link_rates
from risnet.system.rates import (
    eavesdropper_gains,
    eavesdropper_links,
    overheard_internally,
    stream_gains,
)

FLOOR = 1e-18  # Added to a rate before its logarithm, so that a dead link stays finite.
SHARPNESS = 32.0

OBJECTIVES: dict[str, type["Objective"]] = {}  # Those that can be asked for by name.


class Objective:
    """A function of the gains [..., S, S], wanted ones on the diagonal, and weights [..., S].

    A subclass defines `value`, and may add a better `surrogate` and the hints below. With a `name`
    of its own, it can be asked for by that name.
    """

    name: str
    needs_eavesdroppers = False
    sharpness_steps: tuple[float, ...] = (SHARPNESS,)  # For a solver to finish with, in turn.
    serves_all = False  # Whether giving up a link is fatal.
    mmse_is_best = False  # Whether no other combiner can score higher.
    of_rates = False  # Whether it is built of rates, so that more noise makes it easier to climb.

    def __init_subclass__(cls) -> None:
        # What a parent says of its own value does not hold for another value.
        owner = next(base for base in cls.__mro__ if "value" in vars(base))
        for name in ("surrogate", "sharpness_steps", "serves_all", "mmse_is_best", "of_rates"):
            source = next(base for base in cls.__mro__ if name in vars(base))
            if not issubclass(source, owner):
                setattr(cls, name, vars(Objective)[name])
        if "name" in vars(cls):
            OBJECTIVES.setdefault(cls.name, cls)
        else:
            cls.name = cls.__name__

    def on(self, system: System) -> Self:
        """This objective with whatever it must know of `system`, if it has a meaning there."""
        return self

    def value(self, gains: Tensor, weights: Tensor, eve_gains: Tensor | None = None) -> Tensor:
        """The true value, by which answers are picked and reported: [...]."""
        raise NotImplementedError

    def surrogate(
        self, gains: Tensor, weights: Tensor, eve_gains: Tensor | None, sharpness: float = SHARPNESS
    ) -> Tensor:
        """A smooth function to climb, whose maximisers tend to the value's as `sharpness` grows."""
        return self.value(gains, weights, eve_gains)


class SumRate(Objective):
    """Σ α[s] R[s].

    It is climbed through its logarithm, as are all below: that makes step sizes and tolerances the
    same at every SNR.
    """

    name = "sum_rate"
    mmse_is_best = of_rates = True

    def value(self, gains: Tensor, weights: Tensor, eve_gains: Tensor | None = None) -> Tensor:
        return (weights * link_rates(gains)).sum(-1)

    def surrogate(
        self, gains: Tensor, weights: Tensor, eve_gains: Tensor | None, sharpness: float = SHARPNESS
    ) -> Tensor:
        return (self.value(gains, weights) + FLOOR).log()


class MinRate(Objective):
    """The lowest rate among the links whose weight is not zero."""

    name = "min_rate"
    serves_all = mmse_is_best = of_rates = True
    sharpness_steps = (64.0, 512.0)  # The optimum lies on the kink.

    def value(self, gains: Tensor, weights: Tensor, eve_gains: Tensor | None = None) -> Tensor:
        return self._counted(gains, weights).amin(-1)

    def surrogate(
        self, gains: Tensor, weights: Tensor, eve_gains: Tensor | None, sharpness: float = SHARPNESS
    ) -> Tensor:
        logs = (self._counted(gains, weights) + FLOOR).log()
        return -(-sharpness * logs).logsumexp(-1) / sharpness

    @staticmethod
    def _counted(gains: Tensor, weights: Tensor) -> Tensor:
        return link_rates(gains).masked_fill(counted_weights(weights) == 0, torch.inf)


class ProportionalFair(Objective):
    """The weighted geometric mean of the rates, which has the maximisers of Σ α[s] log R[s]."""

    name = "proportional_fair"
    serves_all = mmse_is_best = of_rates = True

    def value(self, gains: Tensor, weights: Tensor, eve_gains: Tensor | None = None) -> Tensor:
        return ProportionalFair.surrogate(self, gains, weights, None).exp()

    def surrogate(
        self, gains: Tensor, weights: Tensor, eve_gains: Tensor | None, sharpness: float = SHARPNESS
    ) -> Tensor:
        weights = counted_weights(weights)
        return (weights * (link_rates(gains) + FLOOR).log()).sum(-1) / weights.sum(-1)


def counted_weights(weights: Tensor) -> Tensor:
    """The weights of a fair objective: where all are zero, every link counts alike."""
    return weights + (weights == 0).all(-1, keepdim=True)


class Secrecy(Objective):
    """Σ α[s] [R[s] − overheard[s]]⁺."""

    of_rates = True

    def overheard(self, gains: Tensor, eve_gains: Tensor | None) -> Tensor:
        """The rate at which each stream is overheard, [..., S]."""
        raise NotImplementedError

    def value(self, gains: Tensor, weights: Tensor, eve_gains: Tensor | None = None) -> Tensor:
        margin = link_rates(gains) - self.overheard(gains, eve_gains)
        return (weights * margin.clamp(min=0)).sum(-1)

    def surrogate(
        self, gains: Tensor, weights: Tensor, eve_gains: Tensor | None, sharpness: float = SHARPNESS
    ) -> Tensor:
        # [x]⁺ ≈ (x + √(x² + ε²)) / 2. With ε tied to the link's rate, a link that is wholly
        # overheard still has a slope, at any SNR.
        link = link_rates(gains)
        margin, width = link - self.overheard(gains, eve_gains), link / sharpness + FLOOR
        excess = width.square() / (2 * (torch.hypot(margin, width) + margin.abs()))
        return ((weights * (margin.relu() + excess)).sum(-1) + FLOOR).log()


class InternalSecrecy(Secrecy):
    """The weighted secrecy rate against the other users, who overhear through their combiners."""

    name = "internal_secrecy"
    listeners: Tensor  # [S, S], whether the receiver of stream s must not decode stream j

    def on(self, system: System) -> Self:
        bound = copy.copy(self)
        bound.listeners = circulator(self.name, system)._outsiders()
        return bound

    def overheard(self, gains: Tensor, eve_gains: Tensor | None) -> Tensor:
        return overheard_internally(gains, self.listeners)


class ExternalSecrecy(Secrecy):
    """The weighted secrecy rate against the eavesdroppers."""

    name = "external_secrecy"
    needs_eavesdroppers = mmse_is_best = True

    def on(self, system: System) -> Self:
        eavesdropper_links(circulator(self.name, system))
        return self

    def overheard(self, gains: Tensor, eve_gains: Tensor | None) -> Tensor:
        assert eve_gains is not None
        return link_rates(eve_gains)


class Custom(Objective):
    """A user's differentiable function from `risnet.gains` to values [B], climbed as it is."""

    def __init__(self, function: Callable[[Tensor], Tensor]) -> None:
        self.function = function
        self.name = f"custom ({getattr(function, '__name__', type(function).__name__)})"

    def on(self, system: System) -> Self:
        bound = copy.copy(self)
        bound.function = lambda gains: self.function(system._from_streams(gains, -1))
        return bound

    def value(self, gains: Tensor, weights: Tensor, eve_gains: Tensor | None = None) -> Tensor:
        flat = gains.flatten(0, -3)
        values = self.function(flat)
        if not isinstance(values, Tensor) or values.shape != flat.shape[:1] or values.is_complex():
            got = f"{values.dtype} {list(values.shape)}" if isinstance(values, Tensor) else values
            raise InputError(
                f"the objective must map gains {list(flat.shape)} to one real value for each "
                f"matrix, [{len(flat)}]; got {got}"
            )
        if flat.requires_grad and not values.requires_grad:
            raise InputError("the objective must be differentiable; build it from torch operations")
        return values.reshape(gains.shape[:-2]).to(gains.dtype.to_real())


ObjectiveLike = str | Objective | Callable[[Tensor], Tensor]


def get_objective(objective: ObjectiveLike, system: System | None = None) -> Objective:
    """The objective with this name, or one that wraps a function of the gain matrix.

    Only with `system` is it ready to be evaluated.
    """
    if isinstance(objective, Objective):
        found = objective
    elif callable(objective):
        found = Custom(objective)
    elif isinstance(objective, str) and objective in OBJECTIVES:
        found = OBJECTIVES[objective]()
    else:
        raise unknown("objective", objective, OBJECTIVES)
    return found if system is None else found.on(system)


def objective_value(
    channels: System, configuration: Configuration, objective: ObjectiveLike = "sum_rate"
) -> Tensor:
    """The value of an objective in each draw, [B], with the channels' weights α. Differentiable.

    Args:
        channels: `Channels` or `Links`.
        configuration: Φ, precoders and combiners for each draw.
        objective: As in `solve`. The default is Σ α[k] R[k], in bit/s/Hz.

    Example:
        >>> import risnet
        >>> channels = risnet.Scenario().sample(4, seed=0)
        >>> solution = risnet.solve(channels, risnet.Architecture("nr"))
        >>> lowest = risnet.objective_value(channels, solution, "min_rate")
        >>> lowest.equal(risnet.rates(channels, solution).amin(-1))
        True
    """
    gains = stream_gains(channels, configuration)
    objective = get_objective(objective, channels)
    eve_gains = None
    if objective.needs_eavesdroppers:
        eve_gains = eavesdropper_gains(channels, configuration)
    return objective.value(gains, channels.weights, eve_gains)

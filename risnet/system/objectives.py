"""What solvers and configurators maximise."""

import copy
from collections.abc import Callable
from typing import Self

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from risnet.errors import InputError, unknown
from risnet.system.base import System, from_streams
from risnet.system.configuration import Configuration
from risnet.system.gains import link_rates, mean_over_many, overheard_rates
from risnet.system.links import listeners_of
from risnet.system.rates import eavesdropper_gains, eavesdroppers_of, stream_gains

FLOOR = 1e-18  # Added to a rate before its logarithm, so that a dead link stays finite.
SHARPNESS = 32.0

OBJECTIVES: dict[str, type["Objective"]] = {}  # Those that can be asked for by name.


class Objective:
    """What a solver or a configurator maximises in each draw.

    A subclass defines `utility`, a differentiable function of the streams' rates. One that needs
    the gains themselves defines `value` in its place. With a `name` of its own, it can be asked for
    by that name. The other attributes are hints that make the search quicker or better.

    Attributes:
        mmse_is_best: No other combiner scores higher, as when it rises with every rate.
        serves_all: Giving up a stream is fatal, so no start should silence one.

    Example:
        >>> import risnet
        >>> class WorstTwo(risnet.extend.Objective):
        ...     def utility(self, rates, weights):
        ...         return rates.sort(-1).values[..., :2].sum(-1)
        >>> channels = risnet.Scenario(elements=4).sample(2, seed=0)
        >>> risnet.objective_value(channels, risnet.beamform(channels), WorstTwo()).shape
        torch.Size([2])
    """

    name: str
    needs_eavesdroppers = False
    sharpness_steps: tuple[float, ...] = (SHARPNESS,)  # For a solver to finish with, in turn.
    serves_all = False
    mmse_is_best = False
    of_rates = False  # Whether it is built of rates, so that less interference makes it easier.

    def __init_subclass__(cls) -> None:
        # What a parent says of its own value does not hold for another value.
        owner = next(base for base in cls.__mro__ if {"value", "utility"} & vars(base).keys())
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

    def utility(self, rates: Tensor, weights: Tensor) -> Tensor:
        """The value [...] of the streams' rates and weights, each [..., S]."""
        raise InputError(f"the objective {self.name} defines neither utility nor value")

    def value(self, gains: Tensor, weights: Tensor, eve_gains: Tensor | None = None) -> Tensor:
        """The value [...] of gains [..., (F,) S, S], wanted ones on the diagonal, and weights."""
        return self.utility(_rates(gains, weights), weights)

    def surrogate(
        self, gains: Tensor, weights: Tensor, eve_gains: Tensor | None, sharpness: float = SHARPNESS
    ) -> Tensor:
        """A smooth function whose maximisers tend to the value's as `sharpness` grows."""
        return self.value(gains, weights, eve_gains)


def _rates(gains: Tensor, weights: Tensor) -> Tensor:
    return mean_over_many(link_rates(gains), weights)


class SumRate(Objective):
    """Σ α[s] R[s].

    Its surrogate is a logarithm, as are all below: that makes step sizes and tolerances the same
    at every SNR.
    """

    name = "sum_rate"
    mmse_is_best = of_rates = True

    def utility(self, rates: Tensor, weights: Tensor) -> Tensor:
        return (weights * rates).sum(-1)

    def surrogate(
        self, gains: Tensor, weights: Tensor, eve_gains: Tensor | None, sharpness: float = SHARPNESS
    ) -> Tensor:
        return (self.value(gains, weights) + FLOOR).log()


class MinRate(Objective):
    """The lowest rate among the links whose weight is not zero."""

    name = "min_rate"
    serves_all = mmse_is_best = of_rates = True
    sharpness_steps = (64.0, 512.0)  # The optimum lies on the kink.

    def utility(self, rates: Tensor, weights: Tensor) -> Tensor:
        return self._counted(rates, weights).amin(-1)

    def surrogate(
        self, gains: Tensor, weights: Tensor, eve_gains: Tensor | None, sharpness: float = SHARPNESS
    ) -> Tensor:
        logs = (self._counted(_rates(gains, weights), weights) + FLOOR).log()
        return -(-sharpness * logs).logsumexp(-1) / sharpness

    @staticmethod
    def _counted(rates: Tensor, weights: Tensor) -> Tensor:
        return rates.masked_fill(counted_weights(weights) == 0, torch.inf)


class ProportionalFair(Objective):
    """The weighted geometric mean of the rates, which has the maximisers of Σ α[s] log R[s]."""

    name = "proportional_fair"
    serves_all = mmse_is_best = of_rates = True

    def utility(self, rates: Tensor, weights: Tensor) -> Tensor:
        return self._mean_log(rates, weights).exp()

    def surrogate(
        self, gains: Tensor, weights: Tensor, eve_gains: Tensor | None, sharpness: float = SHARPNESS
    ) -> Tensor:
        return self._mean_log(_rates(gains, weights), weights)

    @staticmethod
    def _mean_log(rates: Tensor, weights: Tensor) -> Tensor:
        weights = counted_weights(weights)
        return (weights * (rates + FLOOR).log()).sum(-1) / weights.sum(-1)


def counted_weights(weights: Tensor) -> Tensor:
    """The weights of a fair objective: where all are zero, every link counts alike."""
    return weights + (weights == 0).all(-1, keepdim=True)


class Secrecy(Objective):
    """Σ α[s] [R[s] − the rate at which stream s is overheard]⁺."""

    of_rates = True
    listeners: NDArray[np.bool_]  # [L, S], whether a row of the listeners' gains counts

    def value(self, gains: Tensor, weights: Tensor, eve_gains: Tensor | None = None) -> Tensor:
        margin = _rates(gains, weights) - self._overheard(gains, weights, eve_gains)
        return (weights * margin.clamp(min=0)).sum(-1)

    def surrogate(
        self, gains: Tensor, weights: Tensor, eve_gains: Tensor | None, sharpness: float = SHARPNESS
    ) -> Tensor:
        # [x]⁺ ≈ (x + √(x² + ε²)) / 2. With ε tied to the link's rate, a link that is wholly
        # overheard still has a slope, at any SNR.
        link = _rates(gains, weights)
        margin, width = link - self._overheard(gains, weights, eve_gains), link / sharpness + FLOOR
        excess = width.square() / (2 * (torch.hypot(margin, width) + margin.abs()))
        return ((weights * (margin.relu() + excess)).sum(-1) + FLOOR).log()

    def _overheard(self, gains: Tensor, weights: Tensor, eve_gains: Tensor | None) -> Tensor:
        heard = eve_gains if self.needs_eavesdroppers else gains
        assert heard is not None
        return mean_over_many(overheard_rates(heard, self.listeners), weights)

    def _against(self, listeners: NDArray[np.bool_]) -> Self:
        bound = copy.copy(self)
        bound.listeners = listeners
        return bound


class InternalSecrecy(Secrecy):
    """The weighted secrecy rate against the other users, who overhear through their combiners."""

    name = "internal_secrecy"

    def on(self, system: System) -> Self:
        return self._against(listeners_of(system.links()).internal)


class ExternalSecrecy(Secrecy):
    """The weighted secrecy rate against the eavesdroppers."""

    name = "external_secrecy"
    needs_eavesdroppers = mmse_is_best = True

    def on(self, system: System) -> Self:
        return self._against(eavesdroppers_of(system).external)


class Custom(Objective):
    """A user's differentiable function from `risnet.gains` to values [B], maximised as it is."""

    def __init__(self, function: Callable[[Tensor], Tensor]) -> None:
        self.function = self._given = function
        self.name = f"custom ({getattr(function, '__name__', type(function).__name__)})"

    def on(self, system: System) -> Self:
        bound = copy.copy(self)
        bound.function = lambda gains: self._given(from_streams(system, gains, -1))
        return bound

    def value(self, gains: Tensor, weights: Tensor, eve_gains: Tensor | None = None) -> Tensor:
        flat = gains.flatten(0, weights.ndim - 2)
        values = self.function(flat)
        if not isinstance(values, Tensor) or values.shape != flat.shape[:1] or values.is_complex():
            got = f"{values.dtype} {list(values.shape)}" if isinstance(values, Tensor) else values
            raise InputError(
                f"the objective must map gains {list(flat.shape)} to one real value for each "
                f"draw, [{len(flat)}]; got {got}"
            )
        if flat.requires_grad and not values.requires_grad:
            raise InputError("the objective must be differentiable; build it from torch operations")
        return values.reshape(weights.shape[:-1]).to(gains.dtype.to_real())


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
    if system is None:
        return found
    found = found.on(system)
    if system.many and not found.of_rates:
        _check_takes_many(found, system)
    return found


def _check_takes_many(objective: Objective, system: System) -> None:
    """A `value` that was written for one channel would broadcast along F without an error."""
    sizes = system.sizes
    gains = system.direct.new_ones(1, sizes.samples, sizes.streams, sizes.streams).detach()
    if objective.needs_eavesdroppers or objective.value(gains, gains.real[:, 0, 0]).shape != (1,):
        raise InputError(
            f"the objective {objective.name} does not give one value for each draw of gains "
            "[B, F, S, S]; define its utility, which gets each stream's mean rate over F"
        )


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

"""What every learned configurator shares: its checks, its loss and its description."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar

import torch
from torch import Tensor, nn

from risnet.errors import InputError, check_flag
from risnet.estimation.robust import solve_robust
from risnet.learning.sizes import system_sizes
from risnet.solvers.solve import solve
from risnet.solvers.table import LEARNED, refuse
from risnet.surface.sets.architecture import Architecture
from risnet.system.arrays import double_device
from risnet.system.base import System, check_system, coupling_of, whitened
from risnet.system.bounds import rate_bound
from risnet.system.configuration import Configuration
from risnet.system.coupling.forms import absorbs, compensated
from risnet.system.objectives import get_objective, objective_value


class Configurator(nn.Module):
    """Maps `Channels` or `Links` to a feasible `Configuration`.

    A subclass implements `configure(channels)`, or `configure(channels, nmse_db=None)` if it can
    use the size of an estimate's error.

    Args:
        architecture: The constraint on Φ.
        objective: The name of what it is trained for.
        power_control: False holds every user at full power.
        **options: The subclass's other arguments, as JSON data. They are saved with the weights.

    Attributes:
        refine: Warm-started solver steps after the network. The answer then has no gradient.
        pilots: The symbols that it spends on each draw; 0 if it is given the channels.
        trained_on: The `scenario` config, or the `channels` and `file`, of its training, if known.
        training_progress: The share of its training that is done, for a loss that changes.

    Example:
        >>> import torch, risnet
        >>> class Mirror(Configurator):
        ...     def configure(self, channels):
        ...         precoders = channels.power.sqrt().unsqueeze(-1)  # [B, K, 1], in √W
        ...         surface = -torch.eye(channels.elements, dtype=channels.dtype)
        ...         return risnet.Configuration(surface, precoders, torch.ones_like(precoders))
        >>> channels = risnet.Scenario().sample(4, seed=0)
        >>> risnet.rates(channels, Mirror(risnet.Architecture("d"))(channels)).shape
        torch.Size([4, 3])
    """

    fixed_size: ClassVar[bool] = False  # If so, it is built for given elements, users and antennas.
    serves_many: ClassVar[bool] = False  # Whether it takes subcarriers and fading samples.
    prior_draws: ClassVar[int] = 0  # How many draws `prepare` wants.
    subclasses: ClassVar[dict[str, type[Configurator]]] = {}

    pilots = 0
    trained_on: dict[str, Any] | None = None
    training_progress = 1.0

    def __init_subclass__(cls) -> None:
        # A file names its class, and must never make us import anything.
        Configurator.subclasses[cls.__name__] = cls

    def __init__(
        self,
        architecture: Architecture,
        objective: str = "sum_rate",
        power_control: bool = True,
        **options: Any,
    ) -> None:
        super().__init__()
        self.architecture = check_architecture(architecture)
        if not isinstance(objective, str):
            raise InputError(f"a configurator takes its objective by name, got {objective!r}")
        self.power_control = check_flag("power_control", power_control)
        self.objective = get_objective(objective).name
        self.options = options
        self.refine = 0

    @classmethod
    def options_for(cls, system: System) -> dict[str, Any]:
        """The constructor's arguments that follow from the channels to be served."""
        return system_sizes(system) if cls.fixed_size else {}

    def prepare(self, prior: System) -> None:
        """Take what is needed from `prior_draws` training draws, before the first step."""

    def learning_rate_factors(self) -> dict[str, float]:
        """The submodules that learn at a multiple of the learning rate, by name."""
        return {}

    @property
    def settings(self) -> dict[str, Any]:
        """JSON data from which `build_configurator` makes the same network."""
        return {
            "model": type(self).__name__,
            "kind": self.architecture.kind,
            "group_size": self.architecture.group_size,
            "objective": self.objective,
            "power_control": self.power_control,
            "options": dict(self.options),
        }

    @property
    def takes_error(self) -> bool:
        """Whether `configure` has the argument `nmse_db`, the size of an estimate's error."""
        return "nmse_db" in inspect.signature(self.configure).parameters

    def configure(self, channels: System) -> Configuration:
        """The network's own answer, in the precision of `channels`."""
        raise NotImplementedError

    def forward(self, channels: System, nmse_db: float | None = None) -> Configuration:
        """Φ, precoders and combiners for each draw.

        Args:
            channels: `Channels` or `Links`.
            nmse_db: If they are estimates, the size of their error in dB, as in `perturb`.
        """
        uncoupled, _ = self.checked(channels, None, nmse_db)
        return self.complete(channels, self._configured(uncoupled, nmse_db), nmse_db)

    def complete(
        self, channels: System, configuration: Configuration, nmse_db: float | None = None
    ) -> Configuration:
        """An answer for the `uncoupled` channels, put on their array and then refined."""
        if coupling := coupling_of(channels):
            scattering = compensated(configuration.compact, coupling)
            configuration = Configuration(
                scattering, configuration.precoders, configuration.combiners
            )
        if not self.refine:
            return configuration
        solver = solve if nmse_db is None else partial(solve_robust, nmse_db=nmse_db)
        return solver(
            channels,
            self.architecture,
            objective=self.objective,
            power_control=self.power_control,
            initial=configuration,
            starts=0,
            iterations=self.refine,
        )

    def uncoupled(self, channels: System) -> System:
        """The equivalent channels without coupling, which are all that a network sees."""
        if (coupling := coupling_of(channels)) and not absorbs(self.architecture, coupling):
            raise InputError(
                "a configurator honours coupling only on a fully connected surface, not on "
                f"{self.architecture}; use solve"
            )
        return whitened(channels, coupling)

    def loss(
        self, channels: System, truth: System | None = None, nmse_db: float | None = None
    ) -> Tensor:
        """The negative objective of configuring on `channels` and using the result on `truth`."""
        channels, truth = self.checked(channels, truth, nmse_db)
        truth = channels if truth is None else truth
        values = objective_value(truth, self._configured(channels, nmse_db), self.objective)
        return self.shortfall(values, truth)

    @staticmethod
    def shortfall(values: Tensor, channels: System) -> Tensor:
        """Minus the mean of `values` [B], each over its draw's interference-free bound.

        Without the bound, the draws of highest SNR would be the only ones that count.
        """
        with torch.no_grad():
            bounds = rate_bound(channels).mean(-1)
        return -(values / bounds.clamp(min=1e-12)).mean()

    def trial(
        self, channels: System, truth: System | None, nmse_db: float | None
    ) -> Callable[[], Tensor]:
        """A function that gives each draw's objective, [B], at whatever the weights then are."""
        channels, truth = self.checked(channels, truth, nmse_db)
        scored = channels if truth is None else truth
        return lambda: objective_value(scored, self._configured(channels, nmse_db), self.objective)

    def checked(
        self, channels: System, truth: System | None, nmse_db: float | None
    ) -> tuple[System, System | None]:
        """Both without coupling, once it is clear that the network can serve them."""
        check_system("a configurator", channels)
        if channels.many and not self.serves_many:
            refuse(type(self).__name__, channels, self.architecture, takes=LEARNED - {"many"})
        if nmse_db is not None and not self.takes_error:
            raise InputError(
                f"this {type(self).__name__} cannot use the size of the error; "
                "leave nmse_db out, or use the shipped model of its kind"
            )
        return self.uncoupled(channels), None if truth is None else self.uncoupled(truth)

    def _configured(self, channels: System, nmse_db: float | None) -> Configuration:
        known = {} if nmse_db is None else {"nmse_db": nmse_db}
        with torch.autocast(double_device(channels.device).type, enabled=False):
            return self.configure(channels, **known)

    def extra_repr(self) -> str:
        return f"{self.architecture}, objective={self.objective!r}"


def check_architecture(surfaces: object) -> Architecture:
    """`surfaces`, if a configurator can learn them."""
    if not isinstance(surfaces, Architecture):
        raise InputError(
            f"expected an Architecture such as Architecture('nr'), got {surfaces!r}; "
            "a configurator learns nr, r or d, and `realize` builds its answer as a circuit"
        )
    if surfaces.bits is not None:
        raise InputError(
            f"a configurator sets continuous phases, and cannot keep to {surfaces}; "
            "use solve, or a ScatteringHead in a network of your own"
        )
    return surfaces

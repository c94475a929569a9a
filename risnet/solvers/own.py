"""Methods from outside the package: a function, a configurator, or a `Solver` with a name."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar

import torch

from risnet.errors import InputError, unknown
from risnet.solvers.driver import Request
from risnet.solvers.table import EVERYTHING, SOLVERS, TRAITS, Method, find
from risnet.surface.sets.base import SurfaceSet
from risnet.system.base import System
from risnet.system.configuration import Configuration
from risnet.system.objectives import Objective


class Solver(ABC):
    """A method of your own that `solve`, `compare` and the commands know by its `name`.

    Its answers are checked for feasibility. For a single call, a plain function will do as well.

    Attributes:
        takes: What it can serve, so that the rest is refused: by default everything. Choose among
            "unitary", "circuit", "gyrators", "lossy", "discrete" and "own" for the surfaces;
            "absorbed" (coupling on a fully connected surface), "coupling" and "many" (the axis F)
            for the channels; and "objective" for any besides the sum-rate.
        seed: That of the request, as are the next two.
        objective: To pass on to `beamform` or `objective_value`.
        power_control: False asks for every transmitter at full power.

    Example:
        >>> import torch, risnet
        >>> class Mirror(risnet.extend.Solver):
        ...     def solve(self, channels, surfaces, *, sign=-1):
        ...         mirror = sign * torch.eye(channels.elements)
        ...         return risnet.beamform(channels, mirror, self.objective)
        >>> channels = risnet.Scenario().sample(2, seed=0)
        >>> risnet.solve(channels, risnet.Architecture("d"), Mirror()).scattering[0, 0, 0].item()
        (-1+0j)
    """

    name: ClassVar[str]
    takes: ClassVar[frozenset[str]] = EVERYTHING
    seed: int
    objective: Objective
    power_control: bool

    def __init_subclass__(cls) -> None:
        if strange := set(cls.takes) - EVERYTHING:
            raise unknown("trait", min(strange), TRAITS)
        if "name" not in vars(cls):
            return
        if cls.name == "learned" or (cls.name in SOLVERS and not SOLVERS[cls.name].own):
            raise InputError(f"{cls.name!r} is the name of a built-in method; choose another")
        SOLVERS[cls.name] = _row(cls, cls)

    @abstractmethod
    def solve(self, channels: System, surfaces: SurfaceSet) -> Configuration:
        """Φ, precoders and combiners for each draw. Further arguments are its options."""


def as_method(method: Any) -> tuple[str, Method]:
    """The name and the row of anything that `solve` takes as a method."""
    if isinstance(method, Solver):
        return getattr(method, "name", type(method).__name__), _row(type(method), lambda: method)
    if not callable(method):
        return method, find(method)

    def configure(system: System, _: SurfaceSet, __: Request, options: dict[str, Any]) -> Any:
        # A user's algorithm may need autograd. A configurator is much quicker without it.
        learned = isinstance(method, torch.nn.Module) and hasattr(method, "architecture")
        with torch.set_grad_enabled(torch.is_grad_enabled() and not learned):
            return method(system, **options)

    name = getattr(method, "__name__", type(method).__name__)
    return name, Method(EVERYTHING, getattr(method, "forward", method), False, configure, own=True)


def _row(kind: type[Solver], make: Callable[[], Solver]) -> Method:
    def configure(
        system: System, surfaces: SurfaceSet, request: Request, options: dict[str, Any]
    ) -> Configuration:
        solver = make()
        solver.seed, solver.objective = request.seed, request.objective
        solver.power_control = request.power_control
        return solver.solve(system, surfaces, **options)

    return Method(frozenset(kind.takes), kind.solve, False, configure, own=True)

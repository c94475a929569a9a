"""What `solve` hands to a method, and what it gets back."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from torch import Tensor

from risnet.surface.sets.base import SurfaceSet
from risnet.system.base import System
from risnet.system.objectives import Objective
from risnet.system.problem.problem import Point, Problem
from risnet.system.problem.reduction import Reduction


@dataclass(frozen=True)
class Task:
    """The part of a request that is the same for every method.

    Attributes:
        reduction: Where the problem came from, for a method that needs a related one.
        progress: To be told, now and then, the share of the work that is done.
    """

    seed: int
    objective: Objective
    power_control: bool = True
    initial: Point | None = None
    reduction: Reduction | None = None
    progress: Callable[[float], None] = lambda share: None

    def related(self, surfaces: SurfaceSet, system: System | None = None) -> Reduction:
        """The problem of other surfaces, on the same channels or on `system`."""
        assert self.reduction is not None
        system = self.reduction.system if system is None else system
        return Reduction(
            system, surfaces, self.reduction.reduce, self.objective.needs_eavesdroppers
        )

    def part(self, first: float, last: float) -> "Task":
        """The same task, whose progress counts for this part of the whole."""
        return replace(self, progress=lambda share: self.progress(first + share * (last - first)))


class Outcome(NamedTuple):
    """A method's answer."""

    point: Point
    history: Tensor  # [B, T] with T ≥ 1, the objective at each iteration
    converged: Tensor  # [B]
    agreeing: Tensor | None = None  # [B], the starts that ended at the best value; None for one

    def or_better(self, problem: Problem, objective: Objective, start: Point | None) -> "Outcome":
        """This answer, with `start` in the draws where that scores as high."""
        if start is None:
            return self
        history = self.history.maximum(problem.value(objective, start).unsqueeze(-1))
        return self._replace(point=problem.better(objective, self.point, start), history=history)


Run = Callable[..., Outcome]
"""A method: `run(problem, task, **options)`."""

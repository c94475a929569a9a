"""The outer loop of the single-start methods: all draws at once, finished ones dropped."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar, cast

import torch
from torch import Tensor

from risnet.errors import InputError, check_count
from risnet.solvers.task import Outcome, Task
from risnet.system.problem.problem import Point, Problem

Carried = TypeVar("Carried", bound=tuple)


class Step(NamedTuple, Generic[Carried]):
    """What one iteration yields. The state is a named tuple of tensors, or of such tuples."""

    state: Carried
    point: Point
    finished: Tensor


def iterate(
    problem: Problem,
    task: Task,
    start: Point,
    state: Carried,
    advance: Callable[[Problem, Carried], Step[Carried]],
    iterations: int,
) -> Outcome:
    """Advance until each draw is finished, and return the best point that it passed through.

    The history holds the best value so far: at the start, and then after each iteration.
    """
    objective, best = task.objective, Point(*(field.clone() for field in start))
    history = [problem.value(objective, start)]
    converged = torch.zeros_like(history[0], dtype=torch.bool)
    draws = torch.arange(len(problem), device=converged.device)
    for done in range(check_count("iterations", iterations, minimum=0)):
        if not len(draws):
            break
        task.progress(max(done / iterations, 1 - len(draws) / len(converged)))
        state, point, finished = advance(problem, state)
        value = problem.value(objective, point)
        better = value > history[-1][draws]
        improved = draws[better]
        for kept, field in zip(best, point, strict=True):
            kept[improved] = field[better]
        history.append(history[-1].index_put((improved,), value[better]))
        if finished.any():
            converged[draws[finished]] = True
            left = (~finished).nonzero().flatten()
            draws, problem, state = draws[left], problem[left], select(state, left)
    return Outcome(best, torch.stack(history, dim=1), converged)


def select(state: Carried, draws: Tensor) -> Carried:
    """The draws with these indices, of a named tuple of tensors."""
    fields = (
        field.index_select(0, draws) if isinstance(field, Tensor) else select(field, draws)
        for field in state
    )
    return cast(Carried, type(state)(*fields))


def check_fraction(name: str, value: object, zero: bool = True) -> None:
    """Refuse an option that is not a number below one and above zero, or at it if `zero`."""
    if not isinstance(value, int | float) or not 0 <= value < 1 or not (zero or value):
        lowest = "at least" if zero else "above"
        raise InputError(f"{name}={value!r} must be a number {lowest} 0 and below 1")

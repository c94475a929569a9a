"""The search on a circuit: realise the ideal optimum if that fits, and else grow the answer.

Growing solves the circuits that this one contains first, from a diagonal surface up, and starts
each from the answer before it. So a wider circuit, or one more gyrator, is never worse.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import torch

from risnet.solvers.circuits.equations import realizable_architecture
from risnet.solvers.circuits.realize import try_to_realize
from risnet.solvers.task import Outcome, Run, Task
from risnet.surface.circuit import Circuit
from risnet.surface.sets.architecture import Architecture
from risnet.surface.sets.base import SurfaceSet
from risnet.system.base import System
from risnet.system.objectives import SumRate
from risnet.system.problem.problem import Point, Problem
from risnet.system.problem.reduction import Reduction

_ONE_BY_ONE = 12  # Gyrators are added singly up to here, and then doubled.
_DIAGONAL = Architecture("d")


def search_circuit(run: Run, problem: Problem, task: Task, **options: Any) -> Outcome:
    """Maximise on a circuit, where `run` searches any one set."""
    if "circuit" not in problem.surfaces.traits or not task.reduction or options.get("starts") == 0:
        return run(problem, task, **options)
    family = _CircuitFamily(task, partial(run, **options), task.reduction.system)
    return family.best(task.reduction, task.initial)


class _CircuitFamily:
    """The answers of one system on a family of circuits."""

    def __init__(self, task: Task, run: Run, system: System) -> None:
        self._task, self._run, self._system = task, run, system
        self._answers: dict[SurfaceSet, Outcome] = {}
        self._plain = None  # The sum-rate's answers are starts for every other objective.
        if type(task.objective) is not SumRate:
            self._plain = _CircuitFamily(replace(task, objective=SumRate()), run, system)

    def best(self, reduction: Reduction, initial: Point | None = None) -> Outcome:
        """The answer on the set of `reduction`."""
        circuit = reduction.problem.surfaces
        if not isinstance(circuit, Circuit):
            return self._from(reduction, initial)
        architecture = realizable_architecture(self._system, circuit)
        if architecture is None:
            return self._grow(reduction, initial)

        ideal = self._reduced(architecture)
        found = self._from(ideal, initial and ideal.lower(reduction.lift(initial)))
        built, errors = try_to_realize(self._system, ideal.lift(found.point), circuit)
        found = found._replace(point=reduction.lower(built))
        short = errors > 0  # Edges may be enough in number, and yet badly placed.
        if (
            reduction.problem.groups > 1
        ):  # With small groups, a local optimum may be worse than "d".
            floor = self._answer(_DIAGONAL).history[:, -1]
            short |= found.history[:, -1] < floor - 1e-6 * floor.abs()
        if not short.any():
            return found
        rest = _CircuitFamily(self._task, self._run, self._system[short])
        start = (
            found.point
            if initial is None
            else reduction.problem.better(self._task.objective, found.point, initial)
        )
        grown = rest._grow(rest._reduced(circuit), Point(*(field[short] for field in start)))
        return _merge(found, grown, short)

    def _grow(self, reduction: Reduction, initial: Point | None) -> Outcome:
        problem, circuit = reduction.problem, reduction.problem.surfaces
        assert isinstance(circuit, Circuit)
        starts = [(inner, self._answer(inner)) for inner in _inside(circuit, problem.block_size)]
        if self._plain is not None:
            starts.append((circuit, self._plain._answer(circuit)))
        for surfaces, (point, *_) in starts:
            point = point._replace(blocks=circuit.blocks(surfaces.scattering(point.blocks)))
            initial = problem.better(self._task.objective, point, initial) if initial else point
        return self._from(reduction, initial)

    def _answer(self, surfaces: SurfaceSet) -> Outcome:
        if surfaces not in self._answers:
            self._answers[surfaces] = self.best(self._reduced(surfaces))
        return self._answers[surfaces]

    def _reduced(self, surfaces: SurfaceSet) -> Reduction:
        return self._task.related(surfaces, self._system)

    def _from(self, reduction: Reduction, initial: Point | None) -> Outcome:
        found = self._run(
            reduction.problem, replace(self._task, initial=initial, reduction=reduction)
        )
        return found.or_better(reduction.problem, self._task.objective, initial)


def _inside(circuit: Circuit, size: int) -> list[SurfaceSet]:
    """The sets whose answers `circuit` starts from."""
    _, edges, gyrators = circuit.graph_for(size).counts
    narrower = _narrower(circuit, size)
    if not gyrators:
        if circuit.component is not None:
            return [circuit.ideal()]  # The ideal circuit is a good start.
        return narrower or [_DIAGONAL]
    fewer = 0
    if gyrators < edges and isinstance(circuit.gyrators, int):
        fewer = min(gyrators - 1, _ONE_BY_ONE)
        while _ONE_BY_ONE <= fewer < gyrators / 2:
            fewer *= 2
    return [replace(circuit, gyrators=fewer), *narrower]


def _narrower(circuit: Circuit, size: int) -> list[SurfaceSet]:
    """The band or stem that is one narrower, with as many gyrators, if `circuit` contains it."""
    width, graph = min(circuit.width, size - 1) - 1, circuit.graph_for(size)
    if width < 1 or circuit.component is not None or isinstance(circuit.gyrators, tuple):
        return []
    if len(graph.gyrators) == len(graph.edges):
        return [replace(circuit, width=width, gyrators="all")]
    room = len(replace(circuit, width=width, gyrators=0).graph_for(size).edges)
    inner = replace(circuit, width=width, gyrators=min(circuit.gyrators, room))
    return [] if graph.places_of(inner.graph_for(size)) is None else [inner]


def _merge(outcome: Outcome, part: Outcome, draws: torch.Tensor) -> Outcome:
    """`outcome` with `part` in the masked draws. The shorter history repeats its last value."""
    steps = torch.arange(max(found.history.shape[1] for found in (outcome, part)))

    def fields(found: Outcome) -> list[torch.Tensor]:
        agreeing = (
            torch.ones_like(found.converged).long() if found.agreeing is None else found.agreeing
        )
        history = found.history[:, steps.clamp(max=found.history.shape[1] - 1)]
        return [*found.point, history, found.converged, agreeing]

    pairs = zip(fields(outcome), fields(part), strict=True)
    blocks, precoders, combiners, *account = (old.index_put((draws,), new) for old, new in pairs)
    return Outcome(Point(blocks, precoders, combiners), *account)

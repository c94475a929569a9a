"""The options of `lbfgs`, the choice of a backend, and the answer in double precision."""

from dataclasses import replace
from functools import partial
from numbers import Real

import numpy as np
import torch

from risnet._accelerator import with_kernel
from risnet.errors import InputError, check_count, unknown
from risnet.solvers.circuits.search import search_circuit
from risnet.solvers.grid.method import on_grids
from risnet.solvers.lbfgs.portable import TorchBackend
from risnet.solvers.lbfgs.schedule import Effort, Found, search
from risnet.solvers.lbfgs.stage import Backend
from risnet.solvers.lbfgs.variables import Variables
from risnet.solvers.starts import aim_antennas
from risnet.solvers.task import Outcome, Task
from risnet.surface.circuit import Circuit
from risnet.system.objectives import SumRate
from risnet.system.problem.problem import Point, Problem
from risnet.system.problem.reduction import Reduction


@on_grids
def run(
    problem: Problem,
    task: Task,
    *,
    starts: int | None = None,
    iterations: int = 300,
    tolerance: float | None = None,
    backend: str = "auto",
) -> Outcome:
    """Maximise the task's objective in every draw.

    Args:
        starts: How many to try in each draw, rounded up to a multiple of 8. By default each draw
            gets as many as it needs. 0 only climbs from the initial configuration.
        iterations: The most steps that a start takes in the finish; the earlier stages take
            fractions of it.
        tolerance: Stop when the objective is not on course to rise by this share. By default
            1e-4; where the last steps are dear, 5e-4 on hundreds of groups and 2e-3 against
            eavesdroppers.
        backend: "numba" (compiled, on the CPU, searching in single precision), "torch" (any
            device and objective, in double precision), or "auto" for the first that applies.
    """
    if starts is not None:
        starts = check_count("starts", starts, minimum=int(task.initial is None))
    if tolerance is not None and (not isinstance(tolerance, Real) or not tolerance >= 0):
        raise InputError(f"tolerance={tolerance!r} must be a number, zero or more")
    if backend not in ("auto", "numba", "torch"):
        raise unknown("backend", backend, ("auto", "numba", "torch"))
    effort = Effort(starts, check_count("iterations", iterations, minimum=0), tolerance)
    climb = partial(_climb, effort=effort, backend=backend)
    if isinstance(problem.surfaces, Circuit) and task.reduction is not None and starts != 0:
        return search_circuit(task, climb)
    return climb(problem, task)


def _climb(problem: Problem, task: Task, effort: Effort, backend: str) -> Outcome:
    objective, initial = task.objective, task.initial
    rival = None
    if effort.starts != 0:
        # The sum-rate answer is a start too, so no objective does worse than it does.
        plain = type(objective) is SumRate
        rival = (
            _aligned_modes(problem) if plain else _sum_rate_answer(problem, task, effort, backend)
        )
    if rival is not None:
        initial = rival if initial is None else problem.better(objective, rival, initial)
    outcome = _maximise(problem, replace(task, initial=initial), effort, backend)
    return outcome if initial is task.initial else outcome.or_better(problem, objective, initial)


def _aligned_modes(problem: Problem) -> Point | None:
    """On one MIMO link, the surface that joins the modes of its two sides in order of strength.

    Random starts lose the weak streams of such a link before the surface has turned to them.
    """
    one_link = len(set(problem.streams)) == 1 < len(problem.streams)
    if not (one_link and problem.surfaces.reducible and problem.groups == 1):
        return None
    (transmitter, receiver), *_ = problem.streams
    incident = torch.linalg.svd(problem.senders[:, transmitter]).U
    departing = torch.linalg.svd(problem.receivers[:, receiver]).U
    return aim_antennas(problem, problem.surfaces.project(departing.conj() @ incident.mH)[:, None])


def _sum_rate_answer(problem: Problem, task: Task, effort: Effort, backend: str) -> Point:
    plain, reduction = replace(task, objective=SumRate(), initial=None), task.reduction
    if problem.eve_receivers is None or reduction is None:
        deaf = replace(problem, eve_receivers=None, eve_direct=None)
        return _climb(deaf, plain, effort, backend).point
    smaller = Reduction(reduction.system, problem.surfaces, reduction.reduce)
    return reduction.lower(smaller.lift(_maximise(smaller.problem, plain, effort, backend).point))


def _maximise(problem: Problem, task: Task, effort: Effort, backend: str) -> Outcome:
    variables, objective = Variables(problem, task), task.objective

    def search_with(chosen: Backend | None) -> Found | None:
        if chosen is None and backend == "numba":
            raise InputError(
                "backend='numba' runs built-in objectives and surfaces on the CPU; choose 'torch'"
            )
        return None if chosen is None else search(chosen, variables, task, effort)

    found = None
    if backend == "numba" and not problem.direct.is_cpu:
        search_with(None)
    if backend != "torch" and problem.direct.is_cpu and len(problem):
        found = with_kernel(
            "risnet.solvers.lbfgs.kernel.launch",
            lambda launch: search_with(launch.backend_for(problem, variables, objective)),
        )
    found = found or search(TorchBackend(problem, variables, objective), variables, task, effort)

    point = variables.complete(problem, found.vectors)
    with torch.inference_mode():  # Trims each of many small operations.
        value = problem.value(objective, point).numpy(force=True)[:, None]
    if not np.isfinite(value).all():
        raise InputError(f"the objective {objective.name} is not finite at any start")
    history = np.concatenate([np.fmin(found.history, value), value], 1)
    account = (history, found.converged, found.agreeing)
    return Outcome(point, *(torch.from_numpy(part).to(problem.direct.device) for part in account))

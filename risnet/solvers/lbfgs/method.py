"""The options of `lbfgs`, the choice of a backend, and the answer in double precision."""

from dataclasses import replace
from numbers import Real

import numpy as np
import torch

from risnet._accelerator import with_kernel
from risnet.errors import InputError, check_count, unknown
from risnet.solvers.lbfgs.portable import TorchBackend
from risnet.solvers.lbfgs.schedule import Effort, Found, search
from risnet.solvers.lbfgs.stage import Backend
from risnet.solvers.lbfgs.variables import Variables
from risnet.solvers.starts import aim_antennas
from risnet.solvers.task import Outcome, Task
from risnet.system.gains import best_combiners
from risnet.system.objectives import SumRate
from risnet.system.problem.duality import dual, has_dual, reversed_point
from risnet.system.problem.problem import Point, Problem
from risnet.system.problem.reduction import Reduction

ITERATIONS = 300


def run(
    problem: Problem,
    task: Task,
    *,
    starts: int | None = None,
    iterations: int = ITERATIONS,
    tolerance: float | None = None,
    backend: str = "auto",
) -> Outcome:
    """Maximise the task's objective in every draw.

    Args:
        starts: How many to try in each draw, rounded up to a multiple of 8. By default each draw
            gets as many as it needs. 0 only improves the initial configuration.
        iterations: The most steps that a start takes in the finish; the earlier stages take
            fractions of it.
        tolerance: Stop when the objective is not on course to rise by this share. By default
            1e-4; where the last steps cost much, 1e-3 on hundreds of groups and 2e-3 against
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
    return _with_rival(problem, task, effort, backend)


def _with_rival(problem: Problem, task: Task, effort: Effort, backend: str) -> Outcome:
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
    if (
        not (one_link and "unitary" in problem.surfaces.traits and problem.groups == 1)
        or problem.many
    ):
        return None
    (transmitter, receiver), *_ = problem.streams
    incident = torch.linalg.svd(problem.senders[:, transmitter]).U
    departing = torch.linalg.svd(problem.receivers[:, receiver]).U
    return aim_antennas(problem, problem.surfaces.project(departing.conj() @ incident.mH)[:, None])


def _sum_rate_answer(problem: Problem, task: Task, effort: Effort, backend: str) -> Point:
    plain, reduction = replace(task, objective=SumRate(), initial=None), task.reduction
    if problem.listeners is None or reduction is None:
        return _with_rival(problem.without_eavesdroppers(), plain, effort, backend).point
    smaller = Reduction(reduction.system, problem.surfaces, reduction.reduce)
    return reduction.lower(smaller.lift(_maximise(smaller.problem, plain, effort, backend).point))


def _maximise(problem: Problem, task: Task, effort: Effort, backend: str) -> Outcome:
    """Search in the direction in which the larger array receives, and so needs no variables."""
    sizes, objective = problem.sizes, task.objective
    if sizes.transmit_antennas <= sizes.receive_antennas or not has_dual(problem, objective):
        return _search(problem, task, effort, backend)
    uplink, initial = dual(problem), task.initial and reversed_point(problem, task.initial)
    found = _search(uplink, replace(task, initial=initial), effort, backend)
    blocks, precoders, _ = reversed_point(uplink, found.point)
    point = Point(blocks, precoders, best_combiners(problem.effective(blocks), precoders))
    found.history[:, -1] = problem.value(objective, point)
    return found._replace(point=point, history=found.history.minimum(found.history[:, -1:]))


def _search(problem: Problem, task: Task, effort: Effort, backend: str) -> Outcome:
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

"""Lay a problem out for the kernel, and call it."""

from collections.abc import Hashable
from functools import lru_cache
from typing import Any

import numpy as np
from torch import Tensor

from risnet._simd import Buffer, in_threads
from risnet.solvers.lbfgs.kernel import circuit, frames, search  # noqa: F401  (Twins register.)
from risnet.solvers.lbfgs.kernel.coupling import behind
from risnet.solvers.lbfgs.kernel.layout import (
    Data,
    Jobs,
    Settings,
    make_beams,
    make_memory,
    make_waves,
)
from risnet.solvers.lbfgs.kernel.objectives import CODES, code_of, counted, overhearing
from risnet.solvers.lbfgs.kernel.surfaces import TWINS
from risnet.solvers.lbfgs.stage import PACK, Climb, Packs, Stage
from risnet.solvers.lbfgs.variables import Variables
from risnet.surface.sets.base import Coordinates
from risnet.system.objectives import Objective
from risnet.system.problem.problem import Problem

_SECONDS_PER_PRODUCT = 1e-8  # Generous: it only decides how the work is cut up.
_SMALL = 1024  # Variables, below which scratch is kept between solves: a few megabytes.


def backend_for(
    problem: Problem, variables: Variables, objective: Objective
) -> "KernelBackend | None":
    """The kernel, if both the surface and the objective have a compiled twin."""
    if type(variables.surface) in TWINS and code_of(objective) is not None:
        return KernelBackend(problem, variables, objective)
    return None


class _Workspaces:
    """The scratch of threads that are not at work, and the machine code that takes it."""

    def __init__(self) -> None:
        self.idle: list[tuple[Any, ...]] = []
        self.entry: Any = None


@lru_cache(maxsize=16)
def _kept_workspaces(surface: Coordinates, shapes: Hashable) -> _Workspaces:
    """Shared between solves of one size: making them takes longer than solving a small draw."""
    return _Workspaces()


class KernelBackend:
    """Climbs on the CPU in single precision."""

    dtype: type = np.complex64

    def __init__(self, problem: Problem, variables: Variables, objective: Objective) -> None:
        self._problem, self._variables, self._code = problem, variables, CODES[type(objective)]
        self._data = _lay_out(problem, variables, objective)
        self._workspaces = _Workspaces()
        if problem.coupling is None and variables.size < _SMALL:
            shapes = (variables.sizes, problem.direct.shape[1:], self._data.overhears.shape)
            self._workspaces = _kept_workspaces(variables.surface, shapes)
        _, antennas, rows = self._data.receivers.shape
        products = len(problem.streams) * antennas * rows + variables.size * (problem.rank + 8)
        products += 0 if problem.coupling is None else rows**3 // 8
        self._seconds = products * _SECONDS_PER_PRODUCT  # For one evaluation.

    def climb(self, packs: Packs, stage: Stage) -> Climb:
        """Move every start uphill."""
        count, softening, shared = len(packs.draws), packs.softening, self._workspaces
        arrays = _, vectors, _, values, history, iterations = (
            packs.draws,
            np.array(packs.vectors, np.complex64, order="C"),
            np.empty((count, 0, 0), np.float32) if softening is None else _single(softening),
            np.empty((count, PACK), np.float32),
            np.empty((count, stage.iterations + 1), np.float32),
            np.empty(count, np.int64),
        )
        settings = Settings(
            objective=self._code,
            power_control=bool(self._variables.power_control),
            hold_powers=bool(stage.hold_powers),
            hold_directions=bool(stage.hold_directions),
            sharpness=float(stage.sharpness),
            tolerance=float(stage.tolerance),
            memory=stage.memory,
        )

        def work(part: slice) -> None:
            workspace = self._workspace()
            jobs = Jobs(*[Buffer(array[part]) for array in arrays])
            arguments = (*workspace, self._data, settings, jobs)
            shared.entry = shared.entry or search.climb.bind(*arguments)
            shared.entry(*arguments)
            shared.idle.append(workspace)

        seconds = self._seconds * (stage.iterations + 1)
        if shared.entry is None:
            work(slice(0))  # Compile in this thread, where Ctrl-C reaches it.
        in_threads(work, count, seconds, self._data.stop.array)
        history = history[:, : iterations.max(initial=0) + 1]
        return Climb(vectors, values, history, iterations <= stage.iterations)

    def _workspace(self) -> tuple[Any, ...]:
        try:
            return self._workspaces.idle.pop()
        except IndexError:
            variables, memory = self._variables, make_memory(self._variables.size)
            make_twin, streams = TWINS[type(variables.surface)], len(variables.streams)
            twin = make_twin(variables.surface, streams, memory.trial, memory.d_trial)
            coupling = self._problem.coupling
            return (
                memory,
                twin if coupling is None else behind(twin, coupling, streams),
                make_beams(self._problem, variables, memory),
                make_waves(*self._data.overhears.shape, *self._data.receivers.shape[1:]),
            )


def _lay_out(problem: Problem, variables: Variables, objective: Objective) -> Data:
    draws, groups, rank = len(problem), problem.groups, problem.rank

    def rows(channels: Tensor) -> np.ndarray:
        """[B, K, Gn, N] to [B, KN, G rank]."""
        _, count, _, antennas = channels.shape
        grouped = channels.numpy(force=True).reshape(
            draws, count, groups, problem.block_size, antennas
        )
        active = grouped[:, :, :, :rank].transpose(0, 1, 4, 2, 3)
        return active.reshape(draws, count * antennas, groups * rank)

    def by_sender(direct: Tensor) -> np.ndarray:
        _, count, transmitters, hearing, sending = direct.shape
        ordered = direct.numpy(force=True).transpose(0, 2, 4, 1, 3)
        return ordered.reshape(draws, transmitters, sending, count * hearing)

    streams, count = problem.streams, len(problem.streams)
    receivers, direct = rows(problem.receivers), by_sender(problem.direct)
    antennas = streams.receivers * problem.receivers.shape[3]
    if problem.eve_receivers is not None and problem.eve_direct is not None:
        antennas = np.concatenate([antennas, receivers.shape[1] + np.arange(count)])
        receivers = np.concatenate([receivers, rows(problem.eve_receivers)], 1)
        direct = np.concatenate([direct, by_sender(problem.eve_direct)], -1)
    senders = rows(problem.senders).reshape(*direct.shape[:3], groups * rank)
    weights = counted(objective, problem.weights)
    overhears = overhearing(objective, len(antennas), count)
    numbers = (senders, receivers, direct, weights.numpy(force=True), variables.quiet)
    indices = (
        streams.transmitters,
        streams.multiplexed.astype(np.int64),
        antennas,
        overhears,
        np.zeros(1, np.int64),
    )
    return Data(*map(Buffer, (*map(_single, numbers), *indices)))


def _single(array: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(array, np.complex64 if array.dtype.kind == "c" else np.float32)

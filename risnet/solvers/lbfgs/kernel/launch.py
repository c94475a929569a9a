"""Lay a problem out for the kernel, and call it."""

from collections.abc import Hashable
from functools import lru_cache
from typing import Any

import numpy as np
from torch import Tensor

from risnet._simd import Buffer, in_threads

# Importing a twin registers it.
from risnet.solvers.lbfgs.kernel import circuit, frames, narrow_frames, search  # noqa: F401
from risnet.solvers.lbfgs.kernel.coupling import behind
from risnet.solvers.lbfgs.kernel.layout import (
    Data,
    Jobs,
    Settings,
    make_beams,
    make_memory,
    make_scores,
    make_waves,
)
from risnet.solvers.lbfgs.kernel.objectives import CODES, code_of, counted, overhearing
from risnet.solvers.lbfgs.kernel.surfaces import TWINS
from risnet.solvers.lbfgs.stage import PACK, Ascent, Packs, Stage
from risnet.solvers.lbfgs.variables import Variables
from risnet.surface.sets.base import Coordinates
from risnet.system.objectives import Objective
from risnet.system.problem.problem import Problem
from risnet.system.streams import Streams

_SECONDS_PER_PRODUCT = 1e-8  # Generous: it only decides how the work is cut up.
_SMALL = 1024  # Variables, below which scratch is kept between solves: a few megabytes.
_NO_SOFTENING = Buffer(np.empty((0, 0, 0), np.float32))


def backend_for(
    problem: Problem, variables: Variables, objective: Objective
) -> "KernelBackend | None":
    """The kernel, if both the surface and the objective have a compiled twin."""
    traits = problem.surfaces.traits
    # Behind a coupled array, the twin has one factorisation for all subcarriers.
    selective = "lossy" in traits and problem.band is not None and problem.coupling is not None
    if "own" not in traits and not selective and code_of(objective) is not None:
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
    """Ascends on the CPU in single precision."""

    dtype: type = np.complex64

    def __init__(self, problem: Problem, variables: Variables, objective: Objective) -> None:
        self._problem, self._variables, self._code = problem, variables, CODES[type(objective)]
        self._data = _lay_out(problem, variables, objective)
        self._workspaces = _Workspaces()
        if problem.coupling is None and variables.size < _SMALL:
            listeners = self._data.overhears.shape
            shapes = (variables.sizes, problem.sizes[1:], listeners, problem.band)
            self._workspaces = _kept_workspaces(variables.surface, shapes)
        _, samples, antennas, rows = self._data.receivers.shape
        products = samples * len(problem.streams) * rows * (antennas + problem.rank * problem.many)
        products += variables.size * (problem.illuminated_rank + 8)
        products += 0 if problem.coupling is None else rows**3 // 8
        self._seconds = products * _SECONDS_PER_PRODUCT  # For one evaluation.

    def ascend(self, packs: Packs, stage: Stage) -> Ascent:
        """Move every start uphill."""
        count, softening, shared = len(packs.draws), packs.softening, self._workspaces
        vectors = np.array(packs.vectors, np.complex64, order="C")
        values = np.empty((count, PACK), np.float32)
        history = np.empty((count, stage.iterations + 1), np.float32)
        iterations = np.empty(count, np.int64)
        jobs = Jobs(
            Buffer(packs.draws),
            Buffer(vectors),
            _NO_SOFTENING if softening is None else Buffer(_single(softening)),
            Buffer(values),
            Buffer(history),
            Buffer(iterations),
        )
        settings = Settings(
            objective=self._code,
            power_control=bool(self._variables.power_control),
            hold_powers=bool(stage.hold_powers),
            hold_directions=bool(stage.hold_directions),
            sharpness=float(stage.sharpness),
            tolerance=float(stage.tolerance),
            memory=stage.memory,
            share=self._variables.length**2 if self._variables.band else 1.0,
            stretch=1 / self._variables.length,
        )

        def work(part: slice) -> None:
            workspace = self._workspace()
            arguments = (*workspace, self._data, settings, jobs, part.start, min(part.stop, count))
            shared.entry = shared.entry or search.ascend.bind(*arguments)
            shared.entry(*arguments)
            shared.idle.append(workspace)

        seconds = self._seconds * (stage.iterations + 1)
        if shared.entry is None:
            work(slice(0, 0))  # Compile in this thread, where Ctrl-C reaches it.
        in_threads(work, count, seconds, self._data.stop.array)
        history = history[:, : iterations.max(initial=0) + 1]
        return Ascent(vectors, values, history, iterations <= stage.iterations)

    def _workspace(self) -> tuple[Any, ...]:
        try:
            return self._workspaces.idle.pop()
        except IndexError:
            problem, variables = self._problem, self._variables
            sizes, memory = problem.sizes, make_memory(variables.size)
            make_twin, waves = TWINS[type(variables.surface)], sizes.samples * sizes.streams
            twin = make_twin(variables.surface, waves, problem.band, memory.trial, memory.d_trial)
            return (
                memory,
                twin if problem.coupling is None else behind(twin, problem.coupling, waves),
                make_beams(sizes, variables, memory),
                make_waves(sizes, variables, self._data.receivers.shape[-1]),
                make_scores(sizes.samples, *self._data.overhears.shape),
            )


def _lay_out(problem: Problem, variables: Variables, objective: Objective) -> Data:
    sizes, streams, groups, rank = problem.sizes, problem.streams, problem.groups, problem.rank
    leading = (sizes.draws, sizes.samples)

    def rows(channels: Tensor) -> np.ndarray:
        """[B, (F,) K, Gn, N] to [B, F, K, N, G rank]."""
        count, _, antennas = channels.shape[-3:]
        shape = (*leading, count, groups, problem.block_size, antennas)
        active = channels.numpy(force=True).reshape(shape)[..., :rank, :]
        return _single(active.transpose(0, 1, 2, 5, 3, 4)).reshape(*leading, count, antennas, -1)

    direct = problem.direct.numpy(force=True).reshape(*leading, *problem.direct.shape[-4:])
    direct = _single(direct.transpose(0, 1, 3, 5, 2, 4))
    listeners = (tuple(variables.receivers.tolist()), tuple(variables.wanted.tolist()))
    return Data(
        senders=Buffer(rows(problem.senders)),
        receivers=Buffer(rows(problem.receivers).reshape(*leading, -1, groups * rank)),
        direct=Buffer(direct.reshape(*direct.shape[:4], -1)),
        weights=Buffer(_single(counted(objective, problem.weights).numpy(force=True))),
        noise_floor=Buffer(_single(variables.noise_floor)),
        **_wiring(
            type(streams), streams, *listeners, sizes.samples, sizes.transmitters, variables.band
        ),
        overhears=Buffer(overhearing(objective, len(variables.wanted), sizes.streams)),
        stop=Buffer(np.zeros(1, np.int64)),
    )


@lru_cache(maxsize=64)
def _wiring(
    kind: type,
    streams: Streams,
    listening: tuple[int, ...],
    wanted: tuple[int, ...],
    samples: int,
    transmitters: int,
    band: bool,
) -> dict[str, Buffer]:
    """The part of `Data` that says who sends and who listens. The streams' `kind` sets budgets."""
    budgets = np.arange(samples)[:, None] * (not band) * transmitters + streams.budgets
    indices = {
        "transmitters": streams.transmitters,
        "budgets": budgets.reshape(-1),
        "multiplexed": streams.multiplexed,
        "listening": listening,
        "wanted": wanted,
    }
    return {name: Buffer(np.array(values, np.int64)) for name, values in indices.items()}


def _single(array: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(array, np.complex64 if array.dtype.kind == "c" else np.float32)

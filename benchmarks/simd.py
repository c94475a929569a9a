"""What `risnet._simd` gains: one step of the `lbfgs` kernel, beside the same step in plain numba.

The step makes each start's frame orthonormal by Gram–Schmidt, and scatters the streams with it.
The plain versions get every help that numba offers: single precision, fast-math and no checks.
"""

import statistics
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numba
import numpy as np

from benchmarks.plan import Plan
from benchmarks.report import Findings, times
from risnet._simd import WIDTH, Buffer, kernel
from risnet.solvers.lbfgs.kernel.frames import FrameTwin
from risnet.solvers.lbfgs.kernel.surfaces import scatter

PACKS = 16  # Few enough to stay in the cache, as the solver's scratch does.

_plain = numba.njit(fastmath=True, error_model="numpy")
_ZERO, _ONE = np.float32(0), np.float32(1)

# Runs the step so many times, and returns the scattered waves [PACKS, S, rank, WIDTH].
Step = Callable[[int], np.ndarray]


def simd(plan: Plan) -> Findings:
    findings = Findings(
        "Against plain numba",
        "Time per start for the kernel's scattering step: Gram–Schmidt on a frame, and its product "
        "with K streams. In brackets, the time over that of `_simd`.",
        ("K", "`_simd`", "Plain, start by start", "Plain, starts in the inner loop"),
    )
    repeats = 1 if plan.quick else 1000
    for users in (3, 8):
        variants = steps(users)
        expected, *others = (step(1) for step in variants)
        for other in others:
            np.testing.assert_allclose(other, expected, atol=1e-4)
        rounds = [[_seconds(step, repeats) for step in variants] for _ in range(plan.rounds)]
        ours = 1e9 * statistics.median(run[0] for run in rounds) / (repeats * PACKS * WIDTH)
        ratios = (statistics.median(run[rival] / run[0] for run in rounds) for rival in (1, 2))
        cells = (f"{ours * ratio:.0f} ns ({times(ratio)})" for ratio in ratios)
        findings.rows.append((users, f"{ours:.0f} ns", *cells))
    return findings


def steps(users: int) -> list[Step]:
    """The three versions, on the same random frames [K, 2K] and incident waves [K, K]."""
    frames, incident = inputs(users)
    return [make(frames, incident) for make in (_with_lanes, _start_by_start, _starts_innermost)]


def inputs(users: int) -> tuple[np.ndarray, np.ndarray]:
    """Frames [PACKS, K, 2K, WIDTH] and incident waves [PACKS, K, K, WIDTH]."""
    generator = np.random.default_rng(0)
    frames, incident = (
        generator.standard_normal((PACKS, users, size, 2 * WIDTH), np.float32).view(np.complex64)
        for size in (2 * users, users)
    )
    return frames, incident


def _seconds(step: Step, repeats: int) -> float:
    start = time.perf_counter()
    step(repeats)
    return time.perf_counter() - start


def _split(values: np.ndarray) -> np.ndarray:
    """Complex [..., WIDTH] to real [..., 2, WIDTH]."""
    return np.stack([values.real, values.imag], -2)


def _join(parts: np.ndarray) -> np.ndarray:
    return parts[..., 0, :] + 1j * parts[..., 1, :]


def _with_lanes(frames: np.ndarray, incident: np.ndarray) -> Step:
    lanes, (packs, count, size, _) = Buffer.complex_lanes, frames.shape
    source, waves, scattered = (
        lanes(packs, count, size),
        *(lanes(count, packs * count) for _ in "12"),
    )
    source.array[:] = _split(frames)
    waves.array[:] = _split(incident.swapaxes(0, 1).reshape(count, -1, WIDTH))
    twin = FrameTwin(  # Each pack is a group of its own.
        *(False, source, source, lanes(packs, count, size), lanes(packs, count, count)),
        *(Buffer.real_lanes(packs, count), lanes(packs, count, count), lanes(count, count)),
    )

    def step(repeats: int) -> np.ndarray:
        _lanes_kernel(twin, waves, scattered, repeats)
        return _join(scattered.array).reshape(count, packs, count, WIDTH).swapaxes(0, 1)

    return step


@kernel
def _lanes_kernel(twin: Any, incident: Any, scattered: Any, repeats: int) -> None:
    for _ in range(repeats):
        scatter(twin, incident, scattered)


def _start_by_start(frames: np.ndarray, incident: np.ndarray) -> Step:
    frames, incident = (
        np.moveaxis(each, 3, 1).reshape(-1, *each.shape[1:3]).copy() for each in (frames, incident)
    )
    columns, scattered = np.empty_like(frames[0]), np.empty_like(incident)

    def step(repeats: int) -> np.ndarray:
        _scalar_kernel(frames, columns, incident, scattered, repeats)
        return np.moveaxis(scattered.reshape(PACKS, WIDTH, *scattered.shape[1:]), 1, 3)

    return step


@_plain
def _scalar_kernel(frames: Any, columns: Any, incident: Any, scattered: Any, repeats: int) -> None:
    starts, count, size = frames.shape
    for _ in range(repeats):
        for start in range(starts):
            for q in range(count):
                for n in range(size):
                    columns[q, n] = frames[start, q, n]
                for p in range(q):
                    overlap = np.complex64(0)
                    for n in range(size):
                        overlap += columns[p, n].conjugate() * columns[q, n]
                    for n in range(size):
                        columns[q, n] -= overlap * columns[p, n]
                energy = _ZERO
                for n in range(size):
                    entry = columns[q, n]
                    energy += entry.real * entry.real + entry.imag * entry.imag
                scale = _ONE / np.sqrt(energy)
                for n in range(size):
                    columns[q, n] *= scale
            for stream in range(count):
                for p in range(count):
                    total = np.complex64(0)
                    for q in range(count):
                        total += columns[q, p] * incident[start, stream, q]
                    scattered[start, stream, p] = total


def _starts_innermost(frames: np.ndarray, incident: np.ndarray) -> Step:
    """All the starts side by side: a loop long enough for the compiler to vectorise."""
    frames, incident = (
        _split(np.moveaxis(each, 0, 2).reshape(*each.shape[1:3], -1)).copy()
        for each in (frames, incident)
    )
    columns, scattered, sums = np.empty_like(frames), np.empty_like(incident), frames[0, 0].copy()
    run = partial(_looped_kernel, frames, columns, incident, scattered, sums)

    def step(repeats: int) -> np.ndarray:
        run(repeats)
        return np.moveaxis(_join(scattered).reshape(*scattered.shape[:2], PACKS, WIDTH), 2, 0)

    return step


@_plain
def _looped_kernel(
    frames: Any, columns: Any, incident: Any, scattered: Any, sums: Any, repeats: int
) -> None:
    count, size, _, starts = frames.shape
    for _ in range(repeats):
        for q in range(count):
            for n in range(size):
                for s in range(starts):
                    columns[q, n, 0, s] = frames[q, n, 0, s]
                    columns[q, n, 1, s] = frames[q, n, 1, s]
            for p in range(q):
                sums[:] = 0
                for n in range(size):
                    _add_product(sums, columns[p, n], columns[q, n], _ONE, -_ONE)
                for n in range(size):
                    _add_product(columns[q, n], sums, columns[p, n], -_ONE, _ONE)
            sums[:] = 0
            for n in range(size):
                for s in range(starts):
                    real, imag = columns[q, n, 0, s], columns[q, n, 1, s]
                    sums[0, s] += real * real + imag * imag
            for s in range(starts):
                sums[0, s] = _ONE / np.sqrt(sums[0, s])
            for n in range(size):
                for s in range(starts):
                    columns[q, n, 0, s] *= sums[0, s]
                    columns[q, n, 1, s] *= sums[0, s]
        scattered[:] = 0
        for stream in range(count):
            for p in range(count):
                for q in range(count):
                    _add_product(
                        scattered[stream, p], columns[q, p], incident[stream, q], _ONE, _ONE
                    )


@numba.njit(fastmath=True, error_model="numpy", forceinline=True)
def _add_product(total: Any, a: Any, b: Any, sign: Any, turn: Any) -> None:
    """total += sign a b on [2, starts], with `a` conjugated where `turn` is −1."""
    for s in range(total.shape[1]):
        a_real, a_imag, b_real, b_imag = a[0, s], turn * a[1, s], b[0, s], b[1, s]
        total[0, s] += sign * (a_real * b_real - a_imag * b_imag)
        total[1, s] += sign * (a_real * b_imag + a_imag * b_real)

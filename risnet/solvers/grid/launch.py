"""Lay a network out for the kernel, and call it."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from risnet._simd import WIDTH, Buffer, in_threads
from risnet.solvers.grid import kernel
from risnet.solvers.grid.network import Network
from risnet.solvers.grid.tabu import Limits, Walks
from risnet.solvers.lbfgs.kernel.layout import make_scores
from risnet.solvers.lbfgs.kernel.objectives import code_of, counted, overhearing
from risnet.system.objectives import Objective

_SECONDS_PER_PRODUCT = 1e-8  # Generous: it only decides how the work is cut up.


class Data(NamedTuple):
    """The network in every draw, with its C components along the lanes of K vectors."""

    fixed: Buffer  # [B, F, P, A]
    receivers: Buffer  # [B, F, P, K]
    senders: Buffer  # [B, F, A, K]
    between: Buffer  # [C, K], S; without rows where it is zero
    own: Buffer  # [K], its diagonal
    spare: Buffer  # [K], −∞ in the lanes past the last component
    reflections: Buffer  # [F, L]
    weights: Buffer  # [B, S]
    overhears: Buffer  # [L, S], 1 where a listener must not decode a stream
    stop: Buffer  # [1], raised to abandon the call


class Settings(NamedTuple):
    """The objective's code, and `Limits`."""

    objective: int
    steps: int
    patience: int
    sharpness: float


class Jobs(NamedTuple):
    """`Walks`, whose levels the kernel replaces, and whether each ran out of patience."""

    draws: Buffer
    levels: Buffer
    precoders: Buffer
    combiners: Buffer
    rests: Buffer
    settled: Buffer


class Walker(NamedTuple):
    """One search at its present levels."""

    levels: Buffer  # [C]
    gains: Buffer  # [F, L, S]
    sent: Buffer  # [F, S, K], a
    heard: Buffer  # [F, L, K], b
    between: Buffer  # [F, C, K], Q
    own: Buffer  # [F, K], its diagonal
    row: Buffer  # [K], scratch
    changes: Buffer  # [F, 2, K], δ for a level up and down; one row for two levels
    free_from: Buffer  # [K], the step at which each component may move again


def walk(
    network: Network, objective: Objective, weights: Tensor, walks: Walks, limits: Limits
) -> tuple[Tensor, Tensor] | None:
    """`tabu.walk` in single precision, or None if the objective has no compiled twin."""
    if (code := code_of(objective)) is None:
        return None
    (count, components), (samples, listeners) = walks.levels.shape, walks.combiners.shape[1:3]
    streams, vectors = weights.shape[1], -(-components // WIDTH)
    between = network.fixed.new_zeros(0, components) if network.between is None else network.between
    spare = Buffer.real_lanes(vectors)
    spare.array.reshape(-1)[components:] = -np.inf
    data = Data(
        Buffer(_single(network.fixed)),
        _along_lanes(network.receivers, vectors),
        _along_lanes(network.senders, vectors),
        _along_lanes(between, vectors),
        _along_lanes(between.diagonal(), vectors),
        spare,
        Buffer(_single(network.reflections)),
        Buffer(_single(counted(objective, weights))),
        Buffer(overhearing(objective, listeners, streams)),
        Buffer(np.zeros(1, np.int64)),
    )
    settings = Settings(code, int(limits.steps), int(limits.patience), float(limits.sharpness))
    levels, settled = walks.levels.numpy().copy(), np.zeros(count, np.int64)
    beams = (_single(walks.precoders), _single(walks.combiners))
    draws, rests = (np.ascontiguousarray(field.numpy()) for field in (walks.draws, walks.rests))

    def work(part: slice) -> None:
        lanes = Buffer.complex_lanes
        state = Walker(
            Buffer(np.zeros(components, np.int64)),
            Buffer(np.zeros((samples, listeners, streams), np.complex64)),
            sent=lanes(samples, streams, vectors),
            heard=lanes(samples, listeners, vectors),
            between=lanes(samples, len(between), vectors),
            own=lanes(samples, vectors),
            row=lanes(vectors),
            changes=lanes(samples, min(2, network.reflections.shape[1] - 1), vectors),
            free_from=Buffer.real_lanes(vectors),
        )
        jobs = Jobs(*(Buffer(array[part]) for array in (draws, levels, *beams, rests, settled)))
        kernel.walk(state, make_scores(samples, listeners, streams), data, settings, jobs)

    work(slice(0))  # Compile in this thread, where Ctrl-C reaches it.
    products = (
        samples * vectors * (listeners * streams + len(between)) * (components + limits.patience)
    )
    in_threads(work, count, products * _SECONDS_PER_PRODUCT, data.stop.array)
    return torch.from_numpy(levels), torch.from_numpy(settled > 0)


def _along_lanes(values: Tensor, vectors: int) -> Buffer:
    """[..., C] as [..., K]."""
    padded = np.zeros((*values.shape[:-1], vectors, WIDTH), np.complex64)
    flat = padded.reshape(*values.shape[:-1], vectors * WIDTH)
    flat[..., : values.shape[-1]] = values.numpy(force=True)
    buffer = Buffer.complex_lanes(*padded.shape[:-1])
    buffer.array[..., 0, :], buffer.array[..., 1, :] = padded.real, padded.imag
    return buffer


def _single(values: Tensor) -> np.ndarray:
    kind = np.complex64 if values.is_complex() else np.float32
    return np.ascontiguousarray(values.numpy(force=True), kind)

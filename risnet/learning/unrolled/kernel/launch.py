"""Lay a plan and the weights out for the kernel, and call it."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from risnet._simd import WIDTH, Buffer, in_threads
from risnet.learning.unrolled.controller import CORRECTIONS, FEATURES, Controller
from risnet.learning.unrolled.kernel import run
from risnet.learning.unrolled.kernel.memory import Sizes
from risnet.learning.unrolled.layer import Rules
from risnet.learning.unrolled.plan import Plan
from risnet.system.problem.problem import Point
from risnet.system.streams import Streams


class Weights(NamedTuple):
    """The controller's weights, with the context of each layer already applied."""

    embed: Buffer
    context: Buffer
    own: Buffer
    others: Buffer
    bias: Buffer
    decide: Buffer
    schedule: Buffer


class Job(NamedTuple):
    """One thread's work. A row of numbers holds its fields in the order of `memory`."""

    problems: Buffer  # [B, ·]
    powers: Buffer  # [B, H, S], at the start
    answers: Buffer  # [B, ·]: blocks, precoders, combiners and powers
    records: Buffer  # [B], their values
    starts: Buffer  # [H, ·]: blocks, precoders and combiners
    routes: Buffer  # [3, S]: each stream's transmitter, its receiver and its siblings
    stages: Buffer  # [stages, 3]
    stop: Buffer  # [1], raised to abandon the work
    weights: Weights
    rules: Rules
    unscored: int
    memory: Buffer  # numbers, aligned for lanes
    pooled: Buffer  # [2, packs, vectors] lanes: the states after an even and an odd stage
    pools: Buffer  # the same memory as numbers, [2, packs, vectors, 8]
    forecast: Buffer  # of each candidate of the last stage
    chosen: Buffer  # those among them that go on
    owners: Buffer  # [8], the draw whose problem is in each lane


def search(plan: Plan, controller: Controller) -> tuple[Point, Tensor]:
    """Each draw's best point, feasible to single precision, and its value."""
    problem, scaled, streams = plan.problem, plan.scaled, len(plan.problem.streams)
    receivers, transmitters, hearing, sending = problem.direct.shape[1:]
    unknowns = 2 * streams**2 * any(stage.iterations == 0 for stage in plan.stages)
    sizes = Sizes(
        *(streams, transmitters, receivers, sending, hearing),
        *(problem.groups, problem.block_size, problem.rank, controller.width, unknowns),
    )
    sides = (side[:, :, : problem.rank].permute(0, 1, 3, 4, 2) for side in scaled[:2])
    problems = _rows(*sides, scaled.direct, scaled.weights, scaled.errors, scaled.noise)
    starts, routes = _starts(*plan.start[:3]), _routes(problem.streams)
    answers = np.empty((len(problem), starts.shape[1] + streams), np.float32)
    records, stop = np.full(len(problem), -1, np.float32), np.zeros(1, np.int64)
    by_draw = problems, _single(plan.start.powers), answers, records
    stages, weights = Buffer(np.array(plan.stages, np.int64)), _lay_out(controller, plan.contexts)
    shared = starts, routes, stages, Buffer(stop), weights, plan.rules, plan.unscored
    (state_vectors, vectors), heads = _measure(sizes), plan.stages[0].heads

    def work(groups: slice) -> None:
        part = slice(WIDTH * groups.start, WIDTH * groups.stop)
        pooled = Buffer.real_lanes(2, heads, state_vectors)
        job = Job._make(
            [
                *(Buffer(array[part]) for array in by_draw),
                *shared,
                Buffer(Buffer.real_lanes(vectors).array.reshape(-1)),
                pooled,
                Buffer(pooled.array),
                Buffer(np.empty(heads * WIDTH, np.float32)),
                Buffer(np.empty(heads * WIDTH, np.int64)),
                Buffer(np.full(WIDTH, -1, np.int64)),
            ]
        )
        run.entry_for(sizes)(sizes, job)

    in_threads(work, -(-len(problem) // WIDTH), _seconds(plan, sizes), stop)
    values = torch.from_numpy(records).to(problem.weights) / math.log(2)
    values = values if plan.rules.balanced else values * problem.weights.mean(-1).detach()
    return _unpack(answers, plan), values


def _unpack(answers: np.ndarray, plan: Plan) -> Point:
    shapes, first, parts = [part.shape[1:] for part in plan.start[:3]], 0, []
    for shape in shapes:
        numbers = answers[:, first : (first := first + 2 * shape.numel())].copy()
        parts.append(torch.from_numpy(numbers.view(np.complex64).reshape(-1, *shape)))
    blocks, precoders, combiners = (part.to(plan.problem.direct.dtype) for part in parts)
    amplitudes = torch.from_numpy(answers[:, first:, None]).to(plan.problem.weights).sqrt()
    return Point(blocks, precoders * amplitudes, combiners)


def _single(tensor: Tensor) -> np.ndarray:
    dtype = np.complex64 if tensor.is_complex() else np.float32
    return np.ascontiguousarray(tensor.numpy(force=True), dtype)


def _rows(*tensors: Tensor) -> np.ndarray:
    """Tensors [B, ...] side by side, as single-precision numbers."""
    flat = (_single(tensor).reshape(len(tensor), tensor.shape[1:].numel()) for tensor in tensors)
    return np.concatenate([array.view(np.float32) for array in flat], 1)


def _lay_out(controller: Controller, contexts: Tensor) -> Weights:
    """A basic network's missing inputs and outputs get weights of zero."""
    embed, context, context_bias, own, others, bias, decide, schedule, schedule_bias = map(
        _single, controller.parameters()
    )
    known = _single(contexts)[:, : context.shape[1]]
    arrays = [embed, known @ context.T + context_bias, own, others, bias, decide]
    arrays.append(known @ schedule.T + schedule_bias)
    if controller.basic:
        arrays[0] = np.pad(embed, ((0, 0), (0, FEATURES - embed.shape[1])))
        arrays[5] = np.pad(decide, ((0, CORRECTIONS - len(decide)), (0, 0)))
        arrays[6] = np.pad(arrays[6], ((0, 0), (0, CORRECTIONS - len(decide))))
    return Weights(*map(Buffer, arrays))


@lru_cache(maxsize=32)  # Starts are cached too, so the same tensors come back.
def _starts(*parts: Tensor) -> Buffer:
    return Buffer(_rows(*parts))


@lru_cache(maxsize=32)
def _routes(streams: Streams) -> Buffer:
    return Buffer(np.stack([streams.transmitters, streams.receivers, streams.siblings.sum(1)]))


@lru_cache(maxsize=32)
def _measure(sizes: Sizes) -> tuple[int, int]:
    memory, routes, counts = np.empty(1, np.float32), np.empty((3, 1), np.int64), np.empty(2, int)
    run.measure(sizes, Buffer(memory), Buffer(routes), Buffer(counts))
    return int(counts[0]), int(counts[1])


def _seconds(plan: Plan, sizes: Sizes) -> float:
    """Roughly what eight draws take, from a count of the multiplications."""
    block = sizes.groups * (sizes.size + sizes.streams) * (sizes.rank + sizes.streams)
    passes = 3e3 + 8 * block * (sizes.rank + sizes.streams)
    exact = sizes.streams**4 * (sizes.streams**2 + 4 * sizes.groups)
    return 5e-10 * sum(
        heads * layers * (passes * (1 + iterations / 2) + exact * (not iterations))
        for heads, layers, iterations in plan.stages
    )

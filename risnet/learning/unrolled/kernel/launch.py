"""Lay a problem and the weights out for the kernel, and call it."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from risnet._simd import WIDTH, Buffer, in_threads
from risnet.learning.unrolled.controller import Controller
from risnet.learning.unrolled.kernel import run
from risnet.learning.unrolled.kernel.scratch import Sizes
from risnet.learning.unrolled.state import Start
from risnet.learning.unrolled.view import levels
from risnet.system.problem import Point, Problem


class Data(NamedTuple):
    """Each draw's problem and its `levels`, and room for its answer."""

    senders: Buffer
    receivers: Buffer
    direct: Buffer
    weights: Buffer
    noise: Buffer
    factors: Buffer
    blocks: Buffer
    precoders: Buffer


class Net(NamedTuple):
    """The controller's weights, with the context of each layer already applied."""

    embed: Buffer
    context: Buffer
    own: Buffer
    others: Buffer
    bias: Buffer
    decide: Buffer
    schedule: Buffer


class Packs(NamedTuple):
    """The heads' starts, in packs of eight lanes."""

    blocks: Buffer
    precoders: Buffer
    combiners: Buffer
    powers: Buffer


class Job(NamedTuple):
    """One thread's work."""

    data: Data
    net: Net
    start: Packs
    complex_memory: Buffer
    real_memory: Buffer
    power_control: bool


def unroll(
    problem: Problem,
    controller: Controller,
    contexts: Tensor,
    start: Start,
    power_control: bool,
) -> Point:
    """Each draw's best blocks and precoders, feasible to single precision. Combiners are ones."""
    draws, users, antennas, size = (
        len(problem),
        len(problem.streams),
        problem.senders.shape[3],
        problem.block_size,
    )
    sizes = Sizes(users, antennas, problem.groups, size, problem.rank, controller.width)
    weights, noise, amplitude = levels(problem)
    channels = (problem.senders, problem.receivers, problem.direct)
    blocks = np.empty((draws, problem.groups, size, size), np.complex64)
    precoders = np.empty((draws, users, antennas), np.complex64)
    inputs = (*channels, weights, noise[:, 0], amplitude[:, 0].rsqrt())
    arrays = [*map(_single, inputs), blocks, precoders]
    net, packed = _lay_out(controller, contexts), _pack_start(start)
    complex_count, real_count = _scratch_counts(sizes)

    def work(part: slice) -> None:
        data = Data(*(Buffer(array[part]) for array in arrays))
        memory = Buffer.complex_lanes(complex_count), Buffer.real_lanes(real_count)
        job = Job(data, net, packed, *memory, power_control)
        run.entry_for(sizes)(sizes, problem.symmetric, job)

    in_threads(work, draws)
    found = [torch.from_numpy(array).to(problem.direct.dtype) for array in (blocks, precoders)]
    return Point(found[0], found[1], torch.ones_like(found[1]))


def _single(tensor: Tensor) -> np.ndarray:
    dtype = np.complex64 if tensor.is_complex() else np.float32
    return np.ascontiguousarray(tensor.numpy(force=True), dtype)


def _lay_out(controller: Controller, contexts: Tensor) -> Net:
    contexts = contexts.float()
    tensors = (
        controller.embed.weight,
        controller.context(contexts),
        controller.own.weight,
        controller.others.weight,
        controller.others.bias,
        controller.decide.weight,
        controller.schedule(contexts),
    )
    return Net(*(Buffer(_single(tensor)) for tensor in tensors))


@lru_cache(maxsize=32)  # Starts are cached too, so the same tensors come back.
def _pack_start(start: Start) -> Packs:
    return Packs(*map(_pack, start))


def _pack(heads: Tensor) -> Buffer:
    """[heads, ...] to lanes [packs, ...]. Spare lanes repeat the first heads."""
    packs, array = -(-len(heads) // WIDTH), _single(heads)
    lanes = np.moveaxis(np.resize(array, (packs, WIDTH, *array.shape[1:])), 1, -1)
    buffer = (Buffer.complex_lanes if heads.is_complex() else Buffer.real_lanes)(*lanes.shape[:-1])
    buffer.array[...] = np.stack([lanes.real, lanes.imag], -2) if heads.is_complex() else lanes
    return buffer


@lru_cache(maxsize=32)
def _scratch_counts(sizes: Sizes) -> tuple[int, int]:
    return run.measure(sizes, Buffer.complex_lanes(1), Buffer.real_lanes(1))

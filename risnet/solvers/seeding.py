"""Random numbers that belong to a draw, whatever batch it is solved in.

An ordinary generator hands out numbers by position, so a draw's answer would change with its
neighbours. Here each draw has a stream of its own, keyed by the seed and by its channels.
"""

import math

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from risnet.system.base import System
from risnet.system.problem.problem import Problem

Keys = NDArray[np.uint64]

_STRIDE = np.uint64(0x9E3779B97F4A7C15)


def complex_normal(problem: Problem, seed: int | Keys, shape: tuple[int, ...]) -> Tensor:
    """Independent CN(0, 2) numbers of shape [B, *shape], in the problem's dtype and device.

    `seed` is a number, or a key for each draw.
    """
    count, keys = math.prod(shape), seed if isinstance(seed, np.ndarray) else _keys(problem, seed)
    counters = np.arange(1, 2 * count + 1, dtype=np.uint64) * _STRIDE
    bits = _scramble(keys[:, None] + counters)
    uniform = torch.from_numpy(((bits >> np.uint64(12)) + 0.5) / 2.0**52)
    radius, turns = uniform[:, :count], uniform[:, count:]
    normal = torch.polar((-2 * radius.log()).sqrt(), 2 * math.pi * turns)
    return normal.reshape(len(normal), *shape).to(problem.senders)


def distinct_keys(system: System, seed: int) -> Keys:
    """Another key for every draw, from all its channels. Draws that are equal are counted off."""
    links, keys = system.links(), np.full(len(system), seed % 2**64, dtype=np.uint64)
    for channel in (links.to_surface, links.from_surface, links.direct):
        # In single precision, so that both precisions of one draw agree.
        single = np.ascontiguousarray(channel.flatten(1).numpy(force=True), np.complex64)
        places = np.arange(single.shape[1], dtype=np.uint64) * _STRIDE
        keys = _scramble(keys + _STRIDE) + _scramble(single.view(np.uint64) + places).sum(1)
    order = keys.argsort(stable=True)
    repeats = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    keys[order] += repeats.astype(np.uint64)
    return _scramble(keys)


def _keys(problem: Problem, seed: int) -> Keys:
    """One 64-bit key for each draw."""
    # The sum tells apart draws of equal gains; single precision hides rounding errors.
    senders = problem.senders[:, 0] if problem.many else problem.senders
    channels = torch.cat([senders, senders.sum(1, keepdim=True)], dim=1)
    norms = torch.linalg.vector_norm(channels.detach(), dim=(-2, -1))
    words = norms.float().cpu().numpy().view(np.uint32).astype(np.uint64)
    keys = np.full(len(words), seed % 2**64, dtype=np.uint64)
    for word in words.T:
        keys = _scramble(_scramble(keys + _STRIDE) + word)
    return keys


def _scramble(state: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """The output function of SplitMix64: nearby states give unrelated bits."""
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))

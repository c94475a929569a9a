"""Random numbers that belong to a draw, whatever batch it is solved in.

An ordinary generator hands out numbers by position, so a draw's answer would change with its
neighbours. Here each draw has a stream of its own, keyed by the seed and by its channels.
"""

import math

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from risnet.system.problem.problem import Problem

_STRIDE = np.uint64(0x9E3779B97F4A7C15)


def complex_normal(problem: Problem, seed: int, shape: tuple[int, ...]) -> Tensor:
    """Independent CN(0, 2) numbers of shape [B, *shape], in the problem's dtype and device."""
    count = math.prod(shape)
    counters = np.arange(1, 2 * count + 1, dtype=np.uint64) * _STRIDE
    bits = _scramble(_keys(problem, seed)[:, None] + counters)
    uniform = torch.from_numpy(((bits >> np.uint64(12)) + 0.5) / 2.0**52)
    radius, turns = uniform[:, :count], uniform[:, count:]
    normal = torch.polar((-2 * radius.log()).sqrt(), 2 * math.pi * turns)
    return normal.reshape(len(normal), *shape).to(problem.senders)


def _keys(problem: Problem, seed: int) -> NDArray[np.uint64]:
    """One 64-bit key for each draw."""
    # The sum tells apart draws of equal gains; single precision hides rounding errors.
    channels = torch.cat([problem.senders, problem.senders.sum(1, keepdim=True)], dim=1)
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

"""The unconstrained variables of the search, and the feasible point that they stand for."""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from risnet.solvers.task import Task
from risnet.surface.sets.frames import TINY, unit
from risnet.system.arrays import squared_magnitude
from risnet.system.gains import best_combiners
from risnet.system.problem.problem import Point, Problem

_HIGHEST = 1e16  # A ratio to the noise beyond which single precision sees no difference.


class Variables:
    """A complex vector [D]: the surface's coordinates, then directions, levels and combiners.

    A stream's precoder is its unit direction times 2a / (1 + Σ a²), summed over its transmitter's
    streams, so that full power (Σ a² = 1) is a smooth maximum. Its level θ gives a = q sinh θ,
    where q is the amplitude at which the stream sinks into the noise. Steps in θ are thus steps in
    decibels, which keeps the search well conditioned at any power, and yet silence is within reach.

    Combiners are variables only where the objective can do better than MMSE.

    Attributes:
        peaks: [B, L, S], the most power that each listener can collect from each stream, over the
            noise. The listeners are the streams' receivers, and then any eavesdroppers.
        quiet: [B, S], q.
    """

    def __init__(self, problem: Problem, task: Task) -> None:
        self.surface, self.groups = problem.coordinates(), problem.groups
        self.streams, self.power_control = problem.streams, task.power_control
        count, (hearing, sending) = len(problem.streams), problem.direct.shape[3:]
        self.free_combiners = hearing > 1 and not task.objective.mmse_is_best
        self.sizes = (
            self.surface.size,
            count * sending,
            count,
            count * hearing * self.free_combiners,
        )
        self.size = sum(self.sizes)
        self.directions = slice(self.sizes[0], sum(self.sizes[:2]))
        self.levels = slice(self.directions.stop, self.directions.stop + count)
        self.peaks = _peak_powers(problem)
        self.quiet = np.maximum(self.peaks.max(1), 1) ** -0.5

    def point(self, problem: Problem, quiet: Tensor, vectors: Tensor) -> Point:
        """A differentiable point with the gains of `vectors` [B, D], at q = `quiet` [B, S].

        Its blocks may leave out what no gain depends on. MMSE combiners are left to the caller.
        """
        surface, directions, levels, combiners = vectors.split(self.sizes, -1)
        raw = quiet * levels.real.sinh()
        amplitudes = self._amplitudes(raw, self.streams.totals(raw.square()))
        count, hearing = len(self.streams), problem.direct.shape[3]
        precoders = unit(directions.unflatten(-1, (count, -1))) * amplitudes.unsqueeze(-1)
        combiners = unit(combiners.unflatten(-1, (count * self.free_combiners, hearing)))
        return Point(self.surface.to_seen_blocks(surface), precoders, combiners)

    def complete(self, problem: Problem, vectors: np.ndarray) -> Point:
        """The exactly feasible point at `vectors` [B, D], one for each draw."""
        vectors, (hearing, sending) = vectors.astype(np.complex128), problem.direct.shape[3:]
        normalize_beams(vectors, self.sizes)
        raw = self.quiet * np.sinh(vectors[:, self.levels].real)
        amplitudes = self._amplitudes(raw, self._totals(raw**2))[..., None]
        parts = (
            vectors[:, : self.surface.size],
            vectors[:, self.directions].reshape(*raw.shape, sending) * amplitudes,
            vectors[:, self.levels.stop :].reshape(*raw.shape, hearing * self.free_combiners),
        )
        surface, precoders, combiners = (torch.from_numpy(x).to(problem.direct) for x in parts)
        blocks = self.surface.to_blocks(surface)
        if hearing == 1:
            combiners = precoders.new_ones(*raw.shape, 1)
        elif not self.free_combiners:
            combiners = best_combiners(problem.effective(blocks), precoders)
        return Point(blocks, precoders, combiners.contiguous())

    def vectors(self, point: Point) -> np.ndarray:
        """[B, D], for a point with the same gains or with better combiners."""
        powers = squared_magnitude(point.precoders).sum(-1)
        directions = unit(torch.where(powers.unsqueeze(-1) > TINY, point.precoders, 1))
        levels = self.levels_for(powers.numpy(force=True)[:, None], np.arange(len(powers)))[:, 0]
        parts = [
            self.surface.from_blocks(point.blocks),
            directions.flatten(1),
            torch.from_numpy(levels).to(directions),
        ]
        parts += [point.combiners.flatten(1)] * self.free_combiners
        return torch.cat(parts, -1).numpy(force=True)

    def powers(self, vectors: np.ndarray, draws: np.ndarray) -> np.ndarray:
        """Each stream's share of its budget, [P, C, S], at `vectors` [P, C, D] of `draws` [P]."""
        raw = self.quiet[draws, None] * np.sinh(vectors[..., self.levels].real)
        return self._amplitudes(raw, self._totals(raw**2)) ** 2

    def levels_for(self, powers: np.ndarray, draws: np.ndarray, most: float = 1.0) -> np.ndarray:
        """The inverse of `powers`, for shares scaled down until no total is above `most`."""
        total = self._totals(powers)
        powers = powers * (most / np.maximum(total, most))
        raw = np.sqrt(powers) / (1 + np.sqrt(1 - np.minimum(total, most)))
        return np.arcsinh(raw / self.quiet[draws, None])

    def _amplitudes(self, raw: Any, total: Any) -> Any:
        """From a and Σ a², as tensors or arrays."""
        return raw * (2 / (1 + total) if self.power_control else (total + TINY) ** -0.5)

    def _totals(self, values: np.ndarray) -> np.ndarray:
        return values @ self.streams.siblings if self.streams.share_budgets else values


def normalize_beams(vectors: np.ndarray, sizes: tuple[int, ...]) -> None:
    """Give the directions and combiners in `vectors` [..., D] unit length, in place."""
    surface, directions, streams, combiners = sizes
    for first, size in ((surface, directions), (surface + directions + streams, combiners)):
        if size:
            shape = (*vectors.shape[:-1], streams, size // streams)
            beams = vectors[..., first : first + size].reshape(shape)
            beams /= np.sqrt((abs(beams) ** 2).sum(-1, keepdims=True) + TINY)


def _peak_powers(problem: Problem) -> np.ndarray:
    def energy(tensor: Tensor) -> np.ndarray:
        values = tensor.numpy(force=True)
        return (values * values.conj()).real.sum((-2, -1))

    def peaks(receivers: Tensor, direct: Tensor) -> np.ndarray:
        return energy(receivers)[..., None] * sent[:, None] + energy(direct)

    sent, streams = energy(problem.senders), problem.streams
    found = peaks(problem.receivers, problem.direct)[:, streams.receivers]
    if problem.eve_receivers is not None and problem.eve_direct is not None:
        found = np.concatenate([found, peaks(problem.eve_receivers, problem.eve_direct)], 1)
    return np.minimum(found[..., streams.transmitters], _HIGHEST)

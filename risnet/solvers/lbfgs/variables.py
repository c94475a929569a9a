"""The unconstrained variables of the search, and the feasible point that they stand for."""

import numpy as np
import torch
from torch import Tensor

from risnet.solvers.task import Task
from risnet.surface.frames import TINY, unit
from risnet.system.arrays import squared_magnitude
from risnet.system.gains import best_combiners
from risnet.system.problem import Point, Problem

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

    def point(self, problem: Problem, quiet: Tensor, vectors: Tensor, seen: bool = False) -> Point:
        """The point at `vectors` [B, D], with ones for combiners that are not variables.

        Args:
            quiet: [B, S], q in the draws of `problem`.
            seen: Leave out what the gains do not depend on, and be differentiable.
        """
        surface, directions, levels, combiners = vectors.split(self.sizes, -1)
        blocks = (self.surface.to_seen_blocks if seen else self.surface.to_blocks)(surface)
        raw = quiet * levels.real.sinh()
        total = self.streams.totals(raw.square())
        amplitudes = raw * (2 / (1 + total) if self.power_control else (total + TINY).rsqrt())
        count, hearing = len(self.streams), problem.direct.shape[3]
        precoders = unit(directions.unflatten(-1, (count, -1))) * amplitudes.unsqueeze(-1)
        if self.free_combiners:
            return Point(blocks, precoders, unit(combiners.unflatten(-1, (count, hearing))))
        return Point(blocks, precoders, precoders.new_ones(len(vectors), count, hearing))

    def complete(self, problem: Problem, vectors: np.ndarray) -> Point:
        """The exactly feasible point at `vectors` [B, D], one for each draw."""
        quiet = torch.from_numpy(self.quiet).to(problem.weights)
        point = self.point(problem, quiet, torch.from_numpy(vectors).to(problem.direct))
        if self.free_combiners or point.combiners.shape[-1] == 1:
            return point
        combiners = best_combiners(problem.effective(point.blocks), point.precoders)
        return point._replace(combiners=combiners)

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
        raw = (self.quiet[draws, None] * np.sinh(vectors[..., self.levels].real)) ** 2
        total = self._totals(raw)
        return raw * (4 / (1 + total) ** 2 if self.power_control else 1 / (total + TINY))

    def levels_for(self, powers: np.ndarray, draws: np.ndarray, most: float = 1.0) -> np.ndarray:
        """The inverse of `powers`, for shares scaled down until no total is above `most`."""
        total = self._totals(powers)
        powers = powers * (most / np.maximum(total, most))
        raw = np.sqrt(powers) / (1 + np.sqrt(1 - np.minimum(total, most)))
        return np.arcsinh(raw / self.quiet[draws, None])

    def _totals(self, values: np.ndarray) -> np.ndarray:
        return values @ self.streams.siblings if self.streams.share_budgets else values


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

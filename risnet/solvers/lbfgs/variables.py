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
_FARTHEST = 40.0  # A level that has run on past full power to silence. Its square must stay finite.


class Variables:
    """A complex vector [D]: the surface's coordinates, then directions, levels and combiners.

    A stream's precoder is its unit direction times 2a / (1 + Σ a²), summed over its transmitter's
    streams, so that full power (Σ a² = 1) is a smooth maximum. Its level θ gives a = q sinh θ,
    where q is the amplitude at which the stream sinks into the noise. Steps in θ are thus steps in
    decibels, which keeps the search well conditioned at any power, and yet silence is within reach.

    Combiners are variables only where the objective can do better than MMSE. Over F channels each
    has its own antennas' variables. They are kept divided by √F, since each counts for 1/F of the
    objective: a step of one then means as much for them as for the surface.

    Attributes:
        wanted: [L], the stream that each listener tries to decode. The listeners are the streams'
            receivers, and then any eavesdroppers.
        receivers: [L], where each listens.
        peaks: [B, L, S], the most power that each can collect from each stream, over the noise.
        noise_floor: [B, S], q.
    """

    def __init__(self, problem: Problem, task: Task) -> None:
        self.surface, self.groups = problem.coordinates(), problem.groups
        self.streams, self.power_control = problem.streams, task.power_control
        sizes, listeners = problem.sizes, problem.listeners
        self.samples, self.length = sizes.samples, sizes.samples**-0.5
        self.band = problem.band is not None
        self.free_combiners = sizes.receive_antennas > 1 and not task.objective.mmse_is_best
        self.mmse_antennas = sizes.receive_antennas * (not self.free_combiners)
        count = sizes.samples * sizes.streams
        self.sizes = (
            self.surface.size,
            count * sizes.transmit_antennas,
            count,
            count * sizes.receive_antennas * self.free_combiners,
        )
        self.size = sum(self.sizes)
        self.directions = slice(self.sizes[0], sum(self.sizes[:2]))
        self.levels = slice(self.directions.stop, self.directions.stop + count)
        self.wanted, self.receivers = np.arange(sizes.streams), self.streams.receivers
        if listeners is not None:
            self.wanted = np.concatenate([self.wanted, listeners.targets])
            self.receivers = np.concatenate([self.receivers, listeners.eavesdroppers])
        self.peaks = _peak_powers(problem)[:, self.receivers]
        self.noise_floor = np.maximum(self.peaks.max(1), 1) ** -0.5

    def point(self, problem: Problem, noise_floor: Tensor, vectors: Tensor) -> Point:
        """A differentiable point with the gains of `vectors` [B, D], at q = `noise_floor` [B, S].

        Its blocks may leave out what no gain depends on. MMSE combiners are left to the caller.
        """
        surface, directions, levels, combiners = vectors.split(self.sizes, -1)
        raw = noise_floor.unsqueeze(1) * (self._by_stream(levels).real / self.length).sinh()
        amplitudes = self._amplitudes(raw, self.streams.spent(raw.square(), self.band))
        shape = _beam_axes(problem)
        precoders = unit(directions.view(*shape, -1)) * amplitudes.view(*shape, 1)
        hearing = problem.sizes.receive_antennas * self.free_combiners
        combiners = unit(combiners.view(*shape, hearing))
        return Point(self.surface.to_partial_blocks(surface), precoders, combiners)

    def complete(self, problem: Problem, vectors: np.ndarray) -> Point:
        """The exactly feasible point at `vectors` [B, D], one for each draw."""
        vectors, sizes, shape = vectors.astype(np.complex128), problem.sizes, _beam_axes(problem)
        normalize_beams(vectors, self.sizes, 1.0)
        raw = self._raw(vectors[:, None], slice(None))
        amplitudes = self._amplitudes(raw, self._totals(raw**2)).reshape(*shape, 1)
        hearing = sizes.receive_antennas
        parts = (
            vectors[:, : self.surface.size],
            vectors[:, self.directions].reshape(*shape, sizes.transmit_antennas) * amplitudes,
            vectors[:, self.levels.stop :].reshape(*shape, hearing * self.free_combiners),
        )
        surface, precoders, combiners = (torch.from_numpy(x).to(problem.direct) for x in parts)
        blocks = self.surface.to_blocks(surface)
        if hearing == 1:
            combiners = precoders.new_ones(*shape, 1)
        elif not self.free_combiners:
            combiners = best_combiners(problem.effective(blocks), precoders)
        return Point(blocks, precoders, combiners.contiguous())

    def vectors(self, point: Point) -> np.ndarray:
        """[B, D], for a point with the same gains or with better combiners."""
        powers = squared_magnitude(point.precoders).sum(-1)
        directions = unit(torch.where(powers.unsqueeze(-1) > TINY, point.precoders, 1))
        shares = self._by_stream(powers.flatten(1)).numpy(force=True)[:, None]
        levels = self.levels_for(shares, np.arange(len(powers)))[:, 0]
        parts = [
            self.surface.from_blocks(point.blocks),
            directions.flatten(1) * self.length,
            torch.from_numpy(levels).to(directions),
        ]
        parts += [point.combiners.flatten(1) * self.length] * self.free_combiners
        return torch.cat(parts, -1).numpy(force=True)

    def powers(self, vectors: np.ndarray, draws: np.ndarray) -> np.ndarray:
        """Each stream's mean share of its budget, [P, C, S], at `vectors` [P, C, D] of `draws`."""
        raw = self._raw(vectors, draws)
        powers = self._amplitudes(raw, self._totals(raw**2)) ** 2
        return powers.mean(-2) if self.samples > 1 else powers[..., 0, :]

    def levels_for(self, powers: np.ndarray, draws: np.ndarray, most: float = 1.0) -> np.ndarray:
        """Levels [P, C, F S] for shares [P, C, F or 1, S], scaled to totals of at most `most`."""
        total = self._totals(powers)
        powers = powers * (most / np.maximum(total, most))
        raw = np.sqrt(powers) / (1 + np.sqrt(1 - np.minimum(total, most)))
        levels = np.arcsinh(raw / self.noise_floor[draws, None, None]) * self.length
        if levels.shape[2] < self.samples:
            levels = levels.repeat(self.samples, 2)
        return levels.reshape(*levels.shape[:2], self.sizes[2])

    def _raw(self, vectors: np.ndarray, draws: np.ndarray | slice) -> np.ndarray:
        """a, [P, C, F, S]."""
        exponents = self._by_stream(vectors[..., self.levels].real) / self.length
        exponents = np.maximum(np.minimum(exponents, _FARTHEST), -_FARTHEST)
        return self.noise_floor[draws, None, None] * np.sinh(exponents)

    def _by_stream(self, values: Any) -> Any:
        return values.reshape(*values.shape[:-1], self.samples, len(self.streams))

    def _amplitudes(self, raw: Any, total: Any) -> Any:
        """From a and Σ a², as tensors or arrays."""
        return raw * (2 / (1 + total) if self.power_control else (total + TINY) ** -0.5)

    def _totals(self, values: np.ndarray) -> np.ndarray:
        values = values.mean(-2, keepdims=True) if self.band else values
        return values @ self.streams.siblings if self.streams.share_budgets else values


def normalize_beams(vectors: np.ndarray, sizes: tuple[int, ...], length: float) -> None:
    """Give the directions and combiners in `vectors` [..., D] this length, in place."""
    surface, directions, streams, combiners = sizes
    for first, size in ((surface, directions), (surface + directions + streams, combiners)):
        if size:
            shape = (*vectors.shape[:-1], streams, size // streams)
            beams = vectors[..., first : first + size].reshape(shape)
            beams *= length / np.sqrt((abs(beams) ** 2).sum(-1, keepdims=True) + TINY)


def _beam_axes(problem: Problem) -> tuple[int, ...]:
    """B, (F,) and S."""
    sizes = problem.sizes
    return (sizes.draws, *[sizes.samples] * problem.many, sizes.streams)


def _peak_powers(problem: Problem) -> np.ndarray:
    """[B, R, S]."""

    def energy(tensor: Tensor) -> np.ndarray:
        return np.square(abs(tensor.numpy(force=True))).sum((-2, -1))

    through = energy(problem.receivers)[..., None] * energy(problem.senders)[..., None, :]
    found = through + energy(problem.direct)
    found = found.mean(1) if problem.many else found
    return np.minimum(found[..., problem.streams.transmitters], _HIGHEST)

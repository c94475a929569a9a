"""Where the searches on a grid begin, and how they take turns with the antennas."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from risnet._accelerator import with_kernel
from risnet.solvers.grid import antennas, tabu
from risnet.solvers.grid.network import Network
from risnet.solvers.random import aim_antennas
from risnet.solvers.task import Outcome, Task
from risnet.surface.grid import Grid
from risnet.system.problem import Point, Problem

ROUNDS = 3
PARENTS = 3
PATIENCE = 16
SHARP = (32.0, 1024.0)
WIDEST = 2.0  # Standard deviation of the largest disturbance, in levels.
COUNT = 24
TUNE = 18
HOT = 0.5
CHILD = (0.25, 0.6)


class Pool(NamedTuple):
    """n candidates in each draw."""

    levels: Tensor  # [B, n, C]
    precoders: Tensor  # [B, n, S, Nt]
    combiners: Tensor  # [B, n, S, Nr]
    values: Tensor  # [B, n]
    settled: Tensor  # [B, n]

    @staticmethod
    def at(grid: Grid, point: Point) -> Pool:
        """The surface nearest to each of `point`, with its antennas, and no value yet."""
        values = point.precoders.real.new_full((len(point.blocks),), -torch.inf)
        fields = (grid.nearest(point.blocks), *point[1:], values, values > 0)
        return Pool(*(field.unsqueeze(1) for field in fields))

    def join(self, other: Pool) -> Pool:
        """The candidates of both."""
        return Pool(*(torch.cat(pair, 1) for pair in zip(self, other, strict=True)))

    def best(self, count: int, among: int) -> Pool:
        """`count` candidates: the best `among`, in turn."""
        order = self.values.argsort(dim=1, descending=True, stable=True)[:, :among]
        index = (
            torch.arange(len(order)).unsqueeze(1),
            order[:, torch.arange(count) % order.shape[1]],
        )
        return Pool(*(field[index] for field in self))


class Search:
    """Rounds of tabu search and L-BFGS on one problem.

    Args:
        maximise: The solver for continuous settings, with the options `starts` and `iterations`.
    """

    def __init__(
        self,
        problem: Problem,
        task: Task,
        grid: Grid,
        maximise: Callable[..., Outcome],
        iterations: int,
        compiled: bool,
    ) -> None:
        self._problem, self._grid, self._network = problem, grid, Network.of(problem, grid)
        self._task = Task(task.seed, task.objective, task.power_control)
        self._maximise, self._iterations, self._compiled = maximise, iterations, compiled
        # All draws get the same random numbers, so none depends on its batch.
        self._generator = np.random.default_rng(task.seed)

    def run(self, origins: list[Point], starts: int | None) -> Outcome:
        """Search from the roundings of `origins`, and from `starts` disturbed ones."""
        pool = Pool(
            *map(_side_by_side, zip(*(Pool.at(self._grid, o) for o in origins), strict=True))
        )
        components = pool.levels.shape[-1]
        count = int(np.clip(COUNT * 64 // components, 2, COUNT)) if starts is None else starts
        if count:
            near, far = count - int(count * HOT), int(count * HOT)
            pool = pool.join(self._disturb(pool.best(near, len(origins)), 0.25, 0.6))
            if far:
                pool = pool.join(self._aim(self._disturb(pool.best(far, 1), 0.6, WIDEST)))
        history = []
        pool = self._improve(pool, SHARP[0])
        for turn in range(1, ROUNDS):
            history.append(pool.values.amax(1))
            children = pool.best(PARENTS, PARENTS)
            if count:
                children = children.join(self._disturb(pool.best(count // 2, PARENTS), *CHILD))
            pool = pool.join(self._improve(children, SHARP[turn == ROUNDS - 1]))
        best = self._tune(pool.best(1, 1), 8 if count else 0, self._iterations)
        history.append(best.values[:, 0])
        point = Point(
            self._grid.blocks(best.levels[:, 0]), best.precoders[:, 0], best.combiners[:, 0]
        )
        agreeing = (pool.values >= best.values - 1e-3 * best.values.abs()).sum(1).clamp(min=1)
        return Outcome(point, torch.stack(history, 1), best.settled[:, 0], agreeing)

    def _disturb(self, pool: Pool, least: float, most: float) -> Pool:
        """Add rounded Gaussian steps, whose deviation grows from one candidate to the next."""
        _, count, components = pool.levels.shape
        normal = self._generator.standard_normal((count, components))
        steps = torch.from_numpy(np.rint(normal * np.geomspace(least, most, count)[:, None]))
        return pool._replace(
            levels=(pool.levels + steps.to(pool.levels)) % len(self._grid.reflections)
        )

    def _aim(self, pool: Pool) -> Pool:
        """Point the antennas afresh. On a coarse grid, other streams may be the ones to give up."""
        fixed = antennas.with_channels(self._problem, self._network.channels(pool.levels))
        _, *beams = aim_antennas(fixed, antennas.without_surface(*pool[1:3]).blocks)
        precoders, combiners = (beam.unflatten(0, pool.values.shape) for beam in beams)
        if self._task.power_control and not self._task.objective.serves_all:
            loud = self._generator.random(precoders.shape[1:3])
            loud = (loud > 0.3) | (loud == loud.max(1, keepdims=True))
            precoders = precoders * torch.from_numpy(np.where(loud, 1, 0.03)[..., None]).to(
                precoders
            )
        return pool._replace(precoders=precoders, combiners=combiners)

    def _improve(self, pool: Pool, sharpness: float) -> Pool:
        """Move each surface with its antennas held, and then the antennas."""
        problem, (draws, count, components) = self._problem, pool.levels.shape
        index = torch.arange(draws * count, device=pool.levels.device)
        rests = (1 + index % count % max(1, min(components // 2, 8))).clamp(max=components - 1)
        beams = antennas.over_all_antennas(problem, antennas.without_surface(*pool[1:3]))
        walks = tabu.Walks(index // count, pool.levels.flatten(0, 1), *beams, rests)
        limits = tabu.Limits(self._iterations * -(-components // 128), PATIENCE, sharpness)
        arguments: Any = (self._network, self._task.objective, problem.weights, walks, limits)
        found = None
        if self._compiled and draws:
            found = with_kernel(
                "risnet.solvers.grid.launch", lambda launch: launch.walk(*arguments)
            )
        levels, settled = (
            field.unflatten(0, (draws, count)) for field in found or tabu.walk(*arguments)
        )
        return self._tune(
            pool._replace(levels=levels, settled=settled), 0, min(self._iterations, TUNE)
        )

    def _tune(self, pool: Pool, starts: int, iterations: int) -> Pool:
        """Improve the antennas of each candidate, and find its value in double precision."""
        fixed = antennas.with_channels(self._problem, self._network.channels(pool.levels))
        point, task = antennas.without_surface(*pool[1:3]), self._task
        if task.power_control or fixed.streams.share_budgets or fixed.direct.shape[3:] != (1, 1):
            task = replace(task, initial=point)
            found = self._maximise(fixed, task, starts=starts, iterations=iterations).point
            point = fixed.better(task.objective, found, point)
        fields = (*point[1:], fixed.value(task.objective, point))
        precoders, combiners, values = (field.unflatten(0, pool.values.shape) for field in fields)
        return Pool(pool.levels, precoders, combiners, values, pool.settled)


def _side_by_side(fields: tuple[Tensor, ...]) -> Tensor:
    return torch.cat(fields, 1)

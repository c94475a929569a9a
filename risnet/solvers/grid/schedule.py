"""Where the searches on a grid begin, and how they take turns with the antennas.

The first round starts from the rounded continuous answer, from disturbed copies of it, and from
far surfaces with other powers. Each later round does the same around the best found so far.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import torch

from risnet._accelerator import with_kernel
from risnet.solvers.grid import tabu
from risnet.solvers.grid.network import Network
from risnet.solvers.grid.pool import Pool
from risnet.solvers.starts import aim_antennas
from risnet.solvers.task import Outcome, Task
from risnet.system.problem.problem import Point, Problem

SHARPNESS = (32.0, 32.0, 1024.0)  # Of the surrogate, in each round.
PARENTS = 3
PATIENCE = 12
NEAR, FAR = (0.2, 0.5), (0.3, 1.5)  # The range of the disturbances' deviation, in levels.
TUNING = 30  # Iterations on the antennas after each search.
NEIGHBOURS = 128  # On a small surface, so many get their own precoders and combiners, twice.
ANTENNA_STARTS = 8
BUDGET, MOST_STARTS = 1536, 64  # By default, starts × components × bits is about the budget.


class GridSearch:
    """Rounds of tabu search and L-BFGS on one problem.

    Args:
        maximise: The solver for continuous settings, with the options `starts` and `iterations`.
        iterations: The most steps of one search, for every 128 components.
    """

    def __init__(
        self,
        problem: Problem,
        task: Task,
        maximise: Callable[..., Outcome],
        iterations: int,
        compiled: bool,
    ) -> None:
        grid = problem.grid()
        assert grid is not None
        self._problem, self._grid, self._network = problem, grid, Network.of(problem, grid)
        self._task = Task(task.seed, task.objective, task.power_control)
        self._progress = task.progress
        self._maximise, self._iterations, self._compiled = maximise, iterations, compiled
        antennas = problem.sizes.transmit_antennas * problem.sizes.receive_antennas
        several = problem.streams.share_budgets or antennas > 1
        self._has_free_antennas = task.power_control or several or problem.band is not None
        # Beams and balanced powers fit one surface closely. Over many channels that averages out.
        fitted = several or (task.power_control and task.objective.serves_all)
        self._retunes_neighbours = fitted and problem.sizes.samples == 1
        # All draws get the same random numbers, so none depends on its batch.
        self._generator = np.random.default_rng(task.seed)

    def run(self, origins: list[Point], starts: int | None) -> Outcome:
        """Search from the roundings of `origins`, and from `starts` disturbed ones."""
        parents = Pool.near(self._grid, origins)
        if starts is None:
            # A search costs more on a larger surface, and a finer grid has less to find.
            bits = min(3, math.log2(len(self._grid.reflections)))
            starts = int(np.clip(BUDGET / (parents.levels.shape[-1] * bits), 2, MOST_STARTS))
        pool, history = parents.best(0, 1), []
        for turn, sharpness in enumerate(SHARPNESS):
            family = self._with_children(parents, starts // 2 if turn else starts)
            pool = pool.join(self._improve(family, sharpness))
            parents = pool.best(PARENTS if starts > 3 else 1, PARENTS)
            history.append(parents.values[:, 0])
            self._progress((turn + 2) / (len(SHARPNESS) + 1))
        if starts and self._retunes_neighbours:
            pool = self._try_neighbours(pool)

        best = self._tune(pool.best(1, 1), ANTENNA_STARTS if starts else 0, self._iterations)
        agreeing = (pool.values >= best.values - 1e-3 * best.values.abs()).sum(1).clamp(min=1)
        levels, precoders, combiners, values, settled = (field[:, 0] for field in best)
        point = Point(self._grid.blocks(levels), precoders, combiners)
        return Outcome(point, torch.stack([*history, values], 1), settled, agreeing)

    def _with_children(self, parents: Pool, count: int) -> Pool:
        among, far = parents.values.shape[1], count // 2
        family = parents.join(self._disturb(parents.best(count - far, among), *NEAR))
        if far:
            family = family.join(self._aim(self._disturb(parents.best(far, among), *FAR)))
        return family

    def _try_neighbours(self, pool: Pool) -> Pool:
        """Tune the antennas for every single move from the best few, if the surface is small.

        There, one move changes the channels so much that held antennas misjudge it.
        """
        components, size = pool.levels.shape[-1], len(self._grid.reflections)
        moves = torch.eye(components).to(pool.levels)
        moves = moves if size == 2 else torch.cat([moves, -moves])
        among = NEIGHBOURS // max(len(moves), 8)
        for _ in range(2 if among >= 4 else 0):
            near = pool.best(among * len(moves), among)
            near = near._replace(levels=(near.levels + moves.repeat_interleave(among, 0)) % size)
            pool = pool.join(self._tune(near, ANTENNA_STARTS, min(self._iterations, TUNING)))
        return pool

    def _disturb(self, pool: Pool, least: float, most: float) -> Pool:
        """Add rounded Gaussian steps, whose deviation grows from one candidate to the next."""
        _, count, components = pool.levels.shape
        normal = self._generator.standard_normal((count, components))
        steps = torch.from_numpy(np.rint(normal * np.geomspace(least, most, count)[:, None]))
        levels = (pool.levels + steps.to(pool.levels)) % len(self._grid.reflections)
        return pool._replace(levels=levels)

    def _aim(self, pool: Pool) -> Pool:
        """Point the antennas afresh, at random powers: a grid may favour other streams."""
        fixed = self._network.antennas_problem(self._problem, pool.levels)
        _, *beams = aim_antennas(fixed, pool.antennas().blocks)
        precoders, combiners = (beam.unflatten(0, pool.values.shape) for beam in beams)
        shape, siblings = (precoders.shape[1], len(fixed.streams)), fixed.streams.siblings
        # A fair objective balances all powers, and the others turn a few far down.
        share, decades = (0.8, 2.5) if self._task.objective.serves_all else (0.45, 3.5)
        lowered = self._generator.random(shape) < share
        powers = 10 ** (-decades * self._generator.random(shape) * lowered)
        # Each transmitter's streams keep its whole budget between them, unless all are lowered.
        shares = powers * siblings.sum(0) / (powers @ siblings)
        if self._task.power_control:
            shares *= (powers[:, None] * siblings).max(-1) / powers.max(-1, keepdims=True)
        amplitudes = torch.from_numpy(shares**0.5).to(precoders).unsqueeze(-1)
        precoders = precoders * (amplitudes.unsqueeze(1) if fixed.many else amplitudes)
        return pool._replace(precoders=precoders, combiners=combiners)

    def _improve(self, pool: Pool, sharpness: float) -> Pool:
        """Move each surface with its antennas held, and then the antennas."""
        problem, (draws, count, components) = self._problem, pool.levels.shape
        index = torch.arange(draws * count, device=pool.levels.device)
        rests = (1 + index % count % max(1, min(components // 2, 8))).clamp(max=components - 1)
        beams = self._network.beams(problem, pool.levels, pool.antennas())
        walks = tabu.Walks(index // count, pool.levels.flatten(0, 1), *beams, rests)
        limits = tabu.Limits(self._iterations * -(-components // 128), PATIENCE, sharpness)
        job: Any = (self._network, self._task.objective, problem.weights, walks, limits)
        found = None
        if self._compiled and draws:
            found = with_kernel("risnet.solvers.grid.launch", lambda launch: launch.walk(*job))
        levels, settled = (part.unflatten(0, (draws, count)) for part in found or tabu.walk(*job))
        moved = pool._replace(levels=levels, settled=settled)
        return self._tune(moved, 0, min(self._iterations, TUNING))

    def _tune(self, pool: Pool, starts: int, iterations: int) -> Pool:
        """Improve the antennas of each candidate, and find its value in double precision."""
        fixed = self._network.antennas_problem(self._problem, pool.levels)
        point, task = pool.antennas(), self._task
        if self._has_free_antennas:
            task = replace(task, initial=point)
            found = self._maximise(fixed, task, starts=starts, iterations=iterations).point
            point = fixed.better(task.objective, found, point)
        fields = (*point[1:], fixed.value(task.objective, point))
        precoders, combiners, values = (field.unflatten(0, pool.values.shape) for field in fields)
        return Pool(pool.levels, precoders, combiners, values, pool.settled)

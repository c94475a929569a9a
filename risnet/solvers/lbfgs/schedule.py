"""Which starts are ascended, and for how long: rounds until a draw is settled, and then a finish.

A round is one pack of starts in every draw that is still open. Rounds take turns between fresh
starts and neighbours of the best so far.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from risnet.solvers.lbfgs.pace import Paced
from risnet.solvers.lbfgs.pool import DERIVED, Pool, reaches
from risnet.solvers.lbfgs.softening import Softener, unwanted_peaks
from risnet.solvers.lbfgs.stage import MEMORY, PACK, Ascent, Backend, Packs, Stage
from risnet.solvers.lbfgs.starts import Starts
from risnet.solvers.lbfgs.variables import Variables
from risnet.solvers.task import Task

MOST_ROUNDS = 48
PARENTS = 2
ROUGH = 3e-3  # The tolerance while exploring.
SMOOTH = 8.0  # And the surrogate's sharpness.

# Ceilings on the interference that softening begins at, for fresh starts, neighbours and the pool.
FRESH_CEILING, NEAR_CEILING, POOL_CEILING = 30.0, 300.0, 100.0
STIFF = 3e3  # Above this interference, exploring leaves starts too far from their optima.
FAINT = 30.0  # Below this interference, optima differ only in who is silent.
SERVED = 0.1  # The share of its budget from which a stream counts as on.
LARGE = 1024  # Variables, from which a step on a nearly convex problem is bound by memory.
REFINE_EVERY = 4  # Rounds.


class Effort(NamedTuple):
    """The user's options. None leaves one to the search."""

    starts: int | None
    iterations: int
    tolerance: float | None


class Found(NamedTuple):
    """The best of each draw."""

    vectors: np.ndarray  # [B, D]
    history: np.ndarray  # [B, T], the best value so far
    converged: np.ndarray  # [B]
    agreeing: np.ndarray  # [B]


def search(backend: Backend, variables: Variables, task: Task, effort: Effort) -> Found:
    """Ascend from many patterns of power, and finish the best."""
    draws = np.arange(len(variables.noise_floor))
    if not len(draws):
        return Found(np.zeros((0, variables.size), complex), np.zeros((0, 1)), draws > 0, draws)
    schedule = _Schedule(backend, variables, task, effort.iterations)
    if task.initial is not None:
        schedule.begin_at(draws, variables.vectors(task.initial), ascend=effort.starts != 0)
    default = 2e-3 if task.objective.needs_eavesdroppers else 1e-3 if schedule.is_large else 1e-4
    tolerance = default if effort.tolerance is None else effort.tolerance
    if effort.starts is None:
        schedule.explore(draws)
    rounds = math.ceil((effort.starts or 0) / PACK)
    # A given number of starts is finished after each round, so that more can only add to fewer.
    for turn in range(max(rounds, 1)):
        if rounds:
            schedule.round(draws, turn)
            task.progress(turn / rounds)
        converged = schedule.finish(draws, tolerance)
    pool = schedule.pool
    return Found(pool.vectors[:, 0], pool.history(), converged, pool.agreeing())


class _Schedule:
    """Runs the stages of one search, and keeps their ends in a pool."""

    def __init__(self, backend: Backend, variables: Variables, task: Task, iterations: int) -> None:
        self._variables, self._task, self._iterations = variables, task, iterations
        self._starts = Starts(variables, task.seed, backend.dtype, not task.objective.serves_all)
        # A long memory learns the steep sides of the nulls, but on many variables it is the cost.
        self._long_memory = MEMORY if variables.size < 512 else MEMORY // 4
        # The gains of many groups fill a nearly convex set, with few optima and wide valleys.
        self.nearly_convex = variables.groups >= 16 * len(variables.streams) ** 2
        self.is_large = self.nearly_convex and variables.size > LARGE and len(variables.streams) > 1
        peaks = unwanted_peaks(variables, task.objective.of_rates)
        crowded = len(variables.streams) > 3  # More nulls narrow the valleys sooner.
        limit = STIFF * (100 if self.nearly_convex else 1 / 3 if crowded else 1)
        self._stiff = peaks.sum(1).max(1) > limit
        self._backend = Paced(
            backend, self._stiff & crowded, iterations, short_memory=self.is_large
        )
        self._softener = Softener(
            self._backend, variables, peaks, 100 if self.nearly_convex else 30
        )
        self.pool = Pool(len(variables.noise_floor), variables.size, backend.dtype)

    def begin_at(self, draws: np.ndarray, vectors: np.ndarray, ascend: bool) -> None:
        """Put a warm start [B, D] in the pool, ascended far enough to compete with the others."""
        stage = Stage(self._iterations // 8 * ascend, ROUGH, SMOOTH)
        found = self._ascend(draws, vectors[:, None].repeat(PACK, 1), stage)
        self.pool.add(draws, found, self.pool.new_origins()[0])

    def explore(self, draws: np.ndarray) -> None:
        """Run as many rounds as each draw needs."""
        total, values = len(draws), self.pool.values
        record, improved = np.full(total, -np.inf), np.zeros(total, int)
        for turn in range(MOST_ROUNDS):
            self.round(draws, turn)
            better = ~reaches(record, values[:, 0])
            record[better], improved[better] = values[better, 0], turn
            last = self._last_turns(improved)
            going = turn < last[draws]
            if turn % REFINE_EVERY:
                self._refine(draws[~going])
            if not len(draws := draws[going]):
                return
            self._task.progress(1 - (1 - (turn + 1) / (last[draws] + 1)).sum() / total)

    def finish(self, draws: np.ndarray, tolerance: float) -> np.ndarray:
        """Ascend the pool to convergence. Returns where it got there, [B]."""
        steps, pool = self._task.objective.sharpness_steps, self.pool
        vectors, origins = pool.vectors, pool.origins.copy()
        memory = min(self._long_memory, MEMORY // 2)
        for sharpness in steps:
            enough = tolerance if sharpness == steps[-1] else 10 * tolerance
            stage = Stage(self._iterations // len(steps), enough, sharpness, memory=memory)
            found = self._ascend(draws, vectors, stage)
            pool.add(draws, found, origins)
            vectors = found.vectors
        return found.converged

    def _last_turns(self, improved: np.ndarray) -> np.ndarray:
        """When to stop in each draw [B], whose best optimum came at the turn `improved` [B]."""
        streams, agreeing = self._variables.streams, self.pool.agreeing()
        settled = agreeing >= max(4, 2 * len(streams) - 2)
        if settled.all():
            return np.zeros(len(settled))
        if (few := self._has_few_optima & (agreeing >= 2) & ~settled).any():
            # One round tries every on/off set, and can miss only the optimum that serves all.
            draws = few.nonzero()[0]
            powers = self._variables.powers(self.pool.vectors[draws, :1], draws)
            settled[draws] = powers[:, 0].min(1) > SERVED
        patience = self._patience
        if streams.share_budgets and self._variables.samples == 1 and not self.nearly_convex:
            # Here optima differ in the surface too, unless many channels average that out.
            patience = patience * (1 + 2 * (agreeing == 1))
        return np.minimum(improved + patience, MOST_ROUNDS - 1) * ~settled

    @cached_property
    def _has_few_optima(self) -> np.ndarray:
        streams = self._variables.streams
        listed = 2 ** len(streams) <= PACK and not streams.share_budgets
        return listed & (self._softener.interference < FAINT)

    @cached_property
    def _patience(self) -> np.ndarray:
        """The rounds without a better optimum after which each draw [B] stops."""
        # Optima multiply with the streams, and with the depth of the nulls between them.
        count, depth = len(self._variables.streams), np.log10(1 + self._softener.interference)
        patience = np.maximum(np.ceil(0.6 * (count - 1) * (1 + np.minimum(depth, 4) / 2) - 0.5), 1)
        if self._variables.mmse_antennas >= 4 * count and self._task.objective.of_rates:
            patience = np.minimum(patience, 2)  # So large an array makes the nulls by itself.
        if self.nearly_convex:  # Trying each on/off set is then enough.
            return np.minimum(patience, 2 * math.ceil(2 ** min(count, 20) / PACK) - 2)
        return np.where(self._has_few_optima, 1, patience)

    def round(self, draws: np.ndarray, turn: int) -> None:
        """One pack of starts in each of `draws`."""
        origins: np.ndarray | int = DERIVED
        if turn % 2:
            starts = self._starts.near(draws, turn // 2, self.pool.vectors[draws, :PARENTS])
            ceiling, iterations = NEAR_CEILING, self._iterations // 16
        else:
            starts, origins = self._starts.fresh(draws, turn // 2), self.pool.new_origins()
            ceiling, iterations = FRESH_CEILING, self._iterations // 12
        # A stream that loses its power before the surface has turned to it never comes back. So
        # some rounds hold the powers at first, and most do where streams compete for a budget.
        hold = self._variables.streams.share_budgets != (turn % 6 in (2, 5))
        stage = Stage(iterations, ROUGH, SMOOTH, hold, hold_directions=hold and not turn % 2)
        self._softener.lead(draws, starts, ceiling, stage)
        if hold:
            starts = self._ascend(draws, starts, stage._replace(iterations=iterations // 2)).vectors
        found = self._ascend(draws, starts, Stage(self._iterations // 8, ROUGH, SMOOTH))
        self.pool.add(draws, found, origins)
        if turn % REFINE_EVERY == 0:
            self._refine(draws)

    def _refine(self, draws: np.ndarray) -> None:
        """Soften the pool again, where it may have stalled in a valley: it moves freely there."""
        if not len(draws := draws[self._stiff[draws]]):
            return
        starts = self._starts.normalize(self.pool.vectors[draws])
        stage = Stage(self._iterations // 3, ROUGH / 10, SMOOTH, memory=self._long_memory)
        self._softener.lead(draws, starts, POOL_CEILING, stage)
        found = self._ascend(draws, starts, stage._replace(tolerance=ROUGH / 3))
        self.pool.add(draws, found, self.pool.origins[draws])

    def _ascend(self, draws: np.ndarray, starts: np.ndarray, stage: Stage) -> Ascent:
        return self._backend.ascend(Packs(draws, starts), stage)

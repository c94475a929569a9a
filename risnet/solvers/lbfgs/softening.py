"""Easier problems that lead to the true one.

At high SNR the nulls are narrow valleys, in which L-BFGS stalls or gives up a link. So the
interference at each listener is first scaled down until it can reach only some *ceiling* over the
noise, and the ceiling is then raised in steps. The wanted signals keep their strength, so a weak
link is not lost on the way.
"""

import numpy as np

from risnet.solvers.lbfgs.stage import Backend, Packs, Stage
from risnet.solvers.lbfgs.variables import Variables


def unwanted_peaks(variables: Variables, applies: bool) -> np.ndarray:
    """[B, S, L], the most that each stream can disturb each listener, over the noise.

    Args:
        applies: Whether less interference makes the objective easier. If not, all are zero.
    """
    unwanted = variables.wanted[:, None] != np.arange(len(variables.streams))
    return (variables.peaks * (unwanted * applies)).mT


class Softener:
    """Leads starts through the easier problems.

    Args:
        peaks: Those of `unwanted_peaks`.
        growth: Of the ceiling, from one step to the next.

    Attributes:
        interference: [B], the most that any listener can collect, over its noise.
    """

    def __init__(
        self, backend: Backend, variables: Variables, peaks: np.ndarray, growth: float
    ) -> None:
        self._backend, self._variables, self._growth = backend, variables, growth
        self._peaks, self.interference = peaks, peaks.sum(1).max(1)

    def lead(self, draws: np.ndarray, starts: np.ndarray, ceiling: float, stage: Stage) -> None:
        """Move `starts` [P, PACK, D] in place, as `ceiling` rises to the true interference."""
        while (
            stage.iterations
            and (packs := (self.interference[draws] > 2 * ceiling).nonzero()[0]).size
        ):
            powers = self._variables.powers(starts[packs], draws[packs])
            factors = (powers @ self._peaks[draws[packs]] / ceiling).clip(min=1)
            strong = factors.max((1, 2)) > 2
            if (packs := packs[strong]).size:
                easier = Packs(draws[packs], starts[packs], factors[strong])
                starts[packs] = self._backend.ascend(easier, stage).vectors
            ceiling *= self._growth

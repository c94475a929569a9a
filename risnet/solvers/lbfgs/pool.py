"""Where the starts of each draw have ended so far."""

import numpy as np

from risnet.solvers.lbfgs.stage import PACK, Climb

SAME = 2e-3  # Values that differ by less than this share count as one optimum.
DERIVED = 0  # The origin of a start that was made from another, and so is not independent.


class Pool:
    """The eight best distinct ends in each of B draws, and an account of the search.

    Attributes:
        vectors: [B, PACK, D], best first.
        values: [B, PACK], −∞ where there is none yet.
        origins: [B, PACK], the number of the independent start that led there, or `DERIVED`.
    """

    def __init__(self, draws: int, size: int, dtype: type) -> None:
        self.vectors: np.ndarray = np.zeros((draws, PACK, size), dtype)
        self.values = np.full((draws, PACK), -np.inf)
        self.origins = np.full((draws, PACK), DERIVED)
        self._ends = np.full((draws, 1), -np.inf)  # The value that each origin has come to.
        self._history: list[tuple[np.ndarray, np.ndarray]] = []

    def new_origins(self) -> np.ndarray:
        """Numbers for a pack of independent starts."""
        draws, used = self._ends.shape
        self._ends = np.concatenate([self._ends, np.full((draws, PACK), -np.inf)], 1)
        return np.arange(used, used + PACK)

    def add(self, draws: np.ndarray, found: Climb, origins: np.ndarray | int) -> None:
        """Take in the ends of one pack for each of `draws`."""
        self._history.append((draws, found.history))
        origins = np.zeros(found.values.shape, int) + origins
        np.maximum.at(self._ends, (draws[:, None], origins), found.values)

        rows = np.arange(len(draws))[:, None]
        values = np.concatenate([found.values, self.values[draws]], 1)
        order = (-values).argsort(1, stable=True)
        ranked = values[rows, order]
        # Starts that repeat a better start's optimum rank after all the distinct ones.
        repeats = (ranked == -np.inf) * 2
        repeats[:, 1:] += reaches(ranked[:, 1:], ranked[:, :-1], SAME / 4)
        order = order[rows, repeats.argsort(1, stable=True)[:, :PACK]]

        self.values[draws] = values[rows, order]
        self.origins[draws] = np.concatenate([origins, self.origins[draws]], 1)[rows, order]
        self.vectors[draws] = np.concatenate([found.vectors, self.vectors[draws]], 1)[rows, order]

    def agreeing(self) -> np.ndarray:
        """How many independent starts have come to the best value, and at least one: [B]."""
        return np.maximum(reaches(self._ends[:, 1:], self.values[:, :1]).sum(1), 1)

    def history(self) -> np.ndarray:
        """The best value so far at each iteration, [B, T]."""
        length, first = sum(part.shape[1] for _, part in self._history), 0
        history = np.full((len(self.values), length), -np.inf)
        for draws, part in self._history:
            history[draws, first : first + part.shape[1]] = part
            first += part.shape[1]
        return np.maximum.accumulate(history, 1)


def reaches(values: np.ndarray, best: np.ndarray, share: float = SAME) -> np.ndarray:
    """Whether `values` are at `best` or above, but for a `share` of it."""
    return values >= best * (1 - np.copysign(share, best))

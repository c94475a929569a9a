"""Where the starts of each draw have ended so far."""

import numpy as np

from risnet.solvers.lbfgs.stage import PACK, Ascent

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
        self._history: list[tuple[np.ndarray, np.ndarray]] = []
        self._issued = 1
        self._reached = np.full((draws, 1 + 4 * PACK), -np.inf)  # By each origin.

    def new_origins(self) -> np.ndarray:
        """Numbers for a pack of independent starts."""
        self._issued += PACK
        if self._issued > self._reached.shape[1]:
            self._reached = np.concatenate([self._reached, np.full_like(self._reached, -np.inf)], 1)
        return np.arange(self._issued - PACK, self._issued)

    def add(self, draws: np.ndarray, found: Ascent, origins: np.ndarray | int) -> None:
        """Take in the ends of one pack for each of `draws`."""
        empty = not self._history
        self._history.append((draws, found.history))
        origins = np.zeros(found.values.shape, int) + origins
        places = draws[:, None] * self._reached.shape[1] + origins
        np.maximum.at(
            self._reached.reshape(-1), places.reshape(-1), found.values.reshape(-1).astype(float)
        )

        values, vectors = found.values, found.vectors
        if not empty:
            values = np.concatenate([values, self.values[draws]], 1)
            origins = np.concatenate([origins, self.origins[draws]], 1)
            vectors = np.concatenate([vectors, self.vectors[draws]], 1)
        first = np.arange(0, values.size, values.shape[1])[:, None]
        order = (-values).argsort(1, stable=True) + first
        ranked = values.take(order).astype(float)
        # Starts that repeat a better start's optimum rank after all the distinct ones.
        repeats = (ranked == -np.inf) * 2
        repeats[:, 1:] += reaches(ranked[:, 1:], ranked[:, :-1], SAME / 4)
        order = order.take(repeats.argsort(1, stable=True)[:, :PACK] + first)

        self.values[draws], self.origins[draws] = values.take(order), origins.take(order)
        self.vectors[draws] = vectors.reshape(-1, vectors.shape[-1]).take(order, 0)

    def agreeing(self) -> np.ndarray:
        """How many independent starts have come to the best value, and at least one: [B]."""
        independent = self._reached[:, 1 : self._issued]
        return np.maximum(reaches(independent, self.values[:, :1]).sum(1), 1)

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

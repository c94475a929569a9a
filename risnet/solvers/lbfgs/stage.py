"""One run of L-BFGS from many starts: what both backends take, return and hold constant."""

from typing import NamedTuple, Protocol

import numpy as np

PACK = 8  # Starts that run side by side and stop together: the lanes of a vector register.
MEMORY = 20  # The most curvature pairs that a stage can keep.
FIRST_STEP = 0.5  # Longest first step, in variables of order one.
LONGEST_STEP = 1.0
SUFFICIENT = 1e-4  # Share of the predicted gain that a step must deliver.
WINDOW = 6  # Iterations between tests for convergence.
PATIENCE = 4.0  # A start is given this many more windows at its present pace to take the lead.


class Stage(NamedTuple):
    """Settings of one run. An iteration is one evaluation: a rejected step is retried shorter."""

    iterations: int
    tolerance: float  # A pack stops when no start is on course to beat its leader by this much.
    sharpness: float
    hold_powers: bool = False
    memory: int = 5  # Curvature pairs kept.
    hold_directions: bool = False  # Those of the streams that share a link.


class Packs(NamedTuple):
    """P packs of starts, each for one draw."""

    draws: np.ndarray  # [P]
    vectors: np.ndarray  # [P, PACK, D]
    softening: np.ndarray | None = None  # [P, PACK, L], divides each listener's interference


class Ascent(NamedTuple):
    """Where the packs ended."""

    vectors: np.ndarray  # [P, PACK, D]
    values: np.ndarray  # [P, PACK], of the true objective; −∞ for NaN
    history: np.ndarray  # [P, T], the best of the values at each iteration
    converged: np.ndarray  # [P]


class Backend(Protocol):
    """Runs stages on one problem."""

    dtype: type  # Of the vectors.

    def ascend(self, packs: Packs, stage: Stage) -> Ascent:
        """Move every start uphill."""

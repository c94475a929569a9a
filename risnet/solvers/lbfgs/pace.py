"""How long the stages run in each draw. That depends on the draw alone, and not on its batch."""

import numpy as np

from risnet.solvers.lbfgs.stage import Ascent, Backend, Packs, Stage

STIFF_FACTOR = (
    4  # Cut short in a narrow valley, a start that serves all loses to one that does not.
)
SHORT_MEMORY = 2


class Paced:
    """A backend that gives the `stiff` draws [B] more steps, and may give the rest cheaper ones.

    Args:
        most: No stage runs for more steps.
        short_memory: Whether the curvature pairs cost more than they save, outside the valleys.
    """

    def __init__(self, backend: Backend, stiff: np.ndarray, most: int, short_memory: bool) -> None:
        self._backend, self._stiff, self.dtype = backend, stiff, backend.dtype
        self._most, self._short_memory = most, short_memory

    def ascend(self, packs: Packs, stage: Stage) -> Ascent:
        """Move every start uphill."""
        stiff = self._stiff[packs.draws]
        mild = stage._replace(memory=SHORT_MEMORY) if self._short_memory else stage
        if not stiff.any():
            return self._backend.ascend(packs, mild)
        patient = stage._replace(iterations=min(STIFF_FACTOR * stage.iterations, self._most))
        if stiff.all() or patient == mild:
            return self._backend.ascend(packs, patient)
        parts = [
            self._backend.ascend(Packs(*(x if x is None else x[rows] for x in packs)), settings)  # type: ignore[arg-type]
            for rows, settings in ((~stiff, mild), (stiff, patient))
        ]
        steps = np.arange(max(part.history.shape[1] for part in parts))
        parts = [part._replace(history=part.history.take(steps, 1, mode="clip")) for part in parts]
        order = stiff.argsort(stable=True).argsort()
        return Ascent(*(np.concatenate(fields)[order] for fields in zip(*parts, strict=True)))

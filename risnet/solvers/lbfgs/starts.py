"""Where the search begins. All draws get the same random numbers, so none depends on its batch."""

import numpy as np
import torch

from risnet.solvers.lbfgs.variables import Variables

SHAKE = 0.45  # Length of the noise added to a parent's surface, whose own is one.
LOUDEST = 0.99  # Of the budget. At full power itself, a level has no slope.


class Starts:
    """A seeded source of starts."""

    def __init__(self, variables: Variables, seed: int, dtype: type) -> None:
        self._variables, self._dtype = variables, dtype
        self.generator = np.random.default_rng(seed)

    def random(self, count: int) -> np.ndarray:
        """Random surfaces and beams of unit length, [count, D], with levels yet to be set."""
        variables = self._variables
        normal = self.generator.standard_normal((count, 2 * variables.size)) * 0.5**0.5
        vectors, surface = normal.view(np.complex128), slice(variables.surface.size)
        vectors[:, surface] = variables.surface.from_normal(torch.from_numpy(vectors[:, surface]))
        self._normalize_beams(vectors)
        return vectors.astype(self._dtype)

    def normalize(self, vectors: np.ndarray) -> np.ndarray:
        """The same points [..., D], in their best-conditioned variables."""
        # In double precision, so that rounding which depends on the batch is lost in the cast.
        vectors, surface = vectors.astype(np.complex128), self._variables.surface
        part = torch.from_numpy(vectors[..., : surface.size])
        vectors[..., : surface.size] = surface.normalize(part)
        self._normalize_beams(vectors)
        return vectors.astype(self._dtype)

    def with_powers(self, vectors: np.ndarray, powers: np.ndarray, draws: np.ndarray) -> np.ndarray:
        """Starts [P, C, D] at `powers` [P, C, S] in `draws` [P]; both may lack the first axis."""
        levels = self._variables.levels_for(powers, draws, LOUDEST)
        starts = np.empty((*levels.shape[:2], self._variables.size), self._dtype)
        starts[...] = vectors
        starts[..., self._variables.levels] = levels
        return starts

    def _normalize_beams(self, vectors: np.ndarray) -> None:
        variables = self._variables
        parts = [variables.directions] + [
            slice(variables.levels.stop, None)
        ] * variables.free_combiners
        for part in parts:
            beams = vectors[..., part].reshape(*vectors.shape[:-1], len(variables.streams), -1)
            beams = beams / np.sqrt((abs(beams) ** 2).sum(-1, keepdims=True) + 1e-30)
            vectors[..., part] = beams.reshape(vectors[..., part].shape)

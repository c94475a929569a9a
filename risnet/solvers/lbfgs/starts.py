"""Where the search begins. All draws get the same random numbers, so none depends on its batch."""

import numpy as np
import torch

from risnet.solvers.lbfgs.patterns import fresh_depths, neighbours
from risnet.solvers.lbfgs.stage import PACK
from risnet.solvers.lbfgs.variables import Variables

SHAKE = 0.35  # Length of the noise added to a parent's surface and beams, whose own is one.
LOUDEST = 0.99  # Of the budget. At full power itself, a level has no slope.
FAINTEST = 0.1  # A silent stream starts this far below the noise, from where it can come back.


class Starts:
    """A seeded source of packs of starts.

    Args:
        silence: Whether some starts have streams switched off.
    """

    def __init__(self, variables: Variables, seed: int, dtype: type, silence: bool) -> None:
        self._variables, self._dtype, self._silence = variables, dtype, silence
        self._random = np.random.default_rng(seed)
        self._patterns = fresh_depths(len(variables.streams), silence, self._random)
        self._faintest = FAINTEST * variables.quiet[:, None] ** 2

    def fresh(self, draws: np.ndarray) -> np.ndarray:
        """Random surfaces and beams at the next patterns of power: [P, PACK, D] for `draws` [P]."""
        return self._at_depths(self._directions(), next(self._patterns), draws)

    def near(self, parents: np.ndarray, draws: np.ndarray) -> np.ndarray:
        """`parents` [P, C, D], shaken and at neighbouring patterns: [P, PACK, D]."""
        turns, faintest = np.arange(PACK) % parents.shape[1], self._faintest[draws]
        powers = self._variables.powers(parents, draws)
        powers = powers / powers.max(-1, keepdims=True).clip(min=faintest)
        depths = np.log(powers.clip(min=faintest)) / np.log(faintest)
        depths = neighbours(depths[:, turns], self._silence, self._random)
        shaken = self.normalize(parents)[:, turns] + SHAKE * self._directions()
        return self._at_depths(shaken, depths, draws)

    def normalize(self, vectors: np.ndarray) -> np.ndarray:
        """The same points [..., D], in their best-conditioned variables."""
        # In double precision, so that rounding which depends on the batch is lost in the cast.
        vectors, surface = vectors.astype(np.complex128), self._variables.surface
        part = vectors[..., : surface.size]
        part[...] = surface.normalize(torch.from_numpy(part)).numpy()
        return self._with_unit_beams(vectors)

    def _directions(self) -> np.ndarray:
        """A pack of random surfaces and beams, [PACK, D]."""
        surface = self._variables.surface
        normal = self._random.normal(0, 0.5**0.5, (PACK, 2 * self._variables.size))
        vectors = normal.view(np.complex128)
        part = vectors[:, : surface.size]
        part[...] = surface.from_normal(torch.from_numpy(part)).numpy()
        return self._with_unit_beams(vectors)

    def _at_depths(self, vectors: np.ndarray, depths: np.ndarray, draws: np.ndarray) -> np.ndarray:
        variables = self._variables
        starts = np.empty((len(draws), PACK, variables.size), self._dtype)
        starts[...] = vectors
        powers = self._faintest[draws] ** depths
        starts[..., variables.levels] = variables.levels_for(powers, draws, LOUDEST)
        return starts

    def _with_unit_beams(self, vectors: np.ndarray) -> np.ndarray:
        variables = self._variables
        parts = [variables.directions, slice(variables.levels.stop, None)]
        for part in parts[: 1 + variables.free_combiners]:
            beams = vectors[..., part].reshape(*vectors.shape[:-1], len(variables.streams), -1)
            beams /= np.sqrt((abs(beams) ** 2).sum(-1, keepdims=True) + 1e-30)
        return vectors.astype(self._dtype)

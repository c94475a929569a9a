"""Where the search begins. All draws get the same random numbers, so none depends on its batch."""

from functools import lru_cache

import numpy as np
import torch

from risnet.solvers.lbfgs.patterns import fresh_depths, neighbours
from risnet.solvers.lbfgs.stage import PACK
from risnet.solvers.lbfgs.variables import Variables, normalize_beams
from risnet.surface.sets.base import Coordinates

SHAKE = 0.35  # Length of the noise added to a parent's surface and beams, whose own is one.
LOUDEST = 0.99  # Of the budget. At full power itself, a level has no slope.
FAINTEST = 0.1  # A silent stream starts this far below the noise, from where it can come back.
_SMALL = 1024  # Variables, below which random packs are kept between solves.


class Starts:
    """Seeded packs of starts [P, PACK, D], for `draws` [P]. Each `turn` has numbers of its own.

    Args:
        silence: Whether some starts have streams switched off.
    """

    def __init__(self, variables: Variables, seed: int, dtype: type, silence: bool) -> None:
        self._variables, self._seed, self._dtype, self._silence = variables, seed, dtype, silence
        self._faintest = FAINTEST * variables.noise_floor[:, None] ** 2

    def fresh(self, draws: np.ndarray, turn: int) -> np.ndarray:
        """Random surfaces and beams, at that turn's patterns of power."""
        depths = fresh_depths(len(self._variables.streams), self._silence, self._seed, turn)
        vectors, streams = self._random(2 * turn), self._variables.streams
        directions = vectors[:, self._variables.directions]
        directions = directions.reshape(PACK, self._variables.samples, len(streams), -1)
        for link in {pair for pair, mode in zip(streams, streams.modes, strict=True) if mode}:
            # Streams on one link start orthogonal, as far as the antennas allow.
            shared = [s for s, pair in enumerate(streams) if pair == link][: directions.shape[3]]
            orthonormal = np.linalg.qr(directions[:, :, shared].mT).Q.mT
            directions[:, :, shared] = orthonormal * self._variables.length
        return self._at_depths(vectors, depths, draws)

    def near(self, draws: np.ndarray, turn: int, parents: np.ndarray) -> np.ndarray:
        """`parents` [P, C, D], shaken and at neighbouring patterns."""
        chosen, faintest = np.arange(PACK) % parents.shape[1], self._faintest[draws]
        powers = self._variables.powers(parents, draws)
        powers = powers / np.maximum(powers.max(-1, keepdims=True), faintest)
        depths = np.log(np.maximum(powers, faintest)) / np.log(faintest)
        depths = neighbours(depths[:, chosen], self._silence, self._seed, turn)
        shaken = self.normalize(parents)[:, chosen] + SHAKE * self._random(2 * turn + 1)
        return self._at_depths(shaken, depths, draws)

    def normalize(self, vectors: np.ndarray) -> np.ndarray:
        """The same points [..., D], in their best-conditioned variables."""
        # In double precision, so that rounding which depends on the batch is lost in the cast.
        vectors, surface = vectors.astype(np.complex128), self._variables.surface
        part = vectors[..., : surface.size]
        part[...] = surface.normalize(torch.from_numpy(part)).numpy()
        normalize_beams(vectors, self._variables.sizes, self._variables.length)
        return vectors.astype(self._dtype)

    def _random(self, number: int) -> np.ndarray:
        variables = self._variables
        make = _kept_pack if variables.size < _SMALL else _random_pack
        arguments = (variables.surface, variables.sizes, variables.samples, self._seed, number)
        return make(*arguments).astype(self._dtype)

    def _at_depths(self, vectors: np.ndarray, depths: np.ndarray, draws: np.ndarray) -> np.ndarray:
        variables = self._variables
        starts: np.ndarray = np.empty((len(draws), PACK, variables.size), self._dtype)
        starts[...] = vectors
        powers = self._faintest[draws] ** depths
        starts[..., variables.levels] = variables.levels_for(powers[..., None, :], draws, LOUDEST)
        return starts


def _random_pack(
    surface: Coordinates, sizes: tuple[int, ...], samples: int, seed: int, number: int
) -> np.ndarray:
    """Random surfaces and beams, [PACK, D]. The beams are the same on all F channels."""
    random, once = np.random.default_rng([seed, 0, number]), [size // samples for size in sizes[1:]]
    normal = random.normal(0, 0.5**0.5, (PACK, 2 * (surface.size + sum(once)))).view(np.complex128)
    first, *rest = np.split(normal, np.cumsum([surface.size, *once[:-1]]), 1)
    first = surface.from_normal(torch.from_numpy(first)).numpy()
    vectors = np.concatenate([first, *(np.tile(part, samples) for part in rest)], 1)
    normalize_beams(vectors, sizes, samples**-0.5)
    return vectors


_kept_pack = lru_cache(maxsize=64)(_random_pack)

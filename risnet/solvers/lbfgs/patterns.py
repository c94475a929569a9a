"""Patterns of power. Local optima differ mostly in who is silent and who is turned far down.

A pattern gives each stream a *depth*: 0 for full power and 1 for silence, evenly in decibels.
"""

from functools import lru_cache

import numpy as np

from risnet.solvers.lbfgs.stage import PACK

GRADED = 0.4  # Share of the changed streams that get a level between the two ends.
SWAPPED = 0.4  # Share of the neighbours in which a second stream moves the other way.
DEEPEST_ON = 0.7  # A stream that is to be served starts no deeper.
_LISTED = 14  # Up to this many streams, every on/off set is listed.


@lru_cache(maxsize=64)
def fresh_depths(streams: int, silence: bool, seed: int, turn: int) -> np.ndarray:
    """A pack [PACK, S]. The turns give all on, every other on/off set once, then graded levels."""
    sets = _on_off_sets(streams, seed) if silence and streams <= _LISTED else np.zeros((1, streams))
    listed = sets[turn * PACK : (turn + 1) * PACK]
    random, shape = np.random.default_rng([seed, 1, turn]), (PACK - len(listed), streams)
    lowered = random.random(shape) < random.uniform(0.1, 0.9, (shape[0], 1))
    depths = random.random(shape)
    depths = lowered * ((1.5 * depths).clip(max=1) if silence else DEEPEST_ON * depths)
    return np.concatenate([listed, depths - depths.min(1, keepdims=True)])


@lru_cache(maxsize=4)
def _on_off_sets(streams: int, seed: int) -> np.ndarray:
    """[2^S − 1, S], in an order that gives early turns to sets of every size."""
    off = np.arange(2**streams - 1)[:, None] >> np.arange(streams) & 1
    sizes = off.sum(1)
    order = np.random.default_rng([seed, 2]).exponential(np.bincount(sizes)[sizes] ** 0.7)
    return off[(order * (sizes > 0)).argsort()]


def neighbours(depths: np.ndarray, silence: bool, seed: int, turn: int) -> np.ndarray:
    """Patterns [P, PACK, S] with one stream switched or regraded, or two exchanged."""
    graded, level, priority, first, swapped = _changes(depths.shape[-1], seed, turn)
    if not silence:
        return np.where(first, DEEPEST_ON * level, depths)

    on = depths < 0.9
    priority = priority * (on != (on & first).any(-1, keepdims=True))
    second = (priority > 0) & (priority == priority.max(-1, keepdims=True))
    second &= swapped
    changed = np.where(graded, np.where(on, level, DEEPEST_ON * level), on)
    return np.where(first | second, changed, depths)


@lru_cache(maxsize=64)
def _changes(streams: int, seed: int, turn: int) -> tuple[np.ndarray, ...]:
    """The random choices of `neighbours`, each [PACK, S] or [PACK, 1]."""
    random = np.random.default_rng([seed, 3, turn])
    graded, level, priority = random.random((3, PACK, streams))
    chosen = random.permutation(np.arange(PACK) % streams)
    first = np.arange(streams) == random.permutation(streams)[chosen, None]
    return graded < GRADED, level, priority, first, random.random((PACK, 1)) < SWAPPED

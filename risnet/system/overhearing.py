"""Who must not decode what. An eavesdropper is a receiver that no stream is meant for."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from risnet.errors import InputError
from risnet.system.arrays import as_tensor, check_shape
from risnet.system.streams import Streams

Mask = tuple[tuple[bool, ...], ...]


class Overhearing(NamedTuple):
    """The listeners of S streams. An eavesdropper counts once for each stream that it tries."""

    mask: NDArray[np.bool_]  # [R, S], whether receiver r must not decode stream s
    internal: NDArray[np.bool_]  # [S, S], its rows for the streams' own receivers
    eavesdroppers: NDArray[np.int64]  # [E], a receiver
    targets: NDArray[np.int64]  # [E], and the stream that its combiner is set for

    @property
    def external(self) -> NDArray[np.bool_]:
        """`targets` as a mask, [E, S]."""
        return self.targets[:, None] == np.arange(len(self.internal))


@lru_cache(maxsize=64)
def overhearing(streams: Streams, receivers: int, overhears: Mask | None) -> Overhearing:
    """By default, a receiver must not decode any stream that is meant for another."""
    others = np.arange(receivers)[:, None] != streams.receivers
    mask = others if overhears is None else np.array(overhears)
    targets, eavesdroppers = (mask & others.all(1, keepdims=True)).T.nonzero()
    return Overhearing(mask, mask[streams.receivers], eavesdroppers.copy(), targets.copy())


def as_mask(values: NDArray[Any]) -> Mask:
    """[R, S] as a value that can be compared and hashed."""
    return tuple(map(tuple, values.astype(bool).tolist()))


def checked_mask(overhears: Any, streams: Streams, receivers: int) -> Mask:
    """A user's [R, S] booleans, if no receiver is to be kept from its own stream."""
    given = as_tensor("overhears", overhears)
    check_shape("overhears", given, "[R, S]", (receivers, len(streams)))
    mask = given.numpy(force=True)
    if not np.isin(mask, (0, 1)).all():
        raise InputError("overhears must hold booleans: whether receiver r listens in on stream s")
    if (own := mask[streams.receivers, np.arange(len(streams))].nonzero()[0]).size:
        raise InputError(
            f"overhears marks stream {own[0]} at receiver {streams.receivers[own[0]]}, for which "
            "it is meant; mark only those who must not decode it"
        )
    return as_mask(mask)

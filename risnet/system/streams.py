"""Who sends to whom."""

from __future__ import annotations

from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from risnet.errors import InputError


class Streams(tuple[tuple[int, int], ...]):
    """The (transmitter, receiver) of each of S streams."""

    @cached_property
    def transmitters(self) -> NDArray[np.int64]:
        """t(s), [S]."""
        return np.array([transmitter for transmitter, _ in self], np.int64)

    @cached_property
    def receivers(self) -> NDArray[np.int64]:
        """r(s), [S]."""
        return np.array([receiver for _, receiver in self], np.int64)

    @cached_property
    def budgets(self) -> NDArray[np.int64]:
        """The power budget that each stream draws on, [S]: its transmitter's."""
        return self.transmitters

    @cached_property
    def siblings(self) -> NDArray[np.bool_]:
        """Whether streams s and j share a budget: [S, S]."""
        return self.budgets[:, None] == self.budgets

    @cached_property
    def share_budgets(self) -> bool:
        """Whether any transmitter has several streams."""
        return bool(self.siblings.sum() > len(self))

    @cached_property
    def modes(self) -> NDArray[np.int64]:
        """For each stream, how many before it join the same transmitter and receiver: [S]."""
        return np.array([self[:index].count(pair) for index, pair in enumerate(self)], np.int64)

    @cached_property
    def multiplexed(self) -> NDArray[np.bool_]:
        """Whether another stream joins the same transmitter and receiver: [S]."""
        return np.array([self.count(pair) > 1 for pair in self])

    def at_transmitters(self, values: Tensor, dim: int = 1) -> Tensor:
        """Values by transmitter, as values by stream."""
        return _select(values, dim, self.transmitters)

    def at_receivers(self, values: Tensor, dim: int = 1) -> Tensor:
        """Values by receiver, as values by stream."""
        return _select(values, dim, self.receivers)

    def between(self, channels: Tensor, dim: int = 1) -> Tensor:
        """The axes [R, T] from `dim` on as [S, S], with the entry [r(s), t(j)] at [s, j]."""
        return self.at_transmitters(self.at_receivers(channels, dim), dim + 1)

    def totals(self, values: Tensor) -> Tensor:
        """For each stream, the sum of `values` [..., S] over its transmitter's streams."""
        return values @ torch.from_numpy(self.siblings).to(values) if self.share_budgets else values

    def spent(self, powers: Tensor, band: bool) -> Tensor:
        """What each stream's budget must cover of `powers` [..., (F,) S]: on a `band`, the mean."""
        return self.totals(powers.mean(-2, keepdim=True) if band else powers)


def _select(values: Tensor, dim: int, indices: NDArray[np.int64]) -> Tensor:
    if indices.tolist() == list(range(values.shape[dim])):
        return values
    chosen = torch.from_numpy(indices)
    return values.index_select(dim, chosen if values.is_cpu else chosen.to(values.device))


def default_streams(transmitters: int, receivers: int, antennas: int) -> Streams:
    """One MIMO link with `antennas` streams, a downlink, an uplink, or pairs."""
    if transmitters == receivers == 1:
        return Streams([(0, 0)] * antennas)
    if transmitters != receivers and min(transmitters, receivers) > 1:
        raise InputError(
            f"with {transmitters} transmitters and {receivers} receivers it is not clear who sends "
            "to whom; pass streams, a list of (transmitter, receiver) pairs"
        )
    count = max(transmitters, receivers)
    return Streams((index % transmitters, index % receivers) for index in range(count))


def checked_streams(streams: Any, transmitters: int, receivers: int) -> Streams:
    """A user's list or array of pairs, if each names a transmitter and a receiver that exist."""
    try:
        pairs = [tuple(pair) for pair in getattr(streams, "tolist", lambda: streams)()]
    except TypeError:
        pairs = []
    if not pairs or any(len(pair) != 2 or not all(map(_is_whole, pair)) for pair in pairs):
        raise InputError(
            f"streams={streams!r} must be one or more (transmitter, receiver) pairs of whole "
            "numbers, such as [(0, 0), (0, 1)]"
        )
    for index, (transmitter, receiver) in enumerate(pairs):
        if not (0 <= transmitter < transmitters and 0 <= receiver < receivers):
            raise InputError(
                f"streams[{index}] is ({transmitter}, {receiver}), but the transmitters are 0 to "
                f"{transmitters - 1} and the receivers 0 to {receivers - 1}"
            )
    return Streams((int(transmitter), int(receiver)) for transmitter, receiver in pairs)


def _is_whole(value: Any) -> bool:
    if isinstance(value, float):
        return value.is_integer()
    return isinstance(value, Integral) and not isinstance(value, bool)

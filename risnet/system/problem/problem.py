"""The scaled and reduced problem that every solver and configurator works on."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import torch
from torch import Tensor

from risnet.surface.sets.base import Coordinates, SurfaceSet
from risnet.surface.sets.grid import Grid
from risnet.system.coupling.array import Coupling
from risnet.system.coupling.forms import effective_scattering
from risnet.system.gains import eavesdropped_gains, gain_matrix, reflected
from risnet.system.objectives import Objective
from risnet.system.overhearing import Overhearing
from risnet.system.sizes import Sizes
from risnet.system.streams import Streams


class Point(NamedTuple):
    """A candidate answer to a `Problem`."""

    blocks: Tensor  # [B, G, ...], in the terms of the set of surfaces: [B, G, n, n] if unitary
    precoders: Tensor  # [B, (F,) S, Nt], in units of the root of their budget
    combiners: Tensor  # [B, (F,) S, Nr], of norm 1

    def where(self, keep: Tensor, other: Point) -> Point:
        """This point in the draws where `keep` [B] holds, and `other` in the rest."""
        return Point(
            *(
                torch.where(keep.view(-1, *[1] * (ours.ndim - 1)), ours, theirs)
                for ours, theirs in zip(self, other, strict=True)
            )
        )


@dataclass(frozen=True, eq=False)
class Problem:
    """H[r, t] = direct[r, t] + receivers[r]ᵀ Φ senders[t], at unit power and unit noise.

    Attributes:
        senders: [B, (F,) T, Gn, Nt].
        receivers: [B, (F,) R, Gn, Nr].
        direct: [B, (F,) R, T, Nr, Nt], structural scattering included.
        weights: [B, S].
        streams: Who sends to whom.
        surfaces: The set that Φ is in.
        block_size: n.
        group_size: That of the real surface. Above n, the other elements were reduced away.
        reduced: Whether each group is in a basis that is aligned with its channels.
        rank: Only the first `rank` of each group's n rows are nonzero; n unless `reduced`.
        illuminated_rank: The same for the senders alone.
        observed_rank: And for the receivers alone.
        listeners: Which receivers eavesdrop on which streams, if the objective asks.
        coupling: That which the reduction could not remove. Whatever reads the channels itself
            must honour it, or refuse it in the table of methods.
        band: The subcarriers' frequencies, if F is a band. Budgets then hold on average over F.
    """

    senders: Tensor
    receivers: Tensor
    direct: Tensor
    weights: Tensor
    streams: Streams
    surfaces: SurfaceSet
    block_size: int
    group_size: int
    reduced: bool
    rank: int
    illuminated_rank: int
    observed_rank: int
    listeners: Overhearing | None = None
    coupling: Coupling | None = None
    band: tuple[float, ...] | None = None

    @cached_property
    def sizes(self) -> Sizes:
        """The length of each axis, by name. The elements are those that are left, G n."""
        return Sizes.of(self.direct, len(self.streams), self.senders.shape[-2])

    @property
    def many(self) -> bool:
        """Whether the axis F is there."""
        return self.direct.ndim == 6

    @property
    def groups(self) -> int:
        """G."""
        return self.sizes.elements // self.block_size

    @property
    def symmetric(self) -> bool:
        """Whether the blocks must be kept symmetric."""
        return self.surfaces.symmetric and self.block_size > 1

    def coordinates(self) -> Coordinates:
        """Unconstrained coordinates of the surface."""
        sizes = (self.groups, self.block_size, self.rank, self.illuminated_rank)
        return self.surfaces.coordinates(*sizes)

    def grid(self) -> Grid | None:
        """The steps of the surface, if it is discrete."""
        return self.surfaces.grid(self.groups * self.group_size)

    def channels(self, blocks: Tensor) -> Tensor:
        """H, [B, (F,) R, T, Nr, Nt]."""
        acting = effective_scattering(self.surfaces.scattering(blocks), self.coupling, self.band)
        return self.direct + reflected(self.receivers, acting, self.senders)

    def effective(self, blocks: Tensor) -> Tensor:
        """H by stream, [B, (F,) S, S, Nr, Nt]."""
        return self.streams.between(self.channels(blocks), -4)

    def gains(self, point: Point) -> Tensor:
        """The gain matrix, [B, (F,) S, S]."""
        return gain_matrix(self.effective(point.blocks), point.precoders, point.combiners)

    def eve_gains(self, point: Point) -> Tensor | None:
        """The eavesdroppers' gains, [B, (F,) E, S], if the problem has them."""
        if self.listeners is None:
            return None
        channels = self.channels(point.blocks)
        return eavesdropped_gains(channels, point.precoders, self.streams, self.listeners)

    def spent(self, powers: Tensor) -> Tensor:
        """For each stream, the share of its budget that `powers` [B, (F,) S] use up."""
        return self.streams.spent(powers, self.band is not None)

    def without_eavesdroppers(self) -> Problem:
        """The same problem for the streams' own receivers."""
        if self.listeners is None:
            return self
        served = slice(self.streams.receivers.max() + 1)
        receivers, direct = self.receivers[..., served, :, :], self.direct[..., served, :, :, :]
        return replace(self, receivers=receivers, direct=direct, listeners=None)

    def value(self, objective: Objective, point: Point) -> Tensor:
        """The true value of `objective`, [B]."""
        return objective.value(self.gains(point), self.weights, self.eve_gains(point))

    def better(self, objective: Objective, challenger: Point, holder: Point) -> Point:
        """In each draw `challenger` if it scores higher, and else `holder`."""
        wins = self.value(objective, challenger) > self.value(objective, holder)
        return challenger.where(wins, holder)

    def __len__(self) -> int:
        return len(self.senders)

    def __getitem__(self, index: Any) -> Problem:
        return self.map(lambda tensor: tensor[index])

    def repeat(self, times: int) -> Problem:
        """Each draw `times` times in a row."""
        return self.map(lambda tensor: tensor.repeat_interleave(times, 0))

    def map(self, function: Callable[[Tensor], Tensor]) -> Problem:
        """Apply `function` to each tensor."""
        changes: dict[str, Any] = {
            name: function(value) for name, value in vars(self).items() if isinstance(value, Tensor)
        }
        return replace(self, **changes)

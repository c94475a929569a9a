"""The scaled and reduced problem that every solver and configurator works on."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import torch
from torch import Tensor

from risnet.surface.forms.scattering import Scattering
from risnet.surface.sets.base import Coordinates, SurfaceSet
from risnet.surface.sets.grid import Grid
from risnet.system.coupling.array import Coupling
from risnet.system.coupling.forms import seen
from risnet.system.gains import arrivals, gain_matrix, reflected
from risnet.system.objectives import Objective
from risnet.system.streams import Streams


class Point(NamedTuple):
    """A candidate answer to a `Problem`."""

    blocks: Tensor  # [B, G, ...], in the terms of the set of surfaces: [B, G, n, n] if unitary
    precoders: Tensor  # [B, S, Nt]; those of one transmitter have a norm of at most 1 together
    combiners: Tensor  # [B, S, Nr], of norm 1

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
        senders: [B, T, Gn, Nt].
        receivers: [B, R, Gn, Nr].
        direct: [B, R, T, Nr, Nt], structural scattering included.
        weights: [B, S].
        streams: Who sends to whom.
        surfaces: The set that Φ is in.
        block_size: n.
        group_size: That of the real surface. Above n, the other elements were reduced away.
        reduced: Whether each group is in a basis that is aligned with its channels.
        rank: Only the first `rank` of each group's n rows are nonzero; n unless `reduced`.
        eve_receivers: [B, S, Gn, 1], if the objective needs eavesdroppers: one for each stream.
        eve_direct: [B, S, T, 1, Nt], likewise.
        coupling: That which the reduction could not remove. Φ then enters H through `seen`, and
            whatever reads the channels itself must honour that or refuse.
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
    eve_receivers: Tensor | None = None
    eve_direct: Tensor | None = None
    coupling: Coupling | None = None

    @property
    def groups(self) -> int:
        """G."""
        return self.senders.shape[2] // self.block_size

    @property
    def symmetric(self) -> bool:
        """Whether the blocks must be kept symmetric."""
        return self.surfaces.symmetric and self.block_size > 1

    def coordinates(self) -> Coordinates:
        """Unconstrained coordinates of the surface."""
        # The senders' vectors come first in a reduced basis. In any other, they meet every row.
        lit = self.senders.shape[1] * self.senders.shape[3] if self.reduced else self.rank
        return self.surfaces.coordinates(self.groups, self.block_size, self.rank, lit)

    def grid(self) -> Grid | None:
        """The steps of the surface, if it is discrete."""
        return self.surfaces.grid(self.groups * self.group_size)

    def effective(self, blocks: Tensor) -> Tensor:
        """H by stream, [B, S, S, Nr, Nt]."""
        through = reflected(self.receivers, self._seen(blocks), self.senders)
        return self.streams.between(self.direct + through)

    def gains(self, point: Point) -> Tensor:
        """The gain matrix, [B, S, S]."""
        return gain_matrix(self.effective(point.blocks), point.precoders, point.combiners)

    def eve_gains(self, point: Point) -> Tensor | None:
        """The eavesdroppers' gain matrix, [B, S, S], if the problem has them."""
        if self.eve_receivers is None or self.eve_direct is None:
            return None
        scattering = self._seen(point.blocks)
        effective = self.eve_direct + reflected(self.eve_receivers, scattering, self.senders)
        return arrivals(self.streams.at_transmitters(effective, 2), point.precoders).squeeze(-1)

    def value(self, objective: Objective, point: Point) -> Tensor:
        """The true value of `objective`, [B]."""
        return objective.value(self.gains(point), self.weights, self.eve_gains(point))

    def better(self, objective: Objective, challenger: Point, holder: Point) -> Point:
        """In each draw `challenger` if it scores higher, and else `holder`."""
        wins = self.value(objective, challenger) > self.value(objective, holder)
        return challenger.where(wins, holder)

    def _seen(self, blocks: Tensor) -> Scattering:
        return seen(self.surfaces.scattering(blocks), self.coupling)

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

"""The scaled and reduced problem that every solver and configurator works on."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import torch
from torch import Tensor

from risnet.surface.scattering import CompactScattering
from risnet.system.gains import arrivals, gain_matrix, reflected
from risnet.system.objectives import Objective


class Point(NamedTuple):
    """A candidate answer to a `Problem`."""

    blocks: Tensor  # [B, G, n, n]
    precoders: Tensor  # [B, K, N], of norm at most 1
    combiners: Tensor  # [B, K, N], of norm 1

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
    """H[k, i] = direct[k, i] + receivers[k]ᵀ Φ senders[i], at unit power and unit noise.

    Attributes:
        senders: [B, K, Gn, N].
        receivers: [B, K, Gn, N].
        direct: [B, K, K, N, N], structural scattering included.
        weights: [B, K].
        block_size: n.
        rank: Only the first `rank` of each group's n rows are nonzero.
        symmetric: Whether the blocks must be symmetric.
        eve_receivers: [B, K, Gn, 1], if the objective needs eavesdroppers.
        eve_direct: [B, K, K, 1, N], likewise.
    """

    senders: Tensor
    receivers: Tensor
    direct: Tensor
    weights: Tensor
    block_size: int
    rank: int
    symmetric: bool
    eve_receivers: Tensor | None = None
    eve_direct: Tensor | None = None

    @property
    def users(self) -> int:
        """K."""
        return self.senders.shape[1]

    @property
    def groups(self) -> int:
        """G."""
        return self.senders.shape[2] // self.block_size

    @property
    def antennas(self) -> int:
        """N."""
        return self.senders.shape[3]

    def effective(self, blocks: Tensor) -> Tensor:
        """H, [B, K, K, N, N], for blocks [B, G, n, n]."""
        return self.direct + reflected(self.receivers, CompactScattering(blocks), self.senders)

    def gains(self, point: Point) -> Tensor:
        """The gain matrix, [B, K, K]."""
        return gain_matrix(self.effective(point.blocks), point.precoders, point.combiners)

    def eve_gains(self, point: Point) -> Tensor | None:
        """The eavesdroppers' gain matrix, [B, K, K], if the problem has them."""
        if self.eve_receivers is None or self.eve_direct is None:
            return None
        through = reflected(self.eve_receivers, CompactScattering(point.blocks), self.senders)
        return arrivals(self.eve_direct + through, point.precoders).squeeze(-1)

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

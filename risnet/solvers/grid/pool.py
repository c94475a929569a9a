"""The candidates of a search on a grid."""

from __future__ import annotations

from typing import NamedTuple

import torch
from torch import Tensor

from risnet.solvers.antennas import without_surface
from risnet.surface.sets.grid import Grid
from risnet.system.problem.problem import Point


class Pool(NamedTuple):
    """n candidates in each draw."""

    levels: Tensor  # [B, n, C]
    precoders: Tensor  # [B, n, (F,) S, Nt]
    combiners: Tensor  # [B, n, (F,) S, Nr]
    values: Tensor  # [B, n]
    settled: Tensor  # [B, n], whether its last search ended before the limit on steps

    @staticmethod
    def near(grid: Grid, points: list[Point]) -> Pool:
        """The surface nearest to each of `points`, with its antennas, and no value yet."""
        blocks, precoders, combiners = zip(*points, strict=True)
        levels = torch.stack([grid.nearest(each) for each in blocks], 1)
        values = precoders[0].real.new_full(levels.shape[:2], -torch.inf)
        return Pool(
            levels, torch.stack(precoders, 1), torch.stack(combiners, 1), values, values > 0
        )

    def antennas(self) -> Point:
        """All candidates' beams, as a point of the problem of the antennas alone: B n draws."""
        return without_surface(self.precoders.flatten(0, 1), self.combiners.flatten(0, 1))

    def join(self, other: Pool) -> Pool:
        """The candidates of both."""
        return Pool(*(torch.cat(pair, 1) for pair in zip(self, other, strict=True)))

    def best(self, count: int, among: int) -> Pool:
        """`count` candidates: the best `among` in turn. One found twice counts once."""
        values, order = self.values.sort(dim=1, descending=True, stable=True)
        draws = torch.arange(len(order), device=order.device).unsqueeze(1)
        levels = self.levels[draws, order]
        repeated = torch.zeros_like(values, dtype=torch.uint8)
        repeated[:, 1:] = (levels[:, 1:] == levels[:, :-1]).all(-1)
        order = order.gather(1, repeated.argsort(dim=1, stable=True))[:, :among]
        chosen = order[:, torch.arange(count) % order.shape[1]]
        return Pool(*(field[draws, chosen] for field in self))

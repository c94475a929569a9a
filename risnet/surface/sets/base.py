"""What solvers and layers ask of a set of surfaces."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import torch
from torch import Tensor

from risnet.surface.forms.scattering import CompactScattering, Scattering
from risnet.surface.linalg.maps import diagonal_blocks
from risnet.surface.sets.grid import Grid

Band = tuple[float, ...] | None


class Coordinates(ABC):
    """Unconstrained coordinates of a set of surfaces, for a search: `size` complex numbers.

    A step of length one should change the surface about as much as a turn by a radian does.
    Instances that are equal share what the search has prepared for them.
    """

    size: int

    @abstractmethod
    def to_blocks(self, coordinates: Tensor) -> Tensor:
        """The feasible blocks [B, G, ...] at `coordinates` [B, size]."""

    def to_partial_blocks(self, coordinates: Tensor) -> Tensor:
        """A differentiable `to_blocks`, which may leave out what no gain depends on."""
        return self.to_blocks(coordinates)

    @abstractmethod
    def from_blocks(self, blocks: Tensor) -> Tensor:
        """Coordinates [B, size] of a surface that gives the same gains as `blocks`."""

    @abstractmethod
    def from_normal(self, normal: Tensor) -> Tensor:
        """Coordinates of random surfaces, from CN(0, 1) numbers [..., size]."""

    def normalize(self, coordinates: Tensor) -> Tensor:
        """The best-conditioned coordinates [..., size] of the same surfaces."""
        return coordinates


class SurfaceSet(ABC):
    """The scattering matrices that some hardware can take.

    A member is given by its *blocks* [B, G, n, n], the parts of Φ that belong to each of G groups
    of n elements. A subclass defines `block_size` and a differentiable `project`. It then serves
    `solve`, `compare` and the commands, which give a member of it or an `InfeasibleError`.

    Example:
        >>> import risnet
        >>> class Damped(risnet.extend.SurfaceSet):
        ...     def block_size(self, elements):
        ...         return 1
        ...     def project(self, blocks):
        ...         return 0.5 * (1j * blocks.angle()).exp()
        >>> channels = risnet.Scenario(elements=4).sample(1, seed=0)
        >>> round(risnet.solve(channels, Damped(), "random").scattering.abs().max().item(), 6)
        0.5
    """

    @abstractmethod
    def block_size(self, elements: int) -> int:
        """The number of elements in each group, on a surface of `elements` elements."""

    @abstractmethod
    def project(self, blocks: Tensor) -> Tensor:
        """The nearest feasible blocks. It must leave feasible ones as they are."""

    @property
    def traits(self) -> frozenset[str]:
        """What a method must be able to take, in the words of `risnet.solvers.table`."""
        # A subclass may change anything, so no shortcut or compiled twin holds for it.
        built_in = type(self).__module__.startswith("risnet.surface.")
        return frozenset(self._traits() if built_in else {"own", *self._traits()} - {"unitary"})

    def _traits(self) -> set[str]:
        return set()

    @property
    def symmetric(self) -> bool:
        """Whether the blocks are matrices that must be kept symmetric."""
        return False

    def ideal(self) -> SurfaceSet:
        """The same connections, with components that have no steps, loss or limits."""
        return self

    def scattering(self, blocks: Tensor) -> Scattering:
        """The Φ of these blocks. Differentiable."""
        return CompactScattering(blocks)

    def blocks(self, scattering: Scattering) -> Tensor:
        """The exactly feasible blocks of a Φ that is in the set, to rounding."""
        size = self.block_size(scattering.elements)
        return self.project(diagonal_blocks(scattering.dense(), size))

    def blocks_over(self, scattering: Scattering, band: Band) -> Tensor:
        """`blocks`, for a Φ that is used on these subcarriers."""
        return self.blocks(scattering)

    def violation(self, scattering: Scattering) -> Tensor:
        """How far each Φ is from the set: the largest violation in any entry, [B]."""
        return distance(self.scattering(self.blocks(scattering)), scattering, None)

    def violation_over(self, scattering: Scattering, band: Band) -> Tensor:
        """`violation` on these subcarriers, where one setting must give Φ on them all."""
        if scattering.on_subcarriers(band) is scattering:
            return self.violation(scattering)
        return distance(self.scattering(self.blocks_over(scattering, band)), scattering, band)

    def transpose(self, blocks: Tensor) -> Tensor:
        """The blocks of Φᵀ. Every built-in set holds it; an own one is never asked."""
        return blocks.mT

    def tangent(self, blocks: Tensor, direction: Tensor) -> Tensor:
        """The part of `direction` along which `blocks` stay in the set, to first order."""
        return direction

    def grid(self, elements: int) -> Grid | None:
        """The steps, if the set is discrete. Its `coordinates` then leave them out."""
        return None

    def coordinates(self, groups: int, size: int, rank: int, illuminated_rank: int) -> Coordinates:
        """Coordinates for G = `groups` groups of n = `size` elements.

        Args:
            rank: No receiver sees the elements of a group from this one on; n unless reduced.
            illuminated_rank: No wave meets those from this one on; at most `rank`.
        """
        return _Projected(self, (groups, size, size))


def distance(first: Scattering, second: Scattering, band: Band) -> Tensor:
    """The largest difference in any entry and on any subcarrier, [B]."""
    ours, theirs = (
        each.on_subcarriers(band).dense().unflatten(0, (len(each), -1 if len(each) else 1))
        for each in (first, second)
    )
    error = (ours - theirs).abs().amax((1, 2, 3))
    return error.nan_to_num(torch.inf).to(second.dtype.to_real())


@dataclass(frozen=True, eq=False)
class _Projected(Coordinates):
    """Any blocks, which stand for their projection."""

    surfaces: SurfaceSet
    shape: tuple[int, int, int]

    @property
    def size(self) -> int:  # type: ignore[override]
        return math.prod(self.shape)

    def to_blocks(self, coordinates: Tensor) -> Tensor:
        return self.surfaces.project(coordinates.unflatten(-1, self.shape) / self._length)

    def from_blocks(self, blocks: Tensor) -> Tensor:
        # Members often have repeated singular values, where a projection has no finite gradient.
        steps = torch.arange(self.size, dtype=torch.float64, device=blocks.device)
        return (blocks.flatten(-3) + 1e-6 * (1j * steps.square()).exp()) * self._length

    def from_normal(self, normal: Tensor) -> Tensor:
        return normal * (self._length / math.sqrt(self.shape[-1]))

    @property
    def _length(self) -> float:
        return self.shape[0] ** -0.5

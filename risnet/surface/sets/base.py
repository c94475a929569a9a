"""What solvers and layers ask of a set of surfaces."""

from abc import ABC, abstractmethod

from torch import Tensor

from risnet.surface.forms.scattering import Scattering
from risnet.surface.sets.grid import Grid


class Coordinates(ABC):
    """Unconstrained coordinates of a set of surfaces, for a search: `size` complex numbers.

    A step of length one should change the surface about as much as a turn by a radian does.
    Instances that are equal share what the search has prepared for them.
    """

    size: int

    @abstractmethod
    def to_blocks(self, coordinates: Tensor) -> Tensor:
        """The feasible blocks [B, G, ...] at `coordinates` [B, size]."""

    def to_seen_blocks(self, coordinates: Tensor) -> Tensor:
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

    A member is given by its *blocks* [B, G, ...], the settings of each of G groups of n elements:
    the group's part of Φ, or the values of its components.
    """

    @property
    def reducible(self) -> bool:
        """Whether the set is the same in every basis of a group. The reduction needs that."""
        return False

    @property
    def symmetric(self) -> bool:
        """Whether the blocks are matrices that must be kept symmetric."""
        return False

    @abstractmethod
    def block_size(self, elements: int) -> int:
        """The number of elements in each group, on a surface of `elements` elements."""

    @abstractmethod
    def scattering(self, blocks: Tensor) -> Scattering:
        """The Φ of these blocks. Differentiable."""

    @abstractmethod
    def blocks(self, scattering: Scattering) -> Tensor:
        """The exactly feasible blocks of a Φ that is in the set, to rounding."""

    @abstractmethod
    def project(self, blocks: Tensor) -> Tensor:
        """The nearest feasible blocks."""

    def tangent(self, blocks: Tensor, direction: Tensor) -> Tensor:
        """The part of `direction` along which `blocks` stay in the set, to first order."""
        return direction

    def grid(self, elements: int) -> Grid | None:
        """The steps, if the set is discrete. Its `coordinates` then leave them out."""
        return None

    @abstractmethod
    def violation(self, scattering: Scattering) -> Tensor:
        """How far each Φ is from the set: the largest violation in any entry, [B]."""

    @abstractmethod
    def coordinates(self, groups: int, size: int, rank: int, lit: int) -> Coordinates:
        """Coordinates for G = `groups` groups of n = `size` elements.

        Args:
            rank: No receiver sees the elements of a group from this one on; n unless reduced.
            lit: No wave meets those from this one on; at most `rank`.
        """

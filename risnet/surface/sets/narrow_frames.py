"""Coordinates of symmetric unitary blocks that few waves meet and many antennas hear.

`Frames` would need a vector for each of the r rows that are heard. But the k waves and their images
span only 2k dimensions, which Φ keeps to themselves. So Φ = V blkdiag(Ψ, I) Vᵀ, where Ψ is a
symmetric unitary block of size 2k, and V = blkdiag(I, W) says where its last k dimensions point.
"""

from dataclasses import dataclass
from functools import cached_property

import torch
from torch import Tensor
from torch.nn.functional import pad

from risnet.surface.linalg.maps import project
from risnet.surface.sets.base import Coordinates
from risnet.surface.sets.frames import Frames


@dataclass(frozen=True)
class NarrowFrames(Coordinates):
    """Those of Ψ, and then those of W. The arguments are those of `SurfaceSet.coordinates`."""

    groups: int
    block_size: int
    rank: int
    illuminated_rank: int

    @cached_property
    def core(self) -> Frames:
        """Of Ψ."""
        size = 2 * self.illuminated_rank
        return Frames(self.groups, size, size, size, symmetric=True)

    @cached_property
    def outlets(self) -> Frames:
        """Of W."""
        waves = self.illuminated_rank
        return Frames(self.groups, self.block_size - waves, self.rank - waves, waves, False)

    @cached_property
    def size(self) -> int:  # type: ignore[override]
        return self.core.size + self.outlets.size

    def to_blocks(self, coordinates: Tensor) -> Tensor:
        core, outlets = self._split(coordinates)
        return self._blocks(self.core.to_blocks(core), self.outlets.to_blocks(outlets))

    def to_partial_blocks(self, coordinates: Tensor) -> Tensor:
        core, outlets = self._split(coordinates)
        partial = self.core.to_partial_blocks(core), self.outlets.to_partial_blocks(outlets)
        return self._blocks(*partial)

    def from_blocks(self, blocks: Tensor) -> Tensor:
        waves = self.illuminated_rank
        outlets = torch.linalg.qr(blocks[..., waves:, :waves], mode="complete").Q
        basis = _beside_identity(outlets, before=waves)[..., : 2 * waves]
        core = project(basis.mH @ blocks @ basis.conj(), symmetric=True)
        return torch.cat([self.core.from_blocks(core), self.outlets.from_blocks(outlets)], -1)

    def from_normal(self, normal: Tensor) -> Tensor:
        return self.normalize(normal)

    def normalize(self, coordinates: Tensor) -> Tensor:
        core, outlets = self._split(coordinates)
        return torch.cat([self.core.normalize(core), self.outlets.normalize(outlets)], -1)

    def _split(self, coordinates: Tensor) -> tuple[Tensor, ...]:
        return coordinates.split([self.core.size, self.outlets.size], -1)

    def _blocks(self, core: Tensor, outlets: Tensor) -> Tensor:
        basis = _beside_identity(outlets, before=self.illuminated_rank)
        return basis @ _beside_identity(core, after=self.block_size - core.shape[-1]) @ basis.mT


def _beside_identity(blocks: Tensor, before: int = 0, after: int = 0) -> Tensor:
    """blkdiag(I, `blocks`, I)."""
    ones = pad(blocks.real.new_zeros(blocks.shape[-1]), (before, after), value=1)
    return pad(blocks, (before, after, before, after)) + ones.diag()

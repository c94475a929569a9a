"""Coordinates of unitary blocks.

The gains depend on r orthonormal vectors Y of each n×n block: its first r columns, or for a
symmetric block UᵀU those of U. Gram–Schmidt makes them from any r vectors, a *frame*. That costs
O(nr²), with no matrix exponential or inverse, and for a diagonal surface it is z / |z|.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import torch
from torch import Tensor
from torch.nn.functional import pad

from risnet.surface.linalg.maps import polish, takagi
from risnet.surface.sets.base import Coordinates

TINY = 1e-30  # Under a square root, so that a zero vector gives zero and not NaN.


@dataclass(frozen=True)
class Frames(Coordinates):
    """A frame for each group. The arguments are those of `SurfaceSet.coordinates`."""

    groups: int
    block_size: int
    rank: int
    illuminated_rank: int
    symmetric: bool

    @cached_property
    def shape(self) -> tuple[int, int, int]:
        """The groups, the vectors of a frame, and their entries."""
        if self.symmetric:  # Columns that no wave meets still matter, as rows.
            return self.groups, self.rank, self.block_size
        # What is thrown away needs no more dimensions than the waves have.
        waves = self.illuminated_rank
        return self.groups, waves, min(self.block_size, self.rank + waves)

    @cached_property
    def size(self) -> int:  # type: ignore[override]
        return math.prod(self.shape)

    def to_blocks(self, coordinates: Tensor) -> Tensor:
        frames = coordinates.unflatten(-1, self.shape)
        if self.shape[2] < self.block_size:
            frames = pad(frames, (0, self.block_size - self.shape[2]))
        return self._blocks(_orthonormalize(frames, "complete"))

    def to_partial_blocks(self, coordinates: Tensor) -> Tensor:
        columns, (_, count, length) = (
            gram_schmidt(coordinates.unflatten(-1, self.shape)),
            self.shape,
        )
        return self._blocks(pad(columns, (0, self.block_size - length, 0, self.block_size - count)))

    def from_blocks(self, blocks: Tensor) -> Tensor:
        columns = (takagi(blocks) if self.symmetric else blocks.mT)[..., : self.shape[1], :]
        if self.shape[2] < self.block_size:
            unseen = torch.linalg.qr(columns[..., self.rank :].mT).R.mT
            columns = torch.cat([columns[..., : self.rank], unseen], -1)
        return columns.flatten(-3) * self._length

    def from_normal(self, normal: Tensor) -> Tensor:
        return self.normalize(normal)

    def normalize(self, coordinates: Tensor) -> Tensor:
        frames = _orthonormalize(coordinates.unflatten(-1, self.shape), "reduced")
        return frames.flatten(-3) * self._length

    @property
    def _length(self) -> float:
        """Of a frame's vectors, such that a step of one turns every group by a radian."""
        return self.groups**-0.5

    def _blocks(self, columns: Tensor) -> Tensor:
        return columns @ columns.mT if self.symmetric else columns.mT


def unit(vectors: Tensor) -> Tensor:
    """Each vector of [..., n] over its length."""
    return vectors * (torch.linalg.vecdot(vectors, vectors).real.unsqueeze(-1) + TINY).rsqrt()


def gram_schmidt(frames: Tensor) -> Tensor:
    """Orthonormalise the rows of [..., r, n], in order."""
    done = []
    for _ in range(frames.shape[-2]):
        row, frames = unit(frames[..., :1, :]), frames[..., 1:, :]
        frames = frames - (frames * row.conj()).sum(-1, keepdim=True) * row
        done.append(row)
    return torch.cat(done, -2)


def restore(blocks: Tensor, symmetric: bool, rough: bool = True) -> Tensor:
    """Exactly feasible blocks, from ones that are off by up to the root of single rounding.

    Each step squares the error. Blocks that are not `rough` have only gathered rounding: they take
    one step, or two if they are large and in double precision.
    """
    large = blocks.dtype == torch.complex128 and blocks.shape[-1] > 6
    for _ in range(4 if rough else 1 + large):
        blocks = polish(blocks, symmetric)
    return blocks


def _orthonormalize(frames: Tensor, mode: str) -> Tensor:
    """`gram_schmidt` in one call, without gradients. "complete" adds rows to make it square."""
    if frames.shape[-1] == 1:
        return unit(frames)
    basis, triangle = torch.linalg.qr(frames.mT, mode=mode)
    signs = triangle.diagonal(dim1=-2, dim2=-1).real.unsqueeze(-2)
    basis[..., : frames.shape[-2]].mul_(torch.ones_like(signs).copysign_(signs))
    return basis.mT

"""Φ as a base point and a generator, which is applied to waves without being built."""

from dataclasses import dataclass

import torch
from torch import Tensor

from risnet.surface.forms.scattering import CompactScattering, Scattering, join_groups, split_groups
from risnet.surface.forms.shared import SharedScattering
from risnet.surface.linalg.maps import block_diagonal, remove_rounding
from risnet.surface.linalg.retractions import cayley, exponential

# Smaller blocks cost little to build, and a built block can have its rounding error removed.
_SMALLEST_UNBUILT = 9


@dataclass(frozen=True, eq=False)
class DenseScattering(Scattering):
    """A block-diagonal Φ whose blocks are U₀ f(A + jS), or U₀ f(jS) U₀ᵀ if `symmetric`.

    Attributes:
        base: U₀, [B, G, n, n].
        generator: The Hermitian S + jA, [B, G, n, n]; real where there is no A. Waves are rows, so
            they meet the transpose of f(A + jS), which is f(j(S + jA)).
        retraction: f, "exponential" or "cayley".
    """

    base: Tensor
    generator: Tensor
    retraction: str
    symmetric: bool

    @property
    def elements(self) -> int:
        return self.base.shape[1] * self.base.shape[-1]

    def apply(self, waves: Tensor) -> Tensor:
        groups, size = self.base.shape[1:3]
        if size < _SMALLEST_UNBUILT or waves.shape[-2] >= size:
            return CompactScattering(self.groups()).apply(waves)
        rows = split_groups(waves, groups)
        return join_groups(self._turn(rows @ self.base if self.symmetric else rows, True))

    def groups(self) -> Tensor:
        """The diagonal blocks of Φ, [B, G, n, n]."""
        base, size = self.base, self.base.shape[-1]
        if size == 1:
            angle = self.generator
            angle = 2 * (angle / 2).atan() if self.retraction == "cayley" else angle
            return (base * base if self.symmetric else base) * (1j * angle).exp()
        identity = torch.eye(size, dtype=base.dtype, device=base.device)
        blocks = self._turn(base if self.symmetric else identity.expand_as(base), False).mT
        return remove_rounding(blocks, self.symmetric)

    def dense(self) -> Tensor:
        return block_diagonal(self.groups())

    def error(self, group_size: int, symmetric: bool) -> Tensor:
        return CompactScattering(self.groups()).error(group_size, symmetric)

    def expand(self, draws: int) -> Scattering:
        if self.base.shape[-1] < _SMALLEST_UNBUILT:
            return CompactScattering(self.groups()).expand(draws)
        return SharedScattering.of(self, draws)

    def _turn(self, rows: Tensor, precise: bool) -> Tensor:
        if self.retraction == "cayley":
            return cayley(self.generator, rows, precise) @ self.base.mT
        return exponential(self.generator, rows) @ self.base.mT

"""Φ as a diagonal matrix plus one of low rank."""

from dataclasses import dataclass

import torch
from torch import Tensor

from risnet.surface.forms.scattering import Scattering, join_groups, split_groups
from risnet.surface.linalg.maps import block_diagonal, block_error, remove_rounding

# The factors' rounding errors spread over a block's entries, so they show only in small blocks.
_LARGEST_POLISHED = 32


@dataclass(frozen=True, eq=False)
class LowRankScattering(Scattering):
    """A block-diagonal Φ whose blocks are D (I + Q (U − I) Qᴴ) D.

    Attributes:
        diagonal: D, [B, G, m], of unit modulus.
        frame: Qᵀ, [B, G, n, m], with orthonormal rows.
        core: U, [B, G, n, n], unitary. Φ is symmetric if U is and Q is real.
    """

    diagonal: Tensor
    frame: Tensor
    core: Tensor

    @property
    def elements(self) -> int:
        return self.diagonal.shape[1] * self.diagonal.shape[2]

    def apply(self, waves: Tensor) -> Tensor:
        diagonal = self.diagonal.unsqueeze(-2)
        rows = split_groups(waves, self.diagonal.shape[1]) * diagonal
        shares = rows @ self.frame.mH
        return join_groups((rows + (shares @ self.core.mT - shares) @ self.frame) * diagonal)

    def groups(self) -> Tensor:
        """The dense diagonal blocks of Φ, [B, G, m, m]."""
        diagonal = self.diagonal.unsqueeze(-2)
        right = self.frame.conj()
        blocks = (self.frame * diagonal).mT @ ((self.core @ right - right) * diagonal)
        blocks.diagonal(dim1=-2, dim2=-1).add_(self.diagonal * self.diagonal)
        return remove_rounding(blocks, False) if blocks.shape[-1] <= _LARGEST_POLISHED else blocks

    def dense(self) -> Tensor:
        return block_diagonal(self.groups())

    def error(self, group_size: int, symmetric: bool) -> Tensor:
        if group_size % self.diagonal.shape[-1] or (symmetric and self.frame.imag.any()):
            return super().error(group_size, symmetric)
        # Φ is feasible when each of its factors is.
        identity = torch.eye(self.core.shape[-1], device=self.device)
        errors = (
            (self.diagonal.abs().square() - 1).abs().amax((1, 2)),
            (self.frame @ self.frame.mH - identity).abs().amax((1, 2, 3)),
            block_error(self.core, symmetric),
        )
        return torch.stack(errors).amax(0)

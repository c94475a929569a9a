"""The beamformer's two moves of the surface, for unitary blocks of any size."""

import torch
from torch import Tensor

from risnet.surface.linalg.maps import cayley
from risnet.surface.sets.frames import unit
from risnet.system.arrays import squared_magnitude
from risnet.system.problem.problem import Problem

_DAMPING = 0.7
_LOADING = 0.02  # Of the identity in a matched block. It settles the directions that no wave takes.
_TINY = 1e-12


class Waves:
    """The vectors a and b, [B, S, G n], for which G[s, j] = direct + b[s]ᵀ Φ a[j].

    Attributes:
        energies: ‖a[s]‖² ‖b[s]‖² in each group, [B, S, G].
    """

    def __init__(self, sent: Tensor, heard: Tensor, problem: Problem) -> None:
        self.sent, self.heard = sent, heard
        self.size, self.symmetric = problem.block_size, problem.symmetric
        of_sent, of_heard = (
            squared_magnitude(side).unflatten(-1, (-1, self.size)).sum(-1) for side in (sent, heard)
        )
        self.energies = of_sent * of_heard + _TINY

    def gradient(self, coefficients: Tensor) -> Tensor:
        """Σ c[s, j] conj(b[s]) a[j]ᴴ in each group, [B, G, n, n], for c [B, S, S]."""
        mixed = coefficients.conj() @ self.sent
        if self.size == 1:
            return (self.heard * mixed).sum(1).conj()[..., None, None]
        free = (self._by_group(self.heard).mT @ self._by_group(mixed)).conj()
        return (free + free.mT) / 2 if self.symmetric else free

    def metric(self, step_sizes: Tensor) -> Tensor:
        """How each coefficient of a `gradient` moves each gain, [B, S², S²], for steps [B, G]."""
        if self.size == 1:
            paths = (self.heard.unsqueeze(2) * self.sent.unsqueeze(1)).flatten(1, 2)
            return (paths * step_sizes.unsqueeze(1)) @ paths.mH
        heard, sent = self._by_group(self.heard), self._by_group(self.sent)
        hearing = heard @ heard.mH * step_sizes[..., None, None]
        return torch.einsum("bgsk,bgjl->bsjkl", hearing, sent @ sent.mH).flatten(3).flatten(1, 2)

    def _by_group(self, vectors: Tensor) -> Tensor:
        return vectors.unflatten(-1, (-1, self.size)).transpose(1, 2)


def matched_blocks(waves: Waves, direct: Tensor, shares: Tensor) -> Tensor:
    """Blocks that serve each stream by its share [B, S], in phase with its `direct` gain."""
    phases = unit(direct.diagonal(0, 1, 2).unsqueeze(-1) + 1e-4).squeeze(-1)
    gradient = waves.gradient((shares * waves.energies.sum(-1).rsqrt() * phases).diag_embed())
    power = squared_magnitude(gradient).sum((2, 3), keepdim=True).mean(1, keepdim=True)
    identity = torch.eye(waves.size, dtype=gradient.dtype, device=gradient.device)
    return polar_factor(gradient * (power + _TINY).rsqrt() + _LOADING * identity)


def polar_factor(matrices: Tensor) -> Tensor:
    """The nearest unitary matrices, with a derivative that is finite at equal singular values."""
    if matrices.shape[-1] == 1:
        return unit(matrices)
    fixed = matrices.detach()
    left, singular, right = torch.linalg.svd(fixed.nan_to_num())
    change = left.mH @ (matrices - fixed) @ right.mH
    turn = (change - change.mH) / (singular.unsqueeze(-1) + singular.unsqueeze(-2) + _TINY)
    return (left + left @ turn) @ right


def stepped_blocks(
    blocks: Tensor, waves: Waves, gains: Tensor, slopes: Tensor, damping: Tensor, price: Tensor
) -> Tensor:
    """Raise the wanted gains along their slopes, against a quadratic price on the others.

    Args:
        gains: G, [B, S, S].
        slopes: The objective's derivative by each |G|².
        damping: A factor for each stream, [B, S].
        price: Likewise.
    """
    pulls = slopes * gains
    pressure = squared_magnitude(pulls.diagonal(0, 1, 2)) * damping
    step_sizes = ((pressure.unsqueeze(-1) * waves.energies).sum(1) + _TINY).rsqrt() / _DAMPING
    prices = ((-slopes).clamp(min=0) * price.unsqueeze(-1)).flatten(1).unsqueeze(-1)
    identity = torch.eye(gains.shape[1:].numel(), dtype=prices.dtype, device=prices.device)
    # About half of a free step is along the set of unitary matrices.
    system = identity + 0.6 * prices * waves.metric(step_sizes)
    solved = torch.linalg.solve_ex(system, pulls.flatten(1).unsqueeze(-1)).result
    gradient = waves.gradient(solved.view(gains.shape)) * step_sizes[..., None, None]
    if waves.size == 1:
        angles = (blocks.conj() * gradient).imag
        return blocks * unit(torch.complex(torch.ones_like(angles), angles))
    force = blocks.mH @ gradient
    return blocks @ cayley((force - force.mH) / 2)

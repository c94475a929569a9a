"""The beamformer's two moves of the surface, for unitary blocks of any size."""

import torch
from torch import Tensor

from risnet.surface.linalg.maps import cayley
from risnet.surface.sets.frames import unit
from risnet.system.arrays import squared_magnitude
from risnet.system.problem.problem import Problem

_DAMPING = 0.5
_LOADING = 0.02  # Of the identity in a matched block. It settles the directions that no wave takes.
_TINY = 1e-12


class Waves:
    """The vectors a and b, [B, S, G n] or by group, for which G[s, j] = direct + b[s]ᵀ Φ a[j].

    Attributes:
        energies: ‖a[s]‖² ‖b[s]‖² in each group, [B, S, G].
    """

    def __init__(self, sent: Tensor, heard: Tensor, problem: Problem) -> None:
        self.size, self.symmetric = problem.block_size, problem.symmetric
        self.sent, self.heard = (side.unflatten(-1, (-1, self.size)) for side in (sent, heard))
        of_sent, of_heard = (squared_magnitude(side).sum(-1) for side in (self.sent, self.heard))
        self.energies = of_sent * of_heard + _TINY

    def jacobian(self, blocks: Tensor) -> Tensor:
        """The derivative of [Re G, Im G] by W, [B, 2 S², G n²], where Φ moves to Φ (I + Ω).

        The real W holds the skew-Hermitian Ω as Re Ω + Im Ω.
        """
        if self.size == 1:
            returned = self.heard.flatten(2) * blocks.flatten(1).unsqueeze(1)
            paths = (returned.unsqueeze(2) * self.sent.flatten(2).unsqueeze(1)).flatten(1, 2)
            return torch.cat([-paths.imag, paths.real], 1)

        def turned(vectors: Tensor) -> Tensor:
            return (vectors.transpose(1, 2) @ blocks).transpose(1, 2)

        # A gain changes by the sum of the entries of paths ∘ Ω.
        paths = turned(self.heard)[:, :, None, ..., None] * self.sent[:, None, ..., None, :]
        if self.symmetric:  # The step is then the mean of a free one and its transpose.
            back = turned(self.sent)[:, None, ..., None] * self.heard[:, :, None, ..., None, :]
            paths = (paths + back) / 2
        plus, minus = paths.real + paths.imag, paths.real - paths.imag
        return torch.cat([minus - plus.mT, plus + minus.mT], 1).flatten(3).flatten(1, 2) / 2


def matched_blocks(waves: Waves, direct: Tensor, shares: Tensor) -> Tensor:
    """Blocks that serve each stream by its share [B, S], in phase with its `direct` gain."""
    phases = unit(direct.diagonal(0, 1, 2).unsqueeze(-1) + 1e-4).squeeze(-1)
    coefficients = shares * waves.energies.sum(-1).rsqrt() * phases
    heard = waves.heard * coefficients.conj()[..., None, None]
    gradient = (heard.unsqueeze(-1) * waves.sent.unsqueeze(-2)).sum(1).conj()
    gradient = (gradient + gradient.mT) / 2 if waves.symmetric else gradient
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
    prices = ((-slopes).clamp(min=0) * price.unsqueeze(-1)).flatten(1).repeat(1, 2)
    jacobian = waves.jacobian(blocks)
    scaled = jacobian * step_sizes.repeat_interleave(waves.size**2, 1).unsqueeze(1)
    identity = torch.eye(prices.shape[1], dtype=prices.dtype, device=prices.device)
    system = identity + prices.unsqueeze(-1) * (scaled @ jacobian.mT)
    target = torch.cat([pulls.real, pulls.imag], 1).flatten(1).unsqueeze(-1)
    step = (torch.linalg.solve_ex(system, target).result.mT @ scaled).view(blocks.shape)
    if waves.size == 1:
        return blocks * unit(torch.complex(torch.ones_like(step), step))
    return blocks @ cayley(torch.complex(step - step.mT, step + step.mT) / 2)

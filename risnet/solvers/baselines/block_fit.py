"""The least-squares error ‖Jφ - t‖² of one block, and the linear equation of PDD's inner loop."""

from typing import Any, NamedTuple

import torch
from torch import Tensor

from risnet.system.arrays import inverse_root

_MOST_DIAGONALISED = 512  # The shorter side of J.
_CONJUGATE_STEPS = 8


class _Diagonalised(NamedTuple):
    """‖Jφ - target‖², where J has orthogonal rows."""

    rows: Tensor  # J
    adjoint: Tensor  # Jᴴ
    curvatures: Tensor  # the diagonal of J Jᴴ
    target: Tensor

    def pull(self, centre: Tensor, ridge: Tensor, symmetric: bool) -> Tensor:
        """The Δ that minimises the error at `centre` + Δ, plus `ridge` ‖Δ‖²."""
        miss = self.target - self.rows @ _vector(centre)
        return (self.adjoint @ (miss / (self.curvatures + ridge))).view_as(centre)


class _Factored(NamedTuple):
    """The same error, where J is known by its factors: Jφ = b Φ aᵀ on each of the F channels."""

    heard: Tensor  # b, [B, F, S, n]
    sent: Tensor  # a, likewise
    target: Tensor

    def adjoint(self, gains: Tensor, symmetric: bool) -> Tensor:
        """Jᴴ `gains`, as matrices [B, n, n]."""
        gains = gains.view(*self.heard.shape[:3], -1)
        back = self.heard.flatten(1, 2).mH @ (gains @ self.sent.conj()).flatten(1, 2)
        return (back + back.mT) / 2 if symmetric else back

    def normal(self, step: Tensor, symmetric: bool) -> Tensor:
        """JᴴJ `step`."""
        return self.adjoint(block_gains(self.heard, step, self.sent), symmetric)

    def pull(self, centre: Tensor, ridge: Tensor, symmetric: bool) -> Tensor:
        """As in `_Diagonalised`, by conjugate gradients."""
        left = direction = self.adjoint(
            self.target - block_gains(self.heard, centre, self.sent), symmetric
        )
        step = torch.zeros_like(centre)
        for _ in range(_CONJUGATE_STEPS):
            image, before = self.normal(direction, symmetric) + ridge * direction, energy_of(left)
            length = before / ((direction.conj() * image).real.sum((1, 2), keepdim=True) + 1e-300)
            step, left = step + length * direction, left - length * image
            direction = left + energy_of(left) / (before + 1e-300) * direction
        return step


def least_squares(heard: Tensor, sent: Tensor, target: Tensor, symmetric: bool) -> Any:
    """The error, divided by max(‖JᴴJ‖, ‖C‖) so that one ρ suits all."""

    def root_of(steepest: Tensor, slope: Tensor) -> Tensor:
        scale = torch.maximum(steepest, energy_of(slope)).sqrt()
        return torch.where(scale > 0, scale, 1.0).sqrt()

    if min(target.shape[1], sent.shape[-1] ** 2) > _MOST_DIAGONALISED:
        fit = _Factored(heard, sent, target)
        probe = slope = fit.adjoint(target, symmetric)
        for _ in range(_CONJUGATE_STEPS):  # The power method.
            probe = fit.normal(probe * inverse_root(energy_of(probe)), symmetric)
        root = root_of(energy_of(probe), slope)
        return _Factored(heard / root.unsqueeze(-1), sent, target / root)

    rows = heard[:, :, :, None, :, None] * sent[:, :, None, :, None, :]
    rows = ((rows + rows.mT) / 2 if symmetric else rows).flatten(1, 3).flatten(2)
    if rows.shape[1] > rows.shape[2]:  # More gains than entries: many users, or a small block.
        basis, rows = torch.linalg.qr(rows)
        target = basis.mH @ target
    curvatures, axes = torch.linalg.eigh(rows @ rows.mH)
    curvatures = curvatures.clamp_min(0)[..., None]
    rows, target = axes.mH @ rows, axes.mH @ target
    root = root_of(curvatures.square().sum(1, keepdim=True), rows.mH @ target)
    rows = rows / root
    return _Diagonalised(
        rows, rows.mH.resolve_conj().contiguous(), curvatures / root**2, target / root
    )


def block_gains(heard: Tensor, block: Tensor, sent: Tensor) -> Tensor:
    """Jφ, [B, F S², 1]."""
    return ((heard.flatten(1, 2) @ block).view_as(heard) @ sent.mT).flatten(1)[..., None]


def _vector(blocks: Tensor) -> Tensor:
    return blocks.flatten(1)[..., None]


def energy_of(matrices: Tensor) -> Tensor:
    """Squared Frobenius norms, [B, 1, 1]."""
    return torch.view_as_real(matrices).square().sum((1, 2, 3))[:, None, None]

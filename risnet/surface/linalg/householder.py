"""A QR factorisation whose Q stays as reflectors, so that nothing is quadratic in the group size.

Vectors are rows throughout. Q = H₀ H₁ … with H = I − τ v vᴴ, as in LAPACK.
"""

import torch
from torch import Tensor


def factorize(vectors: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Factorise r < m vectors [..., r, m] as `vectors`ᵀ = QR.

    Returns:
        The rotated vectors Rᵀ [..., r, r], the reflectors v [..., r, m] and their τ [..., r].
    """
    if vectors.requires_grad and torch.is_grad_enabled():
        return _factorize_differentiably(vectors)
    count = vectors.shape[-2]
    packed, scales = torch.geqrf(vectors.mT)
    reflectors = packed.mT
    corner = reflectors[..., :count]
    rotated = corner.tril()
    corner.copy_(corner.triu(1) + torch.eye(count, dtype=corner.dtype, device=corner.device))
    return rotated, reflectors, scales


def _factorize_differentiably(vectors: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """The same factors, with gradients that stay finite when the vectors are dependent."""
    count, size = vectors.shape[-2:]
    positions = torch.arange(size, device=vectors.device)
    limits = torch.finfo(vectors.dtype)
    # Each vector is taken at unit scale, so that no square underflows in single precision.
    magnitude = vectors.detach().abs().amax(-1, keepdim=True)
    magnitude = torch.where(magnitude > limits.tiny, magnitude, 1)
    vectors = vectors / magnitude
    rounding = (4 * limits.eps) ** 2 * _energy(vectors.detach())

    reflectors, scales = [], []
    for index in range(count):
        tail = vectors[..., index, :] * (positions >= index)
        energy = _energy(tail)
        independent = energy > rounding[..., index]  # A dependent vector gets no reflection.
        norm = torch.where(independent, energy, 1).sqrt()
        pivot = tail[..., index]
        target = torch.where(pivot.real < 0, norm, -norm)
        scale = independent * (target - pivot) / target
        reflector = torch.where(positions == index, 1, tail / (pivot - target).unsqueeze(-1))
        along = (vectors * reflector.conj().unsqueeze(-2)).sum(-1) * scale.conj().unsqueeze(-1)
        vectors = vectors - along.unsqueeze(-1) * reflector.unsqueeze(-2)
        reflectors.append(reflector)
        scales.append(scale)
    return vectors[..., :count] * magnitude, torch.stack(reflectors, -2), torch.stack(scales, -1)


def _energy(vectors: Tensor) -> Tensor:
    return torch.linalg.vecdot(vectors, vectors).real


class Rotation:
    """The unitary Q = I − V T Vᴴ of reflectors [..., r, m] and their scales [..., r]."""

    def __init__(self, reflectors: Tensor, scales: Tensor) -> None:
        self.reflectors = reflectors
        overlaps = scales.unsqueeze(-1) * (reflectors @ reflectors.mH).conj()
        self._triangle = torch.linalg.solve_triangular(
            overlaps, scales.diag_embed(), upper=True, unitriangular=True
        )

    def enter(self, waves: Tensor) -> Tensor:
        """Qᴴx for each row x of `waves`, [..., C, m]."""
        shares = (waves @ self.reflectors.mH) @ self._triangle.conj()
        return (-shares @ self.reflectors).add_(waves)  # In place: large temporaries are the cost.

    def leave(self, waves: Tensor) -> Tensor:
        """conj(Q) x for each row x."""
        return waves - ((waves @ self.reflectors.mT) @ self._triangle.mH) @ self.reflectors.conj()

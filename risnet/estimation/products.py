"""The products a[i]ᵀ Ψ[p] b[j] that looks measure, and their derivative."""

from typing import NamedTuple

import torch
from torch import Tensor

from risnet.system.arrays import squared_magnitude


class Products(NamedTuple):
    """The map from rows x [B, A, M], one for each antenna, to looks [B, I, P, J].

    Attributes:
        blocks: [P, G, n, n], the diagonal blocks of each Ψ.
        hearing: I. The first I rows are the a.
        sending: J. The last J rows are the b; in a circulator they are the same rows.
    """

    blocks: Tensor
    hearing: int
    sending: int

    def __call__(self, x: Tensor) -> Tensor:
        return bilinear(x[:, : self.hearing], self.blocks, x[:, -self.sending :])


class Jacobian:
    """The derivative of `products` at the rows x, as an operator."""

    def __init__(self, products: Products, x: Tensor) -> None:
        blocks, hearing, sending = products
        self._a, self._b = slice(hearing), slice(-sending, None)
        self._rows, self._looks = x.shape[:2], (len(x), hearing, len(blocks), sending)
        self._by_a = _scattered(blocks, x[:, self._b]).transpose(1, 2).flatten(1, 2)
        self._by_b = _scattered(blocks.mT, x[:, self._a]).flatten(1, 2)
        self.value = (x[:, self._a] @ self._by_a.mT).view(self._looks)

    def __call__(self, change: Tensor) -> Tensor:
        first, second = change[:, self._a] @ self._by_a.mT, self._by_b @ change[:, self._b].mT
        return first.view(self._looks) + second.view(self._looks)

    def adjoint(self, looks: Tensor) -> Tensor:
        """Jᴴ `looks`, [B, A, M]."""
        return self._onto_rows(looks.conj_physical(), self._by_a, self._by_b).conj_physical()

    def curvature(self, weights: Tensor) -> Tensor:
        """The mean of the diagonal of Jᴴ diag(`weights`) J over each row, [B, A, 1]."""
        powers = (squared_magnitude(by).mean(-1, keepdim=True) for by in (self._by_a, self._by_b))
        return self._onto_rows(weights, *powers)

    def _onto_rows(self, looks: Tensor, by_a: Tensor, by_b: Tensor) -> Tensor:
        rows = looks.new_zeros(*self._rows, by_a.shape[-1])
        rows[:, self._a] += looks.flatten(2) @ by_a
        rows[:, self._b] += looks.flatten(1, 2).mT @ by_b
        return rows


def bilinear(left: Tensor, blocks: Tensor, right: Tensor) -> Tensor:
    """aᵀ Ψ[p] b for the rows a of `left` [B, I, M] and b of `right` [B, J, M]: [B, I, P, J]."""
    if blocks.shape[-1] == 1:
        return ((left.unsqueeze(2) * right.unsqueeze(1)) @ blocks.flatten(1).T).mT
    if left.shape[1] > right.shape[1]:  # Ψ is applied to the side with fewer rows.
        return bilinear(right, blocks.mT, left).transpose(1, 3)
    through = _scattered(blocks.mT, left).flatten(1, 2) @ right.mT
    return through.unflatten(1, (left.shape[1], len(blocks)))


def _scattered(blocks: Tensor, rows: Tensor) -> Tensor:
    """Ψ[p] times each of `rows` [B, C, M]: [B, C, P, M]."""
    if blocks.shape[-1] == 1:
        return rows.unsqueeze(2) * blocks.flatten(1)
    return torch.einsum("bcgn,pgmn->bcpgm", rows.unflatten(2, blocks.shape[1:3]), blocks).flatten(3)

"""Φ as an operator on waves, so that nothing need be quadratic in the number of elements."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import torch
from torch import Tensor

from risnet.surface.linalg.householder import Rotation
from risnet.surface.linalg.maps import block_diagonal, block_error, diagonal_blocks


class Scattering(ABC):
    """B scattering matrices in some compact form.

    A subclass is a frozen dataclass. Each of its tensors, and of the `Scattering`s in it, has the
    draws on its first axis; its other fields are the same for every draw.
    """

    @property
    @abstractmethod
    def elements(self) -> int:
        """M."""

    @abstractmethod
    def apply(self, waves: Tensor) -> Tensor:
        """Φx for each row x of `waves`, [B, C, M]."""

    def apply_to_all(self, waves: Tensor) -> Tensor:
        """`apply` for `waves` [B, (F,) C, M], where this holds B matrices or B·F."""
        each = waves.shape[:-1].numel() // max(len(self), 1)
        return self.apply(waves.reshape(len(self), each, self.elements)).reshape(waves.shape)

    def on_subcarriers(self, band: tuple[float, ...] | None) -> Scattering:
        """The B·F matrices at these frequencies; or itself, if it does not depend on them."""
        return self

    def for_band(self, band: tuple[float, ...] | None) -> Scattering:
        """The same surface, which shows its `matrices` at these frequencies."""
        return self

    def on_own_band(self) -> Scattering:
        """`on_subcarriers`, for the band that it was made for."""
        return self

    def matrices(self) -> Tensor:
        """What a user is shown: [B, M, M], or [B, F, M, M] if it varies over its own band."""
        return self.dense()

    def couple(self, receivers: Tensor, senders: Tensor) -> Tensor:
        """bᵀΦa for each row b of `receivers` [B, R, M] and a of `senders` [B, S, M]: [B, R, S]."""
        return receivers @ self.apply(senders).mT

    def dense(self) -> Tensor:
        """[B, M, M]."""
        identity = torch.eye(self.elements, dtype=self.dtype, device=self.device)
        return self.apply(identity.expand(len(self), -1, -1)).mT

    def error(self, group_size: int, symmetric: bool) -> Tensor:
        """The largest violation of block structure, unitarity and symmetry in each draw, [B]."""
        dense = self.dense()
        blocks = diagonal_blocks(dense, group_size)
        outside = (dense - block_diagonal(blocks)).abs().amax((1, 2))
        return block_error(blocks, symmetric).maximum(outside)

    @property
    def dtype(self) -> torch.dtype:
        """The complex dtype of Φ."""
        return torch.promote_types(self.tensors()[0].dtype, torch.complex64)

    @property
    def device(self) -> torch.device:
        """Where the tensors are."""
        return self.tensors()[0].device

    def __len__(self) -> int:
        return len(self.tensors()[0])

    def map(self, function: Callable[[Tensor], Tensor]) -> Self:
        """Apply `function` to each stored tensor."""
        result = copy.copy(self)
        for name, value in vars(self).items():
            if isinstance(value, Tensor):
                vars(result)[name] = function(value)
            elif isinstance(value, Scattering):
                vars(result)[name] = value.map(function)
        return result

    def expand(self, draws: int) -> Scattering:
        """A batch of one, as the surface of each of `draws` draws."""
        return self.map(lambda tensor: tensor.expand(draws, *tensor.shape[1:]))

    @staticmethod
    def cat(parts: Sequence[Scattering]) -> Scattering:
        """Join batches; those stored in different forms are joined as dense matrices."""
        if any(part._form() != parts[0]._form() for part in parts):
            return CompactScattering(torch.cat([part.dense() for part in parts]).unsqueeze(1))
        columns = zip(*(part.tensors() for part in parts), strict=True)
        return parts[0].map(lambda _: torch.cat(next(columns)))

    def tensors(self) -> list[Tensor]:
        """Every stored tensor, in the order of `map`."""
        found = []
        for value in vars(self).values():
            if isinstance(value, Tensor | Scattering):
                found += [value] if isinstance(value, Tensor) else value.tensors()
        return found

    def _form(self) -> list[Any]:
        """All that two batches must share to be joined as they are."""
        form: list[Any] = [type(self)]
        for value in vars(self).values():
            if isinstance(value, Tensor | Scattering):
                value = value.shape[1:] if isinstance(value, Tensor) else value._form()
            form.append(value)
        return form


@dataclass(frozen=True, eq=False)
class CompactScattering(Scattering):
    """A block-diagonal Φ whose group g is conj(Q) · blkdiag(blocks[g], I) · Qᴴ.

    Attributes:
        blocks: [B, G, n, n]. A dense matrix is a single block.
        reflectors: [B, G, r, m], the Householder vectors of each Q; None where Q = I and m = n.
        scales: [B, G, r], their factors τ.
    """

    blocks: Tensor
    reflectors: Tensor | None = None
    scales: Tensor | None = None

    @property
    def group_size(self) -> int:
        """m."""
        return (self.blocks if self.reflectors is None else self.reflectors).shape[-1]

    @property
    def elements(self) -> int:
        return self.blocks.shape[1] * self.group_size

    def apply(self, waves: Tensor) -> Tensor:
        if self.group_size == 1:
            return waves * self.blocks.flatten(-3).unsqueeze(-2)
        return join_groups(self._apply_in_groups(split_groups(waves, self.blocks.shape[1])))

    def couple(self, receivers: Tensor, senders: Tensor) -> Tensor:
        if self.reflectors is None:
            return super().couple(receivers, senders)
        # Both sides enter the rotated basis, where Φ − I is nonzero in the small block alone.
        rotation, (groups, size) = self._rotation(), self.blocks.shape[1:3]
        right = rotation.enter(split_groups(senders, groups))
        left = right if receivers is senders else rotation.enter(split_groups(receivers, groups))
        turned = right[..., :size] @ self.blocks.mT - right[..., :size]
        return (left @ right.mT + left[..., :size] @ turned.mT).sum(1)

    def _rotation(self) -> Rotation:
        assert self.reflectors is not None
        assert self.scales is not None
        return Rotation(self.reflectors, self.scales)

    def _apply_in_groups(self, waves: Tensor) -> Tensor:
        if self.reflectors is None:
            return waves @ self.blocks.mT
        rotation, size = self._rotation(), self.blocks.shape[-1]
        inside = rotation.enter(waves)
        turned = inside[..., :size] @ self.blocks.mT
        return rotation.leave(torch.cat([turned, inside[..., size:]], -1))

    def groups(self) -> Tensor:
        """The dense diagonal blocks of Φ, [B, G, m, m]."""
        if self.reflectors is None:
            return self.blocks
        identity = torch.eye(self.group_size, dtype=self.dtype, device=self.device)
        return self._apply_in_groups(identity).mT

    def dense(self) -> Tensor:
        return block_diagonal(self.groups())

    def error(self, group_size: int, symmetric: bool) -> Tensor:
        if group_size % self.group_size:
            return super().error(group_size, symmetric)
        error = block_error(self.blocks, symmetric)
        if self.reflectors is None or self.scales is None:
            return error
        # Φ is feasible when its blocks are and each reflector is unitary: 2 Re τ = |τ|²‖v‖².
        length = torch.linalg.vector_norm(self.reflectors, dim=-1)
        defect = 2 * self.scales.real - (self.scales.abs() * length).square()
        return error.maximum(defect.abs().amax((1, 2)))


def split_groups(waves: Tensor, groups: int) -> Tensor:
    """[B, C, M] to [B, G, C, M/G]."""
    if groups == 1:
        return waves.unsqueeze(-3)
    return waves.unflatten(-1, (groups, waves.shape[-1] // groups)).transpose(-3, -2)


def join_groups(waves: Tensor) -> Tensor:
    """[B, G, C, M/G] to [B, C, M]."""
    return waves.squeeze(-3) if waves.shape[-3] == 1 else waves.transpose(-3, -2).flatten(-2)

"""One surface that serves many draws."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import torch
from torch import Tensor

from risnet.surface.forms.scattering import Scattering


@dataclass(frozen=True, eq=False)
class SharedScattering(Scattering):
    """The same Φ for B draws, for a form that would otherwise be factorised once for each.

    Attributes:
        draws: [B, 0]. It is what `map` indexes, casts, moves or detaches, and Φ follows it.
        held: The batch of one, in a tuple because it has no axis for the draws.
    """

    draws: Tensor
    held: tuple[Scattering]

    @classmethod
    def of(cls, one: Scattering, draws: int) -> SharedScattering:
        """`one`, a batch of one, for `draws` draws."""
        # An empty slice of every tensor, so that the result requires a gradient if any does.
        empty = torch.cat([tensor[:, :0].flatten().to(one.dtype) for tensor in one.tensors()])
        return cls(empty.expand(draws, 0), (one,))

    @property
    def elements(self) -> int:
        return self.held[0].elements

    def apply(self, waves: Tensor) -> Tensor:
        return self.held[0].apply(waves.reshape(1, -1, self.elements)).reshape(waves.shape)

    def dense(self) -> Tensor:
        return self.held[0].dense().expand(len(self), -1, -1)

    def error(self, group_size: int, symmetric: bool) -> Tensor:
        return self.held[0].error(group_size, symmetric).expand(len(self))

    def map(self, function: Callable[[Tensor], Tensor]) -> SharedScattering:
        draws = function(self.draws)
        detached = self.draws.requires_grad and not draws.requires_grad

        def follow(tensor: Tensor) -> Tensor:
            like = draws if tensor.is_complex() else draws.real
            return (tensor.detach() if detached else tensor).to(like)

        return SharedScattering(draws, (self.held[0].map(follow),))

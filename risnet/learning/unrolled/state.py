"""What passes from layer to layer."""

from typing import NamedTuple

import torch
from torch import Tensor

from risnet.system.problem.problem import Point

EPSILON = 1e-20  # Larger than the solver's TINY, so that gradients of roots stay finite too.
NO_PREDICTION = 1e3  # Above any |G|² of a scaled problem.


class Start(NamedTuple):
    """Where each of H heads begins. Only the powers differ between the draws."""

    blocks: Tensor  # [H, G, n, n]
    precoders: Tensor  # [H, S, Nt]
    combiners: Tensor  # [H, S, Nr]
    powers: Tensor  # [B, H, S]


class LayerState(NamedTuple):
    """B candidates, and what each remembers of its last step."""

    blocks: Tensor  # [B, G, n, n]
    precoders: Tensor  # [B, S, Nt], of norm 1
    combiners: Tensor  # [B, S, Nr], of norm 1
    powers: Tensor  # [B, S], each stream's share of its transmitter's budget
    velocity: Tensor  # [B, G, n, n], the generator of the last step
    multipliers: Tensor  # [B, S, S], the last step's multiplier of each interfering gain
    predicted: Tensor  # [B, S, S], the interfering |G|² that its linear model predicted
    gradient_norms: Tensor  # [B, G], the norm of the last gradient by each group
    damped_length: Tensor  # [B, 1], the last step's damping times its squared length
    sinr: Tensor  # [B, S], before the last step
    priorities: Tensor  # [B, S], logarithms that accumulate under a fair objective
    duals: Tensor  # [B, S], the weight of each ln SINR in the lowest rate

    @property
    def amplitudes(self) -> Tensor:
        """The roots of the powers."""
        return (self.powers + EPSILON).sqrt()

    @property
    def point(self) -> Point:
        """The candidates, with each precoder at its power."""
        return Point(self.blocks, self.precoders * self.amplitudes.unsqueeze(-1), self.combiners)


def initial_state(start: Start, like: Tensor) -> LayerState:
    """Every head of `start` for each draw in turn, at rest."""
    powers = start.powers.flatten(0, 1)
    count, streams = powers.shape
    blocks, precoders, combiners = (
        tensor.to(like).repeat(len(start.powers), *[1] * (tensor.ndim - 1)) for tensor in start[:3]
    )
    return LayerState(
        blocks,
        precoders,
        combiners,
        powers,
        velocity=torch.zeros_like(blocks),
        multipliers=blocks.new_zeros(count, streams, streams),
        predicted=powers.new_full((count, streams, streams), NO_PREDICTION),
        gradient_norms=powers.new_zeros(blocks.shape[:2]),
        damped_length=powers.new_zeros(count, 1),
        sinr=torch.zeros_like(powers),
        priorities=torch.zeros_like(powers),
        duals=torch.ones_like(powers),
    )

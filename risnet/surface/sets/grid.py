"""Surfaces whose tunable parts each take one of a few values."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

import torch
from torch import Tensor

from risnet.errors import InputError, check_count

if TYPE_CHECKING:
    from risnet.surface.sets.base import SurfaceSet

MOST_BITS = 16


class Grid(ABC):
    """C two-terminal components, each at one of L *levels*.

    Attributes:
        continuous: The same surfaces without steps.
        reflections: [L], (1 − y) / (1 + y) for each level's admittance y in units of 1/(50 Ω).
            Neighbouring levels have neighbouring values.
        incidence: [C, M], with the row eₘ for a component from port m to ground and eₘ − eₙ for
            one between two ports. None for a diagonal surface.
    """

    continuous: SurfaceSet
    reflections: Tensor
    incidence: Tensor | None = None

    def reflections_over(self, band: tuple[float, ...] | None) -> Tensor:
        """`reflections` on each subcarrier, [F, L]; or [1, L] if they are the same on all."""
        return self.reflections.unsqueeze(0)

    @abstractmethod
    def nearest(self, blocks: Tensor) -> Tensor:
        """The levels [B, C] nearest to the blocks of a continuous surface."""

    @abstractmethod
    def blocks(self, levels: Tensor) -> Tensor:
        """The blocks of the surfaces at `levels` [B, C], in double precision."""


class PhaseGrid(Grid):
    """A diagonal surface whose phases are multiples of 2π / 2^bits."""

    def __init__(self, continuous: SurfaceSet, bits: int) -> None:
        self.continuous, self._bits = continuous, bits
        self.reflections = _at_levels(torch.arange(2**bits, device="cpu").double(), bits)

    def nearest(self, blocks: Tensor) -> Tensor:
        return _levels(blocks.flatten(1), self._bits).long() % 2**self._bits

    def blocks(self, levels: Tensor) -> Tensor:
        return self.reflections.to(levels.device)[levels][..., None, None]


def round_phases(values: Tensor, bits: int) -> Tensor:
    """The nearest exp(j 2π n / 2^bits) to each value, with a straight-through gradient."""
    fixed = values.detach()
    return _at_levels(_levels(fixed, bits), bits) + (values - fixed)


def check_bits(bits: object) -> int:
    """Return `bits` as an int, if a grid can have that many."""
    if (count := check_count("bits", bits)) > MOST_BITS:
        raise InputError(
            f"bits={bits} must be at most {MOST_BITS}, for 2^bits levels; "
            "leave it out for continuous values"
        )
    return count


def _levels(values: Tensor, bits: int) -> Tensor:
    return (values.angle() * (2**bits / (2 * math.pi))).round()


def _at_levels(levels: Tensor, bits: int) -> Tensor:
    phases = levels * (2 * math.pi / 2**bits)
    parts = torch.stack([phases.cos(), phases.sin()])
    # ±1 and ±j come out exactly, so that Φ = −1 is a true short circuit.
    return torch.complex(*torch.where(levels * 4 % 2**bits == 0, parts.round(), parts))

"""The set that a scattering matrix lives in."""

from dataclasses import dataclass, replace

import torch
from torch import Tensor

from risnet._hyperparameter import hyperparameter
from risnet.errors import InputError, check_count, either, unknown
from risnet.surface.forms.scattering import Scattering, split_groups
from risnet.surface.linalg.maps import project
from risnet.surface.sets.base import Coordinates, SurfaceSet
from risnet.surface.sets.frames import Frames, restore
from risnet.surface.sets.grid import Grid, PhaseGrid, check_bits, round_phases
from risnet.surface.sets.narrow_frames import NarrowFrames

KINDS = ("nr", "r", "d")
_WIDE = 12  # Up to this rank, a symmetric block's whole frame costs little.


@hyperparameter
@dataclass(frozen=True)
class Architecture(SurfaceSet):
    """A block-diagonal, lossless scattering matrix Φ, [M, M].

    Φ = blkdiag(Φ₁, …, Φ_G) with Φ_gᴴ Φ_g = I, and also Φ_g = Φ_gᵀ if the surface is reciprocal.

    Args:
        kind: "nr" (non-reciprocal: unitary blocks), "r" (reciprocal: unitary and symmetric
            blocks) or "d" (diagonal: unit-modulus entries).
        group_size: Size of each block, a divisor of the number of elements. None means fully
            connected for "nr" and "r", and 1 for "d".
        bits: For "d": every phase is a multiple of 2π / 2^bits. None allows any phase.

    Example:
        >>> import risnet
        >>> channels = risnet.Scenario(elements=8).sample(1, seed=0)
        >>> solution = risnet.solve(channels, risnet.Architecture("r", group_size=4))
        >>> int(solution.scattering.count_nonzero())  # two blocks of 4×4
        32
    """

    kind: str
    group_size: int | None = None
    bits: int | None = None

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise unknown("kind", self.kind, KINDS)
        if self.group_size is not None:
            object.__setattr__(self, "group_size", check_count("group_size", self.group_size))
        if self.kind == "d" and self.group_size not in (None, 1):
            raise InputError(
                f"a diagonal surface has group size 1, got group_size={self.group_size}; "
                "leave it out, or choose kind 'nr' or 'r'"
            )
        if self.bits is not None:
            object.__setattr__(self, "bits", check_bits(self.bits))
            if self.kind != "d":
                raise InputError(
                    f"bits={self.bits} sets the phases of a diagonal surface, kind 'd'; for a "
                    "connected one, use a Circuit with Varactor(bits=...)"
                )

    def __repr__(self) -> str:
        bits = "" if self.bits is None else f", bits={self.bits}"
        return f"Architecture(kind={self.kind!r}, group_size={self.group_size}{bits})"

    def _traits(self) -> set[str]:
        return {"unitary" if self.bits is None else "discrete"}

    def ideal(self) -> "Architecture":
        return replace(self, bits=None)

    @property
    def symmetric(self) -> bool:
        """Whether the blocks are constrained to be symmetric (1×1 blocks need no constraint)."""
        return self.kind == "r"

    def block_size(self, elements: int) -> int:
        elements = check_count("elements", elements)
        size = 1 if self.kind == "d" else self.group_size or elements
        if elements % size:
            divisors = (n for n in range(1, elements + 1) if elements % n == 0)
            raise InputError(
                f"group_size={size} does not divide {elements} elements; choose {either(divisors)}"
            )
        return size

    def blocks(self, scattering: Scattering) -> Tensor:
        size = self.block_size(scattering.elements)
        groups = scattering.elements // size
        # Groups do not mix, so n waves probe every block at once.
        probes = torch.eye(size, dtype=scattering.dtype, device=scattering.device)
        columns = scattering.apply(probes.repeat(1, groups).expand(len(scattering), -1, -1))
        blocks = split_groups(columns, groups).mT
        return restore(blocks, self.symmetric) if self.bits is None else self.project(blocks)

    def project(self, blocks: Tensor) -> Tensor:
        if self.bits is not None:
            return round_phases(blocks, self.bits)
        return project(blocks, self.symmetric)

    def tangent(self, blocks: Tensor, direction: Tensor) -> Tensor:
        direction = (direction + direction.mT) / 2 if self.symmetric else direction
        return (direction - blocks @ direction.mH @ blocks) / 2

    def violation(self, scattering: Scattering) -> Tensor:
        error = scattering.error(self.block_size(scattering.elements), self.symmetric)
        if self.bits is None:
            return error
        shape = (len(scattering), 1, scattering.elements)
        entries = scattering.apply(
            torch.ones(shape, dtype=scattering.dtype, device=scattering.device)
        )
        return error.maximum((entries - self.project(entries).detach()).abs().amax((1, 2)))

    def grid(self, elements: int) -> Grid | None:
        return None if self.bits is None else PhaseGrid(self.ideal(), self.bits)

    def coordinates(self, groups: int, size: int, rank: int, illuminated_rank: int) -> Coordinates:
        if self.symmetric and rank > max(3 * illuminated_rank, _WIDE):
            return NarrowFrames(groups, size, rank, illuminated_rank)
        return Frames(groups, size, rank, illuminated_rank, self.symmetric and size > 1)

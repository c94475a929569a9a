"""Coordinates whose number is linear in the number of elements."""

from dataclasses import replace

import torch
from torch import Tensor, nn

from risnet.errors import InfeasibleError, InputError
from risnet.surface.forms.low_rank import LowRankScattering
from risnet.surface.layers.chart import Chart, Layout, per_surface
from risnet.surface.layers.dense_chart import TOLERANCE, DenseChart, feasible_blocks
from risnet.surface.linalg.maps import block_diagonal, project
from risnet.surface.sets.architecture import Architecture

# The size of the base frame's entries sets how fast Adam turns the frame beside the phases. Faster
# converges sooner, but a complex frame then often settles with a link left unserved.
_REAL_SPREAD, _COMPLEX_SPREAD = 0.05, 0.25


class LowRankChart(Chart):
    """Maps phases θ, a frame W and the coordinates of a small surface U to D (I + Q (U − I) Qᴴ) D.

    D is exp(j(θ₀ + θ)), and Q the orthonormal factor of W₀ + W, which is real for a reciprocal
    surface. geotorch's `Stiefel` would do for a real Q, but it builds an m×m matrix.
    """

    base_phases: Tensor
    base_frame: Tensor

    def __init__(self, architecture: Architecture, layout: Layout) -> None:
        super().__init__()
        size, rank = architecture.block_size(layout.elements), layout.rank
        if rank is None or rank > size:
            raise InputError(
                f"rank={rank} exceeds the group size {size} of {architecture}; "
                f"choose at most {size}, or leave rank out"
            )
        groups = layout.elements // size
        self.architecture = architecture
        self.core = DenseChart(
            Architecture(architecture.kind, rank), replace(layout, elements=groups * rank)
        )
        frame = (groups, rank, size) if architecture.symmetric else (groups, rank, size, 2)
        self.spread = _REAL_SPREAD if architecture.symmetric else _COMPLEX_SPREAD
        self.label = f"{self.core.label}_rank_{rank}"
        self.shapes = {"phases": (groups, size), "frame": frame, **self.core.shapes}
        self.register_buffer("base_phases", layout.zeros(groups, size))
        self.register_buffer("base_frame", layout.zeros(*frame))

    def forward(self, coordinates: dict[str, Tensor]) -> LowRankScattering:
        diagonal, frame = self._outer_factors(coordinates)
        core = self.core(coordinates).groups()
        return LowRankScattering(diagonal, frame.to(core.dtype), core)

    def _outer_factors(self, coordinates: dict[str, Tensor]) -> tuple[Tensor, Tensor]:
        phases, frame = coordinates["phases"], coordinates["frame"]
        phases = per_surface(self.base_phases, phases) + phases
        frame = per_surface(self.base_frame, frame) + frame
        if not self.architecture.symmetric:
            frame = torch.view_as_complex(frame.contiguous())
        # Householder's Q is orthonormal even if the columns are dependent. Its signs jump as the
        # columns move; those that make R's diagonal positive do not.
        basis, triangle = torch.linalg.qr(frame.mT)
        pivots = triangle.detach().diagonal(dim1=-2, dim2=-1).real.unsqueeze(-1)
        diagonal = torch.complex(phases.cos(), phases.sin())
        return diagonal, basis.mT * torch.ones_like(pivots).copysign(pivots)

    @torch.no_grad()
    def reset_parameters(self) -> None:
        self.base_phases.zero_()
        normal = torch.randn(self.base_frame.shape, dtype=torch.float64, device="cpu")
        self.base_frame.copy_(self.spread * normal)
        self.core.reset_parameters()

    def center(self, matrix: Tensor, coordinates: dict[str, Tensor]) -> None:
        blocks = feasible_blocks(matrix, self.architecture)
        batch, (groups, rank, size) = self.base_phases.shape[:-2], self.shapes["frame"][:3]
        blocks = blocks.expand(*batch, groups, size, size).reshape(-1, groups, size, size)
        diagonal, frame = (
            part.cpu().to(blocks).nan_to_num(1, 1, 1) for part in self._outer_factors(coordinates)
        )
        # Given D, the other factors follow from an SVD. Try the present D, then I, then √diag Φ.
        own = blocks.diagonal(dim1=-2, dim2=-1).angle() / 2
        for phases in (diagonal.angle(), torch.zeros_like(own), own):
            found = self._fit(blocks, (1j * phases).exp(), frame)
            if ((found.groups() - blocks).abs() <= TOLERANCE).all():
                break
        else:
            raise InfeasibleError(
                f"a surface of rank={rank} cannot be assigned this matrix; it takes its own Φ, a "
                f"diagonal one, or one whose blocks differ from I by rank {rank} or less"
            )
        core = block_diagonal(project(found.core, self.architecture.symmetric))
        self.core.center(core.view(*batch, *core.shape[1:]), coordinates)
        # As large as a new base frame, so that a step turns it as far.
        entries = self.base_frame.shape[len(batch) + 2 :].numel()
        frame = found.frame * (self.spread * entries**0.5)
        frame = frame.real if self.architecture.symmetric else torch.view_as_real(frame)
        self.base_phases.copy_(phases.reshape(self.base_phases.shape))
        self.base_frame.copy_(frame.reshape(self.base_frame.shape))

    def _fit(self, blocks: Tensor, diagonal: Tensor, near: Tensor) -> LowRankScattering:
        """The factors of `blocks` with this D, and with the frame turned to lie nearest `near`."""
        inner = blocks / (diagonal.unsqueeze(-1) * diagonal.unsqueeze(-2))
        update = inner - torch.eye(blocks.shape[-1])
        if self.architecture.symmetric:
            update, near = torch.cat([update.real, update.imag], -1), near.real
        # A trace of the old frame decides the directions that the update leaves free.
        columns = torch.cat([update, 1e-10 * near.mT], -1)
        frame = torch.linalg.svd(columns, full_matrices=False).U[..., : near.shape[-2]].mT
        frame = (project(near @ frame.mH, False) @ frame).to(blocks)
        return LowRankScattering(diagonal, frame, frame.conj() @ inner @ frame.mT)

    def constraints(self) -> dict[str, nn.Module]:
        return self.core.constraints()

    @property
    def outputs(self) -> int:
        return sum(self._sizes())

    def unpack(self, outputs: Tensor) -> dict[str, Tensor]:
        phases, frame, core = outputs.split(self._sizes(), -1)
        return {
            "phases": phases.unflatten(-1, self.shapes["phases"]),
            "frame": frame.unflatten(-1, self.shapes["frame"]),
            **self.core.unpack(core),
        }

    def _sizes(self) -> list[int]:
        phases, frame = (torch.Size(self.shapes[name]).numel() for name in ("phases", "frame"))
        return [phases, frame, self.core.outputs]

    @property
    def sensitivity(self) -> float:
        return self.core.sensitivity

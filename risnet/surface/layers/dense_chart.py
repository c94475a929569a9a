"""Coordinates that reach every unitary, or symmetric unitary, block."""

import geotorch
import torch
from torch import Tensor, nn

from risnet.errors import InfeasibleError
from risnet.surface.forms.dense import DenseScattering
from risnet.surface.layers.base_point import nearest_unitary
from risnet.surface.layers.chart import Chart, Layout
from risnet.surface.linalg.maps import (
    block_diagonal,
    block_error,
    diagonal_blocks,
    project,
    random_unitary,
    takagi,
)
from risnet.surface.sets.architecture import Architecture

# Admits a matrix that was computed in single precision, whatever its dtype is now.
TOLERANCE = 1e-4


class DenseChart(Chart):
    """Maps a skew-symmetric A and a symmetric S to U₀ f(A + jS), or S alone to U₀ f(jS) U₀ᵀ.

    The base point U₀ starts Haar-distributed. This is the trivialization of Lezcano-Casado,
    "Trivializations for gradient-based optimization on manifolds" (2019), in complex numbers.
    """

    base_real: Tensor
    base_imag: Tensor

    def __init__(self, architecture: Architecture, layout: Layout) -> None:
        super().__init__()
        size = architecture.block_size(layout.elements)
        self.architecture = architecture
        self.shape = (layout.elements // size, size, size)
        self.retraction = layout.retraction
        self.symmetric = architecture.symmetric
        self.has_skew = size > 1 and not self.symmetric
        kind = "r" if self.symmetric else "nr" if self.has_skew else "d"
        self.label = f"{kind}_{self.retraction}"
        self.shapes = dict.fromkeys(["symmetric", "skew"][: 1 + self.has_skew], self.shape)
        self.register_buffer("base_real", layout.zeros(*self.shape))
        self.register_buffer("base_imag", layout.zeros(*self.shape))

    def forward(self, coordinates: dict[str, Tensor]) -> DenseScattering:
        generator = coordinates["symmetric"]
        base = nearest_unitary(self.base_real, self.base_imag, generator.dtype)
        base = base.view(-1, *self.shape).expand(generator.shape)
        if self.has_skew:
            generator = torch.complex(generator, coordinates["skew"])
        return DenseScattering(base, generator, self.retraction, self.symmetric)

    def reset_parameters(self) -> None:
        self._store(random_unitary(self.base_real.shape))

    def center(self, matrix: Tensor, coordinates: dict[str, Tensor]) -> None:
        blocks = feasible_blocks(matrix, self.architecture)
        if not self.symmetric:
            self._store(project(blocks, False))
            return
        # Any real rotation of a Takagi factor is another. The one nearest the old base point keeps
        # the meaning of an optimiser's momentum, and of an average over the steps.
        factor = takagi((blocks + blocks.mT) / 2)
        real, imag = (part.real.cpu().double() for part in (self.base_real, self.base_imag))
        overlap = (factor.mH @ torch.complex(real, imag)).real.nan_to_num(0, 0, 0)
        self._store(factor @ project(overlap, False).to(factor))

    def constraints(self) -> dict[str, nn.Module]:
        # Skew has an empty buffer that no state holds, so it must not be left on the meta device.
        with torch.device("cpu"):
            both = {"symmetric": geotorch.Symmetric(), "skew": geotorch.Skew(self.shape)}
        return {name: both[name] for name in self.shapes}

    @property
    def outputs(self) -> int:
        groups, size, _ = self.shape
        return groups * (size * size if self.has_skew else size * (size + 1) // 2)

    def unpack(self, outputs: Tensor) -> dict[str, Tensor]:
        """The outputs fill a square: A is read from below its diagonal, and S from the rest."""
        if self.has_skew:
            square = outputs.unflatten(-1, self.shape)
            skew = geotorch.Skew.frame(square, lower=True)
            return {"symmetric": geotorch.Symmetric.frame(square, lower=False), "skew": skew}
        groups, size, _ = self.shape
        used = torch.ones(size, size, dtype=torch.long, device=outputs.device).triu()
        places = (used.flatten().cumsum(0).view(size, size) - 1) * used
        triangles = outputs.unflatten(-1, (groups, self.outputs // groups))
        square = triangles.index_select(-1, places.maximum(places.T).flatten())
        return {"symmetric": square.unflatten(-1, (size, size))}

    @property
    def sensitivity(self) -> float:
        return float(self.shape[-1] ** 0.5)  # The norm of a random generator.

    @torch.no_grad()
    def _store(self, base: Tensor) -> None:
        self.base_real.copy_(base.real)
        self.base_imag.copy_(base.imag)


def feasible_blocks(matrix: Tensor, architecture: Architecture) -> Tensor:
    """The diagonal blocks of a matrix [..., M, M] that fits `architecture`."""
    size = architecture.block_size(matrix.shape[-1])
    blocks = diagonal_blocks(matrix, size)
    errors = {
        f"block diagonal with groups of {size}": (matrix - block_diagonal(blocks)).abs(),
        "unitary": block_error(blocks, False),
        "symmetric": block_error(blocks, architecture.symmetric),
    }
    for requirement, error in errors.items():
        if not (error <= TOLERANCE).all():
            raise InfeasibleError(
                f"scattering is not {requirement} (off by {error.max():.2g}, at most "
                f"{TOLERANCE:g} is allowed); assign a matrix that fits {architecture}"
            )
    return blocks

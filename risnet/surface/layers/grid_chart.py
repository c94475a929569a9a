"""Coordinates of a diagonal surface with discrete phases."""

from torch import Tensor

from risnet.errors import InfeasibleError, InputError
from risnet.surface.forms.scattering import CompactScattering
from risnet.surface.layers.chart import Layout
from risnet.surface.layers.dense_chart import TOLERANCE, DenseChart, feasible_blocks
from risnet.surface.sets.architecture import Architecture
from risnet.surface.sets.grid import round_phases


class GridChart(DenseChart):
    """Rounds the phases of a continuous surface, and passes the gradient straight through.

    The gradient with respect to each rounded entry becomes that of the continuous entry. Passed
    from phase to phase, it would push an element that is already at its best level on to the next.
    """

    def __init__(self, architecture: Architecture, layout: Layout) -> None:
        if layout.rank is not None:
            raise InputError(f"rank={layout.rank} has no meaning for {architecture}; leave it out")
        super().__init__(architecture, layout)
        assert architecture.bits is not None
        self.bits = architecture.bits
        self.label += f"_{self.bits}_bits"

    def forward(self, coordinates: dict[str, Tensor]) -> CompactScattering:  # type: ignore[override]
        return CompactScattering(round_phases(super().forward(coordinates).groups(), self.bits))

    def center(self, matrix: Tensor, coordinates: dict[str, Tensor]) -> None:
        blocks = feasible_blocks(matrix, self.architecture)
        rounded = round_phases(blocks, self.bits)
        if ((error := (blocks - rounded).abs()) > TOLERANCE).any():
            raise InfeasibleError(
                f"scattering is off the grid by {error.max():.2g}; assign a matrix whose phases "
                f"are multiples of 2π/{2**self.bits}"
            )
        self._store(rounded)

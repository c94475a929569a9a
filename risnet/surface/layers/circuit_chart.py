"""The chart of a circuit: one real number for each component."""

import math
import zlib

import torch
from torch import Tensor

from risnet.errors import InfeasibleError, InputError
from risnet.surface.circuit import Circuit, CircuitScattering
from risnet.surface.circuit.coordinates import Pivots
from risnet.surface.forms.scattering import CompactScattering
from risnet.surface.layers.chart import Chart, Layout, per_surface
from risnet.surface.layers.dense_chart import TOLERANCE


class CircuitChart(Chart):
    """The coordinates of `risnet.surface.circuit.coordinates`, as real numbers about a base point.

    For ideal components they are each port's θ, each edge's Re t, and each gyrator's Im t. For
    varactors they are each one's ψ, and each gyrator's conductance. With bits, a capacitance is
    rounded to its nearest level, and the gradient passes straight through.
    """

    base: Tensor

    def __init__(self, circuit: Circuit, layout: Layout) -> None:
        super().__init__()
        if layout.rank is not None:
            raise InputError(
                f"rank={layout.rank} is for an Architecture; a circuit's layer is linear in the "
                "number of elements already, so leave rank out"
            )
        size = circuit.block_size(layout.elements)
        self._circuit, self._graph = circuit, circuit.graph_for(size)
        self._coordinates = circuit.coordinates(layout.elements // size, size, size, size)
        self.shapes = {"settings": (layout.elements // size, len(self._graph.ports))}
        parts = "ideal" if circuit.component is None else list(vars(circuit.component).values())
        meaning = repr((self._graph.ports.tolist(), parts)).encode()
        self.label = f"circuit_{zlib.crc32(meaning):08x}"
        self.register_buffer("base", layout.zeros(*self.shapes["settings"]))

    def forward(self, coordinates: dict[str, Tensor]) -> CircuitScattering:
        moved = coordinates["settings"]
        settings = moved.double() + per_surface(self.base, moved).double()
        if isinstance(self._coordinates, Pivots):
            angles, real, gyrating = settings.split(self._graph.counts, -1)
            places = torch.as_tensor(self._graph.gyrators, device=moved.device)
            couplings = torch.complex(real, torch.zeros_like(real).index_add(-1, places, gyrating))
            values = self._coordinates.values(angles.cos(), angles.sin(), couplings)
        else:
            tuned = sum(self._graph.counts[:2])
            capacitances = self._coordinates.tuning.at(settings[..., :tuned].cos())
            values = torch.cat([capacitances, settings[..., tuned:]], -1)
            values = self._circuit.project(values.detach()) + (values - values.detach())
        precision = moved.new_empty(len(moved), 0, dtype=moved.dtype.to_complex())
        return CircuitScattering(precision, values, self._graph, self._circuit.component)

    @torch.no_grad()
    def reset_parameters(self) -> None:
        size, edges, _ = self._graph.counts
        angles = size if self._circuit.component is None else size + edges
        self.base.normal_(std=math.sqrt(size / max(2 * edges, size)))
        self.base[..., :angles].uniform_(0, math.pi)

    def center(self, matrix: Tensor, coordinates: dict[str, Tensor]) -> None:
        given = CompactScattering(matrix.reshape(-1, 1, *matrix.shape[-2:]))
        if not ((error := self._circuit.violation(given)) <= TOLERANCE).all():
            raise InfeasibleError(
                f"scattering is {error.max():.2g} away from {self._circuit} (at most "
                f"{TOLERANCE:g} is allowed); assign one that it can take, as from risnet.realize"
            )
        values = self._circuit.blocks(given)
        if isinstance(self._coordinates, Pivots):
            angles, couplings = self._coordinates.settings(values)
            parts = [angles, couplings.real, couplings.imag[..., self._graph.gyrators]]
        else:
            tuned = sum(self._graph.counts[:2])
            positions = self._coordinates.tuning.position(values[..., :tuned])
            # Exactly at an end of the range the gradient is zero, and training could not leave it.
            parts = [positions.acos().clamp(1e-3, math.pi - 1e-3), values[..., tuned:]]
        self.base.copy_(torch.cat(parts, -1).view(*matrix.shape[:-2], *self.shapes["settings"]))

"""The chart of a circuit: one real number for each component."""

import math
import zlib
from typing import Any

import torch
from torch import Tensor

from risnet.errors import InfeasibleError, InputError
from risnet.surface.circuit import Circuit, CircuitScattering
from risnet.surface.circuit.coordinates import Directed, Pivots, Positions, directed
from risnet.surface.circuit.elimination import PlannedGraph, as_tensors
from risnet.surface.circuit.graph import Graph
from risnet.surface.forms.scattering import CompactScattering
from risnet.surface.layers.chart import Chart, Layout, per_surface
from risnet.surface.layers.dense_chart import TOLERANCE

_COMPLEX = {torch.float32: torch.complex64, torch.float64: torch.complex128}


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
        self._circuit, graph = circuit, circuit.graph_for(size)
        self.shapes = {"settings": (layout.elements // size, len(graph.ports))}
        parts = "ideal" if circuit.component is None else list(vars(circuit.component).values())
        meaning = repr((graph.ports.tolist(), parts)).encode()
        self.label = f"circuit_{zlib.crc32(meaning):08x}"
        self.register_buffer("base", layout.zeros(*self.shapes["settings"]))
        self._prepare(graph)

    def _prepare(self, graph: Graph) -> None:
        """Do all work on the graph now, and leave `forward` with operations on tensors."""
        self._graph = PlannedGraph(graph)
        self._coordinates = self._coordinates_on(self._graph)
        if isinstance(self._coordinates, Pivots):
            self._coordinates.edges = Directed(*as_tensors(directed(graph)))

    def _coordinates_on(self, graph: Graph) -> Pivots | Positions:
        groups, component = self.shapes["settings"][0], self._circuit.component
        return Pivots(graph, groups) if component is None else Positions(graph, groups, component)

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_coordinates": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self._prepare(self._graph)

    def forward(self, coordinates: dict[str, Tensor]) -> CircuitScattering:
        moved = coordinates["settings"]
        settings = moved.double() + per_surface(self.base, moved).double()
        if isinstance(self._coordinates, Pivots):
            angles, real, gyrating = settings.split(self._graph.counts, -1)
            places = torch.as_tensor(self._graph.gyrators, device=moved.device)
            couplings = torch.complex(real, torch.zeros_like(real).index_add(-1, places, gyrating))
            values = self._coordinates.values(angles.cos(), angles.sin(), couplings)
        else:
            tuned, tuning = sum(self._graph.counts[:2]), self._coordinates.tuning
            free = tuning.at(settings[..., :tuned].cos())
            capacitances = tuning.project(free.detach()) + (free - free.detach())
            values = torch.cat([capacitances, settings[..., tuned:]], -1)
        # `len` would fix the batch size of an exported layer.
        precision = moved.new_empty(moved.shape[0], 0, dtype=_COMPLEX[moved.dtype])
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
        values, plain = self._circuit.blocks(given), self._coordinates_on(self._graph)
        if isinstance(plain, Pivots):
            angles, couplings = plain.settings(values)
            parts = [angles, couplings.real, couplings.imag[..., self._graph.gyrators]]
        else:
            tuned = sum(self._graph.counts[:2])
            positions = plain.tuning.position(values[..., :tuned])
            # Exactly at an end of the range the gradient is zero, and training could not leave it.
            parts = [positions.acos().clamp(1e-3, math.pi - 1e-3), values[..., tuned:]]
        self.base.copy_(torch.cat(parts, -1).view(*matrix.shape[:-2], *self.shapes["settings"]))

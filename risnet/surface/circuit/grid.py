"""A circuit of varactors with bits, as components on a grid."""

import numpy as np
import torch
from torch import Tensor

from risnet._units import REFERENCE
from risnet.surface.circuit.graph import Graph
from risnet.surface.circuit.tuning import Tuning
from risnet.surface.circuit.varactor import Varactor
from risnet.surface.sets.base import SurfaceSet
from risnet.surface.sets.grid import Grid


class VaractorGrid(Grid):
    """`groups` copies of a graph without gyrators, with `varactor` as every component."""

    def __init__(
        self, continuous: SurfaceSet, graph: Graph, groups: int, varactor: Varactor
    ) -> None:
        self.continuous, self._groups, self._tuning = continuous, groups, Tuning(varactor)
        self._varactor = varactor
        self.reflections = self.reflections_over(None)[0]
        if len(graph.edges):
            ports = np.eye(graph.size)
            rows = np.concatenate([ports, ports[graph.edges[:, 0]] - ports[graph.edges[:, 1]]])
            self.incidence = torch.from_numpy(np.kron(np.eye(groups), rows))

    def reflections_over(self, band: tuple[float, ...] | None) -> Tensor:
        levels = self._varactor.levels
        hertz = levels.new_tensor(band or [self._varactor.frequency]).unsqueeze(-1)
        admittances = REFERENCE * self._varactor.admittance(levels, hertz)
        return (1 - admittances) / (1 + admittances)

    def nearest(self, blocks: Tensor) -> Tensor:
        return self._tuning.level(blocks).flatten(1)

    def blocks(self, levels: Tensor) -> Tensor:
        return self._tuning.levels().to(levels.device)[levels].unflatten(1, (self._groups, -1))

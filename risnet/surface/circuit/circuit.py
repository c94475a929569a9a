"""The set of surfaces that a network of tunable components can take."""

from __future__ import annotations

from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np
import torch
from torch import Tensor

from risnet._hyperparameter import hyperparameter
from risnet.errors import InputError, check_count, unknown
from risnet.surface.circuit.coordinates import Pivots, Positions
from risnet.surface.circuit.graph import Graph, build_graph
from risnet.surface.circuit.grid import VaractorGrid
from risnet.surface.circuit.nearest import nearest_values
from risnet.surface.circuit.scattering import CircuitScattering
from risnet.surface.circuit.tuning import Tuning
from risnet.surface.circuit.varactor import Varactor
from risnet.surface.forms.scattering import Scattering
from risnet.surface.sets.architecture import Architecture
from risnet.surface.sets.base import Band, SurfaceSet, distance

GRAPHS = ("band", "stem")


@hyperparameter
@dataclass(frozen=True, repr=False)
class Circuit(SurfaceSet):
    """A surface made of a tunable component from each port to ground, and one on each edge.

    With the components' admittances y, the gyrators' conductances g, and Z₀ = 50 Ω:

        Y[m, n] = −y[m, n] + g[m, n]       Y[m, m] = y[m] + Σₙ y[m, n]
        Y[n, m] = −y[m, n] − g[m, n]       Φ = (I + Z₀Y)⁻¹ (I − Z₀Y)

    Trees and forests are due to Nerini, Shen, Li and Clerckx; bands and stems to Wu and Clerckx.

    Args:
        graph: "band" joins ports m < n if n − m ≤ width, and "stem" if m < width. Or a list of
            edges (m, n), with ports counted from 0 within a group.
        width: Of a band or stem. 0 is a diagonal surface, 1 a tree, and M − 1 fully connected.
        group_size: A divisor of the number of elements. The graph, with its gyrators, repeats in
            each group; width 1 is then a forest. None means one group.
        gyrators: How many edges of a group carry a gyrator, which breaks reciprocity; or "all";
            or a list of those edges. A number spreads them out, the same way for every draw.
        component: None for ideal components, y = jb with any real b; or a `Varactor`.

    Example:
        >>> import risnet
        >>> tree = risnet.Circuit("band", width=1)
        >>> tree.component_count(64), risnet.Circuit("stem", 5, gyrators=6).component_count(64)
        (127, 375)
        >>> channels = risnet.Scenario(elements=16).sample(2, seed=0)
        >>> risnet.solve(channels, tree).admittance.shape
        torch.Size([2, 16, 16])
    """

    graph: Any = "stem"
    width: int = 1
    group_size: int | None = None
    gyrators: Any = 0
    component: Varactor | None = None

    def __post_init__(self) -> None:
        settled = vars(self)
        settled["width"] = check_count("width", self.width, minimum=0)
        if self.group_size is not None:
            settled["group_size"] = check_count("group_size", self.group_size)
        if not isinstance(self.graph, str):
            settled["graph"] = _as_edges("graph", self.graph)
            if self.width != 1:
                raise InputError(f"a list of edges has no width, got {self.width}; leave it out")
        elif self.graph not in GRAPHS:
            raise unknown("graph", self.graph, (*GRAPHS, "a list of edges"))
        if isinstance(self.gyrators, str):
            if self.gyrators != "all":
                raise unknown("gyrators", self.gyrators, ("a number", "all", "a list of edges"))
        elif np.isscalar(self.gyrators) or self.gyrators is None:
            settled["gyrators"] = check_count("gyrators", self.gyrators, minimum=0)
        else:
            settled["gyrators"] = _as_edges("gyrators", self.gyrators) or 0
        if not isinstance(self.component, Varactor | None):
            raise InputError(
                f"component is {self.component!r}, expected a Varactor, or None for ideal ones"
            )
        if self.gyrators and self.component is not None and self.component.bits is not None:
            raise InputError(
                "gyrators take any value, so they cannot join varactors with bits; leave one out"
            )
        if self.group_size is not None:
            self.graph_for(self.group_size)

    def __repr__(self) -> str:
        graph = f"{self.graph!r}, width={self.width}"
        if not isinstance(self.graph, str):
            graph = repr(list(self.graph)) if len(self.graph) < 9 else f"<{len(self.graph)} edges>"
        given = {name: vars(self)[name] for name in ("group_size", "gyrators", "component")}
        rest = "".join(f", {name}={value!r}" for name, value in given.items() if value)
        return f"Circuit({graph}{rest})"

    def component_count(self, elements: int) -> int:
        """The tunable components on a surface of `elements` elements, gyrators included."""
        size = self.block_size(elements)
        return elements // size * len(self.graph_for(size).ports)

    def block_size(self, elements: int) -> int:
        size = Architecture("r", self.group_size).block_size(elements)
        self.graph_for(size)
        return size

    def _traits(self) -> set[str]:
        lossy = self.component is not None
        stepped = self.component is not None and self.component.bits is not None
        held = {"circuit": True, "gyrators": self.gyrators, "lossy": lossy, "discrete": stepped}
        return {trait for trait, holds in held.items() if holds}

    def ideal(self) -> Circuit:
        return replace(self, component=None)

    def scattering(self, blocks: Tensor) -> CircuitScattering:
        return CircuitScattering.of(blocks, self._graph_of(blocks), self.component)

    def blocks(self, scattering: Scattering) -> Tensor:
        graph = self.graph_for(self.block_size(scattering.elements))
        return self.project(nearest_values(graph, self.component, scattering))

    def blocks_over(self, scattering: Scattering, band: Band) -> Tensor:
        if band is None or self.component is None or isinstance(scattering, CircuitScattering):
            return self.blocks(scattering)
        # Matrices say which capacitances they come from only together with their frequency.
        tuned = replace(self.component, frequency=band[0], bits=None)
        return self.project(replace(self, component=tuned).blocks(scattering))

    def project(self, blocks: Tensor) -> Tensor:
        if self.component is None:
            return blocks
        tuned = sum(self._graph_of(blocks).counts[:2])
        return torch.cat(
            [Tuning(self.component).project(blocks[..., :tuned]), blocks[..., tuned:]], -1
        )

    def transpose(self, blocks: Tensor) -> Tensor:
        tuned = sum(self._graph_of(blocks).counts[:2])
        return torch.cat([blocks[..., :tuned], -blocks[..., tuned:]], -1)

    def grid(self, elements: int) -> VaractorGrid | None:
        if self.component is None or self.component.bits is None:
            return None
        continuous = replace(self, component=replace(self.component, bits=None))
        size = self.block_size(elements)
        return VaractorGrid(continuous, self.graph_for(size), elements // size, self.component)

    def violation(self, scattering: Scattering) -> Tensor:
        return self.violation_over(scattering, None)

    def violation_over(self, scattering: Scattering, band: Band) -> Tensor:
        built = self.scattering(self.blocks_over(scattering, band))
        if isinstance(scattering, CircuitScattering) and built.extends(scattering):
            return scattering.values.new_zeros(len(scattering), dtype=scattering.dtype.to_real())
        return distance(built, scattering, band)

    def coordinates(
        self, groups: int, size: int, rank: int, illuminated_rank: int
    ) -> Pivots | Positions:
        if self.component is None:
            return Pivots(self.graph_for(size), groups)
        return Positions(self.graph_for(size), groups, self.component)

    def graph_for(self, size: int) -> Graph:
        """The ports and edges of one group of `size` elements."""
        return build_graph(self.graph, self.width, self.gyrators, size)

    def _graph_of(self, blocks: Tensor) -> Graph:
        """The graph that has as many values as `blocks`. Every further port adds some."""
        count, width = blocks.shape[-1], self.width
        if self.group_size is not None:
            return self.graph_for(self.group_size)
        doubled = 2 if self.gyrators == "all" else 1
        if self.gyrators != "all":
            count -= self.gyrators if isinstance(self.gyrators, int) else len(self.gyrators)
        if not isinstance(self.graph, str):
            return self.graph_for(count - doubled * len(self.graph))
        size = 0
        while count > 0:
            count, size = count - 1 - doubled * min(width, size), size + 1
        return self.graph_for(size)


def _as_edges(name: str, given: Any) -> tuple[tuple[int, int], ...]:
    """Sorted pairs of ports, the lower first."""
    try:
        pairs = [tuple(pair) for pair in (given.tolist() if hasattr(given, "tolist") else given)]
    except TypeError:
        raise InputError(f"{name}={given!r} is not a list of edges, such as [(0, 1)]") from None
    edges: set[tuple[int, int]] = set()
    for pair in pairs:
        whole = all(isinstance(port, Integral) and not isinstance(port, bool) for port in pair)
        if not whole or len(pair) != 2 or min(pair) < 0 or pair[0] == pair[1]:
            raise InputError(
                f"{name} has the edge {pair}, expected two different ports, as whole numbers from "
                "0; every port has its component to ground already"
            )
        if (edge := (int(min(pair)), int(max(pair)))) in edges:
            raise InputError(f"{name} has the edge {edge} twice; list each edge once")
        edges.add(edge)
    return tuple(sorted(edges))

"""Φ held as the values of a circuit's components."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import torch
from torch import Tensor

from risnet._units import REFERENCE
from risnet.errors import InputError
from risnet.surface.circuit import elimination
from risnet.surface.circuit.components import to_entries
from risnet.surface.circuit.graph import Graph, Indices
from risnet.surface.circuit.varactor import Varactor
from risnet.surface.forms.scattering import Scattering, join_groups, split_groups
from risnet.surface.linalg.maps import block_diagonal


class NoComponentsError(InputError, AttributeError):
    """A configuration lacks the values that were asked for. `hasattr` takes that as a no."""


@dataclass(frozen=True, eq=False)
class CircuitScattering(Scattering):
    """Φ = (I + Y)⁻¹(I − Y), applied in time and memory linear in M.

    The values stay in double precision. Those of a narrow circuit reach thousands and cancel each
    other, so rounding them to single precision would change the rates.

    Attributes:
        precision: [B, 0], with the dtype that Φ is given in.
        values: [B, G, P], in the order of `Graph`: susceptances in units of 1/Z₀, or with a
            component its capacitances in farads; then the gyrators' conductances, in 1/Z₀.
        frequencies: The band at which Φ and Y are shown. Rates take that of their channels.
        hertz: [B, 1, 1], each draw's frequency, in place of the component's own.
    """

    precision: Tensor
    values: Tensor
    graph: Graph
    component: Varactor | None
    frequencies: tuple[float, ...] | None = None
    hertz: Tensor | None = None

    @classmethod
    def of(cls, values: Tensor, graph: Graph, component: Varactor | None) -> Self:
        """The Φ of these values, in their precision."""
        precision = values.new_empty(len(values), 0, dtype=values.dtype.to_complex())
        return cls(precision, values.double(), graph, component)

    @property
    def elements(self) -> int:
        return self.values.shape[1] * self.graph.size

    def apply(self, waves: Tensor) -> Tensor:
        grouped = split_groups(waves, self.values.shape[1])
        return join_groups(self._apply_in_groups(grouped)).to(
            torch.promote_types(waves.dtype, self.dtype)
        )

    def groups(self) -> Tensor:
        """The dense diagonal blocks of Φ, [B, G, n, n]."""
        identity = torch.eye(self.graph.size, device=self.device)
        return self._apply_in_groups(identity).mT.to(self.dtype)

    def dense(self) -> Tensor:
        return block_diagonal(self.groups())

    def on_subcarriers(self, band: tuple[float, ...] | None) -> CircuitScattering:
        if band is None or self.component is None:
            return self
        repeated = self.map(lambda tensor: tensor.repeat_interleave(len(band), 0))
        hertz = self.values.new_tensor(band).repeat(len(self))[:, None, None]
        return replace(repeated, frequencies=None, hertz=hertz)

    def for_band(self, band: tuple[float, ...] | None) -> CircuitScattering:
        return self if self.component is None else replace(self, frequencies=band)

    def on_own_band(self) -> CircuitScattering:
        return self.on_subcarriers(self.frequencies)

    def matrices(self) -> Tensor:
        return self._by_subcarrier(self.on_own_band().dense())

    def _by_subcarrier(self, matrices: Tensor) -> Tensor:
        band = self.frequencies
        return matrices if band is None else matrices.unflatten(0, (len(self), len(band)))

    def _apply_in_groups(self, waves: Tensor) -> Tensor:
        entries, size = self.entries(), self.graph.size
        entries = torch.cat([1 + entries[..., :size], entries[..., size:]], -1)
        waves = waves.to(entries.dtype)
        return 2 * elimination.solve(self.graph, entries, waves) - waves

    def entries(self) -> Tensor:
        """Each group's entries of Y in units of 1/Z₀, [B, G, n + 2E]."""
        return to_entries(self.graph, self.component, self.values, self.hertz)

    def admittance_blocks(self) -> Tensor:
        """Each group's dense Y in units of 1/Z₀ and in double precision, [B, G, n, n]."""
        entries, size = self.entries(), self.graph.size
        blocks = entries.new_zeros(*entries.shape[:2], size, size)
        blocks[:, :, *elimination.entry_ports(self.graph)] = entries
        return blocks

    def admittance(self) -> Tensor:
        """Y in siemens, [B, M, M], or [B, F, M, M] on its own band."""
        blocks = self.on_own_band().admittance_blocks() / REFERENCE
        return self._by_subcarrier(block_diagonal(blocks).to(self.dtype))

    def capacitances(self) -> Tensor:
        """In farads, [B, M + edges]: each port to ground, then the sorted edges."""
        if self.component is None:
            raise NoComponentsError(
                "ideal components have no capacitances; ask for the admittance, or solve on "
                "Circuit(..., component=Varactor())"
            )
        return torch.cat(self.by_kind()[:2], -1).to(self.dtype.to_real())

    def by_kind(self) -> list[Tensor]:
        """The values of all groups: to ground [B, M], on edges [B, GE], and gyrators [B, Gg]."""
        return [part.flatten(1) for part in self.values.split(self.graph.counts, -1)]

    def edges(self) -> tuple[Indices, Indices]:
        """The ports of all groups' edges [GE, 2], and of their gyrators [Gg, 2]."""
        graph = self.graph
        first = np.arange(0, self.elements, graph.size)[:, None, None]
        edges = first + graph.edges
        return edges.reshape(-1, 2), edges[:, graph.gyrators].reshape(-1, 2)

    def extends(self, other: CircuitScattering) -> bool:
        """Whether this has every component of `other` at the same finite value, and no other."""
        places = self.graph.places_of(other.graph)
        if places is None or self.component != other.component:
            return False
        rest = self.values.detach().clone()
        rest[..., places] -= other.values.detach()
        return not rest.any()

    def map(self, function: Callable[[Tensor], Tensor]) -> Self:
        precision = function(self.precision)

        def follow(tensor: Tensor) -> Tensor:
            kept = function(tensor) if precision.dtype == self.dtype else tensor
            return kept.to(precision.device)

        values, hertz = follow(self.values), None if self.hertz is None else follow(self.hertz)
        return replace(self, precision=precision, values=values, hertz=hertz)

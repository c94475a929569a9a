"""A set of surfaces: diagonal ones whose elements reflect a fixed share of the amplitude."""

from dataclasses import dataclass

import torch
from risnet.surface.scattering import CompactScattering

from risnet.surface.sets import Coordinates, SurfaceSet


@dataclass(frozen=True)
class LossyDiagonal(SurfaceSet):
    """Its blocks, [B, M, 1, 1], are the entries of Φ."""

    amplitude: float

    def block_size(self, elements):
        return 1

    def scattering(self, blocks):
        return CompactScattering(blocks)

    def blocks(self, scattering):
        return self.project(scattering.dense().diagonal(dim1=1, dim2=2)[..., None, None])

    def project(self, blocks):
        return self.amplitude * torch.exp(1j * blocks.angle())

    def violation(self, scattering):
        nearest = self.scattering(self.blocks(scattering))
        return (scattering.dense() - nearest.dense()).abs().amax((1, 2))

    def coordinates(self, groups, size, rank, lit):
        return Phasors(groups, self)


@dataclass(frozen=True)
class Phasors(Coordinates):
    """One complex number for each element, of which only the phase counts."""

    size: int
    surfaces: LossyDiagonal

    def to_blocks(self, coordinates):
        return self.surfaces.project(coordinates)[..., None, None]

    def from_blocks(self, blocks):
        return blocks.flatten(1) / self.surfaces.amplitude

    def from_normal(self, normal):
        return normal.sgn()

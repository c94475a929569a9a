"""A set of surfaces: diagonal ones whose elements reflect a fixed share of the amplitude."""

from dataclasses import dataclass

from risnet.extend import SurfaceSet


@dataclass(frozen=True)
class LossyDiagonal(SurfaceSet):
    amplitude: float

    def block_size(self, elements):
        return 1

    def project(self, blocks):
        return self.amplitude * (1j * blocks.angle()).exp()

"""A Φ that is another matrix on each subcarrier."""

from dataclasses import dataclass

from torch import Tensor

from risnet.surface.forms.scattering import CompactScattering, Scattering


@dataclass(frozen=True, eq=False)
class SelectiveScattering(Scattering):
    """Dense matrices [B, F, M, M]. Where one Φ is asked for, the first stands for them."""

    values: Tensor

    @property
    def elements(self) -> int:
        return self.values.shape[-1]

    def apply(self, waves: Tensor) -> Tensor:
        return waves @ self.values[:, 0].mT

    def matrices(self) -> Tensor:
        return self.values

    def on_subcarriers(self, band: tuple[float, ...] | None) -> Scattering:
        return self.on_own_band()

    def on_own_band(self) -> Scattering:
        return CompactScattering(self.values.flatten(0, 1).unsqueeze(1))

    def error(self, group_size: int, symmetric: bool) -> Tensor:
        spread = (self.values - self.values[:, :1]).abs().amax((1, 2, 3))
        return super().error(group_size, symmetric).maximum(spread)

"""What `RIS` and `ScatteringHead` share: a chart, its state, and the way to waves and matrices."""

import math
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from risnet.errors import InputError, check_count, unknown
from risnet.surface.forms.scattering import Scattering
from risnet.surface.layers.chart import Layout
from risnet.surface.layers.charts import chart_of
from risnet.surface.layers.state import admit, record_name
from risnet.surface.linalg.maps import diagonal_blocks
from risnet.surface.sets.base import SurfaceSet

RETRACTIONS = ("exponential", "cayley")


class Layer(nn.Module):
    """A module that supplies the coordinates of a chart."""

    def __init__(
        self,
        elements: int,
        architecture: SurfaceSet,
        batch_shape: tuple[int, ...],
        rank: int | None,
        retraction: str,
        dtype: torch.dtype | None,
        device: torch.device | str | None,
    ) -> None:
        super().__init__()
        if retraction not in RETRACTIONS:
            raise unknown("retraction", retraction, RETRACTIONS)
        dtype = (dtype or torch.get_default_dtype()).to_real()
        if not dtype.is_floating_point:
            raise InputError(f"dtype is {dtype}, expected a floating-point or complex one")
        self.elements = check_count("elements", elements)
        self.architecture = architecture
        self.rank = None if rank is None else check_count("rank", rank)
        self.retraction = retraction
        self._layout = Layout(self.elements, batch_shape, self.rank, retraction, dtype, device)
        self.chart = chart_of(architecture, self._layout)
        record = torch.zeros((), dtype=dtype, device=device)
        self.register_buffer(record_name(self.chart.label), record)
        if not record.is_meta:
            self.chart.reset_parameters()

    def _load_from_state_dict(self, state_dict: dict[str, Any], prefix: str, *rest: Any) -> None:  # type: ignore[override]
        admit(self, self.chart.label, state_dict, prefix)
        super()._load_from_state_dict(state_dict, prefix, *rest)

    def _options(self) -> str:
        rank = "" if self.rank is None else f"rank={self.rank}, "
        return f"{rank}retraction={self.retraction!r}"

    def _blocks(self, scattering: Scattering, leading: tuple[int, ...]) -> Tensor:
        if hasattr(scattering, "groups"):
            blocks = scattering.groups()
        else:
            blocks = diagonal_blocks(
                scattering.dense(), self.architecture.block_size(self.elements)
            )
        return blocks.reshape(*leading, *blocks.shape[1:]).contiguous()

    def _dense(self, scattering: Scattering, leading: tuple[int, ...]) -> Tensor:
        return scattering.dense().reshape(*leading, self.elements, self.elements).contiguous()

    def _scatter(self, scattering: Scattering, leading: tuple[int, ...], waves: Any) -> Tensor:
        """Φx, where the leading axes of `waves` [..., M] broadcast against the surfaces'."""
        if not isinstance(waves, Tensor):
            waves = as_tensor("waves", waves, scattering.device)
        if waves.shape[-1:] != (self.elements,):
            raise InputError(
                f"waves have shape {list(waves.shape)}, expected [..., M] = [..., {self.elements}]"
            )
        dtype = scattering.dtype
        if waves.dtype != dtype:
            if torch.promote_types(dtype, waves.dtype) != dtype:
                scattering, dtype = scattering.map(_in_double), torch.complex128
            waves = waves.to(dtype)
        if not leading:
            scattered = scattering.apply(waves.reshape(1, -1, self.elements))
            return scattered.reshape(waves.shape).contiguous()

        count = max(len(leading), waves.ndim - 1)
        ours, theirs = ((1,) * (count - len(s)) + tuple(s) for s in (leading, waves.shape[:-1]))
        if any(1 not in pair and pair[0] != pair[1] for pair in zip(ours, theirs, strict=True)):
            raise InputError(
                f"waves have shape {list(waves.shape)}, whose leading axes do not broadcast "
                f"against the surfaces' {list(leading)}; put several waves for each surface on "
                "an axis in front"
            )
        # All the waves that meet one surface go in one product.
        shared = [axis for axis in range(count) if ours[axis] == 1]
        order = [axis for axis in range(count) if axis not in shared] + shared
        sizes = [theirs[axis] if axis in shared else ours[axis] for axis in range(count)]
        waves = waves.expand(*sizes, -1).permute(*order, count)
        each = math.prod([sizes[axis] for axis in shared])
        scattered = scattering.apply(waves.reshape(math.prod(leading), each, self.elements))
        return scattered.reshape(waves.shape).movedim(list(range(count)), order).contiguous()


def as_tensor(name: str, value: Any, device: torch.device | str) -> Tensor:
    """A tensor as it is, and a NumPy array or a list as a tensor on `device`."""
    if isinstance(value, Tensor):
        return value
    try:
        array = np.asarray(value)
        return torch.from_numpy(array.astype(array.dtype.newbyteorder("="), "C")).to(device)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{name} must be a numeric array or tensor, got {type(value).__name__}"
        ) from error


def as_coordinate(tensor: Tensor) -> Tensor:
    """Real, and in the single precision at least that complex linear algebra needs."""
    if tensor.dtype in (torch.float32, torch.float64):
        return tensor
    return tensor.real.to(torch.promote_types(tensor.real.dtype, torch.float32))


def _in_double(tensor: Tensor) -> Tensor:
    if tensor.is_complex():
        return tensor.to(torch.complex128)
    return tensor.double() if tensor.is_floating_point() else tensor

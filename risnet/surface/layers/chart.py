"""What a layer asks of a parametrization."""

import math
from dataclasses import dataclass

import torch
from torch import Tensor, nn

from risnet.errors import InputError
from risnet.surface.forms.scattering import Scattering


@dataclass(frozen=True)
class Layout:
    """The checked arguments of a layer, but for its set of surfaces. `dtype` is real."""

    elements: int
    batch_shape: tuple[int, ...]
    rank: int | None
    retraction: str
    dtype: torch.dtype
    device: torch.device | str | None

    def zeros(self, *shape: int) -> Tensor:
        """A tensor of `shape` for each surface of the batch."""
        return torch.zeros(*self.batch_shape, *shape, dtype=self.dtype, device=self.device)


class Chart(nn.Module):
    """Maps any real coordinates to feasible surfaces, around a base point at zero.

    A chart has no parameters: `RIS` holds the coordinates, and `ScatteringHead` computes them.
    It keeps its base point in real buffers, because `.double()`, `.to(dtype)` and distributed
    training mishandle complex ones. All its buffers are persistent, so that a state restores a
    layer that was built on the meta device. Users average states, so any finite values in them
    must give a feasible surface too.

    Attributes:
        label: Whatever besides the shapes decides the meaning of a state, such as "nr_cayley". A
            state loads only into a layer of the same label, so a label never changes.
        shapes: The name and shape of each coordinate of one surface.
    """

    label: str
    shapes: dict[str, tuple[int, ...]]

    def forward(self, coordinates: dict[str, Tensor]) -> Scattering:
        """B surfaces, from real coordinates [B, *shape] in single or double precision.

        The buffers, with their batch axes flattened, hold B base points or one for all.
        """
        raise NotImplementedError

    def reset_parameters(self) -> None:
        """Draw a new base point from torch's global generator. The layer makes the first call."""

    def center(self, matrix: Tensor, coordinates: dict[str, Tensor]) -> None:
        """Move the base point to `matrix`, or raise `InfeasibleError` and change nothing.

        Args:
            matrix: Finite, [*batch_shape, M, M] or broadcast to it, in complex128 on the CPU.
            coordinates: Where the layer is now. It zeroes them afterwards.
        """
        raise InputError(f"a surface of the form {self.label} cannot be assigned a matrix")

    def constraints(self) -> dict[str, nn.Module]:
        """The parametrization of each coordinate whose entries are not all free."""
        return {}

    @property
    def outputs(self) -> int:
        """How many numbers `unpack` takes."""
        return sum(math.prod(shape) for shape in self.shapes.values())

    def unpack(self, outputs: Tensor) -> dict[str, Tensor]:
        """Coordinates from a head's outputs, [B, outputs]."""
        parts = outputs.split([math.prod(shape) for shape in self.shapes.values()], -1)
        return {
            name: part.unflatten(-1, shape)
            for (name, shape), part in zip(self.shapes.items(), parts, strict=True)
        }

    @property
    def sensitivity(self) -> float:
        """Roughly the radians by which standard normal coordinates turn the surface."""
        return 1.0


def per_surface(buffer: Tensor, like: Tensor) -> Tensor:
    """A buffer [*batch_shape, *shape] as [B or 1, *shape], in the dtype of `like` [B, *shape]."""
    # `.real` undoes `.to(torch.complex128)`, which makes every real tensor of a module complex.
    return buffer.real.reshape(-1, *like.shape[1:]).to(like.dtype)

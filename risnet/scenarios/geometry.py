"""Planar arrays in space, and the lines of sight between them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from risnet._hyperparameter import hyperparameter
from risnet.errors import InputError, check_count, check_flag, check_positive
from risnet.scenarios.propagation import phasors
from risnet.scenarios.random_source import RandomSource
from risnet.scenarios.settings import frozen
from risnet.system.arrays import as_tensor

SPEED_OF_LIGHT = 299_792_458.0
NEAREST = 0.1  # Wavelengths. Antennas that are closer stand on top of each other.

_IN_PLANE = 1e-9  # Metres. Rounding must not put what is in a panel's plane behind it.


@hyperparameter
@dataclass(frozen=True)
class PlanarArray:
    """A grid of elements in a `Site`: a panel of the surface, or a terminal's antennas.

    Elements are numbered row by row. The column number grows along up × facing, with z up, and
    the row number upwards. An array that faces straight up or down has its columns along x.

    Args:
        position: Of the centre, (x, y, z) in metres.
        shape: (rows, columns).
        facing: The direction of the front, of any length.
        spacing: Between the elements, in wavelengths of the carrier.
        two_sided: For a panel: element m has port 2m in front and port 2m + 1 behind.
        scatter: For a terminal: the sides in metres of a box around `position`. Each draw places
            the terminal uniformly in it.

    Example:
        >>> PlanarArray((0, 0, 5), shape=(1, 2)).element_positions(carrier=299_792_458).tolist()
        [[0.0, -0.25, 5.0], [0.0, 0.25, 5.0]]
    """

    position: Sequence[float]
    shape: Sequence[int] = (1, 1)
    facing: Sequence[float] = (1, 0, 0)
    spacing: float = 0.5
    two_sided: bool = False
    scatter: Sequence[float] | None = None

    def __post_init__(self) -> None:
        vars(self).update({name: frozen(value) for name, value in vars(self).items()})
        _check_vector("position", self.position)
        if not _check_vector("facing", self.facing).any():
            raise InputError(
                f"facing={self.facing} has zero length; give the direction of the array's front, "
                "such as (1, 0, 0)"
            )
        if self.scatter is not None and (_check_vector("scatter", self.scatter) < 0).any():
            raise InputError(f"scatter={self.scatter} must be a box's sides, each zero or more")
        if not isinstance(self.shape, tuple) or len(self.shape) != 2:
            raise InputError(f"shape={self.shape!r} must be (rows, columns); a line of 8 is (1, 8)")
        for name, size in zip(("rows", "columns"), self.shape, strict=True):
            check_count(f"shape's {name}", size)
        check_positive("spacing", self.spacing)
        check_flag("two_sided", self.two_sided)

    @property
    def elements(self) -> int:
        """Rows times columns."""
        return math.prod(self.shape)

    def element_positions(self, carrier: float) -> Tensor:
        """[elements, 3] in metres, for a carrier in hertz."""
        front = _unit(self.facing)
        across = np.cross((0, 0, 1), front)
        across = _unit(across if np.linalg.norm(across) > 1e-12 else (1, 0, 0))
        row, column = np.indices(self.shape).reshape(2, -1, 1)
        steps = (row - row.mean()) * np.cross(front, across) + (column - column.mean()) * across
        return torch.from_numpy(self.position + steps * self.spacing * SPEED_OF_LIGHT / carrier)


class Arrays(NamedTuple):
    """K arrays of N antennas. One with fewer is filled up with antennas that have no channel."""

    centres: Tensor  # [B, K, 3] or [1, K, 3], in metres
    offsets: Tensor  # [K, N, 3], from the centre to each antenna
    present: Tensor  # [K, N], false for the filling
    boxes: Tensor  # [K, 3], the sides of `scatter`

    @classmethod
    def of(cls, arrays: Sequence[PlanarArray], carrier: float, antennas: int = 1) -> "Arrays":
        """These arrays at their positions, with at least so many antennas."""
        sizes = _tensor([array.elements for array in arrays])
        centres = _tensor([array.position for array in arrays])
        offsets = centres.new_zeros(len(arrays), max(antennas, int(sizes.max())), 3)
        for index, array in enumerate(arrays):
            offsets[index, : array.elements] = array.element_positions(carrier) - centres[index]
        present = torch.arange(offsets.shape[1], device="cpu") < sizes[:, None]
        boxes = _tensor([array.scatter or (0, 0, 0) for array in arrays])
        return cls(centres[None], offsets, present, boxes)

    @classmethod
    def at(cls, points: Tensor) -> "Arrays":
        """Single antennas at `points` [K, 3]."""
        zeros = torch.zeros_like(points)
        return cls(points[None], zeros[:, None], zeros[:, :1] == 0, zeros)

    def scattered(self, draws: int, places: RandomSource) -> "Arrays":
        """Each array anywhere in its box, afresh in each draw."""
        shifts = self.boxes * places.uniform(-0.5, 0.5, draws, *self.boxes.shape)
        return self._replace(centres=self.centres + shifts) if self.boxes.any() else self

    def in_front_of(self, panel: PlanarArray, anywhere_in_box: bool = False) -> Tensor:
        """Whether each centre is on the side that `panel` faces, or in its plane: [B or 1, K]."""
        front = _tensor(_unit(panel.facing))
        ahead = (self.centres - _tensor(panel.position)) @ front
        return ahead + anywhere_in_box * (self.boxes @ front.abs()) / 2 >= -_IN_PLANE


def distances(first: Arrays, second: Arrays) -> Tensor:
    """From each antenna of `first` to each of `second` in metres, [B or 1, K₁, K₂, N₁, N₂]."""
    ends = (first.centres[:, :, None] + first.offsets)[:, :, None, :, None]
    starts = (second.centres[:, :, None] + second.offsets)[:, None, :, None]
    x, y, z = (ends[..., axis] - starts[..., axis] for axis in range(3))
    return x.square_().addcmul_(y, y).addcmul_(z, z).sqrt_()


def line_of_sight(
    first: Arrays,
    second: Arrays,
    carrier: float,
    plane_waves: bool,
    ratios: Sequence[float],
) -> tuple[Tensor, Tensor]:
    """The distances that set the path loss, and exp(−j2πd/λ), between two sets of arrays.

    Args:
        first: K₁ arrays of N₁ antennas.
        second: K₂ arrays of N₂ antennas.
        carrier: In hertz.
        plane_waves: Take the distance between the centres, and a product of two steering vectors
            that each start with 1.
        ratios: The F frequencies, each over the carrier.

    Returns:
        Two tensors that broadcast to [B, F, K₁, K₂, N₁, N₂].
    """
    wavelength = SPEED_OF_LIGHT / carrier
    wavenumber, nearest = 2 * math.pi / wavelength, NEAREST * wavelength
    if not plane_waves:
        apart = distances(first, second)
        return apart.clamp(min=nearest).unsqueeze(1), phasors(-wavenumber * apart, ratios)
    towards = second.centres[:, None] - first.centres[:, :, None]
    apart = towards.norm(dim=-1, keepdim=True).clamp(min=nearest)
    waves = wavenumber * towards / apart
    leaving = torch.einsum("bijx,inx->bijn", waves, first.offsets - first.offsets[:, :1])
    arriving = torch.einsum("bijx,jnx->bijn", waves, second.offsets[:, :1] - second.offsets)
    sight = phasors(leaving, ratios).unsqueeze(-1) * phasors(arriving, ratios).unsqueeze(-2)
    return apart[:, None, ..., None], sight


def _check_vector(name: str, value: Any) -> Tensor:
    vector = as_tensor(name, value)
    if vector.shape != (3,) or vector.is_complex():
        raise InputError(f"{name}={value!r} must be three numbers, along x, y and z")
    return vector


def _unit(vector: Any) -> Any:
    return np.divide(vector, math.hypot(*vector))


def _tensor(values: Any) -> Tensor:
    return torch.tensor(values, dtype=torch.float64, device="cpu")

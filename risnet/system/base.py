"""What the circulator and any other set of links share: a batch of checked draws."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar

import torch
from torch import Tensor

from risnet.errors import InputError
from risnet.system.arrays import as_tensor, check_shape, complex_dtype, draw_index, in_precision
from risnet.system.coupling.array import Coupling, check_coupling

if TYPE_CHECKING:
    from risnet.system.links import Links

AnySystem = TypeVar("AnySystem", bound="System")


class System(ABC):
    """B draws of the channels around a surface: `Channels` or `Links`."""

    # The constructor's arguments: those with a value for each draw, and those with one for all.
    # The first is a channel [B, ·, M, ·], whose precision and device the others follow.
    _TENSORS: ClassVar[tuple[str, ...]]
    _SETTINGS: ClassVar[tuple[str, ...]]

    direct: Tensor
    power: Tensor
    noise: Tensor
    weights: Tensor
    structural_scattering: bool
    coupling: Tensor | None = None  # [M, M] in ohms: one array for all draws.
    _array: Coupling | None = None  # A copy of it, which keeps its factors from call to call.

    @abstractmethod
    def links(self) -> Links:
        """The same channels as transmitters, receivers and streams."""

    @property
    def elements(self) -> int:
        """M."""
        return self._first.shape[2]

    @property
    def dtype(self) -> torch.dtype:
        """complex64 or complex128."""
        return self._first.dtype

    @property
    def device(self) -> torch.device:
        """Where the tensors are."""
        return self._first.device

    def __len__(self) -> int:
        return self._first.shape[0]

    def __getitem__(self, index: Any) -> Self:
        """Some of the draws. The batch axis stays, even for a single number."""
        index = draw_index(index)
        return self._map(lambda _, tensor: tensor[index])

    def split(self, size: int) -> list[Self]:
        """Consecutive batches of at most `size` draws; an empty batch gives one empty part."""
        return [self[start : start + size] for start in range(0, max(len(self), 1), size)]

    def to(self, target: torch.dtype | torch.device | str) -> Self:
        """The same channels on another device, or in another precision (real or complex dtype)."""
        if not isinstance(target, torch.dtype):
            return self._convert(lambda tensor: tensor.to(target))
        dtype = complex_dtype(target)
        return self._convert(lambda tensor: in_precision(tensor, dtype))

    def replace(self, **changes: Any) -> Self:
        """A copy with some of the constructor's arguments changed."""
        fields = {name: getattr(self, name) for name in (*self._TENSORS, *self._SETTINGS)}
        return type(self)(**fields | {"coupling": self.coupling} | changes)

    @staticmethod
    def cat(parts: Sequence[AnySystem]) -> AnySystem:
        """Join batches of the same system."""
        if not parts or any(part._form() != parts[0]._form() for part in parts):
            raise InputError(
                "only batches with the same sizes, streams, structural scattering, coupling and "
                f"eavesdroppers can be joined, got {list(parts)}"
            )
        return parts[0]._map(lambda name, _: torch.cat([getattr(part, name) for part in parts]))

    def _to_streams(self, values: Tensor, dim: int) -> Tensor:
        """Precoders, or the senders' axis of gains, from this system's order to its streams'."""
        return values

    def _from_streams(self, values: Tensor, dim: int) -> Tensor:
        """The inverse of `_to_streams`."""
        return values

    def _eavesdroppers(self) -> Links | None:
        """The links to the eavesdroppers, if there are any: eavesdropper s listens to stream s."""
        return None

    @property
    def _first(self) -> Tensor:
        return getattr(self, self._TENSORS[0])

    @property
    def _coupling(self) -> Coupling | None:
        if self.coupling is None:
            return None
        # The user may have changed the matrix in place, or asked for its gradient.
        if self.coupling.requires_grad or self._array != Coupling(self.coupling):
            return Coupling(self.coupling.clone())
        return self._array

    def _form(self) -> list[Any]:
        tensors = (getattr(self, name) for name in self._TENSORS)
        shapes = [None if tensor is None else tensor.shape[1:] for tensor in tensors]
        settings = (getattr(self, name) for name in self._SETTINGS)
        return [type(self), *shapes, *settings, self._coupling]

    def _map(self, function: Callable[[str, Tensor], Tensor]) -> Self:
        result = copy.copy(self)  # Already checked.
        for name in self._TENSORS:
            if (tensor := getattr(self, name)) is not None:
                setattr(result, name, function(name, tensor))
        return result

    def _convert(self, function: Callable[[Tensor], Tensor]) -> Self:
        """`_map` for a function that leaves the draws alone, and so applies to the coupling too."""
        result = self._map(lambda _, tensor: function(tensor))
        if self.coupling is not None:
            result.coupling = function(self.coupling)
            if result.coupling.element_size() < self.coupling.element_size():
                result._array = Coupling(result.coupling.detach().clone())
        return result

    def _at_elements(self, function: Callable[[Tensor], Tensor]) -> Self:
        """Apply `function` to each channel that meets the surface, as rows [..., M]."""

        def apply(name: str, tensor: Tensor) -> Tensor:
            if name in ("ris", "to_surface"):
                return function(tensor.mT).mT
            return function(tensor) if name in ("eve_ris", "from_surface") else tensor

        return self._map(apply)

    def _set_coupling(self, coupling: Any) -> None:
        if coupling is not None:
            checked = check_coupling(coupling, self.elements, self.structural_scattering)
            self.coupling = checked.to(self._first)
            self._array = Coupling(self.coupling.detach().clone())

    def _channel(self, name: str, value: Any, axes: str, shape: Sequence[int]) -> Tensor:
        """A checked channel, or zeros for None."""
        if value is None:
            return self._first.new_zeros(tuple(shape))
        tensor = as_tensor(name, value)
        check_shape(name, tensor, axes, shape)
        return tensor.to(self._first)

    def _set_levels(
        self, power: Any, noise: Any, weights: Any, axes: str, counts: Sequence[int]
    ) -> None:
        """Check and store three real arrays, whose second axes have these letters and sizes."""
        weights = 1 / counts[2] if weights is None else weights
        self.power, self.noise, self.weights = map(
            self._level, ("power", "noise", "weights"), (power, noise, weights), axes, counts
        )
        in_dbm = "in watts; if it is in dBm, convert it with 10 ** ((dbm - 30) / 10)"
        if (self.noise <= 0).any():
            raise InputError(f"noise is {self.noise.min():g}, expected a positive power {in_dbm}")
        if (self.power < 0).any():
            raise InputError(f"power is {self.power.min():g}, expected zero or more {in_dbm}")
        if (self.weights < 0).any():
            raise InputError(f"weights include {self.weights.min():g}, expected zero or more")

    def _level(self, name: str, value: Any, axis: str, count: int) -> Tensor:
        tensor, draws = as_tensor(name, value), len(self)
        if tensor.is_complex():
            raise InputError(f"{name} is complex, expected real numbers")
        if tensor.shape not in ((), (1,), (1, 1), (count,), (1, count), (draws, 1), (draws, count)):
            raise InputError(
                f"{name} has shape {list(tensor.shape)}, expected a number, "
                f"[{axis}] = [{count}] or [B, {axis}] = [{draws}, {count}]"
            )
        return tensor.to(self.dtype.to_real()).to(self.device).expand(draws, count)


def check_system(caller: str, system: object) -> None:
    """Refuse what is neither `Channels` nor `Links`."""
    if not isinstance(system, System):
        raise InputError(f"{caller} takes Channels or Links, got {type(system).__name__}")

"""What the circulator and any other set of links share: a batch of checked draws."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar

import torch
from torch import Tensor

from risnet._units import dbm_to_watts
from risnet.errors import InputError, check_flag
from risnet.system.arrays import as_tensor, check_shape, complex_dtype, draw_index, in_precision
from risnet.system.coupling.array import Coupling, check_coupling
from risnet.system.sizes import Sizes

if TYPE_CHECKING:
    from risnet.system.links import Links

AnySystem = TypeVar("AnySystem", bound="System")

CHANNELS = ("ris", "eve_ris", "eve_direct", "to_surface", "from_surface", "direct")


class DefaultLevel(float):
    """A power in watts that the caller did not give, and which one in dBm may so replace."""


class System(ABC):
    """B draws of the channels around a surface: `Channels` or `Links`."""

    # The constructor's arguments: those with a value for each draw, and those with one for all.
    # The first is a channel [B, (F,) ·, M, ·], whose precision and device the others follow.
    _TENSORS: ClassVar[tuple[str, ...]]
    _SETTINGS: ClassVar[tuple[str, ...]]

    direct: Tensor
    power: Tensor
    noise: Tensor
    weights: Tensor
    structural_scattering: bool
    coupling: Tensor | None = None  # [M, M] in ohms: one array for all draws.
    frequencies: Tensor | None = None  # [F] in hertz, on the CPU: one band for all draws.
    fading: bool = False
    _array: Coupling | None = None  # A copy of `coupling` that keeps its factors between calls.

    @abstractmethod
    def links(self, eavesdroppers: bool = False) -> Links:
        """The same channels as transmitters, receivers and streams."""

    @property
    def many(self) -> bool:
        """Whether one Φ serves many channels, so that the axis F follows B."""
        return self.fading or self.frequencies is not None

    @property
    def sizes(self) -> Sizes:
        """The length of each axis, by name."""
        return Sizes.of(self.direct, self.weights.shape[-1], self.elements)

    @property
    def elements(self) -> int:
        """M."""
        return self._first.shape[-2]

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
        return map_arrays(self, lambda _, tensor: tensor[index])

    def split(self, size: int) -> list[Self]:
        """Consecutive batches of at most `size` draws; an empty batch gives one empty part."""
        return [self[start : start + size] for start in range(0, max(len(self), 1), size)]

    def to(self, target: torch.dtype | torch.device | str) -> Self:
        """The same channels on another device, or in another precision (real or complex dtype)."""
        if not isinstance(target, torch.dtype):
            return convert(self, lambda tensor: tensor.to(target))
        dtype = complex_dtype(target)
        return convert(self, lambda tensor: in_precision(tensor, dtype))

    def replace(self, **changes: Any) -> Self:
        """A copy with some of the constructor's arguments changed."""
        fields = {name: getattr(self, name) for name in (*self._TENSORS, *self._SETTINGS)}
        fields |= {name: getattr(self, name) for name in ("coupling", "frequencies", "fading")}
        for level in ("power", "noise"):
            if changes.get(f"{level}_dbm") is not None:
                del fields[level]
        return type(self)(**fields | changes)

    @staticmethod
    def cat(parts: Sequence[AnySystem]) -> AnySystem:
        """Join batches of the same system."""
        if not parts or any(part._form() != parts[0]._form() for part in parts):
            raise InputError(
                "only batches with the same sizes, streams, structural scattering, coupling, "
                f"frequencies and eavesdroppers can be joined, got {list(parts)}"
            )
        return map_arrays(parts[0], lambda name, _: torch.cat([getattr(p, name) for p in parts]))

    @property
    def _shift(self) -> int:
        """By how many places the senders' order is rolled to give the streams'."""
        return 0

    @property
    def _first(self) -> Tensor:
        return getattr(self, self._TENSORS[0])

    def _form(self) -> list[Any]:
        tensors = (getattr(self, name) for name in self._TENSORS)
        shapes = [None if tensor is None else tensor.shape[1:] for tensor in tensors]
        settings = (getattr(self, name) for name in self._SETTINGS)
        return [type(self), *shapes, *settings, coupling_of(self), band_of(self)]

    def _set_many(self, frequencies: Any, fading: bool) -> str:
        """Store what the axis F is, and return the leading axes' letters."""
        self.fading = check_flag("fading", fading)
        if frequencies is None:
            return "B, F" if fading else "B"
        if fading:
            raise InputError(
                "frequencies came with fading=True, but the axis F is either the subcarriers of a "
                "band or samples of the fading; give one"
            )
        hertz = as_tensor("frequencies", frequencies)
        if hertz.ndim != 1 or not len(hertz) or hertz.is_complex():
            raise InputError(f"frequencies has shape {list(hertz.shape)}, expected [F], in hertz")
        self.frequencies = hertz.detach().cpu().to(torch.float64, copy=True)
        return "B, F"

    def _check_band(self) -> None:
        samples = self._first.shape[1]
        if self.frequencies is not None and len(self.frequencies) != samples:
            raise InputError(
                f"{len(self.frequencies)} frequencies came with channels whose axis F, which "
                f"follows the draws, has {samples}; give one for each subcarrier"
            )

    def _describe_many(self) -> str:
        name = "fading_samples" if self.fading else "subcarriers"
        return f"{name}={self.sizes.samples}, " if self.many else ""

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
        in_dbm = "in watts; if it is in dBm, give it as power_dbm or noise_dbm"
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


def in_watts(name: str, watts: Any, dbm: Any) -> Any:
    """The level `name`, which was given in one of its two units."""
    if dbm is None:
        return watts
    if not isinstance(watts, DefaultLevel):
        raise InputError(f"{name} and {name}_dbm are one setting in two units; give one")
    level = as_tensor(f"{name}_dbm", dbm)
    return dbm_to_watts(level if level.is_complex() else level.double())


def coupling_of(system: System) -> Coupling | None:
    """The surface's array, in the forms that computations need."""
    if system.coupling is None:
        return None
    # The user may have changed the matrix in place, or asked for its gradient.
    if system.coupling.requires_grad or system._array != Coupling(system.coupling):
        return Coupling(system.coupling.clone())
    return system._array


def band_of(system: System) -> tuple[float, ...] | None:
    """The subcarriers' frequencies, as a value that can be compared and hashed."""
    return None if system.frequencies is None else tuple(system.frequencies.tolist())


def to_streams(system: System, values: Tensor, dim: int) -> Tensor:
    """Precoders, or the senders' axis of gains, from the system's order to its streams'."""
    return values.roll(system._shift, dim) if system._shift else values


def from_streams(system: System, values: Tensor, dim: int) -> Tensor:
    """The inverse of `to_streams`."""
    return values.roll(-system._shift, dim) if system._shift else values


def map_arrays(system: AnySystem, function: Callable[[str, Tensor], Tensor]) -> AnySystem:
    """An unchecked copy, with `function` of the name and value of each array that has draws."""
    result = copy.copy(system)
    for name in system._TENSORS:
        if (tensor := getattr(system, name)) is not None:
            setattr(result, name, function(name, tensor))
    return result


def map_channels(system: AnySystem, function: Callable[[str, Tensor], Tensor]) -> AnySystem:
    """`map_arrays` that leaves power, noise and weights alone."""
    return map_arrays(system, lambda name, x: function(name, x) if name in CHANNELS else x)


def convert(system: AnySystem, function: Callable[[Tensor], Tensor]) -> AnySystem:
    """`map_arrays` for a function that leaves the draws alone, and so fits the coupling too."""
    result = map_arrays(system, lambda _, tensor: function(tensor))
    if system.coupling is not None:
        result.coupling = function(system.coupling)
        if result.coupling.element_size() < system.coupling.element_size():
            result._array = Coupling(result.coupling.detach().clone())
    return result


def whitened(system: AnySystem, coupling: Coupling | None) -> AnySystem:
    """The uncoupled system on which U has the gains that its `Compensated` Φ has on `system`."""
    if coupling is None:
        return system

    def whiten(name: str, tensor: Tensor) -> Tensor:
        if name in ("ris", "to_surface"):
            return coupling.whiten(tensor.mT).mT
        return coupling.whiten(tensor) if name in ("eve_ris", "from_surface") else tensor

    result = map_arrays(system, whiten)
    result.coupling = None
    return result


def check_system(caller: str, system: object) -> None:
    """Refuse what is neither `Channels` nor `Links`."""
    if not isinstance(system, System):
        raise InputError(f"{caller} takes Channels or Links, got {type(system).__name__}")

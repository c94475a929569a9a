"""A tunable component with loss and a limited range."""

import math
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any

import numpy as np
import torch
from torch import Tensor

from risnet._hyperparameter import hyperparameter
from risnet.errors import InputError
from risnet.surface.circuit.tuning import Tuning
from risnet.surface.sets.grid import check_bits

_LOWEST_FREQUENCY = 1e4


@hyperparameter
@dataclass(frozen=True, repr=False)
class Varactor:
    """A varactor diode in series with R and L₂, all in parallel with L₁:

        y = 1/(jωL₁) + 1/(R + jωL₂ + 1/(jωC))

    The circuit is that of Abeywickrama, Zhang, Wu and Yuen (2020).

    Args:
        resistance: R in ohms.
        bits: With b bits, C takes the 2ᵇ values in `levels`. None means any value in the range.
        frequency: In hertz. On a band, y is taken at each subcarrier's, and this places `levels`.
        min_capacitance: The lowest C, in farads.
        max_capacitance: The highest C, in farads.
        parallel_inductance: L₁ in henries.
        series_inductance: L₂ in henries.

    Example:
        >>> import risnet
        >>> varactor = risnet.Varactor(resistance=1.0, bits=2)
        >>> (varactor.levels * 1e12).round(decimals=2).tolist()
        [0.35, 1.29, 1.87, 3.2]
        >>> varactor.admittance(varactor.levels).shape
        torch.Size([4])
    """

    resistance: float = 1.0
    bits: int | None = None
    frequency: float = 2.4e9
    min_capacitance: float = 0.35e-12
    max_capacitance: float = 3.2e-12
    parallel_inductance: float = 2.5e-9
    series_inductance: float = 0.7e-9

    def __post_init__(self) -> None:
        # The bounds catch a value in GHz, pF or nH.
        self._check("resistance", "ohms", 0, 1e6)
        self._check("frequency", "hertz, such as 2.4e9", _LOWEST_FREQUENCY, 1e14)
        self._check("min_capacitance", "farads, such as 0.35e-12", 1e-20, 1e-6)
        self._check("max_capacitance", "farads, such as 3.2e-12", 1e-20, 1e-6)
        self._check("parallel_inductance", "henries, such as 2.5e-9", 1e-16, 1e-3)
        self._check("series_inductance", "henries, such as 0.7e-9", 0, 1e-3)
        if self.min_capacitance >= self.max_capacitance:
            raise InputError(
                f"min_capacitance={self.min_capacitance:g} must be below "
                f"max_capacitance={self.max_capacitance:g}"
            )
        if self.bits is not None:
            object.__setattr__(self, "bits", check_bits(self.bits))

    def __repr__(self) -> str:
        changed = (f.name for f in fields(self) if getattr(self, f.name) != f.default)
        return f"Varactor({', '.join(f'{name}={getattr(self, name):g}' for name in changed)})"

    def _check(self, name: str, unit: str, low: float, high: float) -> None:
        value = getattr(self, name)
        if (
            isinstance(value, bool)
            or not isinstance(value, Real)
            or not low <= float(value) <= high
        ):
            raise InputError(f"{name}={value!r} must be from {low:g} to {high:g}, in {unit}")
        object.__setattr__(self, name, float(value))

    def admittance(self, capacitances: Any, frequencies: Any = None) -> Tensor:
        """y in siemens, for capacitances in farads. Differentiable.

        They broadcast against `frequencies`, in hertz; by default the varactor's own.
        """
        hertz: Any = self.frequency
        if frequencies is not None:
            hertz = _as_tensor(frequencies).double()
            if (hertz < _LOWEST_FREQUENCY).any():
                raise InputError(
                    "a varactor needs each subcarrier's own frequency in hertz, such as 2.4e9, and "
                    f"not one in GHz or an offset from the carrier; got {hertz.min():g}"
                )
        omega = 2 * math.pi * hertz
        reactance = omega * self.series_inductance - 1 / (omega * _as_tensor(capacitances))
        shunt = omega * self.parallel_inductance  # torch.compile cannot divide 1j by it.
        return (shunt / (self.resistance + 1j * reactance) - 1j) / shunt

    @property
    def levels(self) -> Tensor:
        """The 2ᵇ capacitances in farads, rising.

        Without its loss, a lone varactor would reflect at evenly spaced phases with them: 2π/2ᵇ
        apart about the middle of its range if they fit, and else from one end to the other.
        """
        if self.bits is None:
            raise InputError("a varactor without bits takes any capacitance; give it bits")
        return Tuning(self).levels()


def _as_tensor(values: Any) -> Tensor:
    """`torch.as_tensor` would move a tensor to the default device, and round a Python number."""
    return values if isinstance(values, Tensor) else torch.from_numpy(np.array(values))

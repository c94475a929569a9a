"""A varactor's range as an angle, in which levels are spaced and searches move.

The *angle* of a capacitance is arctan of the susceptance that it would give without loss, less
the value in the middle of the range. It rises with C, through resonance too, and spans less than
π. The tangent of half of it, scaled to run from −1 to 1, is the *position*.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import torch
from torch import Tensor

from risnet._units import REFERENCE

if TYPE_CHECKING:
    from risnet.surface.circuit.varactor import Varactor


class Tuning:
    """Conversions between the capacitances of `varactor`, their positions and their levels."""

    def __init__(self, varactor: Varactor) -> None:
        self._varactor, self._omega = varactor, 2 * math.pi * varactor.frequency
        self._range = varactor.min_capacitance, varactor.max_capacitance
        self._shunt = -REFERENCE / (self._omega * varactor.parallel_inductance)
        self._middle = 0.0
        low, high = self._angle(
            torch.tensor(self._range, dtype=torch.float64, device="cpu")
        ).tolist()
        self._middle, self._half = (low + high) / 2, (high - low) / 2
        self.slope = math.tan(self._half / 2)  #: The tangent of half the angle, at position 1.
        self._count = 2 ** (varactor.bits or 1)
        self._spacing = min(math.pi / self._count, 2 * self._half / (self._count - 1))

    def at(self, positions: Tensor) -> Tensor:
        """The capacitances at positions from −1 to 1. Differentiable."""
        return self._capacitance(2 * (positions * self.slope).atan())

    def position(self, capacitances: Tensor) -> Tensor:
        """The inverse of `at`."""
        return ((self._angle(capacitances) / 2).tan() / self.slope).clamp(-1, 1)

    def mobius(self, hertz: float | None = None) -> tuple[complex, complex, complex, complex]:
        """The a, b, c and d with which Z₀y = (a tan φ + b)/(c tan φ + d) at the angle φ.

        The angle is always that at the varactor's own frequency, and y is that at `hertz`.
        """
        ratio = 1 if hertz is None else hertz / self._varactor.frequency
        # The series reactance X becomes X / ratio + ωL₂ (ratio − 1 / ratio).
        offset = self._omega * self._varactor.series_inductance * (ratio - 1 / ratio)
        fixed = (self._varactor.resistance + 1j * offset) / REFERENCE

        def terms(direction: complex) -> tuple[complex, complex]:
            series = self._shunt * direction.real - direction.imag
            below = fixed * series + 1j * direction.real / ratio
            return series + 1j * self._shunt / ratio * below, below

        middle = complex(math.cos(self._middle), math.sin(self._middle))
        (a, c), (b, d) = terms(1j * middle), terms(middle)
        return a, b, c, d

    def levels(self) -> Tensor:
        """The capacitances that the bits select."""
        steps = torch.arange(self._count, dtype=torch.float64, device="cpu") - (self._count - 1) / 2
        return self._capacitance(steps * self._spacing)

    def level(self, capacitances: Tensor) -> Tensor:
        """The index of the nearest level."""
        steps = self._angle(capacitances.clamp(*self._range)) / self._spacing
        return (steps + (self._count - 1) / 2).round().clamp(0, self._count - 1).long()

    def project(self, capacitances: Tensor) -> Tensor:
        """The nearest capacitances that the varactor can take."""
        if self._varactor.bits is None:
            return capacitances.clamp(*self._range)
        return self.levels().to(capacitances)[self.level(capacitances)]

    def nearest(self, admittances: Tensor) -> Tensor:
        """The capacitances whose Z₀y is nearest these, if the loss of both is left aside."""
        reactance = (admittances - 1j * self._shunt).reciprocal().imag
        angles = (self._shunt - (1 / reactance).nan_to_num(0)).atan() - self._middle
        angles = (angles + math.pi / 2) % math.pi - math.pi / 2
        return self.project(self._capacitance(angles.clamp(-self._half, self._half)))

    def _angle(self, capacitances: Tensor) -> Tensor:
        ohms = self._omega * self._varactor.series_inductance - 1 / (self._omega * capacitances)
        # The susceptance is b = shunt − Z₀/ohms, and this is cot(atan b − atan shunt).
        cotangent = self._shunt - ohms / REFERENCE * (1 + self._shunt * self._shunt)
        return math.atan(self._shunt) + math.pi / 2 - cotangent.atan() - self._middle

    def _capacitance(self, angles: Tensor) -> Tensor:
        cos, sin = (angles + self._middle).cos(), (angles + self._middle).sin()
        ohms = REFERENCE * cos / (self._shunt * cos - sin)
        exact = 1 / (self._omega * (self._omega * self._varactor.series_inductance - ohms))
        # Rounding must not take a value out of the range, nor the clamp take its gradient.
        return exact.detach().clamp(*self._range) + (exact - exact.detach())

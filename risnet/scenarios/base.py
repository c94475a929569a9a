"""What all scenarios share: their checked settings, and the way from those to terminals."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import torch
from torch import Tensor

from risnet.errors import InputError
from risnet.scenarios.propagation import Propagation, Terminals
from risnet.system.arrays import as_tensor
from risnet.system.coupling.array import check_structural
from risnet.system.coupling.elements import ElementArray

PerTerminal = float | Sequence[float]

_NO_FADING = 1e40  # Stands for an infinite Rician factor: the fading is below rounding.


@dataclass(frozen=True, kw_only=True)
class BaseScenario(ABC):
    """A distribution of channels. A subclass has every field of `Propagation` among its own."""

    spacing: float = ElementArray.spacing
    rows: int = ElementArray.rows
    coupling: str | None = ElementArray.coupling
    efficiency: float = ElementArray.efficiency
    dipole_length: float = ElementArray.dipole_length

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            value = value.tolist() if hasattr(value, "tolist") else value
            is_list = isinstance(value, Sequence) and not isinstance(value, str)
            object.__setattr__(self, field.name, tuple(value) if is_list else value)
        _ = self._propagation  # It checks its own settings.
        self._check()
        if self.coupling is not None:
            check_structural(getattr(self, "structural_scattering", True))

    @abstractmethod
    def sample(
        self, draws: int, seed: int | None = None, dtype: torch.dtype = torch.complex128
    ) -> Any:
        """Draw channels. A seed fixes them; torch's global generator is never used."""

    @abstractmethod
    def _check(self) -> None:
        """Refuse any setting that `sample` could not use."""

    @property
    def _propagation(self) -> Propagation:
        return Propagation(**{each.name: getattr(self, each.name) for each in fields(Propagation)})

    def _each(self, name: str, count: int, who: str = "user") -> Tensor:
        """The setting `name`, which is one number or a list of `count`, as [count]."""
        value = getattr(self, name)
        if name.endswith("rician_factor"):
            listed = value if isinstance(value, tuple) else (value,) * count
            value = [_NO_FADING if factor == math.inf else factor for factor in listed]
        tensor = as_tensor(name, value)
        if tensor.shape not in ((), (count,)):
            expected = f"one for each of {count} {who}s" if count > 1 else f"one, for the {who}"
            raise InputError(f"{name}={value} has {tensor.numel()} values, expected {expected}")
        if name.endswith("distance") and (tensor <= 0).any():
            raise InputError(f"{name}={value} must be positive, in metres")
        if name.endswith(("rician_factor", "weights")) and (tensor < 0).any():
            raise InputError(f"{name}={getattr(self, name)} must be zero or more, not in dB")
        return tensor.double().expand(count)

    def _terminals(
        self,
        settings: tuple[str, str, str],
        count: int,
        antennas: int,
        draws: int,
        generator: torch.Generator,
        who: str = "user",
    ) -> Terminals:
        """Place terminals by the `settings` that name their angles, distance and Rician factor.

        Angles of None are uniform on 0–180° in each draw.
        """
        angles, distance, factor = settings
        if getattr(self, angles) is None:
            degrees = 180 * torch.rand(draws, count, generator=generator, dtype=torch.float64)
        else:
            degrees = self._each(angles, count, who)[None]
        distances, factors = (self._each(name, count, who) for name in (distance, factor))
        return Terminals(degrees, distances, factors, antennas)

    def _count_users(self, default: int) -> int:
        """K, from the settings `angles` and `users`, which must agree."""
        angles, users = getattr(self, "angles", None), getattr(self, "users", None)
        if angles is None:
            return default if users is None else users
        if not isinstance(angles, tuple):
            raise InputError(f"angles={angles!r} must be a list with one number for each user")
        if users not in (None, len(angles)):
            raise InputError(
                f"users={users} but {len(angles)} angles are given; give one angle for each user, "
                "or set angles to None (null in a config) for random ones"
            )
        return len(angles)

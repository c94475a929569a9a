"""What all scenarios share: coupling, a band or fading samples, and the way to a batch."""

from abc import ABC, abstractmethod
from dataclasses import MISSING, dataclass, fields, replace
from functools import cached_property
from typing import Any, Generic, Self

import torch
from torch import Tensor

from risnet._units import dbm_to_watts
from risnet.errors import InputError, check_count
from risnet.scenarios.fading import Fading
from risnet.scenarios.random_source import RandomSource
from risnet.scenarios.settings import (
    check_dbm,
    check_delay_spread,
    check_hertz,
    check_keys,
    frozen,
    one_for_each,
)
from risnet.system.base import AnySystem
from risnet.system.coupling.elements import ElementArray


@dataclass(frozen=True, kw_only=True)
class BaseScenario(ABC, Generic[AnySystem]):
    """A distribution of channels. `Scenario` describes these settings."""

    coupling: str | None = ElementArray.coupling
    efficiency: float = ElementArray.efficiency
    dipole_length: float = ElementArray.dipole_length
    carrier: float = 2.4e9
    subcarriers: int | None = None
    bandwidth: float | None = None
    delay_spread: float = 0
    fading_samples: int | None = None

    def __post_init__(self) -> None:
        vars(self).update({each.name: frozen(getattr(self, each.name)) for each in fields(self)})
        self._check_band()
        self._check()

    def sample(
        self,
        draws: int,
        seed: int | None = None,
        dtype: torch.dtype = torch.complex128,
        *,
        fading_seed: int = 0,
    ) -> AnySystem:
        """Draw channels, on the CPU.

        Args:
            draws: B.
            seed: Fixes the draws; None gives new ones. torch's global generator is never used.
            dtype: complex128 or complex64. Both round the same draws.
            fading_seed: Another value gives fresh fading at the places that `seed` fixes.

        Returns:
            `Channels` for a circulator and `Links` otherwise, with powers in watts. With
            `subcarriers` or `fading_samples`, the axis F follows B on every channel.

        Example:
            >>> import risnet
            >>> risnet.Scenario().sample(2, seed=0).direct.shape
            torch.Size([2, 3, 3, 1, 1])
        """
        draws = check_count("draws", draws, minimum=0)
        fading_seed = check_count("fading_seed", fading_seed, minimum=0)
        places = RandomSource(seed)
        source = self._fading_source(places, fading_seed)
        fading = Fading(
            draws,
            source,
            band_source=source.spawn(0),
            carrier=self.carrier,
            offsets=self._offsets,
            samples=self.fading_samples or 1,
            delay_spread=self.delay_spread,
        )
        return self._sample(places, fading).to(dtype)

    def replace(self, **changes: Any) -> Self:
        """A copy with some of the constructor's arguments changed.

        Example:
            >>> import risnet
            >>> risnet.Scenario().replace(power_dbm=30).power_dbm
            30
        """
        check_keys(self, f"setting of {type(self).__name__}", changes)
        if changes.get("subcarriers", 1) is None:
            changes.setdefault("bandwidth", None)
        return replace(self, **changes)

    def __getstate__(self) -> dict[str, Any]:
        """Without what is cached, so that a checkpoint holds plain settings."""
        return {
            name: value
            for name, value in vars(self).items()
            if not isinstance(getattr(type(self), name, None), cached_property)
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A setting that is younger than the pickle takes its default."""
        defaults = {f.name: f.default for f in fields(self) if f.default is not MISSING}
        vars(self).update(defaults | state)

    @abstractmethod
    def _check(self) -> None:
        """Refuse any setting that `sample` could not use."""

    @abstractmethod
    def _sample(self, places: RandomSource, fading: Fading) -> AnySystem:
        """One batch in double precision. Every place is drawn before any fading."""

    def _fading_source(self, places: RandomSource, fading_seed: int) -> RandomSource:
        return places.spawn(1 + fading_seed)

    def _check_band(self) -> None:
        check_hertz("carrier", self.carrier, 1e6, "2.4 GHz is 2.4e9")
        check_delay_spread(self.delay_spread)
        if self.fading_samples is not None:
            check_count("fading_samples", self.fading_samples)
        if self.subcarriers is None and self.bandwidth is None:
            return
        if self.subcarriers is None or self.bandwidth is None:
            raise InputError(
                f"subcarriers={self.subcarriers} and bandwidth={self.bandwidth}, but a band needs "
                "both, such as subcarriers=64 and bandwidth=100e6"
            )
        check_count("subcarriers", self.subcarriers)
        check_hertz("bandwidth", self.bandwidth, 1e3, "100 MHz is 100e6")
        if self.bandwidth >= 2 * self.carrier:
            raise InputError(
                f"bandwidth={self.bandwidth:g} reaches below 0 Hz around carrier={self.carrier:g}; "
                "raise the carrier, or narrow the band"
            )
        if self.fading_samples is not None:
            raise InputError(
                f"subcarriers={self.subcarriers} and fading_samples={self.fading_samples} both ask "
                "for the axis F; set one of them to None (null in a config)"
            )

    def _check_levels(self, senders: tuple[int, str], listeners: tuple[int, str]) -> None:
        """Check the power and the noise, for so many terminals that go by these names."""
        for name, (count, who) in (("power_dbm", senders), ("noise_dbm", listeners)):
            check_dbm(name, one_for_each(name, getattr(self, name), count, who))

    def _watts(self, name: str, count: int) -> Tensor:
        return dbm_to_watts(one_for_each(name, getattr(self, name), count, "terminal"))

    @property
    def _offsets(self) -> tuple[float, ...]:
        """From the carrier to the middle of each of F equal parts of the band."""
        count, width = self.subcarriers or 1, self.bandwidth or 0
        return tuple(width * (index - (count - 1) / 2) / count for index in range(count))

    def _with_axis(self, **channels: Tensor) -> dict[str, Any]:
        """Channels [B, F, ...] as a system's arguments: with what F means, or without that axis."""
        if self.subcarriers is not None:
            return channels | {"frequencies": [self.carrier + each for each in self._offsets]}
        if self.fading_samples is not None:
            return channels | {"fading": True}
        return {name: channel.squeeze(1) for name, channel in channels.items()}

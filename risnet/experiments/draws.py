"""The channels that all methods of a comparison share."""

from dataclasses import dataclass
from functools import cached_property
from inspect import signature
from typing import Any

from risnet.errors import InputError, check_count
from risnet.scenarios.base import BaseScenario
from risnet.system.base import System, check_system
from risnet.system.many import subsample

DEFAULT_DRAWS = 100
_PRIOR_DRAWS = 4096


@dataclass(frozen=True)
class Draws:
    """Channels, or a scenario that is sampled when they are first needed.

    Attributes:
        source: `Channels`, `Links`, or anything with `sample(draws, seed)`.
        count: How many draws to take. None is all of given channels, and 100 of a scenario.
    """

    source: Any
    count: int | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        check_count("seed", self.seed, minimum=0)
        if self.count is not None:
            check_count("draws", self.count)
        if isinstance(self.source, System):
            if len(self.source) < (needed := self.count or 1):
                raise InputError(
                    f"the channels hold {len(self.source)} draws, expected at least {needed}; "
                    "leave draws out to take them all"
                )
        elif not hasattr(self.source, "sample"):
            raise InputError(
                f"expected a scenario, Channels or Links, got {type(self.source).__name__}"
            )

    @cached_property
    def outline(self) -> System:
        """A system of the right kind and sizes, for checks before the work."""
        if isinstance(self.source, System):
            return self.source
        # A user's own class may not take zero draws.
        return self._sample(self.source, 0 if isinstance(self.source, BaseScenario) else 1)

    @property
    def truth(self) -> System:
        """The channels that a surface is designed for."""
        return self._samples[0]

    @property
    def scored(self) -> System:
        """Those on which it is scored: the same, or under fading other samples of their places."""
        return self._samples[1]

    @cached_property
    def prior(self) -> System | None:
        """Other draws of a scenario, from which an estimator learns its statistics."""
        if isinstance(self.source, System):
            return None
        return self.source.sample(_PRIOR_DRAWS, seed=self.seed + 1)

    @cached_property
    def _samples(self) -> tuple[System, System]:
        source, count = self.source, self.count or DEFAULT_DRAWS
        whole = source[: self.count] if isinstance(source, System) else self._sample(source, count)
        if not whole.fading:
            return whole, whole
        if hasattr(source, "sample") and "fading_seed" in signature(source.sample).parameters:
            return whole, source.sample(count, seed=self.seed, fading_seed=self.seed + 1)
        if (samples := whole.sizes.samples) < 2:
            raise InputError("fading is scored on fresh samples, so it takes at least 2 per draw")
        half = (samples + 1) // 2
        return subsample(whole, slice(half)), subsample(whole, slice(half, None))

    def _sample(self, scenario: Any, count: int) -> System:
        channels = scenario.sample(count, seed=self.seed)
        check_system(f"a comparison on {type(scenario).__name__}.sample", channels)
        return channels

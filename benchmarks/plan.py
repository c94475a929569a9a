"""How much a run measures, and where it reads and writes."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.cases import Case
from benchmarks.timing import Measurement, Method, measure
from risnet import Channels, Scenario


@dataclass(frozen=True)
class Plan:
    """With `quick`, sizes so small that a run shows only that the benchmark works."""

    cases: dict[str, Case]
    output: Path
    quick: bool = False
    data: Path = Path("data")

    @property
    def draws(self) -> int:
        return 2 if self.quick else 256

    @property
    def peer_draws(self) -> int:
        """For peers that solve draw after draw, and so take as long per draw in any batch."""
        return 1 if self.quick else 32

    @property
    def rounds(self) -> int:
        """For methods that are timed in turn."""
        return 1 if self.quick else 7

    @property
    def cut_short(self) -> dict[str, Any]:
        """Options for the slow methods."""
        return {"iterations": 1} if self.quick else {}

    @property
    def two_cases(self) -> dict[str, Case]:
        """For dear searches: the first case, and the first hard one or else the second."""
        first, *others = self.cases
        others.sort(key=lambda name: not self.cases[name].hard)
        return {name: self.cases[name] for name in [first, *others[:1]]}

    def sample(self, scenario: Scenario) -> Channels:
        return scenario.sample(self.draws, seed=0)

    def measure(
        self, method: Method, channels: Channels, warm_up: bool = True, repeat: bool = True
    ) -> Measurement:
        budget = 0.5 if repeat and not self.quick else 0
        return measure(method, channels, budget=budget, warm_up=warm_up)

"""How everything here is timed: wall clock, from channels to rates."""

import statistics
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import torch
from torch import Tensor

from risnet import Architecture, Channels, Configuration, rates, solve

Method = Callable[[Channels], Configuration]


@dataclass(frozen=True)
class Measurement:
    """Seconds per draw, and the rates [B, K] recomputed from the returned configuration."""

    seconds: float
    rates: Tensor

    @property
    def sum_rate(self) -> float:
        return float(self.rates.sum(-1).mean())

    def __str__(self) -> str:
        return f"{duration(self.seconds)}, {self.sum_rate:.3f}"

    def first(self, draws: int) -> "Measurement":
        """The same time, with the rates of the draws that a slower peer also solved."""
        return Measurement(self.seconds, self.rates[:draws])


def measure(
    method: Method, channels: Channels, *, budget: float = 1.0, warm_up: bool = True
) -> Measurement:
    """Median time of configuring and computing rates, repeated for `budget` seconds or once.

    The warm-up, on one draw, keeps imports and compilation out of the time.
    """
    if warm_up:
        method(channels[:1])
    times: list[float] = []
    while not times or sum(times) < budget:
        start = time.perf_counter()
        achieved = rates(channels, method(channels))
        times.append(time.perf_counter() - start)
    return Measurement(statistics.median(times) / len(channels), achieved.detach())


def alternate(jobs: Sequence[tuple[Method, Channels]], rounds: int) -> list[Measurement]:
    """Time methods in turn, so that a drift in the machine's speed cancels in their ratios.

    Each time is the first method's median, times the median of its ratio to the first in a round.
    """
    runs = [
        [measure(method, channels, budget=0, warm_up=not turn) for method, channels in jobs]
        for turn in range(rounds)
    ]
    unit = statistics.median(run[0].seconds for run in runs)
    return [
        Measurement(
            unit * statistics.median(run[index].seconds / run[0].seconds for run in runs),
            runs[0][index].rates,
        )
        for index in range(len(jobs))
    ]


def solver(kind: str = "nr", group_size: int | None = None, **options: Any) -> Method:
    """`risnet.solve` as a function of the channels alone."""
    return partial(solve, architecture=Architecture(kind, group_size), **options)


def in_parts(method: Method, size: int) -> Method:
    """`method`, called on `size` draws at a time."""
    return lambda channels: Configuration.cat([method(part) for part in channels.split(size)])


def on_threads(method: Method, count: int) -> Method:
    """`method`, with `count` threads."""
    return threads(count)(method)


@contextmanager
def threads(count: int) -> Iterator[None]:
    """Let torch, and the solvers that follow its setting, use `count` threads."""
    before = torch.get_num_threads()
    torch.set_num_threads(count)
    try:
        yield
    finally:
        torch.set_num_threads(before)


def duration(seconds: float) -> str:
    """Three significant digits, in milliseconds below one second."""
    value, unit = (seconds, "s") if seconds >= 1 else (seconds * 1e3, "ms")
    return f"{value:.3g} {unit}" if value < 999 else f"{value:.0f} {unit}"

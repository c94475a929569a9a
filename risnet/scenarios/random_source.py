"""Random tensors that leave torch's global generator and default device alone."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
import torch
from torch import Tensor

from risnet.system.arrays import seeded_generator

Choice = TypeVar("Choice")


class RandomSource:
    """Double-precision random tensors on the CPU, from one private generator.

    Args:
        seed: None seeds it afresh.
        quick: Draw Gaussian numbers with 24 bits, which is several times as fast.
    """

    def __init__(self, seed: int | None, quick: bool = False) -> None:
        self._generator, self._quick = seeded_generator(seed), quick

    def spawn(self, key: int) -> "RandomSource":
        """An independent, quick source that depends only on this one's seed and on `key`."""
        entropy = np.random.SeedSequence(self._generator.initial_seed(), spawn_key=[key])
        return RandomSource(int(entropy.generate_state(1, np.uint64)[0]), quick=True)

    def uniform(self, low: float, high: float, *shape: int) -> Tensor:
        """Numbers between `low` and `high`."""
        unit = torch.rand(shape, generator=self._generator, dtype=torch.float64, device="cpu")
        return low + (high - low) * unit

    def normal(self, *shape: int) -> Tensor:
        """CN(0, 1)."""
        dtype = torch.complex64 if self._quick else torch.complex128
        values = torch.randn(shape, generator=self._generator, dtype=dtype, device="cpu")
        return values.to(torch.complex128)

    def chance(self, probability: float, *shape: int) -> Tensor:
        """True with this probability."""
        return self.uniform(0, 1, *shape) < probability

    def choose(self, choices: Sequence[Choice]) -> Choice:
        """One of them, each as likely."""
        return choices[int(self.uniform(0, len(choices)))]

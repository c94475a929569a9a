"""Where training and validation channels come from: a simulator, or a user's file."""

from typing import Protocol

import torch

from risnet.errors import InputError, check_count
from risnet.learning.training.recipe import derive_seed, is_number
from risnet.system.base import System


class Source(Protocol):
    """Anything that simulates channels, such as a ``Scenario`` or a ``Mix``."""

    def sample(self, draws: int, seed: int, dtype: torch.dtype) -> System: ...


class SimulatedDraws:
    """Fresh draws for every batch. The validation draws are the same whatever the run's seed."""

    def __init__(self, source: Source, validation_draws: int) -> None:
        self.source = source
        self.validation_draws = check_count("validation_draws", validation_draws)

    def training(self, index: int, size: int, seed: int, dtype: torch.dtype) -> System:
        """Batch number ``index`` of the endless stream that ``seed`` names."""
        return self.source.sample(size, derive_seed("training", seed, index), dtype)

    def validation(self, size: int, dtype: torch.dtype) -> list[System]:
        """The validation set, sampled batch by batch because a mix gives one shape to a call."""
        total = self.validation_draws
        return [
            self.source.sample(min(size, total - start), derive_seed("validation", start), dtype)
            for start in range(0, total, size)
        ]


class StoredDraws:
    """A fixed set of draws, of which the last share ``held_out`` is never trained on.

    The split is not shuffled: neighbouring draws of a measurement or a ray trace are often alike,
    and would flatter the validation rate. `validation_draws` limits the held-out draws used.
    """

    def __init__(
        self, channels: System, held_out: float, validation_draws: int | None = None
    ) -> None:
        if not (is_number(held_out) and 0 < held_out < 1):
            raise InputError(f"held_out={held_out!r} must be a share between 0 and 1, such as 0.2")
        if len(channels) < 2:
            raise InputError(
                f"training needs at least 2 draws, one of them to validate on; got {len(channels)}"
            )
        kept = min(max(1, round(len(channels) * (1 - held_out))), len(channels) - 1)
        self.kept, self.held_out = channels[:kept], channels[kept:]
        if validation_draws is not None:
            self.held_out = self.held_out[: check_count("validation_draws", validation_draws)]

    def training(self, index: int, size: int, seed: int, dtype: torch.dtype) -> System:
        """Batch number ``index`` of endless passes over the draws, each pass in a new order."""
        batches = max(1, len(self.kept) // size)
        sweep, place = divmod(index, batches)
        generator = torch.Generator().manual_seed(derive_seed("order", seed, sweep))
        order = torch.randperm(len(self.kept), generator=generator)
        return self.kept[order[place * size : (place + 1) * size]].to(dtype)

    def validation(self, size: int, dtype: torch.dtype) -> list[System]:
        """The held-out draws, in batches."""
        return list(self.held_out.to(dtype).split(size))


Draws = SimulatedDraws | StoredDraws

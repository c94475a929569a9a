"""The data module: batches of true channels, and of the estimates that the network sees."""

import random
from collections.abc import Callable, Iterator, Sequence

import torch
from lightning import LightningDataModule

from risnet.errors import InputError
from risnet.estimation.errors import perturb
from risnet.learning.training.draws import Draws
from risnet.learning.training.recipe import Recipe, derive_seed, is_number
from risnet.system.base import System


class Batch:
    """What the configurator is given and, if that is an estimate, the truth and the error in dB."""

    # Not a dataclass or a tuple: Lightning would take those apart, and rebuild the channels.
    def __init__(
        self, channels: System, truth: System | None = None, nmse_db: float | None = None
    ) -> None:
        self.channels, self.truth, self.nmse_db = channels, truth, nmse_db

    @property
    def seen(self) -> System:
        """`channels`, under the name that users' callbacks may know."""
        return self.channels

    def to(self, device: torch.device, non_blocking: bool = False) -> "Batch":
        """The batch on another device; Lightning calls this."""
        if device == self.channels.device:
            return self
        truth = None if self.truth is None else self.truth.to(device)
        return Batch(self.channels.to(device), truth, self.nmse_db)


class Round:
    """The batches between two validations, made as they are needed. Lightning's "epoch"."""

    def __init__(self, make: Callable[[int], Batch], indices: range) -> None:
        self.make, self.indices = make, indices

    def __len__(self) -> int:
        return len(self.indices)

    def __iter__(self) -> Iterator[Batch]:
        return map(self.make, self.indices)


class ChannelData(LightningDataModule):
    """One numbered stream of batches, dealt to the processes in turn, and a validation set.

    Args:
        draws: where the true channels come from.
        recipe: gives the seed, the batch size, the length of a round and the exact share.
        dtype: complex64 or complex128.
        nmse_db: error of the channel estimates in dB: None for perfect knowledge, a number, or
            (low, high) for a level drawn uniformly for each batch.
    """

    def __init__(
        self,
        draws: Draws,
        recipe: Recipe,
        dtype: torch.dtype,
        nmse_db: float | Sequence[float] | None = None,
    ) -> None:
        super().__init__()
        self.draws, self.recipe, self.dtype = draws, recipe, dtype
        self.error_range = None if nmse_db is None else _as_range(nmse_db)
        truths = draws.validation(recipe.batch_size, dtype)
        # Evenly spread levels cover the range better than a handful of random ones.
        self.validation = [
            self._estimated(truth, (index + 0.5) / len(truths), derive_seed("validation", index, 0))
            for index, truth in enumerate(truths)
        ]

    def batch(self, index: int) -> Batch:
        """Training batch number ``index``, which depends on nothing but that and the seed."""
        truth = self.draws.training(index, self.recipe.batch_size, self.recipe.seed, self.dtype)
        seed = derive_seed("training", self.recipe.seed, index, 0)
        return self._estimated(truth, random.Random(seed).random(), seed)

    def train_dataloader(self) -> Round:
        """This process's batches from the current step to the next validation."""
        assert self.trainer is not None
        step, processes = self.trainer.global_step, self.trainer.world_size
        every = self.recipe.validate_every
        stop = min((step // every + 1) * every, self.recipe.steps)
        first = step * processes + self.trainer.global_rank
        return Round(self.batch, range(first, stop * processes, processes))

    def val_dataloader(self) -> Round:
        """The whole validation set, so that every process reaches the same verdict."""
        return Round(self.validation.__getitem__, range(len(self.validation)))

    def _estimated(self, truth: System, place_in_range: float, seed: int) -> Batch:
        exact = self.recipe.exact_share
        if self.error_range is None or place_in_range < exact:
            return Batch(truth)
        low, high = self.error_range
        nmse_db = low + (place_in_range - exact) / (1 - exact) * (high - low)
        return Batch(perturb(truth, nmse_db, seed), truth, nmse_db)


def _as_range(nmse_db: float | Sequence[float]) -> tuple[float, float]:
    ends = list(nmse_db) if isinstance(nmse_db, Sequence) else [nmse_db, nmse_db]
    if len(ends) != 2 or not all(map(is_number, ends)) or ends[0] > ends[1]:
        raise InputError(
            f"nmse_db={nmse_db!r} must be a number of dB or a rising pair, such as -10 or [-30,-5]"
        )
    return ends[0], ends[1]

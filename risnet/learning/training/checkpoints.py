"""Best and last checkpoints: tensors and plain data only, so they load under ``weights_only``."""

import logging
import math
import time
from pathlib import Path
from typing import Any

import torch
from lightning import Callback, LightningModule, Trainer
from lightning.pytorch.plugins.io import TorchCheckpointIO
from torch import Tensor

from risnet.errors import FileError, InputError, RisnetError
from risnet.io.atomic import atomic_write
from risnet.learning.training.module import Learner
from risnet.learning.training.record import BEST, LAST, Measurement, Record
from risnet.learning.training.snapshots import snapshot_path
from risnet.learning.weights import file_header, save_configurator

logger = logging.getLogger(__name__)


class Keeper(Callback):
    """After each validation, extends the record and writes it beside the two checkpoints.

    Lightning's ``ModelCheckpoint`` remembers the best model as an absolute path, and forgets it
    when a run resumes in another folder. Here ``last.ckpt`` carries the best weights and the
    record, so that this one file is the whole run.
    """

    def __init__(self, learner: Learner, record: Record, folder: Path) -> None:
        self.learner, self.record, self.folder = learner, record, folder
        self.best_weights: dict[str, Tensor] = {}
        self._scores: dict[str, Tensor] = {}
        self._seconds = record.history[-1].seconds if record.history else 0.0
        self._clock = time.monotonic()

    def on_validation_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._scores = dict(trainer.callback_metrics)

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._clock = time.monotonic()
        # The starting weights compete too, so fine-tuning never returns a worse model than it got.
        if not self.record.history:
            self._measure(trainer)
        self._save(trainer)

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._check_weights(trainer)
        if not self.learner.paused:
            self._measure(trainer)
        self._save(trainer)

    def on_save_checkpoint(
        self, trainer: Trainer, pl_module: LightningModule, checkpoint: dict[str, Any]
    ) -> None:
        checkpoint["risnet"] = file_header(self.learner.configurator)
        checkpoint["risnet_run"] = {
            "record": self.record.to_dict(),
            "best": self.best_weights,
            "round": (self.learner.losses, self.learner.skipped, self._elapsed()),
        }

    def on_load_checkpoint(
        self, trainer: Trainer, pl_module: LightningModule, checkpoint: dict[str, Any]
    ) -> None:
        run, done = checkpoint["risnet_run"], checkpoint["global_step"]
        if done >= self.learner.recipe.steps:
            raise InputError(f"the run has done {done} steps; to go on, give a larger steps=")
        self.best_weights = run["best"]
        if "round" in run:  # The oldest checkpoints were written only between rounds.
            self.learner.losses, self.learner.skipped, self._seconds = run["round"]
        # A run that `max_time` stopped gets that time afresh, or it would stop again at once.
        checkpoint["callbacks"].pop("Timer", None)

    def _elapsed(self) -> float:
        """Seconds of training so far, those before a resumption included."""
        return round(self._seconds + time.monotonic() - self._clock, 2)

    def _check_weights(self, trainer: Trainer) -> None:
        if not all(tensor.isfinite().all() for tensor in self.learner.state_dict().values()):
            raise RisnetError(
                f"the weights are not finite at step {trainer.global_step}, and were not saved. "
                "Try a smaller learning_rate, or trainer.precision=64"
            )

    def _measure(self, trainer: Trainer) -> None:
        losses = self.learner.losses
        measurement = Measurement(
            step=trainer.global_step,
            validation=_finite(self._scores["validation"]),
            sum_rate=_finite(self._scores["sum_rate"]),
            loss=sum(losses) / len(losses) if losses else None,
            learning_rate=trainer.optimizers[0].param_groups[0]["lr"],
            skipped=self.learner.skipped,
            seconds=self._elapsed(),
        )
        self.record.history.append(measurement)
        self.learner.losses, self.learner.skipped = [], 0
        if self.record.best is measurement:
            weights = self.learner.state_dict()
            self.best_weights = {name: tensor.cpu().clone() for name, tensor in weights.items()}
        if self.record.config.get("snapshots") and trainer.is_global_zero:
            path = snapshot_path(self.folder, measurement.step)
            save_configurator(self.learner.configurator, path, overwrite=True)
        if measurement.validation is None and trainer.is_global_zero:
            logger.warning("The validation value at step %d is not finite.", measurement.step)

    def _save(self, trainer: Trainer) -> None:
        if trainer.is_global_zero:
            if self.best_weights:
                header = file_header(self.learner.configurator)
                best = {"risnet": header, "state_dict": self.best_weights}
                AtomicCheckpoints().save_checkpoint(best, self.folder / BEST)
            self.record.write(self.folder)
        # Written last, so that a run killed in between repeats this round and mends the rest.
        # Here Lightning's `weights_only` would mean to leave the optimiser out.
        trainer.save_checkpoint(self.folder / LAST, weights_only=False)


class AtomicCheckpoints(TorchCheckpointIO):
    """Writes beside the target and renames. Lightning's own copy from /tmp can be cut short."""

    def save_checkpoint(
        self, checkpoint: dict[str, Any], path: str | Path, storage_options: Any = None
    ) -> None:
        with atomic_write(path, overwrite=True) as temporary, temporary.open("wb") as file:
            torch.save(checkpoint, file)


def find_last(run: str | Path) -> Path:
    """The checkpoint to resume from, given either it or its run's folder."""
    path = Path(run).expanduser().absolute()
    path = path / LAST if path.is_dir() else path
    if not path.is_file():
        raise FileError(f"cannot resume: {path} does not exist; give a run's folder or its {LAST}")
    return path


def read_record(path: Path) -> Record:
    """The record of the run that wrote a ``last.ckpt``."""
    try:
        checkpoint = torch.load(path, map_location="cpu", weights_only=True)
    except Exception as error:  # torch raises many unrelated types for a damaged file
        raise FileError(f"cannot resume: {path} is damaged, or is not a checkpoint") from error
    if not isinstance(checkpoint, dict) or "risnet_run" not in checkpoint:
        raise FileError(
            f"cannot resume: {path} holds no training state; give the run's {LAST}, "
            "or start from these weights with checkpoint= in place of resume="
        )
    return Record.from_dict(checkpoint["risnet_run"]["record"], path)


def _finite(value: Tensor) -> float | None:
    return float(value) if math.isfinite(value) else None

"""Progress of a whole run. Lightning's bars would start again at every validation."""

from pathlib import Path
from typing import Any

from lightning import Callback, LightningModule, Trainer
from tqdm import tqdm

from risnet.learning.training.record import Record


class Progress(Callback):
    """One bar on a terminal, and a line for each validation, which also suits a log file."""

    def __init__(self, record: Record, steps: int, folder: Path) -> None:
        self.record, self.steps, self.folder = record, steps, folder

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if trainer.is_global_zero:
            resumed = f", from step {trainer.global_step}" if trainer.global_step else ""
            print(f"Training into {self.folder}{resumed}", flush=True)
        hidden = None if trainer.is_global_zero else True  # None: hidden unless on a terminal
        self.bar = tqdm(
            total=self.steps, initial=trainer.global_step, unit="step", leave=False, disable=hidden
        )
        self._report(trainer)

    def on_train_batch_end(self, *args: Any, **kwargs: Any) -> None:
        self.bar.update()

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._report(trainer)

    def on_train_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self.bar.close()

    def _report(self, trainer: Trainer) -> None:
        latest = self.record.history[-1]
        if not trainer.is_global_zero or latest.step != trainer.global_step:
            return
        value = "not finite" if latest.validation is None else f"{latest.validation:.4f}"
        line = f"step {latest.step:>{len(str(self.steps))}}/{self.steps}  validation {value}"
        line += f"  {latest.seconds:4.0f} s"
        line += "  best" if latest is self.record.best else ""
        line += f"  {latest.skipped} non-finite steps skipped" if latest.skipped else ""
        with tqdm.external_write_mode():
            print(line, flush=True)

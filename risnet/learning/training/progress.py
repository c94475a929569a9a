"""Progress of a whole run. Lightning's bars would start again at every validation."""

from pathlib import Path
from typing import Any

from lightning import Callback, LightningModule, Trainer

from risnet._progress import Progress, write
from risnet.learning.training.record import Record


class Reporter(Callback):
    """A line for each validation, and the shared line of progress if `bar` is true."""

    def __init__(self, record: Record, steps: int, folder: Path, bar: bool) -> None:
        self.record, self.steps, self.folder = record, steps, folder
        self.progress = Progress("Training", steps, "steps", show=bar)

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if trainer.is_global_zero:
            resumed = f", from step {trainer.global_step}" if trainer.global_step else ""
            print(f"Training into {self.folder}{resumed}", flush=True)
        show = self.progress.show and trainer.is_global_zero
        self.progress = Progress("Training", self.steps, "steps", show, trainer.global_step)
        self.progress.__enter__()
        self._report(trainer)

    def on_train_batch_end(self, *args: Any, **kwargs: Any) -> None:
        self.progress.advance()

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._report(trainer)

    def on_train_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self.progress.close()

    def on_exception(self, *args: Any, **kwargs: Any) -> None:
        self.progress.close()

    def _report(self, trainer: Trainer) -> None:
        latest = self.record.history[-1]
        if not trainer.is_global_zero or latest.step != trainer.global_step:
            return
        line = f"step {latest.step:>{len(str(self.steps))}}/{self.steps}"
        line += f"  {self.record.describe(latest)}  {latest.seconds:4.0f} s"
        line += "  best" if latest is self.record.best else ""
        line += f"  {latest.skipped} non-finite steps skipped" if latest.skipped else ""
        write(line)

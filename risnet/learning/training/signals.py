"""A signal ends a run after the step in progress, saved and ready to resume."""

import os
import signal
import threading
from typing import Any

from lightning import Callback, LightningModule, Trainer

from risnet.errors import StoppedError
from risnet.learning.training.cluster import requeue
from risnet.learning.training.module import Learner


class Signals(Callback):
    """Catches signals while a trainer fits. As a context, it puts the earlier handlers back.

    Attributes:
        stopped: whether any process of the run has had a signal.
    """

    def __init__(self, learner: Learner) -> None:
        self.learner = learner
        self.stopped = False
        self._received: list[signal.Signals] = []
        self._earlier: dict[signal.Signals, Any] = {}

    def __enter__(self) -> None:
        if threading.current_thread() is not threading.main_thread():
            return
        numbers = [signal.SIGTERM, signal.SIGINT]
        if "SLURM_JOB_ID" in os.environ or "SUBMITIT_EXECUTOR" in os.environ:
            numbers += [signal.SIGUSR1, signal.SIGUSR2]  # Warnings that a job is about to end.
        handlers = {number: signal.getsignal(number) for number in numbers}
        self._earlier = {n: h for n, h in handlers.items() if h not in (signal.SIG_IGN, None)}

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        for number, handler in self._earlier.items():
            signal.signal(number, handler)
        if isinstance(error, SystemExit) and isinstance(error.__context__, KeyboardInterrupt):
            raise error.__context__  # Lightning made a silent exit of it.

    def on_fit_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        # Lightning's handler exits with status 0 without saving, and has no public switch.
        trainer._signal_connector.register_signal_handlers = lambda: None  # type: ignore[method-assign]
        # Not sooner: a process that still waits for its peers would not end on a signal.
        for number in self._earlier:
            signal.signal(number, self._receive)

    def on_train_batch_end(self, trainer: Trainer, *args: Any, **kwargs: Any) -> None:
        if trainer.strategy.reduce_boolean_decision(bool(self._received), all=False):
            self.stopped = trainer.should_stop = True
            # An extra validation would cost time, and could change which weights are the best.
            step, recipe = trainer.global_step, self.learner.recipe
            self.learner.paused = step < recipe.steps and step % recipe.validate_every != 0

    def on_train_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self.stopped |= bool(self._received)  # One may have come during the last validation.

    def conclude(self, state: str) -> StoppedError:
        """Let the signals have their other effects, and return the error that reports them."""
        first = self._received[0] if self._received else signal.SIGTERM
        cause = first.name if self._received else "a signal to another process"
        lines = [f"stopped by {cause} {state}"]
        for number in self._received:
            handler = self._earlier[number]
            if callable(handler) and handler is not signal.default_int_handler:
                try:
                    handler(number, None)  # submitit's requeues the job and exits.
                except Exception as error:
                    lines.append(str(error))
            elif number.name == "SIGUSR1" and "SLURM_JOB_ID" in os.environ:
                lines.append(requeue())
        return StoppedError("\n".join(lines), 128 + first)

    def _receive(self, number: int, frame: object) -> None:
        if number not in self._received:
            self._received.append(signal.Signals(number))
        elif number == signal.SIGINT:  # A second Ctrl-C does not wait.
            raise KeyboardInterrupt

"""Put a configurator, its data and a Lightning trainer together, and run them."""

import logging
import shlex
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import torch
from lightning import Trainer
from lightning.fabric.utilities.exceptions import MisconfigurationException
from lightning.fabric.utilities.warnings import PossibleUserWarning
from lightning.pytorch.plugins.environments import ClusterEnvironment
from lightning.pytorch.strategies import DDPStrategy

from risnet.errors import FileError, InputError, check_flag
from risnet.learning.configurator import Configurator
from risnet.learning.training import cluster
from risnet.learning.training.checkpoints import AtomicCheckpoints, Keeper
from risnet.learning.training.data import ChannelData
from risnet.learning.training.draws import Draws
from risnet.learning.training.module import Learner
from risnet.learning.training.progress import Reporter
from risnet.learning.training.recipe import Recipe
from risnet.learning.training.record import LAST, Record
from risnet.learning.training.signals import Signals

_DTYPES = {32: (torch.float32, torch.complex64), 64: (torch.float64, torch.complex128)}

# One of Lightning's epochs is one round between validations, and the learner ends the last one.
_ROUNDS: dict[str, Any] = {
    "max_epochs": -1,
    "reload_dataloaders_every_n_epochs": 1,
    "num_sanity_val_steps": -1,  # the whole validation set, before the first step
    "enable_checkpointing": False,
    "enable_progress_bar": False,
}
_OUR_KEYS = {
    "max_steps": "steps",
    "max_epochs": "steps",
    "min_steps": "steps",
    "min_epochs": "steps",
    "val_check_interval": "validate_every",
    "check_val_every_n_epoch": "validate_every",
    "limit_train_batches": "validate_every",
    "limit_val_batches": "validation_draws",
    "gradient_clip_val": "gradient_clip",
    "accumulate_grad_batches": "batch_size",
    "num_sanity_val_steps": "validation_draws",
    "reload_dataloaders_every_n_epochs": "validate_every",
}
# Modes that would skip the validations or checkpoints of a run, or make others.
_MODES = {
    "fast_dev_run": "for a quick trial, use steps=1 validation_draws=8",
    "overfit_batches": "to train on a few draws, give them as channels=<file>",
    "barebones": "for less output, use +trainer.enable_progress_bar=false",
}


def fit(
    configurator: Configurator,
    draws: Draws,
    recipe: Recipe,
    record: Record,
    folder: Path,
    *,
    nmse_db: float | Sequence[float] | None = None,
    resume: Path | None = None,
    in_sweep: bool = False,
    **options: Any,
) -> Trainer:
    """Train ``configurator`` in place, and keep its checkpoints and ``record`` in ``folder``.

    Args:
        nmse_db: error of the channel estimates that it sees, as in :class:`ChannelData`.
        resume: a ``last.ckpt`` to continue from; ``record`` must be the one read from it.
        in_sweep: refuse to start other processes, which would repeat the sweep's whole command.
        options: arguments of ``lightning.Trainer``.

    Raises:
        StoppedError: after a signal, once the run is saved.
    """
    precision = options.get("precision", 32)
    if precision not in list(_DTYPES):  # It may be unhashable.
        raise InputError(f"trainer.precision={precision!r} is not supported; choose 32 or 64")
    real, dtype = _DTYPES[precision]
    learner = Learner(configurator.to(real), recipe)
    data = ChannelData(draws, recipe, dtype, nmse_db)
    signals = Signals(learner)
    bar = check_flag("trainer.enable_progress_bar", options.pop("enable_progress_bar", True))
    reporter = Reporter(record, recipe.steps, folder, bar)
    callbacks = [signals, Keeper(learner, record, folder), reporter]
    with ExitStack() as stack:
        stack.enter_context(_without_advice())
        trainer = _build_trainer(folder, callbacks, options)
        _check_processes(trainer, in_sweep)
        # Later processes start while the first may be writing, so only the first looks.
        if trainer.is_global_zero:
            stack.enter_context(cluster.sole_use(folder))
            _refuse_other_run(folder, resume)
        stack.enter_context(torch.random.fork_rng(devices=[]))
        stack.enter_context(signals)
        trainer.fit(learner, datamodule=data, ckpt_path=resume, weights_only=True)
    # The others end as usual, or Lightning would kill the first before it has reported.
    if signals.stopped and trainer.is_global_zero:
        saved = f"at step {trainer.global_step} of {recipe.steps}, and saved"
        advice = f"continue with `{resume_command(folder, record)}`"
        raise signals.conclude(f"{saved} in {folder}" if record.finished else f"{saved}; {advice}")
    return trainer


def resume_command(folder: Path, record: Record) -> str:
    """The shell command that continues a run in its folder, with any code that it needs."""
    needed = {"code": record.config.get("code")} if record.config.get("code") else {}
    settings = {**needed, "resume": folder, "hydra.run.dir": folder}
    return shlex.join(["risnet", "train", *(f"{key}={text}" for key, text in settings.items())])


@contextmanager
def _without_advice() -> Iterator[None]:
    """Hold back Lightning's announcements and advice."""
    loggers = [logging.getLogger(name) for name in ("lightning.pytorch", "lightning.fabric")]
    with ExitStack() as stack, warnings.catch_warnings():
        warnings.simplefilter("ignore", PossibleUserWarning)  # advice on data loader workers
        warnings.filterwarnings("ignore", ".*LeafSpec.*")  # Lightning's use of torch's pytrees
        for logger in loggers:
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.WARNING)
        yield


def _build_trainer(folder: Path, callbacks: list[Any], options: dict[str, Any]) -> Trainer:
    for theirs, ours in _OUR_KEYS.items():
        if theirs in options:
            raise InputError(f"trainer.{theirs} is set by risnet; use {ours}= in its place")
    if "enable_checkpointing" in options:
        raise InputError(
            "trainer.enable_checkpointing is set by risnet, which writes best.ckpt and last.ckpt; "
            "for more, use snapshots=true"
        )
    for mode, advice in _MODES.items():
        if options.pop(mode, False):
            raise InputError(f"trainer.{mode} does not fit risnet's runs; {advice}")
    options = {"logger": False, "enable_model_summary": False, **options}
    options.setdefault("default_root_dir", folder)
    options["accelerator"] = cluster.accelerator(options.get("accelerator", "auto"))
    options["callbacks"] = [*callbacks, *options.get("callbacks", [])]
    options["plugins"] = plugins = [AtomicCheckpoints(), *options.get("plugins", [])]
    if not any(isinstance(plugin, ClusterEnvironment) for plugin in plugins):
        environment = cluster.environment(options.get("devices"), options.get("num_nodes", 1))
        plugins += [] if environment is None else [environment]
    try:
        return Trainer(**_ROUNDS, **options)
    except (MisconfigurationException, TypeError, ValueError) as error:
        raise InputError(f"Lightning refuses the trainer's settings: {error}") from error


def _check_processes(trainer: Trainer, in_sweep: bool) -> None:
    """Refuse ways of starting processes that would lose the run's record, or multiply the run."""
    strategy = trainer.strategy
    if not isinstance(strategy, DDPStrategy):
        return
    if strategy._start_method != "popen":
        raise InputError("this trainer.strategy cannot report back to risnet; use trainer=ddp")
    assert strategy.cluster_environment is not None
    started = strategy.cluster_environment.creates_processes_externally
    if in_sweep and trainer.num_devices > 1 and not started:
        raise InputError(
            "a sweep (-m) cannot start DDP processes itself; use trainer.devices=1, or "
            f"hydra/launcher=submitit_slurm hydra.launcher.tasks_per_node={trainer.num_devices}"
        )


def _refuse_other_run(folder: Path, resume: Path | None) -> None:
    last = folder / LAST
    if last.exists() and not (resume and last.samefile(resume)):
        raise FileError(
            f"{folder} already holds a run; choose another folder, or continue it with "
            f"resume={folder}"
        )

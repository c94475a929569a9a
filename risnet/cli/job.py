"""One job of a command: what Hydra calls, and how its failure reaches the user."""

import importlib
import logging
import secrets
import shutil
import sys
import traceback
import warnings
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from unittest.mock import patch

from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf, open_dict

from risnet import __version__
from risnet.cli import settings
from risnet.cli.mistakes import explain
from risnet.cli.user_code import imported
from risnet.errors import InputError, RisnetError, StoppedError

logger = logging.getLogger(__name__)


class Abort(BaseException):
    """Carries an error past Hydra, which adds a line to any Exception, or starts the next job."""


class SweepError(RisnetError):
    """A job of a sweep failed. Hydra raises only the first, so each leaves a note in one folder."""

    def __init__(self, note: str, notes: Path) -> None:
        super().__init__(note, notes)

    def __str__(self) -> str:
        return self.args[0]

    def collect(self) -> RisnetError:
        """One error that tells of every failed job. The notes are removed; the logs have them."""
        first, folder = self.args
        paths = sorted(folder.glob("*"), key=lambda path: (len(path.name), path.name))
        notes = [path.read_text(encoding="utf-8") for path in paths] or [first]
        shutil.rmtree(folder, ignore_errors=True)
        heading = f"{len(notes)} {'job' if len(notes) == 1 else 'jobs'} of the sweep failed"
        return RisnetError("\n".join([heading, *notes]))


@dataclass
class Job:
    """Hydra's task. Launchers pickle it, so it holds the command's name and not its function."""

    command: str
    typed: list[str]
    sweep_id: str = field(default_factory=lambda: secrets.token_hex(6))

    def __call__(self, cfg: DictConfig) -> Any:
        # Lightning starts its other DDP processes from sys.argv, which must name the command again.
        sys.argv = list(self.typed)
        hydra = HydraConfig.get()
        try:
            _add_version(cfg)
            _check_output(cfg)
            with (
                patch.object(warnings, "formatwarning", self._warning),
                settings.watched(cfg, self.command, hydra.overrides.task) as cfg,
                imported(cfg.get("code")),
            ):
                result = importlib.import_module(f"risnet.cli.{self.command}").run(cfg)
                settings.refuse_unread()  # A command asks before its work. This is the last resort.
                return result
        except Exception as error:
            # A signal to the process that runs a sweep's jobs in turn is meant for them all.
            in_turn = hydra.launcher._target_.endswith(".BasicLauncher")
            if hydra.mode == RunMode.MULTIRUN and not (in_turn and isinstance(error, StoppedError)):
                raise self._report(error) from error
            if explain(error) is None:
                raise
            _remove_unused_folder()
            raise Abort(error) from None

    def _warning(self, message: object, category: type[Warning], *_: object) -> str:
        """One line. The place in risnet's source means nothing to the user of a command."""
        kind = "warning" if category is UserWarning else category.__name__
        return f"{kind}: {message}\n"

    def _report(self, error: Exception) -> SweepError:
        hydra = HydraConfig.get()
        message = explain(error) or traceback.format_exc().strip()
        note = f"Job {hydra.job.num} ({' '.join(hydra.overrides.task)}): {message}"
        logger.error(note)
        notes = Path(hydra.runtime.cwd, hydra.sweep.dir, f".failures-{self.sweep_id}")
        with suppress(OSError):  # A full disk must not hide the failure itself.
            notes.mkdir(exist_ok=True)
            (notes / str(hydra.job.num)).write_text(note, encoding="utf-8")
        return SweepError(note, notes)


def _remove_unused_folder() -> None:
    """A refused run leaves nothing behind in the dated folder that Hydra has made for it."""
    hydra = HydraConfig.get()
    folder = Path(hydra.runtime.output_dir)
    if folder.parent != Path(hydra.runtime.cwd, "outputs", str(hydra.job.config_name)):
        return
    with suppress(OSError):
        others = [path for path in folder.iterdir() if path.name != hydra.output_subdir]
        if all(path.suffix == ".log" and not path.stat().st_size for path in others):
            shutil.rmtree(folder)


def _check_output(cfg: DictConfig) -> None:
    """YAML reads the folder `2024` as a number."""
    if OmegaConf.is_config(output := cfg.get("output")):
        raise InputError(f"output={output} must be one path")
    if output is not None and not isinstance(output, str):
        cfg.output = str(output)


def _add_version(cfg: DictConfig) -> None:
    """Put the version among the settings, and in the copy of them that Hydra has saved."""
    with open_dict(cfg):
        cfg.risnet_version = __version__
    hydra = HydraConfig.get()
    if hydra.output_subdir is not None:
        OmegaConf.save(cfg, Path(hydra.runtime.output_dir, hydra.output_subdir, "config.yaml"))

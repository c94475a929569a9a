"""The dispatcher: pick a command, hand it to Hydra, and turn a user's mistake into one message."""

import importlib
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig

from risnet import __version__
from risnet.cli.arguments import for_hydra
from risnet.cli.commands import COMMANDS, CONFIG_FOLDER
from risnet.cli.help import command_help, overview
from risnet.cli.mistakes import explain
from risnet.errors import unknown


def main(arguments: Sequence[str] | None = None) -> int:
    """Run `risnet <arguments>` and return its exit status."""
    command, *rest = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    if command in ("--help", "-h", "help"):
        print(command_help(rest[0]) if rest and rest[0] in COMMANDS else overview())
    elif command == "--version":
        print(f"risnet {__version__}")
    elif command not in COMMANDS:
        print(f"risnet: {unknown('command', command, COMMANDS)}", file=sys.stderr)
        return 2
    elif "--help" in rest or "-h" in rest:
        print(command_help(command))
    else:
        return _launch(command, rest)
    return 0


def _launch(command: str, arguments: list[str]) -> int:
    job = _Job(command, list(sys.argv))
    application = hydra.main(str(CONFIG_FOLDER), command, version_base="1.3")(job)
    try:
        with _command_line(for_hydra(arguments)):
            application()
    except KeyboardInterrupt:
        print(f"\nrisnet {command}: interrupted", file=sys.stderr)
        return 130
    except (Exception, _Mistake) as caught:
        error = caught.args[0] if isinstance(caught, _Mistake) else caught
        message = explain(error)
        if message is None or os.environ.get("HYDRA_FULL_ERROR") == "1":
            raise error from error.__cause__
        print(f"risnet {command}: {message}", file=sys.stderr)
        return 1
    return 0


class _Mistake(BaseException):
    """Carries a user's error past Hydra, which adds a line of its own to any Exception."""


@dataclass
class _Job:
    """Hydra's task. Launchers pickle it, so it holds the command's name and not its function."""

    command: str
    typed: list[str]

    def __call__(self, cfg: DictConfig) -> Any:
        # Lightning starts its other DDP processes from sys.argv, which must name the command again.
        sys.argv = list(self.typed)
        try:
            return importlib.import_module(f"risnet.cli.{self.command}").run(cfg)
        except Exception as error:
            # In a sweep the other jobs go on, and Hydra says which one failed.
            if explain(error) is None or HydraConfig.get().mode == RunMode.MULTIRUN:
                raise
            raise _Mistake(error) from None


@contextmanager
def _command_line(arguments: list[str]) -> Iterator[None]:
    """Show Hydra these arguments, and have it raise errors instead of printing tracebacks."""
    typed, verbose = sys.argv, os.environ.get("HYDRA_FULL_ERROR")
    sys.argv = [typed[0], *arguments]
    os.environ["HYDRA_FULL_ERROR"] = "1"
    try:
        yield
    finally:
        sys.argv = typed
        if verbose is None:
            del os.environ["HYDRA_FULL_ERROR"]
        else:
            os.environ["HYDRA_FULL_ERROR"] = verbose

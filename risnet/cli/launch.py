"""Run a Hydra application, and leave the calling process as it was."""

import argparse
import logging
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any
from unittest.mock import patch

from hydra import version
from hydra._internal.utils import _run_hydra, get_args_parser
from omegaconf import DictConfig

from risnet.cli.commands import CONFIG_FOLDER
from risnet.errors import InputError


def launch(task: Callable[[DictConfig], Any], config: str, arguments: list[str]) -> None:
    """What `hydra.main` does, but on these arguments, raising errors, and also on Python 3.14."""
    # From 3.14 on, argparse insists that help is text, and one of Hydra's is a lazy object.
    with patch.object(argparse.ArgumentParser, "_check_help", lambda *_: None, create=True):
        parser = get_args_parser()
    parsed = parser.parse_args(arguments)
    if parsed.experimental_rerun is not None:
        raise InputError("--experimental-rerun unpickles a file; repeat the command instead")
    version.setbase("1.3")
    with (
        patch.dict(os.environ, HYDRA_FULL_ERROR="1"),  # DDP leaves variables there too.
        patch.object(sys, "argv", list(sys.argv)),
        _own_logging(),
    ):
        _run_hydra(parsed, parser, task, str(CONFIG_FOLDER), config)


@contextmanager
def _own_logging() -> Iterator[None]:
    """Hydra points the root logger at the run's log file, and would leave it so."""
    root = logging.getLogger()
    handlers, level = list(root.handlers), root.level
    try:
        yield
    finally:
        for handler in set(root.handlers) - set(handlers):
            handler.close()
        root.handlers[:] = handlers
        root.setLevel(level)

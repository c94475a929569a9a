"""Run a Hydra application, and leave the calling process as it was."""

import argparse
import logging
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

from hydra import version
from hydra._internal.hydra import Hydra
from hydra._internal.sources_registry import SourcesRegistry
from hydra._internal.utils import _run_hydra, get_args_parser
from hydra.core.plugins import Plugins
from omegaconf import DictConfig

from risnet.cli.commands import CONFIG_FOLDER
from risnet.cli.config_files import FileConfigSource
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
    Plugins.instance()  # It fills the registry of sources, once.
    with ExitStack() as stack:
        for change in (
            patch.dict(os.environ, HYDRA_FULL_ERROR="1"),  # DDP leaves variables there too.
            patch.object(sys, "argv", list(sys.argv)),
            patch.dict(SourcesRegistry.instance().types, file=FileConfigSource),
            _own_logging(),
        ):
            stack.enter_context(change)
        if "ipykernel" not in sys.modules:
            # A notebook hands on its backend, which need not be installed here. Files need none.
            os.environ.pop("MPLBACKEND", None)
        own_files = parsed.config_dir or parsed.config_path or parsed.config_name
        if not own_files and not any("hydra.mode" in override for override in parsed.overrides):
            # Nothing can have set hydra.mode, for which Hydra composes the whole config twice.
            stack.enter_context(patch.object(Hydra, "get_mode", return_value=None))
        _prefer_own_choices(parsed, config)
        _run_hydra(parsed, parser, task, str(CONFIG_FOLDER), config)


def _prefer_own_choices(parsed: argparse.Namespace, config: str) -> None:
    """Search --config-dir first. Hydra would pass over a file that has a name of the package's."""
    if parsed.config_dir is None or parsed.config_path is not None:
        return
    own = Path(parsed.config_dir).expanduser().absolute()
    if not own.is_dir():
        raise InputError(f"--config-dir {parsed.config_dir} is not a folder")
    for group, _, choice in (each.lstrip("+").partition("=") for each in parsed.overrides):
        misnamed = own / group / f"{choice}.yml"
        if os.path.isfile(misnamed) and not misnamed.with_suffix(".yaml").exists():
            raise InputError(f"{misnamed} would be passed over; rename it to {choice}.yaml")
    if (own / f"{config}.yaml").exists() and not own.samefile(CONFIG_FOLDER):
        print(
            f"risnet's own files come before those in {parsed.config_dir}, since its {config}.yaml "
            "would replace the command's; to use that file, rename it and give --config-name.",
            file=sys.stderr,
        )
    else:
        parsed.config_path, parsed.config_dir = str(own), str(CONFIG_FOLDER)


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

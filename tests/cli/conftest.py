import logging
import pickle
from pathlib import Path

import numpy as np
import pytest
from hydra._internal.config_repository import ConfigRepository

import risnet
from risnet.cli.commands import CONFIG_FOLDER
from risnet.cli.main import main

_LOADED = {}
_load_config = ConfigRepository.load_config


def _load_once(repository, config_path):
    """Hydra parses a dozen files for each command. Those of the package need it only once."""
    folders = {source.path for source in repository.get_sources() if source.scheme() == "file"}
    if folders != {str(CONFIG_FOLDER)}:
        return _load_config(repository, config_path)
    if config_path not in _LOADED:
        _LOADED[config_path] = pickle.dumps(_load_config(repository, config_path))
    return pickle.loads(_LOADED[config_path])


@pytest.fixture
def undrawn(monkeypatch):
    """Figures are built, but saved as empty files: rendering one takes most of a second."""
    monkeypatch.setattr(
        "matplotlib.figure.Figure.savefig", lambda _, path, **__: Path(path).write_bytes(b"")
    )


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run `risnet <arguments>` in an empty folder, require success, and return what it printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(ConfigRepository, "load_config", _load_once)
    monkeypatch.delenv("HYDRA_FULL_ERROR", raising=False)
    # Hydra points the root logger at this test's output, which closes when the test ends.
    monkeypatch.setattr(logging.root, "handlers", [])
    monkeypatch.setattr(logging.root, "level", logging.root.level)

    def run(*arguments):
        status = main(arguments)
        printed = capsys.readouterr()
        assert status == 0, printed.err
        return printed.out

    return run


@pytest.fixture
def refused(command, capsys):
    """Run `risnet <arguments>`, require one message and a failure, and return the message."""

    def run(*arguments):
        assert main(arguments) != 0
        message = capsys.readouterr().err
        assert message.count(f"risnet {arguments[0]}:") + message.count("risnet:") == 1
        assert "Traceback" not in message
        assert "Error executing job" not in message
        return message

    return run


@pytest.fixture
def channel_file(tmp_path):
    """Write a few small draws as a user would, with any array replaced, and return them."""

    def write(name="channels.npz", **changes):
        channels = risnet.Scenario(elements=8, power_dbm=30).sample(3, seed=5)
        arrays = {
            key: getattr(channels, key).numpy() for key in ("ris", "direct", "power", "noise")
        }
        with (tmp_path / name).open("wb") as file:
            np.savez(file, **arrays | changes)
        return channels

    return write

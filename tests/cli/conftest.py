import gc
import logging
import pickle
from pathlib import Path

import numpy as np
import pytest
from hydra._internal import defaults_list
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_repository import ConfigRepository
from hydra.core import utils

import risnet
from risnet.cli.commands import CONFIG_FOLDER
from risnet.cli.main import main

_KEPT = {}


def _once(function, repository, key):
    """A copy of an earlier result, if only the package's own configs can have gone into it."""
    folders = {source.path for source in repository.get_sources() if source.scheme() == "file"}
    if folders != {str(CONFIG_FOLDER)}:
        return function()
    if key not in _KEPT:
        _KEPT[key] = pickle.dumps(function())
    return pickle.loads(_KEPT[key])


@pytest.fixture(scope="module", autouse=True)
def _spare_the_collector():
    """Configs make many small objects, and each full collection would walk all of torch's too."""
    gc.freeze()
    yield
    gc.unfreeze()


@pytest.fixture
def quick_hydra(monkeypatch):
    """Most of a small command's time is Hydra's, and the same for each. Spare what repeats."""
    load, merge = ConfigRepository.load_config, ConfigLoaderImpl._compose_config_from_defaults_list
    choices, save = defaults_list._create_interpolation_map, utils._save_config

    def load_once(repository, config_path):
        return _once(lambda: load(repository, config_path), repository, config_path)

    def merge_once(loader, defaults, repo):
        return _once(lambda: merge(loader, defaults, repo), repo, repr(defaults))

    def choices_if_used(overrides, defaults, self_added):
        used = any(each.is_interpolation() for each in defaults)
        return choices(overrides, defaults, self_added) if used else None

    def save_all_but_hydras(cfg, name, folder):
        if name != "hydra.yaml":
            save(cfg, name, folder)

    monkeypatch.setattr(ConfigRepository, "load_config", load_once)
    monkeypatch.setattr(ConfigLoaderImpl, "_compose_config_from_defaults_list", merge_once)
    monkeypatch.setattr(defaults_list, "_create_interpolation_map", choices_if_used)
    monkeypatch.setattr(utils, "_save_config", save_all_but_hydras)


@pytest.fixture
def undrawn(monkeypatch):
    """Figures are built, but saved as empty files: rendering one takes most of a second."""
    monkeypatch.setattr(
        "matplotlib.figure.Figure.savefig", lambda _, path, **__: Path(path).write_bytes(b"")
    )


@pytest.fixture
def command(tmp_path, monkeypatch, capsys, quick_hydra):
    """Run `risnet <arguments>` in an empty folder, require success, and return what it printed."""
    monkeypatch.chdir(tmp_path)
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

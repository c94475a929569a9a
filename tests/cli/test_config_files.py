import os
import sys
from pathlib import Path

import numpy as np
import pytest
from omegaconf import OmegaConf

from risnet.cli.config_files import FileConfigSource
from risnet.errors import FileError

START = "defaults: [default, _self_]\n"
QUICK = ("--config-dir", "mine", "draws=1", "solver=random")


def save(name, text, encoding="utf-8", newline=None):
    Path("mine", name).parent.mkdir(parents=True, exist_ok=True)
    Path("mine", name).write_text(text, encoding, newline=newline)


@pytest.fixture
def load(tmp_path):
    def run(text, encoding="utf-8"):
        (tmp_path / "hall.yaml").write_text(text, encoding, newline="\r\n")
        return FileConfigSource("test", str(tmp_path)).load_config("hall")

    return run


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_every_encoding_gives_the_same_settings_and_header(load, encoding):
    loaded = load("---\n# at 30°\n# @package _global_\nchannels:\xa0été.mat\n", encoding)
    assert OmegaConf.to_container(loaded.config) == {"channels": "été.mat"}
    assert loaded.header["package"] == "_global_"


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("elements = 8\n", "line 1 is no setting"),
        ("users: 3\nelements:8\nrows: 1\n", "line 2, .* 'elements:8'; write key: value"),
        ("a:\n\tb: 8\n", "line 2, .*indent with spaces"),
        ("a: 1\na: 2\n", "line 2, .*duplicate key a"),
        ("angles: [30, 90\nelements: 8\n", "line 1, "),
        ("power_dbm: 10:10:40\n", "base 60"),
        ("angles: [030, 150]\n", "octal"),
        ("elements: ${M\n", "in elements"),
    ],
)
def test_a_slip_is_named_with_its_file_and_line(load, text, said):
    with pytest.raises(FileError, match=f"hall.yaml.*{said}"):
        load(text)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (START + "elemnts: 8", "'scenario.elemnts' (did you mean 'scenario.elements'?)"),
        pytest.param(
            START + "angles: [30 90 150]",
            "angles holds the text '30 90 150'",
            marks=pytest.mark.slow,
        ),
        pytest.param(
            START + "_target_: mine.Hall", "cannot import mine.Hall", marks=pytest.mark.slow
        ),
        pytest.param(START + "_target_: builtins.dict", "no method sample", marks=pytest.mark.slow),
        pytest.param("elements: 8", "scenario names no class", marks=pytest.mark.slow),
        pytest.param("- 8", "scenario is a group of settings", marks=pytest.mark.slow),
        pytest.param(
            "defaults: default", "'scenario/hall', defaults must be a list", marks=pytest.mark.slow
        ),
        ("defaults: [site, _self_]\nsurface: {shpe: [2, 2]}", "'shpe' (did you mean 'shape'?)"),
    ],
)
def test_a_mistake_gets_one_message_and_leaves_no_files(refused, text, said):
    save("scenario/hall.yaml", text)
    assert said in refused("solve", "scenario=hall", *QUICK)
    assert not list(Path().glob("outputs/*/*"))


def test_an_own_file_comes_before_the_packages_of_that_name(command):
    save("scenario/site.yaml", f"# 30°\n{START}elements: 6\n", "utf-16")
    assert "M=6" in command("solve", "scenario=site", *QUICK)


def test_a_file_with_the_other_extension_is_pointed_out(refused):
    save("scenario/site.yml", START)
    assert "rename it to site.yaml" in refused("solve", "scenario=site", *QUICK)


def test_a_site_takes_a_few_lines(command):
    text = (
        "_target_: risnet.Site\n"
        "surface: {position: [0, 0, 0], shape: [2, 3]}\n"
        "transmitters: {position: [9, -9, 0], shape: [1, 2]}\n"
        "receivers: {position: [5, 5, 0], scatter: [2, 2, 0], count: 2}\n"
    )
    save("scenario/hall.yaml", text)
    assert "T=1, R=2, M=6, Nt=2, Nr=1" in command("solve", "scenario=hall", *QUICK)


def test_a_notebooks_backend_is_not_inherited(command, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "module://absent")
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    monkeypatch.setattr("risnet.cli.solve.run", lambda _: print(os.environ.get("MPLBACKEND")))
    assert command("solve") == "None\n"
    assert os.environ["MPLBACKEND"] == "module://absent"


@pytest.mark.slow
def test_a_launchers_workers_read_own_files_alike(command):
    pytest.importorskip("hydra_plugins.hydra_joblib_launcher")
    save("scenario/site.yaml", f"# 30°\n{START}elements: 6\n", "utf-16")
    sweep = ("-m", "seed=0,1", "hydra/launcher=joblib", "hydra.launcher.n_jobs=2")
    command("solve", *sweep, "scenario=site", *QUICK, "hydra.sweep.dir=s")
    assert np.load("s/1/result.npz")["scattering"].shape == (1, 6, 6)

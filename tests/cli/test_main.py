import argparse
import json
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import torch
from hydra import compose, initialize_config_dir
from omegaconf import OmegaConf
from safetensors import safe_open

import risnet
from risnet.cli import build, solve
from risnet.cli.arguments import for_hydra
from risnet.cli.commands import COMMANDS, CONFIG_FOLDER
from risnet.cli.main import main


def composed(name, *overrides):
    with initialize_config_dir(str(CONFIG_FOLDER), version_base="1.3"):
        return compose(name, list(overrides), return_hydra_config=True)


def test_help_lists_every_command_that_has_a_config(command):
    listed = command("--help")
    for config in CONFIG_FOLDER.glob("*.yaml"):
        assert f"\n  {config.stem} " in listed


@pytest.mark.parametrize("name", COMMANDS)
def test_each_help_has_examples_whose_settings_exist(command, name):
    examples = [
        shlex.split(line)[2:]
        for line in command(name, "--help").splitlines()
        if line.startswith(f"  risnet {name}")
    ]
    assert examples
    for example in examples:
        sweeping = "-m" in example
        first_job = [word.split(",")[0] if sweeping else word for word in example if word != "-m"]
        cfg = composed(name, *for_hydra(first_job))
        assert cfg.hydra.sweep.dir.startswith(f"outputs/{name}/")


@pytest.mark.parametrize(
    ("arguments", "meant"),
    [
        (["sovle"], "solve"),
        (["solve", "chanels=a.mat"], "channels"),
        (["solve", "scenario.elemnts=8"], "scenario.elements"),
        (["solve", "group_size=4"], "architecture.group_size"),
        (["solve", "solver=bcd-pdd"], "bcd_pdd"),
        (["solve", "objective=minrate"], "min_rate"),
        (["evaluate", "architectur=r"], "architecture"),
        (["evaluate", "methods=[lbgfs]"], "lbfgs"),
        (["train", "model=unroled"], "unrolled"),
    ],
)
def test_a_typo_suggests_what_was_meant(refused, arguments, meant):
    assert f"did you mean '{meant}'?" in refused(*arguments)


def test_help_offers_only_what_the_command_takes(command):
    def offered(name, key):
        line = next(s for s in command(name, "--help").splitlines() if s.startswith(f"  {key} "))
        return line.replace(",", "").split()[1:]

    assert offered("train", "architecture") == ["auto", "d", "nr", "r"]
    assert "tree" in offered("solve", "architecture")
    assert "learned" not in offered("evaluate", "solver")
    assert offered("solve", "objective")[:2] == ["sum_rate", "min_rate"]


def test_a_bug_keeps_its_traceback(command, monkeypatch):
    monkeypatch.setattr("risnet.cli.solve.run", lambda cfg: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        command("solve")


def test_the_default_scenario_is_the_librarys():
    assert build.scenario(composed("solve")) == risnet.Scenario()


@pytest.mark.parametrize(
    "path", sorted(CONFIG_FOLDER.glob("scenario/*.yaml")), ids=lambda p: p.stem
)
def test_every_scenario_samples(command, path):
    assert len(build.scenario(composed("solve", f"scenario={path.stem}")).sample(2, seed=0)) == 2


@pytest.mark.slow
def test_a_users_folder_adds_a_scenario_and_a_model(command, tmp_path):
    configs = {
        "scenario/hall.yaml": "defaults: [default, _self_]\nelements: 6\n",
        "model/mine.yaml": "_target_: my_package.Network\n",
    }
    for name, text in configs.items():
        (tmp_path / "my conf" / name).parent.mkdir(parents=True)
        (tmp_path / "my conf" / name).write_text(text)
    # Settings on both sides of the flag, which Hydra alone would not take.
    assert "M=6" in command("solve", "draws=1", "--config-dir", "my conf", "scenario=hall")
    shown = command("train", "--config-dir", "my conf", "model=mine", "--cfg", "job")
    assert OmegaConf.create(shown).model._target_ == "my_package.Network"


@pytest.mark.slow
def test_the_script_exits_with_one_line_and_a_failure(tmp_path):
    script = Path(__file__).parents[2] / "evaluate.py"
    done = subprocess.run(
        [sys.executable, script, "architecture=x"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 1
    choices = "auto, band, d, forest, nr, r, stem or tree"
    assert done.stderr == f"risnet evaluate: unknown architecture 'x'; choose {choices}\n"


def test_the_commands_start_where_argparse_insists_on_text_as_in_python_3_14(command, monkeypatch):
    add = argparse.ArgumentParser.add_argument

    def check(parser, action):
        assert isinstance(action.help, str)

    def add_and_check(parser, *names, **options):
        parser._check_help(add(parser, *names, **options))

    monkeypatch.setattr(argparse.ArgumentParser, "_check_help", check, raising=False)
    monkeypatch.setattr(argparse.ArgumentParser, "add_argument", add_and_check)
    assert "draws: 256" in command("solve", "--cfg", "job")
    assert argparse.ArgumentParser._check_help is check


def test_a_sweep_tells_of_every_failed_job_and_runs_the_rest(command, capsys, monkeypatch):
    run = solve.run
    monkeypatch.setattr(solve, "run", lambda c: run(c) / (c.architecture.group_size != 8))
    sweep = ["draws=1", "solver=random", "architecture.group_size=3,8,4,5", "hydra.sweep.dir=s"]
    assert main(["solve", "-m", *sweep]) == 1
    summary = capsys.readouterr().err.partition("risnet solve: 3 jobs of the sweep failed")[2]
    for job, cause in {0: "=3 does not divide", 1: "ZeroDivisionError", 3: "=5 does not"}.items():
        assert cause in summary.partition(f"Job {job} (")[2].partition("Job ")[0]
        assert cause in Path(f"s/{job}/solve.log").read_text()
    assert Path("s/2/result.npz").exists()
    assert not list(Path("s").glob(".*"))


@pytest.mark.slow
def test_the_version_is_in_every_runs_saved_settings(command, undrawn):
    assert command("--version") == f"risnet {risnet.__version__}\n"
    command("evaluate", "draws=1", "methods=[random]", "hydra.run.dir=e")
    tiny = ("model=mlp", "model.width=2", "steps=1", "batch_size=1", "validation_draws=1")
    command("train", *tiny, "hydra.run.dir=t")
    command("export", "checkpoint=t")
    with safe_open("t/best.safetensors", "pt") as file:
        saved = [json.loads(file.metadata()["risnet"])]
    saved += [torch.load(f"t/{n}.ckpt", weights_only=True)["risnet"] for n in ("best", "last")]
    saved += map(OmegaConf.load, ["e/config.yaml", "e/.hydra/config.yaml", "t/run.json"])
    assert {settings["risnet_version"] for settings in saved} == {risnet.__version__}

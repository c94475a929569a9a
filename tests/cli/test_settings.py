"""A setting is obeyed or refused. `test_every_key.py` walks the commands with it."""

from pathlib import Path

import pytest
from omegaconf import ListConfig

from risnet.cli import build, settings

QUICK = ("draws=1", "solver=random")


@pytest.fixture
def running(monkeypatch):
    """Put a function in the place of `risnet solve`."""
    return lambda function: monkeypatch.setattr("risnet.cli.solve.run", function)


def own_experiment(text):
    Path("mine/experiment").mkdir(parents=True)
    Path("mine/experiment/mine.yaml").write_text(f"# @package _global_\n{text}")
    return "--config-dir", "mine", "+experiment=mine"


def test_all_that_was_not_read_is_named_but_for_restated_defaults(refused, running):
    running(lambda cfg: (cfg.seed, settings.peek(cfg), build.lazy(cfg.architecture)["kind"]))
    read = ("seed=1", "architecture=r")
    restated = ("draws=256", "output=null", "scenario=default")
    unread = (
        "compact=true",
        "+sede=2",
        "architecture.group_size=2",
        "solver=pgd",
        "solver.reduce=0",
    )
    lines = refused("solve", *read, *restated, *unread).removeprefix("risnet solve:").splitlines()
    assert {line.split()[0] for line in lines} == {each.lstrip("+") for each in unread[:-1]}
    assert "no such setting (did you mean 'seed'?)" in "".join(lines)


def test_a_watched_value_is_the_users_own(command, running):
    seen = []
    running(lambda cfg: seen.extend([cfg.scenario.angles, cfg.output, cfg.draws, settings.given()]))
    command("solve", "scenario.angles=[1,2.5]", "output=007", "draws=${seed}", "seed=4")
    assert isinstance(seen[0], ListConfig)
    assert seen[:3] == [[1, 2.5], "007", 4]
    assert set(seen[3]) == {"scenario.angles", "output", "draws", "seed"}


def test_an_own_file_is_held_to_it_too(refused):
    own = own_experiment("size: 4\nscenario:\n  elements: ${size}\nobjectve: min_rate")
    message = refused("solve", *own, *QUICK)
    assert "objectve=min_rate has no effect" in message
    assert "did you mean 'objective'" in message
    assert "size" not in message


def test_the_command_line_may_set_a_shipped_experiment_aside(command, monkeypatch):
    monkeypatch.setattr("risnet.cli.train.run", lambda cfg: print(cfg.steps))
    assert command("train", "experiment=nr", "steps=3") == "3\n"


def test_a_run_repeats_from_its_saved_config(command, tmp_path):
    first = command("solve", *QUICK, "scenario=direct", "hydra.run.dir=first")
    saved = ("--config-path", str(tmp_path / "first" / ".hydra"), "--config-name", "config")
    assert command("solve", *saved).splitlines()[:2] == first.splitlines()[:2]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("channels=a.npz scenario.power_dbm=20", "scenario.power_dbm=20 has no effect"),
        ("solver=learned checkpoint=d solver.checkpoint=r", "checkpoint=d has no effect"),
        ("objective=[sum_rate,min_rate]", "give -m objective=a,b"),
        ("architecture=nr +architecture.width=2", "architecture.width=2 has no effect"),
    ],
)
def test_solve_refuses_before_it_writes(refused, arguments, said):
    assert said in refused("solve", "draws=1", *arguments.split())
    assert not list(Path().glob("outputs/*/*"))

import csv
import shutil
from pathlib import Path

import pytest

from risnet.experiments import sweep_plot

OLD = Path(__file__).parents[1] / "experiments" / "evaluations_v1"
QUICK = ("draws=2", "scenario.elements=4", "methods=[random]")

pytestmark = pytest.mark.usefixtures("undrawn")


def rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def figures(monkeypatch):
    drawn = []
    monkeypatch.setattr(sweep_plot, "save_figure", lambda f, stem: drawn.append(f) or [stem])
    return drawn


def test_each_evaluation_stands_under_the_settings_that_differ(command, figures):
    command("evaluate", "-m", *QUICK, "scenario.power_dbm=30,-5", "hydra.sweep.dir=s")
    Path("s/2").mkdir()
    Path("s/2/evaluate.log").touch()
    printed = command("gather", "sweep=s", "hydra.run.dir=g")
    assert f"Left out, as it holds no table: {Path('s/2')}" in printed

    gathered = [row for row in rows("g/sweep.csv") if row["method"] == "random"]
    own = [r for job in "01" for r in rows(f"s/{job}/table.csv") if r["method"] == "random"]
    assert [row["scenario.power_dbm"] for row in gathered] == ["30", "-5"]
    assert [row["sum_rate"] for row in gathered] == [row["sum_rate"] for row in own]
    assert "scenario.elements" not in gathered[0]
    (axes,) = figures[0].axes
    curve = next(each for each in axes.containers if each.get_label() == "random").lines[0]
    high, low = (float(row["sum_rate"]) for row in own)
    assert curve.get_xydata().tolist() == [[-5, low], [30, high]]


@pytest.mark.parametrize(("hidden", "key"), [(True, "architecture"), (False, "architecture.kind")])
def test_evaluations_in_the_first_format_open(command, figures, hidden, key):
    shutil.copytree(OLD, "s", ignore=None if hidden else shutil.ignore_patterns(".hydra"))
    lines = [line.split() for line in command("gather", "sweep=s").splitlines()]
    assert (lines[0][1], lines[1][1], lines[2][1]) == (key, "nr", "d")
    assert lines[1][-6:] == ["†1.593", "±", "0.33", "0.2166", "±", "0.081"]
    assert [text.get_text() for text in figures[0].legends[0].texts] == [
        "pgd (cut short)",
        "random",
    ]


def test_runs_with_the_same_settings_are_told_by_their_folders(command):
    for name in "ab":
        shutil.copytree(OLD / "1", name)
    command("gather", "sweep=[a,b]", "hydra.run.dir=g")
    assert [row["folder"] for row in rows("g/sweep.csv")] == [*"aaa", *"bbb"]


def test_a_folder_without_runs_is_refused(refused):
    assert "no run in ." in refused("gather", "sweep=.")
    assert "absent is not a folder" in refused("gather", "sweep=absent")

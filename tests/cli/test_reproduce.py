import numpy as np
import pytest
from omegaconf import OmegaConf
from scipy import stats

import risnet
from risnet.cli import reproduce
from risnet.cli.commands import CONFIG_FOLDER
from risnet.cli.main import main
from risnet.experiments import trial
from risnet.experiments.figures.drawing import draw
from risnet.experiments.figures.table import read_table
from risnet.experiments.reproduction import Reproduction
from risnet.learning import save_configurator

FIGURES = sorted({path.stem for path in (CONFIG_FOLDER / "figure").glob("*.yaml")} - {"all"})
ONE_OF_EACH_PLOT = ("downlink", "leakage", "beampatterns", "rate_region", "convergence")
SMALL = ("figure=sweep", "solver=random", "draws=3", "figure.x.values=[10,20]", "output=out")


@pytest.fixture(autouse=True)
def folder(tmp_path, command):
    return tmp_path / "out"


@pytest.fixture
def no_files(monkeypatch):
    """Build each picture, but skip rendering it, which takes most of a second."""

    def build(table, folder):
        draw(read_table(table))
        return [table]

    monkeypatch.setattr(reproduce, "draw_table", build)


def run(*arguments):
    return main(["reproduce", *arguments])


def test_all_names_every_experiment():
    names = OmegaConf.load(CONFIG_FOLDER / "figure" / "all.yaml").figure.names
    assert sorted([*names, "sweep"]) == FIGURES


def shortened(monkeypatch, thin):
    """Keep a few of a figure's points, and give each solver two iterations."""
    run = Reproduction.run

    def brief(self, table, progress):
        self.points = self.points[:: max(1, len(self.points) // 3)] if thin else self.points
        for _, each in self.points:
            if each.method in ("lbfgs", "bcd_pdd"):
                each.options = {**each.options, "iterations": 2}
        run(self, table)

    monkeypatch.setattr(Reproduction, "run", brief)


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.slow] * (name not in ONE_OF_EACH_PLOT))
        for name in FIGURES
    ],
)
def test_every_experiment_runs(name, folder, no_files, monkeypatch):
    fewer = {
        "convergence": ["scenario.elements=4"],
        "pdd_convergence": ["scenario.elements=4", "figure.series.values=[0.7]"],
        "downlink": ["figure.x.values.step=30"],
        "moving_user": ["figure.x.values.step=90"],
        "rate_region": ["figure.x.values.divisions=1"],
    }
    shortened(monkeypatch, thin=name in ("components", "gyrators"))
    assert run(f"figure={name}", "draws=2", *fewer.get(name, []), "output=out") == 0
    rows = read_table(folder / f"{name}.csv")
    assert rows
    assert all(0 <= row.mean < float("inf") and row.interval >= 0 for row in rows)


def test_a_sweep_of_ones_own_reports_what_the_library_computes(folder, no_files):
    own = ["figure.x.setting=scenario.power_dbm", "figure.x.values=[35]", "scenario.elements=4"]
    task = ["objective=proportional_fair", "power_control=false", "nmse_db=-10", "seed=5"]
    assert run("figure=sweep", *own, *task, "draws=3", "output=out") == 0
    channels = risnet.Scenario(elements=4, power_dbm=35).sample(3, seed=5)
    rows = read_table(folder / "sweep.csv")
    assert [row.kind for row in rows] == ["nr", "r", "d"]
    for row in rows:
        solution = risnet.solve(
            risnet.perturb(channels, -10, seed=6),
            risnet.Architecture(row.kind),
            seed=5,
            objective="proportional_fair",
            power_control=False,
        )
        values = risnet.rates(channels, solution).sum(-1).numpy()
        expected = stats.t.interval(0.95, 2, values.mean(), stats.sem(values))
        found = (row.mean - row.interval, row.mean + row.interval)
        assert found == pytest.approx(expected, abs=1e-4)
    assert OmegaConf.load(folder / "sweep.yaml").seed == 5


def test_a_figure_is_redrawn_from_its_table_alone(folder, tmp_path):
    assert run(*SMALL) == 0
    assert sorted(path.suffix for path in folder.iterdir()) == [".csv", ".pdf", ".png", ".yaml"]
    (folder / "sweep.csv").rename(tmp_path / "moved.csv")
    assert run("redraw=moved.csv") == 0
    assert (tmp_path / "moved.png").read_bytes() == (folder / "sweep.png").read_bytes()


def test_an_interrupted_run_resumes_where_it_stopped(folder, monkeypatch, no_files):
    assert run(*SMALL[:-1], "output=whole") == 0
    calls, prepare = [], trial.prepare

    def interrupted(surfaces, **options):
        calls.append(surfaces)
        if len(calls) == 5:
            raise KeyboardInterrupt
        return prepare(surfaces, **options)

    monkeypatch.setattr(trial, "prepare", interrupted)
    assert run(*SMALL) == 130
    assert len(read_table(folder / "sweep.csv")) == 4
    assert run(*SMALL) == 0
    assert len(calls) == 5 + 2
    assert read_table(folder / "sweep.csv") == read_table(folder.parent / "whole" / "sweep.csv")


def test_other_settings_never_mix_with_a_folders_points(folder, capsys, no_files):
    assert run(*SMALL) == 0
    before = read_table(folder / "sweep.csv")
    assert run(*SMALL, "seed=1") == 1
    assert "overwrite=true" in capsys.readouterr().err
    assert read_table(folder / "sweep.csv") == before
    assert run(*SMALL, "seed=1", "overwrite=true") == 0
    after = read_table(folder / "sweep.csv")
    assert all(old.mean != new.mean for old, new in zip(before, after, strict=True))


def test_a_folder_from_before_a_setting_existed_goes_on_at_its_default(folder, no_files):
    assert run(*SMALL) == 0
    record = OmegaConf.load(folder / "sweep.yaml")
    del record.scenario["_target_"], record.scenario["blockage_db"]
    OmegaConf.save(record, folder / "sweep.yaml")
    assert run(*SMALL) == 0
    assert run(*SMALL, "scenario.blockage_db=3") == 1


def test_all_passes_settings_on_and_outlives_a_refusal(folder, capsys, no_files):
    names = "figure.names=[users,downlink,leakage]"
    assert (
        run(
            "figure=all", names, "solver=random", "scenario.angles=[1,2,3]", "draws=2", "output=out"
        )
        == 1
    )
    printed = capsys.readouterr()
    assert "users: users=2 but 3 angles" in printed.err
    assert "Left out downlink" in printed.out
    assert OmegaConf.load(folder / "leakage.yaml").scenario.angles == [1, 2, 3]


OWN = """
import torch, risnet

def mirror(channels):
    return risnet.beamform(channels, -torch.eye(channels.elements))

def too_loud(channels):
    fair = mirror(channels)
    return risnet.Configuration(fair.scattering, 9 * fair.precoders, fair.combiners)

class Signs(risnet.Architecture):
    def __init__(self, levels):
        super().__init__("d", bits=levels // 2)
"""
FIGURE = """
# @package _global_
figure:
  name: own
  x: {setting: file.power_dbm, values: [10, 30]}
  curves:
    No surface: null
    Mine: {architecture: d, solver: own_curves.mirror}
    Signs: {architecture: {_target_: own_curves.Signs, levels: 2}, solver: random}
    First: {checkpoint: d}
    Given: {solver: learned}
"""


def test_labelled_curves_on_a_channel_file(folder, tmp_path, channel_file, no_files):
    channels = channel_file().replace(power=1.0)
    (tmp_path / "own_curves.py").write_text(OWN)
    (tmp_path / "mine" / "figure").mkdir(parents=True)
    (tmp_path / "mine" / "figure" / "own.yaml").write_text(FIGURE.lstrip())
    save_configurator(given := risnet.load_configurator("r_v1"), "given.safetensors")
    own = ("--config-dir", "mine", "figure=own", "code=own_curves.py", "channels=channels.npz")
    assert run(*own, "checkpoint=given.safetensors", "output=out") == 0
    answers = {
        "No surface": risnet.beamform(channels),
        "Mine": risnet.beamform(channels, -np.eye(8)),
        "Signs": risnet.solve(channels, risnet.Architecture("d", bits=1), "random"),
        "First": risnet.load_configurator("d")(channels),
        "Given": given(channels),
    }
    expected = {k: risnet.rates(channels, v).sum(-1).mean().item() for k, v in answers.items()}
    found = {row.kind: row.mean for row in read_table(folder / "own.csv") if row.x == "30"}
    assert found == pytest.approx(expected, rel=1e-4)


def test_an_infeasible_answer_ends_the_figure_and_leaves_nothing(folder, tmp_path, capsys):
    (tmp_path / "loud.py").write_text(OWN)
    curves = "figure.curves={Mine:{solver:loud.too_loud}}"
    assert run("figure=sweep", "code=loud.py", curves, "draws=2", "output=out") == 1
    assert "power budget" in capsys.readouterr().err
    assert not list(folder.iterdir())


@pytest.mark.parametrize("setting", ["solver", "solver.method"])
def test_a_series_of_solvers_takes_the_checkpoint(setting, folder, no_files):
    series = f"figure.series={{setting:{setting},values:[random,learned]}}"
    one = ("figure=sweep", "draws=2", "figure.kinds=[nr]", "figure.x.values=[35]", "output=out")
    assert run(*one, series, "checkpoint=nr_v1") == 0
    channels = risnet.Scenario().sample(2, seed=0)
    expected = risnet.rates(channels, risnet.load_configurator("nr_v1")(channels)).sum(-1).mean()
    assert read_table(folder / "sweep.csv")[1].mean == pytest.approx(expected.item(), rel=1e-5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "give figure=<name>"),
        (["figure=sweep", "figure.x.values=[10,-1]"], "must be positive"),
        (["figure=sweep", "figure.measures=[rate]"], "unknown measure"),
        (["figure=sweep", "figure.measures=[leakage]"], "figure.x=null"),
        (["figure=sweep", "figure.plot=region"], "link_rates"),
        (["figure=elements", "architecture.group_size=16"], "does not divide 8"),
        (["figure=users", "figure.x.values=[3,40]", "solver=bcd_pdd"], "bcd_pdd's limit of 32"),
        (["figure=sweep", "+scenario.element=3"], "did you mean 'scenario.elements'"),
        (["figure=sweep", "checkpoint=nr"], "checkpoint=nr has no effect"),
        (["figure=sweep", "coherence=100"], "coherence=100 has no effect"),
        (["figure=sweep", "architecture.width=2"], "architecture.width=2 has no effect"),
        (["figure=sweep", "file.power_dbm=2"], "file.power_dbm=2 has no effect"),
        (["figure=sweep", "+figure.mesures=[]"], "did you mean 'measures'"),
        (["figure=sweep", "figure.x.setting=file.power_dbm"], "no effect with channels"),
        (["figure=elements", "scenario.elements=16"], "sets scenario.elements itself"),
        (["figure=convergence", "solver=pgd"], "sets solver itself"),
        (["figure=downlink", "figure.kinds=[d]"], "has its own"),
        (["figure=sweep", "figure.curves={A:{architecture:{kind:r,width:2}}}"], "on the curve A"),
        (["redraw=some.csv", "draws=3"], "as it stands"),
        (["redraw=missing.csv"], "missing.csv"),
    ],
)
def test_mistakes_are_reported_before_any_work(arguments, message, folder, capsys):
    assert run(*arguments, "output=out") == 1
    assert message in capsys.readouterr().err
    assert not folder.exists()

import pytest
from omegaconf import OmegaConf
from scipy import stats

import risnet
from risnet.cli import reproduce
from risnet.cli.commands import CONFIG_FOLDER
from risnet.cli.main import main
from risnet.experiments import reproduction as sweep
from risnet.experiments.designs import DESIGNS
from risnet.experiments.figures.drawing import draw
from risnet.experiments.figures.table import read_table

FIGURES = sorted({path.stem for path in (CONFIG_FOLDER / "figure").glob("*.yaml")} - {"all"})
SMALL = ("figure=sweep", "solver=random", "draws=3", "figure.x.values=[10,20]", "output=out")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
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


@pytest.mark.parametrize("name", FIGURES)
def test_every_experiment_runs(name, folder, no_files):
    shortened = {
        "convergence": ["scenario.elements=4", "figure.set.solver.iterations=2"],
        "pdd_convergence": ["scenario.elements=4", "figure.series.values=[0.7]"],
        "moving_user": ["figure.x.values.step=90"],
        "rate_region": ["figure.x.values.divisions=1"],
    }
    arguments = [f"figure={name}", "solver=random", "draws=2", *shortened.get(name, [])]
    assert run(*arguments, "output=out") == 0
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
    calls = []

    def configure(channels, architecture, truth, **options):
        calls.append(architecture)
        if len(calls) == 5:
            raise KeyboardInterrupt
        return risnet.solve(channels, architecture, **options)

    monkeypatch.setitem(DESIGNS, "aware", configure)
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
    names = "figure.names=[users,leakage]"
    assert run("figure=all", names, "solver=random", "scenario.angles=[1,2,3]", "output=out") == 1
    assert "users: users=2 but 3 angles" in capsys.readouterr().err
    assert OmegaConf.load(folder / "leakage.yaml").scenario.angles == [1, 2, 3]


@pytest.mark.parametrize("name", ["convergence", "pdd_convergence"])
def test_convergence_shows_the_papers_algorithm_whatever_the_solver(name, monkeypatch, capsys):
    planned = []
    monkeypatch.setattr(sweep.Sweep, "run", lambda self, *_, **__: planned.extend(self.points))
    run(f"figure={name}", "solver=pgd")
    solvers = {(p.settings["solver"]["method"], p.settings["solver"]["reduce"]) for p in planned}
    assert solvers == {("bcd_pdd", False)}
    assert "sets solver itself" in capsys.readouterr().out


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
        (["figure=sweep", "+scenario.element=3"], "did you mean 'elements'"),
        (["redraw=missing.csv"], "cannot read missing.csv"),
    ],
)
def test_mistakes_are_reported_before_any_work(arguments, message, folder, capsys):
    assert run(*arguments, "output=out") == 1
    assert message in capsys.readouterr().err
    assert not folder.exists()

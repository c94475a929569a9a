import csv
import subprocess
import sys

import pytest
import torch

import risnet
from risnet.cli.main import main
from risnet.experiments.figures.table import read_table
from risnet.learning import Configurator, PilotNetwork, save_configurator

SMALL = ("draws=3", "scenario.elements=4", "output=out")


@pytest.fixture
def no_plots(monkeypatch):
    monkeypatch.setattr("risnet.cli.evaluate._PLOTS", {})


def table(folder):
    with (folder / "table.csv").open() as file:
        return {row["method"]: row for row in csv.DictReader(file)}


def test_the_shipped_model_and_the_solvers_meet_on_one_file(command, channel_file, tmp_path):
    channels = channel_file()
    printed = command("evaluate", "channels=channels.npz", "architecture=d", "refine=5")
    (folder,) = tmp_path.glob("outputs/evaluate/*")
    rows = table(folder)
    assert ",".join(rows) == "learned,refined,lbfgs,bcd_pdd,random,no surface,upper bound"

    sums = {name: float(row["sum_rate"]) for name, row in rows.items()}
    answers = {
        "learned": risnet.load_configurator("d")(channels).detach(),
        "lbfgs": risnet.solve(channels, risnet.Architecture("d")),
        "random": risnet.solve(channels, risnet.Architecture("d"), "random"),
    }
    for name, answer in answers.items():
        assert sums[name] == pytest.approx(risnet.rates(channels, answer).sum(-1).mean().item())
        assert float(rows[name]["share"]) == pytest.approx(
            sums[name] / sums[rows[name]["share_of"]]
        )
        assert f"{sums[name]:#.4g} ± " in printed
    assert sums["random"] < sums["learned"] < sums["refined"] < sums["upper bound"]

    assert rows["lbfgs"]["settings"].endswith(" architecture=d refine=5")
    assert all(part in printed for part in (folder / "table.md").read_text("utf-8").split("\n\n"))
    for plot in ("rate_distribution", "rate_against_time"):
        assert (folder / f"{plot}.png").read_bytes().startswith(b"\x89PNG")
        assert f"{plot}.png" in printed


@pytest.mark.usefixtures("no_plots", "undrawn")
class TestTable:
    def test_a_solver_that_was_cut_short_is_named(self, command):
        printed = command("evaluate", *SMALL, "refine=1", "solvers.bcd_pdd.iterations=1")
        assert "bcd_pdd reached its iteration limit on 3 of 3 draws" in printed
        assert printed.count("iteration limit") == 1

    def test_methods_made_for_another_objective_are_left_out_by_name(self, command, tmp_path):
        printed = command("evaluate", *SMALL, "objective=proportional_fair")
        assert "Left out learned" in printed
        assert "Left out bcd_pdd" in printed
        best = table(tmp_path / "out")["lbfgs"]
        assert float(best["weakest_link"]) < float(best["objective"]) < float(best["sum_rate"]) / 3
        assert best["share_of"] == "lbfgs"

    def test_a_solver_adds_its_row(self, command, tmp_path):
        command("evaluate", *SMALL, "methods=random", "solver=pgd", "solver.iterations=2")
        assert list(table(tmp_path / "out")) == ["random", "pgd", "upper bound"]

    def test_a_solvers_options_stand_under_either_name(self, command):
        chosen = ("methods=random", "solver=pgd", "solvers.pgd.iterations=1", "solver.tolerance=0")
        assert "pgd reached its iteration limit on 3 of 3" in command("evaluate", *SMALL, *chosen)

    def test_no_surface_has_its_antennas_optimised(self, command, tmp_path):
        downlink = ("scenario=downlink", "scenario.direct_links=true", "methods=[no_surface]")
        command("evaluate", *SMALL, *downlink)
        links = risnet.LinkScenario(elements=4, direct_links=True).sample(3, seed=0)
        expected = risnet.rates(links, risnet.beamform(links)).sum(-1).mean().item()
        assert float(table(tmp_path / "out")["no surface"]["sum_rate"]) == pytest.approx(expected)

    @pytest.mark.parametrize(
        "many", ["fading_samples=2", "subcarriers=2 scenario.bandwidth=1e6"], ids=["slow", "band"]
    )
    def test_the_axis_f(self, command, tmp_path, many):
        printed = command("evaluate", *SMALL, *f"scenario.{many}".split(), "methods=[lbfgs,random]")
        assert ("scored on 2 others" in printed) == ("fading" in many)
        rows = table(tmp_path / "out")
        assert float(rows["random"]["sum_rate"]) < float(rows["lbfgs"]["sum_rate"])

    def test_a_configurator_that_overspends_is_not_ranked(self, refused, monkeypatch):
        def overspend(self, channels, **_):
            beams = 9 * channels.power.sqrt().unsqueeze(-1)
            return risnet.Configuration(torch.eye(channels.elements), beams, beams)

        monkeypatch.setattr(Configurator, "forward", overspend)
        assert "power budget" in refused("evaluate", *SMALL, "checkpoint=nr")

    def test_the_scenario_is_the_checkpoints_unless_one_is_chosen(self, command, tmp_path):
        def heading(scenario, *arguments):
            model = risnet.load_configurator("d")
            model.trained_on = {"scenario": scenario}
            save_configurator(model, tmp_path / "own.safetensors", overwrite=True)
            chosen = ("checkpoint=own.safetensors", "methods=learned", "draws=1")
            return command("evaluate", *chosen, *arguments)

        trained = {"_target_": "risnet.LinkScenario", "elements": 6, "users": 2}
        assert "R=2, M=6" in heading(trained)
        assert "R=2, M=4" in heading(trained, "scenario.elements=4")
        assert "K=3, M=16" in heading(trained, "scenario=default")
        assert "give its file as code=" in heading({"_target_": "pathlib.Path"})

    def test_networks_estimates_and_known_channels_stand_side_by_side(self, command, tmp_path):
        prior = risnet.Scenario(elements=4).sample(64, seed=1)
        for frames in (1, 2):
            sizes = PilotNetwork.options_for(prior) | {"width": 8, "codewords": 4}
            network = PilotNetwork(risnet.Architecture("d"), frames=frames, **sizes)
            network.prepare(prior)
            save_configurator(network, f"{frames}.safetensors")
        both = ("checkpoint=[1.safetensors,2.safetensors]", "coherence=30")
        command("evaluate", *SMALL, *both, "methods=[learned,lbfgs]", "frames=4")
        rows = list(table(tmp_path / "out").values())[:-1]
        assert [int(row["pilots"]) for row in rows] == [3, 6, 0, 3, 6, 12]
        shares = [float(row["net_rate"]) / float(row["sum_rate"]) for row in rows]
        assert shares == pytest.approx([0.9, 0.8, 1, 0.9, 0.8, 0.6])

        figure = ("figure=pilots", "scenario=default", "figure.x.values=[1,4]", "draws=3")
        levels = ("pilot_power_dbm=null", "pilot_noise_dbm=null")
        command("reproduce", *figure, *levels, *both, "scenario.elements=4", "output=out")
        points = {(r.kind, r.x): r.mean for r in read_table(tmp_path / "out" / "pilots.csv")}
        assert [x for kind, x in points if kind == "Pilot network"] == ["3", "6"]
        for key, row in ((("Pilot network", "6"), 1), (("Estimate, then solve", "12"), 5)):
            assert points[key] == pytest.approx(float(rows[row]["net_rate"]), rel=1e-4)

    def test_a_checkpoint_sets_the_architecture(self, command):
        assert "architecture d;" in command("evaluate", *SMALL, "checkpoint=d", "methods=learned")

    @pytest.mark.parametrize("error", ["nmse_db=5", "pilots=1"])
    def test_an_estimate_lowers_the_rate_and_not_the_bound(self, command, tmp_path, error):
        command("evaluate", *SMALL, "methods=lbfgs")
        informed = table(tmp_path / "out")
        command("evaluate", *SMALL, "methods=lbfgs", error, "overwrite=true")
        misled = table(tmp_path / "out")
        assert float(misled["lbfgs"]["sum_rate"]) < 0.9 * float(informed["lbfgs"]["sum_rate"])
        assert misled["upper bound"]["sum_rate"] == informed["upper bound"]["sum_rate"]

    def test_an_earlier_table_is_kept(self, command, refused, tmp_path):
        command("evaluate", *SMALL, "methods=random")
        before = table(tmp_path / "out")
        assert "overwrite=true" in refused("evaluate", *SMALL, "seed=1")
        assert table(tmp_path / "out") == before


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["checkpoint=d", "architecture=nr"], "trained for architecture=d, not architecture=nr"),
        (["checkpoint=nr", "objective=proportional_fair"], "proportional_fair"),
        (["methods=[bcd_pdd]", "objective=min_rate"], "min_rate"),
        (["objective=external_secrecy"], "eavesdroppers"),
        (["objective=min_rate", "solvers.lbfgs.starts=0"], "starts=0"),
        (["methods=[lbfgs]", "refine=3"], "add it to methods"),
        (["nmse_db=-10", "pilots=4"], "give one of them"),
        (["solvers.pgd.iterations=1"], "pgd is not a row"),
        (["coherence=100"], "no row sends pilots"),
        (["frames=2", "nmse_db=-10"], "errors of their own"),
        (["methods=[]"], "methods is empty"),
        (["architecture.group_size=3"], "does not divide"),
    ],
)
def test_a_mistake_gets_one_message(refused, tmp_path, arguments, said):
    assert said in refused("evaluate", *SMALL, *arguments)
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    "launcher",
    [["hydra/launcher=joblib", "hydra.launcher.n_jobs=2"], ["hydra/launcher=submitit_local"]],
    ids=["joblib", "submitit"],
)
def test_a_launcher_runs_each_job_in_its_own_folder(tmp_path, launcher):
    sweep = ["-m", "architecture=nr,d", "draws=4", "methods=[learned,lbfgs]", *launcher]
    subprocess.run([sys.executable, "-m", "risnet", "evaluate", *sweep], cwd=tmp_path, check=True)
    full, diagonal = (table(job) for job in sorted(tmp_path.glob("outputs/evaluate/*/[01]")))
    assert float(full["lbfgs"]["sum_rate"]) > float(diagonal["lbfgs"]["sum_rate"])


@pytest.mark.usefixtures("no_plots")
@pytest.mark.parametrize("error", ["nmse_db=-10", "pilots=1"])
def test_on_estimates_a_solver_that_knows_the_error_gets_a_row(error, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["evaluate", *SMALL, "methods=[learned,lbfgs]", error]) == 0
    table = (tmp_path / "out" / "table.md").read_text()
    assert "| lbfgs_robust" in table
    assert "knows that the error is" in table

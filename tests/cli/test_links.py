"""The commands on other systems than the circulator."""

import csv

import numpy as np
import pytest
import torch
from omegaconf import OmegaConf

import risnet
from risnet.cli import build
from risnet.cli.commands import CONFIG_FOLDER
from risnet.experiments.figures.table import read_table
from risnet.experiments.methods import configure

OTHERS = [pytest.param(name, marks=pytest.mark.slow) for name in ("uplink", "mimo", "pairs")]
SYSTEMS = ["downlink", *OTHERS]
SMALL = ("draws=3", "scenario.elements=4")
NR = risnet.Architecture("nr")

pytestmark = pytest.mark.usefixtures("undrawn")


def sampled(system, **settings):
    return risnet.LinkScenario(system, elements=4, **settings).sample(3, seed=0)


def sum_rate(links):
    return risnet.rates(links, risnet.solve(links, NR)).sum(-1).mean().item()


def test_the_config_has_the_librarys_defaults():
    scenario = OmegaConf.load(CONFIG_FOLDER / "scenario" / "downlink.yaml")
    assert build.instantiate(scenario) == risnet.LinkScenario()


@pytest.mark.parametrize("system", SYSTEMS)
def test_solve_saves_what_gives_its_rates(command, tmp_path, system):
    command("solve", f"scenario={system}", *SMALL, "scenario.antennas=2", "output=result.npz")
    links = sampled(system, antennas=2)
    with np.load(tmp_path / "result.npz") as saved:
        found = risnet.Configuration(saved["scattering"], saved["precoders"], saved["combiners"])
        np.testing.assert_allclose(saved["rates"], risnet.rates(links, found), atol=1e-9)
        assert saved["rates"].sum(-1).mean() == pytest.approx(sum_rate(links))


@pytest.mark.parametrize("system", SYSTEMS)
@pytest.mark.slow
def test_evaluate_has_no_secrecy_and_accounts_for_every_method(command, tmp_path, system):
    short = "solvers.bcd_pdd.iterations=3"
    printed = command("evaluate", f"scenario={system}", *SMALL, short, "output=out")
    with (tmp_path / "out" / "table.csv").open() as file:
        rows = {row["method"]: float(row["sum_rate"]) for row in csv.DictReader(file)}
    assert rows["lbfgs"] == pytest.approx(sum_rate(sampled(system)))
    assert rows["random"] < rows["bcd_pdd"] < rows["upper bound"] > rows["lbfgs"]
    assert ("learned" in rows) != ("Left out learned: " in printed)
    assert "ecrecy" not in printed


@pytest.mark.parametrize("system", SYSTEMS)
def test_a_sweep_measures_each_stream(command, tmp_path, system):
    figure = ("figure.x.values=[5,10]", "figure.kinds=[nr]", "figure.measures=[link_rates]")
    command("reproduce", "figure=sweep", f"scenario={system}", *SMALL, *figure, "output=out")
    rows = [row for row in read_table(tmp_path / "out" / "sweep.csv") if row.x == "5"]
    links = sampled(system, distance=5)
    assert len({row.part for row in rows}) == len(links.streams)
    assert sum(row.mean for row in rows) == pytest.approx(sum_rate(links), rel=1e-4)


@pytest.mark.slow
def test_the_manuals_own_system_is_one_file_and_one_config(command, tmp_path):
    page = (CONFIG_FOLDER.parent / "docs" / "extending.md").read_text("utf-8")
    (tmp_path / "cells.py").write_text(page.split("```python\n")[-1].split("```")[0])
    (tmp_path / "mine" / "scenario").mkdir(parents=True)
    (tmp_path / "mine/scenario/cells.yaml").write_text("{_target_: cells.TwoCells, distance: 10}")
    own = ("--config-dir", "mine", "scenario=cells", "code=cells.py", "draws=2", "solver=random")
    assert "T=2, R=4" in command("solve", *own)
    command("reproduce", "figure=sweep", "figure.kinds=[d]", "output=out", *own)
    rows = read_table(tmp_path / "out" / "sweep.csv")
    assert rows[0].mean > rows[-1].mean


@pytest.mark.parametrize(
    ("arguments", "named"),
    [("solve pilots=1", "pilots"), ("solve objective=external_secrecy", "eavesdropper")],
)
def test_what_a_downlink_lacks_is_refused_by_name(refused, arguments, named):
    assert named in refused(*arguments.split(), "scenario=downlink", *SMALL)


def test_a_large_random_surface_is_random_for_the_truth_and_aimed_by_the_estimate():
    scenario = risnet.LinkScenario("mimo", elements=256, streams=1, antennas=2, rician_factor=1e6)
    truth = scenario.sample(1, seed=0)
    # Both ends see the same direction, in which anything near Φ = I would be a mirror.
    truth = truth.replace(from_surface=truth.to_surface.mH)[[0] * 200]
    known = risnet.perturb(truth, 10, seed=0)
    found = configure(known, NR, method="random", truth=truth)
    through = truth.from_surface[:, 0] @ found.scatter(truth.to_surface[:, 0].mT).mT
    haar = truth.to_surface.abs().square().mean() ** 2 * 256
    assert through.abs().square().mean() / haar == pytest.approx(1, abs=0.25)
    believed = known.from_surface[:, 0] @ found.scatter(known.to_surface[:, 0].mT).mT
    gain = (believed @ found.precoders.mT).norm(dim=(1, 2))
    torch.testing.assert_close(gain, torch.linalg.matrix_norm(believed, 2) * 0.1**0.5)

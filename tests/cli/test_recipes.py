"""Each recipe of CONTRIBUTING.md takes one file and one config. test_links.py adds a system."""

import sys
from pathlib import Path

import pytest
import torch

import risnet
from risnet.io import load_result, save_channels
from risnet.solvers.table import SOLVERS
from risnet.system.objectives import OBJECTIVES

RECIPES = Path(__file__).parents[1] / "recipes"
QUICK = ("solver.starts=8", "solver.iterations=40")


@pytest.fixture
def solve(command, tmp_path):
    """Run `risnet solve` on `channels` with one config of the user's, and return the result."""

    def run(channels, *arguments, **configs):
        save_channels("channels.npz", channels, overwrite=True)
        (tmp_path / "mine").mkdir(exist_ok=True)
        for group, text in configs.items():
            (tmp_path / "mine" / group).mkdir()
            (tmp_path / "mine" / group / "own.yaml").write_text(text)
            arguments += (f"{group}=own",)
        files = ("channels=channels.npz", "output=result.npz", "overwrite=true")
        command("solve", "--config-dir", "mine", *files, *arguments)
        return load_result("result.npz")

    yield run
    SOLVERS.pop("best_of", None)
    OBJECTIVES.pop("harmonic_rate", None)
    for name in ("own_objective", "own_surface", "own_solver"):
        sys.modules.pop(name, None)


def test_an_objective(solve):
    channels = risnet.Scenario(elements=4, power_dbm=30).sample(2, seed=0)
    own = (f"code={RECIPES}/own_objective.py", "objective=harmonic_rate")
    fair = solve(channels, "architecture=r", *own, *QUICK).rates
    greedy = risnet.rates(channels, risnet.solve(channels, risnet.Architecture("r")))
    assert ((1 / fair).sum(-1) < 0.9 * (1 / greedy).sum(-1)).all()


def test_a_solver(solve):
    channels = risnet.Scenario(elements=8).sample(4, seed=0)
    rates = solve(
        channels, f"code={RECIPES}/own_solver.py", solver="{method: best_of, tries: 3}"
    ).rates
    tries = [risnet.solve(channels, risnet.Architecture("nr"), "random", seed) for seed in range(3)]
    best = torch.stack([found.history[:, -1] for found in tries]).amax(0)
    torch.testing.assert_close(rates.mean(-1), best)
    with pytest.raises(risnet.InputError, match="did you mean 'best_of'"):
        risnet.solve(channels, risnet.Architecture("d"), method="bestof")


def test_a_set_of_surfaces(solve, command):
    link = risnet.LinkScenario("mimo", elements=6, antennas=1).sample(2, seed=0)
    config = "{_target_: own_surface.LossyDiagonal, amplitude: 0.5}"
    rates = solve(link, f"code={RECIPES}/own_surface.py", *QUICK, architecture=config).rates
    gain = 0.5 * (link.to_surface.flatten(1) * link.from_surface.flatten(1)).abs().sum(-1, True)
    best = torch.log2(1 + gain**2 * link.power / link.noise)
    torch.testing.assert_close(rates, best, rtol=2e-3, atol=0)

    own = ("--config-dir", "mine", "architecture=own", f"code={RECIPES}/own_surface.py")
    printed = command("evaluate", *own, "channels=channels.npz", "methods=[learned,random]")
    assert "LossyDiagonal" in printed


@pytest.mark.parametrize("method", ["task", "grid", "lbfgs.method", "", None, ["lbfgs"]])
def test_only_a_row_of_the_table_is_a_method(method):
    channels = risnet.Scenario().sample(1, seed=0)
    with pytest.raises(risnet.InputError, match="choose bcd_pdd, lbfgs, pgd, pp_admm or random"):
        risnet.solve(channels, risnet.Architecture("d"), method=method)

import numpy as np
import pytest
import scipy.io
import torch

import risnet
from risnet.io import load_result
from risnet.solvers.table import SOLVERS


def saved(path):
    arrays = scipy.io.loadmat(path) if path.suffix == ".mat" else np.load(path)
    parts = (arrays[name] for name in ("scattering", "precoders", "combiners"))
    return risnet.Configuration(*parts), torch.from_numpy(arrays["rates"])


@pytest.mark.parametrize(
    ("solver", "output"), [("lbfgs", "out.mat"), ("learned", "out.npz"), ("random", "out.npz")]
)
def test_the_file_holds_a_feasible_answer_and_its_rates(
    command, channel_file, tmp_path, assert_feasible, solver, output
):
    channels = channel_file()
    surface = ["architecture=r", "architecture.group_size=4"]
    command("solve", "channels=channels.npz", *surface, f"solver={solver}", f"output={output}")
    configuration, rates = saved(tmp_path / output)
    assert_feasible(configuration, channels, risnet.Architecture("r", 4))
    torch.testing.assert_close(rates, risnet.rates(channels, configuration))


@pytest.mark.parametrize("name", ["mesuré (1) [a, b].NPZ", "${x} it's.npz"])
def test_odd_paths(command, channel_file, tmp_path, name):
    channel_file(name)
    command("solve", f"channels={name}", "solver=random", "output=结果 [1]/é (2).npz")
    assert saved(tmp_path / "结果 [1]/é (2).npz")[1].shape == (3, 3)


def test_objective_and_power_control_reach_the_solver(command, channel_file, tmp_path):
    channels = channel_file()
    task = {"objective": "min_rate", "power_control": False}
    settings = [f"{key}={value}" for key, value in task.items()]
    command("solve", "channels=channels.npz", "architecture=d", *settings, "output=out.npz")
    configuration, rates = saved(tmp_path / "out.npz")
    expected = risnet.solve(channels, risnet.Architecture("d"), **task)
    torch.testing.assert_close(rates, risnet.rates(channels, expected))
    torch.testing.assert_close(configuration.precoders.abs().square().sum(-1), channels.power)


def test_an_estimate_configures_and_the_truth_scores(command, channel_file, tmp_path):
    channels = channel_file()
    command("solve", "channels=channels.npz", "nmse_db=0", "output=out.npz")
    configuration, rates = saved(tmp_path / "out.npz")
    torch.testing.assert_close(rates, risnet.rates(channels, configuration))
    informed = risnet.rates(channels, risnet.solve(channels, risnet.Architecture("nr")))
    assert rates.mean() < 0.8 * informed.mean()


def test_an_output_is_checked_before_the_work_and_kept(command, refused, tmp_path, monkeypatch):
    (tmp_path / "out.npz").write_text("precious")
    with monkeypatch.context() as patch:
        patch.setattr("risnet.cli.solve.configure", lambda *_, **__: pytest.fail("work began"))
        assert "overwrite=true" in refused("solve", "output=out.npz")
        assert "neither true nor false" in refused("solve", "output=out.npz", "overwrite=no")
        assert "not a folder" in refused("solve", "output=out.npz/inner.npz")
        assert ".mat" in refused("solve", "output=out.txt")
        assert "compact" in refused("solve", "scenario.elements=20000", "draws=1", "output=big.mat")
    assert (tmp_path / "out.npz").read_text() == "precious"
    command("solve", "draws=2", "solver=random", "output=out.npz", "overwrite=true")
    assert len(saved(tmp_path / "out.npz")[1]) == 2


def test_a_compact_result_is_small_and_loads_back(command, tmp_path):
    command("solve", "scenario.elements=512", "draws=1", "compact=true", "output=out.npz")
    assert (tmp_path / "out.npz").stat().st_size < 512**2
    configuration, rates = load_result(tmp_path / "out.npz")
    channels = risnet.Scenario(elements=512).sample(1, seed=0)
    torch.testing.assert_close(rates, risnet.rates(channels, configuration))


def test_runs_and_jobs_get_folders_of_their_own(command, tmp_path):
    for sweep in ([], [], ["-m", "seed=0,1"]):
        command("solve", "draws=1", "solver=random", *sweep)
    assert len(list(tmp_path.glob("outputs/solve/**/result.npz"))) == 4


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["channels=absent.mat"], "absent.mat"),
        (["channels=nan.npz"], "NaN"),
        (["channels=shape.npz"], "direct"),
        (["channels=nan.npz", "scenario.power_dbm=30"], "file.power_dbm"),
        (["architecture.kind=x"], "unknown kind 'x'"),
        (["architecture.group_size=5"], "does not divide 16"),
        (["scenario.elements=many"], "elements='many'"),
        (["scenario=null"], "name of a choice"),
        (["draws=0"], "draws=0"),
        (["checkpoint=best.ckpt"], "solver=learned"),
        (["solver=learned", "checkpoint=absent.ckpt"], "absent.ckpt"),
        (["solver=learned", "checkpoint=d", "architecture=r"], "architecture=d"),
        (["solver=learned", "objective=proportional_fair"], "proportional_fair"),
        (["solver=bcd_pdd", "objective=min_rate"], "min_rate"),
        (["objective=external_secrecy"], "eavesdroppers"),
        (["channels", "=", "a.mat"], "key=value"),
    ],
)
def test_a_mistake_gets_one_message(refused, channel_file, tmp_path, arguments, said):
    channel_file("nan.npz", ris=np.full((3, 3, 8, 1), np.nan))
    channel_file("shape.npz", direct=np.zeros((3, 2, 2, 1, 1)))
    assert said in refused("solve", *arguments)
    assert not list(tmp_path.rglob("result.npz"))


@pytest.mark.parametrize(
    ("settings", "said"),
    [({"subcarriers": 3, "bandwidth": 1e8}, "3 subcarriers"), ({"fading_samples": 3}, "3 fading")],
)
def test_one_surface_serves_many_channels(command, settings, said):
    typed = [f"scenario.{key}={value}" for key, value in ({"elements": 4} | settings).items()]
    printed = command("solve", "scenario=downlink", *typed, "draws=2", "output=out.npz")
    assert f"F={said}" in printed
    assert ("On fresh samples" in printed) == ("fading_samples" in settings)
    links = risnet.LinkScenario(elements=4, **settings).sample(2, seed=0)
    configuration, rates = load_result("out.npz")
    assert configuration.precoders.shape[:2] == (2, 3)
    torch.testing.assert_close(rates, risnet.rates(links, configuration))


OWN = """
import risnet, torch

class Damped(risnet.extend.SurfaceSet):
    def block_size(self, elements):
        return 1

    def project(self, blocks):
        return 0.5 * (1j * blocks.angle()).exp()

class Mirror(risnet.extend.Solver):
    name = "damped_mirror"

    def solve(self, channels, surfaces, gain=0.5, boost=1):
        found = risnet.beamform(channels, -gain * torch.eye(channels.elements), self.objective)
        return risnet.Configuration(found.scattering, boost * found.precoders, found.combiners)
"""


def test_an_own_solver_on_an_own_surface_is_checked(command, refused, tmp_path):
    files = {
        "damped.py": OWN,
        "solver/mirror.yaml": "method: damped_mirror",
        "architecture/damped.yaml": "_target_: damped.Damped",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    own = ("solve", "-cd", ".", "code=damped.py", "solver=mirror", "architecture=damped", "draws=1")
    try:
        assert "; Damped;" in command(*own, "output=out.npz")
        assert np.allclose(np.load("out.npz")["scattering"], -0.5 * np.eye(16))
        assert "0.5 away from" in refused(*own, "+solver.gain=1")
        assert "power budget by 300%" in refused(*own, "+solver.boost=2")
    finally:
        SOLVERS.pop("damped_mirror", None)

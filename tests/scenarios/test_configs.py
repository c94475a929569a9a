from pathlib import Path

import pytest
from hydra import compose, initialize_config_dir

import risnet
from risnet.cli import build


def shipped(name, *overrides):
    with initialize_config_dir(str(Path(__file__).parents[2] / "conf"), version_base=None):
        return build.scenario(compose("solve", [f"scenario={name}", *overrides]))


@pytest.mark.parametrize(
    "name", ["default", "downlink", "site", "jiang", "two_sided", "near_field"]
)
def test_every_config_has_the_keys_of_a_band(name):
    band = ["carrier=3e9", "subcarriers=2", "bandwidth=1e8", "delay_spread=1e-8"]
    scenario = shipped(name, *(f"scenario.{key}" for key in [*band, "fading_samples=null"]))
    assert scenario.sample(1, seed=0).frequencies.tolist() == [2.975e9, 3.025e9]


@pytest.mark.slow
def test_jiang_cheng_and_yus_sum_rates():
    links, d = shipped("jiang").sample(4000, seed=0), risnet.Architecture("d")

    def sum_rate(links, method):
        return float(risnet.rates(links, risnet.solve(links, d, method=method)).sum(1).mean())

    assert sum_rate(links[:1000], "lbfgs") > 5.446
    assert sum_rate(links, "random") == pytest.approx(2.791, rel=0.02)

import math

import pytest
import torch

import risnet
from risnet import Scenario


@pytest.mark.parametrize("factor", [0, 1, 5])
def test_mean_power_and_rician_factor(factor):
    distances = torch.tensor([10.0, 35.0, 50.0])
    ris = Scenario(antennas=2, distance=distances, rician_factor=factor).sample(2000, seed=0).ris
    power = ris.abs().square().mean((0, 2, 3))
    assert power / (1e-3 * distances**-2.2) == pytest.approx([1] * 3, rel=0.02)
    measured = ris.mean(0).abs().square().mean((1, 2)) / ris.var(0).mean((1, 2))
    assert measured == pytest.approx([factor] * 3, rel=0.03, abs=0.01)


def test_line_of_sight():
    scenario = Scenario(4, (60, 90), antennas=2, rician_factor=math.inf)
    ris = scenario.sample(1, seed=0).ris[0, 0]
    expected = torch.tensor([[1, 1j], [1j, -1], [-1, -1j], [-1j, 1]], dtype=ris.dtype)
    torch.testing.assert_close(ris / ris[0, 0], expected)


def test_direct_links_and_self_interference():
    settings = {"elements": 1, "angles": (30, 90, 90), "antennas": 2}
    direct = Scenario(**settings, direct_links=True, blockage_db=10).sample(4000, seed=0).direct
    assert torch.equal(direct[:, 0, 1], direct[:, 1, 0].mT)
    power = direct.abs().square().mean((0, 3, 4))
    assert power[0, 1] / (1e-4 * 35**-3.3) == pytest.approx(1, rel=0.03)  # An equilateral triangle.
    assert power[1, 2] / 1e-4 == pytest.approx(1, rel=0.03)  # Never nearer than 1 m.
    assert power.diagonal() / 1e-10 == pytest.approx([1] * 3, rel=0.03)
    assert not Scenario(**settings).sample(2, seed=0).direct[:, 0, 1].any()


def test_a_seed_fixes_the_draws_and_leaves_the_global_generator():
    scenario, state = Scenario(angles=None, users=4), torch.get_rng_state()
    first, again, other, fresh = (scenario.sample(2, seed=seed) for seed in (1, 1, 2, None))
    assert torch.equal(first.ris, again.ris)
    assert not torch.equal(first.ris, other.ris)
    assert not torch.equal(fresh.ris, scenario.sample(2).ris)
    assert torch.equal(state, torch.get_rng_state())


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"elements": 0}, "elements=0"),
        ({"elements": 2.5}, "whole number"),
        ({"angles": (30,)}, "at least 2"),
        ({"angles": 30}, "must be a list"),
        ({"users": 4}, "3 angles"),
        ({"power_dbm": (1, 2)}, "2 values"),
        ({"power_dbm": math.nan}, "NaN"),
        ({"power_dbm": "loud"}, "numeric"),
        ({"power_dbm": None}, "numeric"),
        ({"distance": -1}, "positive"),
        ({"rician_factor": -3}, "not in dB"),
        ({"direct_links": "no"}, "boolean"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(risnet.InputError, match=message):
        Scenario(**settings)


def test_a_seed_gives_the_released_channels():
    channels = Scenario(
        angles=None,
        users=4,
        antennas=2,
        power_dbm=(1, 2, 3, 4),
        distance=(5, 10, 20, 30),
        rician_factor=(0, 1, math.inf, 4),
        direct_links=True,
        blockage_db=3,
        eve_angles=(1, 20, 30, 40),
        eve_distance=(3, 4, 5, 6),
    ).sample(5, seed=3)
    released = {
        "ris": 0.0007480721132141501 - 0.0009707525256607118j,
        "direct": 8.285947226374894e-05 + 2.087503330287646e-06j,
        "eve_ris": -0.00094749377066853 + 0.0014061674939320132j,
        "eve_direct": -6.479685489441636e-05 + 0.00024552707035408j,
    }
    for name, value in released.items():
        assert complex(getattr(channels, name).flatten()[-2]) == pytest.approx(value, rel=1e-9)

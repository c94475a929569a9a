"""What every scenario does alike."""

import dataclasses
import io
import pickle
import warnings
from pathlib import Path

import pytest
import torch
from lightning_utilities import apply_to_collection

import risnet
from risnet import LinkScenario, PlanarArray, Propagation, Scenario, Site
from risnet.learning import Mix, WideMix

PANEL = PlanarArray((0, 0, 0), (2, 2), two_sided=True)
CROWD = PlanarArray((9, 0, 0), scatter=(4, 4, 0))
SCENARIOS = [
    Scenario(4, None, direct_links=True, eve_angles=(1, 2, 3), coupling="isotropic"),
    LinkScenario("uplink", elements=4, direct_links=True),
    Site(PANEL, CROWD, 2 * [CROWD], eavesdroppers=CROWD, direct={}, coupling="isotropic"),
    Site(PANEL, users=2 * [CROWD], self_interference_db=0, plane_waves=True),
]
every_scenario = pytest.mark.parametrize("scenario", SCENARIOS)


def same(first, second):
    first, second = first.links(), second.links()
    names = ("to_surface", "from_surface", "direct", "power", "noise")
    return all(torch.equal(getattr(first, name), getattr(second, name)) for name in names)


@every_scenario
def test_a_seed_fixes_the_draws_in_both_precisions(scenario):
    state, first = torch.get_rng_state(), scenario.sample(2, seed=1)
    assert same(first.to(torch.complex64), scenario.sample(2, 1, torch.complex64))
    assert not same(first, scenario.sample(2, seed=2))
    assert not same(scenario.sample(2), scenario.sample(2))
    assert torch.equal(state, torch.get_rng_state())


@pytest.mark.parametrize(
    "scenario", [*SCENARIOS, Mix(), WideMix(["circulator"]), WideMix(["mimo"])]
)
def test_sampling_ignores_the_default_device(scenario):
    with torch.device("meta"):
        channels = dataclasses.replace(scenario).sample(2, seed=0)
    assert same(channels, scenario.sample(2, seed=0))


@every_scenario
def test_replace_changes_one_setting_of_a_copy(scenario):
    louder = scenario.replace(power_dbm=30)
    assert (scenario.power_dbm, louder.sample(1, seed=0).power.unique()) == (20, 1)
    assert louder.replace(power_dbm=20) == scenario
    assert scenario.replace(subcarriers=4, bandwidth=1e6).replace(subcarriers=None) == scenario


@every_scenario
def test_a_scenario_can_be_a_hyperparameter(scenario):
    assert apply_to_collection(scenario, torch.Tensor, torch.clone) == scenario  # As loggers do.
    expected = scenario.sample(1, seed=0)
    torch.save(scenario, file := io.BytesIO())
    loaded = torch.load(io.BytesIO(file.getvalue()), weights_only=True)
    assert same(loaded.sample(1, seed=0), expected)
    with pytest.raises(dataclasses.FrozenInstanceError):
        loaded.power_dbm = 0


def test_pickles_from_before_bands_take_the_new_settings():
    stored = pickle.loads((Path(__file__).parent / "scenarios_8f17ecc.pickle").read_bytes())
    assert stored == [Scenario(4, spacing=0.25), LinkScenario("uplink", users=2)]
    for scenario in stored:
        assert apply_to_collection(scenario, torch.Tensor, torch.clone) == scenario
        assert scenario.replace(fading_samples=3).sample(1, seed=0).sizes.samples == 3


@pytest.mark.parametrize(
    ("scenario", "released"),
    [
        (
            LinkScenario("uplink", antennas=2, direct_links=True),
            [0.0017895629204 + 0.00075967903256j, -6.7829074617e-05 + 0.00035561929458j],
        ),
        (
            Scenario(spacing=0.25, rows=2, coupling="isotropic"),
            [0.026891492345 - 0.0019817621013j, -1.053750785e-05 + 4.26452784e-06j],
        ),
        (Mix(), [2.9842926297 + 0.6798813029j, 458.20815151 + 108.48259979j]),
        (WideMix(["circulator"]), [0.17122718992 - 8.6273918059j, 3.6737217338 - 0.22307676693j]),
        (WideMix(["pairs"]), [-6.0488153948 + 12.922831429j, -1663.6571522 - 1765.2659213j]),
    ],
)
def test_a_seed_gives_the_released_draws(scenario, released):
    links = scenario.sample(3, seed=5).links()
    measured = [complex(each.sum()) for each in (links.from_surface, links.direct)]
    assert measured == pytest.approx(released, rel=1e-9, abs=0)


@every_scenario
@pytest.mark.parametrize(
    "slip", [{"noise_dbm": 1e-11}, {"noise_dbm": 80}, {"power_dbm": 0.1}], ids=str
)
def test_watts_given_as_dbm_are_pointed_out(scenario, slip):
    with pytest.warns(UserWarning, match=next(iter(slip))) as caught:
        scenario.replace(**slip)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("kind", "slip"),
    [
        (Scenario, {"reference_loss_db": -30}),
        (Scenario, {"power_dbm": (20, 0.2, 20)}),
        (Scenario, {"blockage_db": -10}),
        (LinkScenario, {"reference_loss_db": 1e-3}),
        (LinkScenario, {"direct_exponent": -3.3}),
        (Propagation, {"loss_db": -30}),
        (Propagation, {"exponent": -2}),
    ],
)
def test_other_slips_of_unit_are_pointed_out(kind, slip):
    with pytest.warns(UserWarning, match=next(iter(slip))):
        kind(**slip)


def test_ordinary_levels_raise_no_warning():
    with warnings.catch_warnings(action="error"):
        Scenario(power_dbm=(-10, 0, 1), noise_dbm=(-174, 0, 30), reference_loss_db=0)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"subcarriers": 8}, "needs both"),
        ({"bandwidth": 1e8}, "needs both"),
        ({"subcarriers": 0, "bandwidth": 1e8}, "subcarriers=0"),
        ({"subcarriers": 8, "bandwidth": 100}, "100 MHz is 100e6"),
        ({"subcarriers": 8, "bandwidth": 5e9}, "below 0 Hz"),
        ({"subcarriers": 8, "bandwidth": 1e8, "fading_samples": 2}, "both ask"),
        ({"fading_samples": 1.5}, "whole number"),
        ({"delay_spread": 50}, "50 ns is 50e-9"),
        ({"carrier": 28}, "hertz"),
    ],
)
def test_bad_bands_are_named(settings, message):
    for scenario in SCENARIOS:
        with pytest.raises(risnet.InputError, match=message):
            scenario.replace(**settings)

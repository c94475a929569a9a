"""The configurator for one surface and many channels."""

import pytest
import torch

import risnet
from risnet import Architecture, InputError, LinkScenario, Scenario
from risnet.learning import load_configurator, many, save_configurator
from risnet.learning.many import ManyChannels
from risnet.system.feasibility import check_feasible

BAND = {"subcarriers": 4, "bandwidth": 50e6, "delay_spread": 50e-9}
CASES = [
    (Scenario(8, power_dbm=35, **BAND), Architecture("nr")),
    (LinkScenario(elements=8, users=2, power_dbm=35, **BAND), Architecture("r", 4)),
    (
        LinkScenario("uplink", elements=8, users=2, power_dbm=35, fading_samples=4),
        Architecture("r"),
    ),
    (
        LinkScenario("mimo", elements=8, antennas=2, power_dbm=35, fading_samples=4),
        Architecture("d"),
    ),
]


@pytest.mark.parametrize(("scenario", "architecture"), CASES)
@pytest.mark.parametrize(
    ("objective", "power_control", "share"),
    [("sum_rate", True, 0.95), ("sum_rate", False, 0.95), ("min_rate", True, 0.75)],
)
def test_it_is_feasible_and_nears_the_solver(
    scenario, architecture, objective, power_control, share
):
    channels, goal = (
        scenario.sample(4, seed=0),
        {"objective": objective, "power_control": power_control},
    )
    with torch.no_grad():
        found = ManyChannels(architecture, **goal)(channels)
    check_feasible(channels, found, architecture, power_control)
    ours, best = (
        risnet.objective_value(channels, each, objective).mean()
        for each in (found, risnet.solve(channels, architecture, starts=8, **goal))
    )
    assert ours > share * best


def test_one_link_through_one_element_fills_the_band_with_water():
    gains = torch.tensor([4.0, 2.0, 1.0, 0.1], dtype=torch.float64)
    sides = gains.sqrt().view(1, 4, 1, 1, 1), torch.ones(1, 4, 1, 1, 1)
    links = risnet.Links(*sides, power=1, noise=1, frequencies=[1e9, 2e9, 3e9, 4e9])
    powers = ManyChannels(Architecture("d"))(links).precoders.abs().square().flatten()
    level = (4 + (1 / gains[:3]).sum()) / 3
    torch.testing.assert_close(powers, (level - 1 / gains).clamp(min=0), atol=1e-3, rtol=0)


def test_training_gains_on_unseen_draws_and_the_weights_return_from_a_file(tmp_path):
    scenario, model = CASES[0][0], ManyChannels(Architecture("nr"), layers=6, heads=1)
    unseen, optimizer = scenario.sample(64, seed=99), torch.optim.Adam(model.parameters(), 0.2)
    before = risnet.rates(unseen, model(unseen)).mean()
    for seed in range(8):
        optimizer.zero_grad()
        model.loss(scenario.sample(16, seed=seed)).backward()
        optimizer.step()
    save_configurator(model, tmp_path / "many.safetensors")
    loaded = load_configurator(tmp_path / "many.safetensors")
    assert risnet.rates(unseen, loaded(unseen)).mean() > 1.002 * before


@pytest.mark.parametrize(
    "change", [{"power": 0}, {"noise": 1e-25}, {"noise": 1e3}, {"weights": [0, 1]}]
)
def test_extreme_channels_give_finite_answers_and_gradients(change):
    channels = CASES[1][0].sample(2, seed=0, dtype=torch.complex64).replace(**change)
    model = ManyChannels(Architecture("nr"), layers=6, heads=2)
    found = model(channels)
    check_feasible(channels, found, model.architecture)
    risnet.rates(channels, found).sum().backward()
    assert model.corrections.grad.isfinite().all()


def test_chunks_of_draws_change_nothing(monkeypatch):
    channels, model = CASES[3][0].sample(3, seed=0), ManyChannels(Architecture("d"), layers=4)
    whole = risnet.rates(channels, model(channels))
    monkeypatch.setattr(many, "_CHUNK_ENTRIES", 1)
    torch.testing.assert_close(risnet.rates(channels, model(channels)), whole)
    assert len(model(channels[:0])) == 0
    with torch.device("meta"):
        torch.testing.assert_close(risnet.rates(channels, model(channels)), whole)


def test_what_it_cannot_serve_is_refused():
    with pytest.raises(InputError, match="have neither; use Unrolled"):
        ManyChannels(Architecture("d"))(Scenario().sample(1, seed=0))
    with pytest.raises(InputError, match="cannot serve internal_secrecy"):
        ManyChannels(Architecture("d"), "internal_secrecy")


def test_the_narrowband_network_refuses_many_channels():
    with pytest.raises(InputError, match="Unrolled cannot serve subcarriers"):
        load_configurator("d")(CASES[0][0].sample(1, seed=0))

import math

import pytest
import torch

import risnet
from risnet import LinkScenario


@pytest.mark.parametrize(
    ("system", "settings", "shape", "streams"),
    [
        ("downlink", {}, (4, 1, 1, 4), [(0, 0), (0, 1), (0, 2), (0, 3)]),
        ("downlink", {"angles": (40, 80), "antennas": 3}, (2, 1, 3, 6), [(0, 0), (0, 1)]),
        ("uplink", {"users": 2, "base_antennas": 5}, (1, 2, 5, 1), [(0, 0), (1, 0)]),
        ("mimo", {}, (1, 1, 4, 4), [(0, 0)] * 4),
        ("mimo", {"antennas": 3, "base_antennas": 2}, (1, 1, 3, 2), [(0, 0)] * 2),
        ("pairs", {}, (3, 3, 1, 1), [(0, 0), (1, 1), (2, 2)]),
        (
            "pairs",
            {"users": 2, "antennas": 2, "streams": 2},
            (2, 2, 2, 2),
            [(0, 0), (0, 0), (1, 1), (1, 1)],
        ),
    ],
)
def test_sizes_and_streams(system, settings, shape, streams):
    links = LinkScenario(system, elements=6, **settings).sample(2, 0, torch.complex64)
    assert links.direct.shape == (2, *shape)
    assert (links.elements, links.dtype, list(links.streams)) == (6, torch.complex64, streams)
    assert not links.direct.any()


def test_each_hop_has_its_path_loss_and_rician_factor():
    links = LinkScenario(
        elements=8,
        angles=(60, 120),
        distance=(5, 40),
        rician_factor=(0, 4),
        base_angles=0,
        base_distance=40,
        base_rician_factor=2,
        direct_links=True,
        blockage_db=10,
    ).sample(4000, seed=0)
    near, far = links.from_surface.unbind(1)
    hops = [(links.to_surface[:, 0], 40, 2), (near, 5, 0), (far, 40, 4)]
    for channel, distance, factor in hops:
        assert channel.abs().square().mean() / (1e-3 * distance**-2.2) == pytest.approx(1, rel=0.02)
        measured = channel.mean(0).abs().square().mean() / channel.var(0).mean()
        assert measured == pytest.approx(factor, rel=0.03, abs=0.01)
    straight = torch.tensor([40**2 + 5**2 - 40 * 5, 3 * 40**2]).sqrt()  # The law of cosines.
    power = links.direct.abs().square().mean((0, 2, 3, 4))
    assert power / (1e-4 * straight**-3.3) == pytest.approx([1, 1], rel=0.04)


def test_line_of_sight():
    scenario = LinkScenario(
        "mimo", elements=3, antennas=2, angles=[60], base_angles=120, rician_factor=math.inf
    )
    links = scenario.sample(1, seed=0)
    expected = torch.tensor([[1, 1j], [1j, -1], [-1, -1j]], dtype=links.dtype)
    sending, hearing = links.to_surface[0, 0], links.from_surface[0, 0]
    torch.testing.assert_close(sending / sending[0, 0], expected.conj())
    torch.testing.assert_close(hearing / hearing[0, 0], expected.T)


def test_an_uplink_is_its_downlink_transposed():
    settings = {"users": 2, "antennas": 2, "base_antennas": 3, "direct_links": True}
    down = LinkScenario("downlink", noise_dbm=(-80, -70), **settings).sample(3, seed=1)
    up = LinkScenario("uplink", power_dbm=(0, 10), **settings).sample(3, seed=1)
    assert torch.equal(up.to_surface, down.from_surface.mT)
    assert torch.equal(up.from_surface, down.to_surface.mT)
    assert torch.equal(up.direct[:, 0, 1], down.direct[:, 1, 0].mT)
    assert up.power[0].tolist() == pytest.approx([1e-3, 1e-2])
    assert down.noise[0].tolist() == pytest.approx([1e-11, 1e-10], abs=0)


def test_a_seed_fixes_the_draws_and_leaves_the_global_generator():
    scenario, state = LinkScenario("pairs"), torch.get_rng_state()
    first, again, other = (scenario.sample(2, seed).to_surface for seed in (1, 1, 2))
    assert torch.equal(first, again)
    assert not torch.equal(first, other)
    assert torch.equal(state, torch.get_rng_state())


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"system": "down"}, "did you mean 'downlink'"),
        ({"system": "mimo", "users": 2}, "mimo is one link"),
        ({"users": 0}, "users=0"),
        ({"users": 3, "angles": (30, 60)}, "2 angles"),
        ({"base_antennas": 1.5}, "base_antennas=1.5"),
        ({"streams": 2}, "antennas=1"),
        ({"power_dbm": (1, 2, 3, 4)}, "expected one, for the base station"),
        ({"system": "uplink", "power_dbm": (1, 2)}, "each of 4 users"),
        ({"base_distance": 0}, "base_distance=0 must be positive"),
        ({"distance": None}, "numeric"),
        ({"rician_factor": (1, 2, 3, 4)}, "base_rician_factor"),
        ({"rician_factor": (1, 2), "base_rician_factor": 0}, "each of 4 users"),
        ({"base_rician_factor": -3}, "not in dB"),
        ({"weights": (1, 2)}, "each of 4 streams"),
        ({"structural_scattering": "no"}, "boolean"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(risnet.InputError, match=message):
        LinkScenario(**settings)

"""What the network from pilots promises, on every kind of system and surface."""

import math

import pytest
import torch

import risnet
from risnet.learning import PilotNetwork, save_configurator
from risnet.system.feasibility import check_feasible

D = risnet.Architecture("d")
SYSTEMS = {
    "circulator": risnet.Scenario(elements=8, power_dbm=40),
    "coupled": risnet.Scenario(elements=8, power_dbm=40, spacing=0.3, coupling="isotropic"),
    "downlink": risnet.LinkScenario("downlink", elements=8, users=3, direct_links=True),
    "uplink": risnet.LinkScenario("uplink", elements=8, users=2, base_antennas=3),
    "mimo": risnet.LinkScenario("mimo", elements=8, antennas=2, base_antennas=3),
    "pairs": risnet.LinkScenario("pairs", elements=8, structural_scattering=True),
}


def prepared(prior, architecture=D, **options):
    torch.manual_seed(0)
    options = {"frames": 3, "width": 8, "codewords": 8} | PilotNetwork.options_for(prior) | options
    network = PilotNetwork(architecture, **options)
    network.prepare(prior)
    return network.eval()


def network_for(system, architecture=D, **options):
    network = prepared(SYSTEMS[system].sample(128, seed=1), architecture, **options)
    with torch.no_grad():  # Untrained, the controllers would all be neutral.
        for weight in network.beamformer.parameters():
            weight.add_(0.05 * torch.randn_like(weight))
    return network, SYSTEMS[system].sample(4, seed=0)


def assert_same(first, second, tolerance=1e-4):
    for name in ("scattering", "precoders", "combiners"):
        ours, theirs = getattr(first, name), getattr(second, name)
        torch.testing.assert_close(ours, theirs, rtol=0, atol=tolerance)


@pytest.mark.parametrize(
    ("system", "kind", "group_size", "power_control"),
    [
        ("circulator", "nr", None, True),
        ("circulator", "r", 4, False),
        ("circulator", "d", None, True),
        ("coupled", "r", None, True),
        ("downlink", "nr", 2, False),
        ("downlink", "d", None, True),
        ("uplink", "nr", None, True),
        ("mimo", "r", None, True),
        ("pairs", "d", None, False),
    ],
)
def test_it_answers_from_the_looks_of_sound_and_all_is_feasible(
    system, kind, group_size, power_control
):
    architecture = risnet.Architecture(kind, group_size)
    network, links = network_for(system, architecture, power_control=power_control)
    answer = network(links, seed=3)
    check_feasible(links, answer, architecture, power_control)
    looks = risnet.sound(links, network.patterns, network.variance, seed=3)
    assert_same(network.from_pilots(looks.detach().numpy()), answer, 2e-3)

    network.training_progress = 0.5
    network.loss(links.to(torch.complex64)).backward()
    assert all(
        weight.grad.isfinite().all() for weight in network.parameters() if weight.grad is not None
    )
    before = network.patterns.detach()
    torch.optim.Adam(network.parameters(), 0.1).step()
    assert not network.patterns.allclose(before, atol=0.01)
    beams = torch.ones(3, 1, 1)
    patterns = risnet.Configuration(network.patterns, beams, beams)
    assert patterns.constraint_error(architecture).max() < 1e-4


@pytest.mark.parametrize("refine", [0, 3])
def test_channels_with_the_same_looks_get_the_same_answer(refine):
    network, links = network_for("downlink", frames=1)
    network.double().refine = refine
    # Other cascades, and a direct link that hides the difference under the one pattern.
    other = SYSTEMS["downlink"].sample(4, seed=9)
    gap = [risnet.sound(each, network.patterns.detach(), 0)[:, 0] for each in (links, other)]
    other = other.replace(direct=other.direct + gap[0] - gap[1])
    assert_same(network(other), network(links), 1e-6)
    assert_same(network.configure(other), network.configure(links), 1e-6)
    assert not network(links.replace(direct=other.direct)).precoders.allclose(
        network(links).precoders
    )


def test_users_that_are_alike_can_be_renumbered():
    network, links = network_for("downlink")
    looks, order = risnet.sound(links, network.patterns, network.variance, seed=0), [2, 0, 1]
    answer, renumbered = network.from_pilots(looks), network.from_pilots(looks[:, :, order])
    beams = answer.precoders[:, order], answer.combiners[:, order]
    assert_same(renumbered, risnet.Configuration(answer.scattering, *beams), 1e-5)


@pytest.mark.parametrize("system", ["downlink", "uplink"])
def test_untrained_it_finds_lines_of_sight_from_fewer_frames_than_elements(system):
    ends = (
        risnet.PlanarArray((40, -40, 0), (1, 2)),
        2 * [risnet.PlanarArray((10, 0, 0), scatter=(0, 30, 0))],
    )
    site = risnet.Site(
        risnet.PlanarArray((0, 0, 0), (1, 16)),
        *ends[:: 1 if system == "downlink" else -1],
        via_surface=risnet.Propagation(30, 2.2, 1000),
        direct=None,
        power_dbm=45,
        plane_waves=True,
    )
    network = prepared(
        site.sample(1024, seed=1), risnet.Architecture("nr", 2), frames=6, codewords=128
    )
    links, others = (
        site.sample(32, seed=0),
        risnet.pilot_patterns(network.architecture, 16, 8, seed=5),
    )
    guess = network.guess(risnet.sound(links, network.patterns, network.variance, seed=0))
    expected, found = (risnet.sound(each, others, 0) for each in (links, guess))
    assert (found - expected).norm() < 0.25 * expected.norm()


def test_the_fit_steps_learn_the_scattering_from_many_frames():
    def error(fit_steps):
        network, links = network_for(
            "circulator", frames=24, fit_steps=fit_steps, pilot_power_dbm=60
        )
        guess = network.guess(risnet.sound(links, network.patterns, network.variance, seed=0))
        return (guess.ris - links.ris).norm() / links.ris.norm()

    assert error(8) < 0.5 * error(0)


def test_hard_channels_get_feasible_answers_from_pilots(kind, hard_channels, assert_feasible):
    prior = (
        hard_channels
        if len(hard_channels)
        else risnet.Scenario(hard_channels.elements).sample(1, seed=0)
    )
    network = prepared(prior, risnet.Architecture(kind), pilot_power_dbm=20)
    assert_feasible(network(hard_channels), hard_channels, network.architecture)
    network.training_progress = 0
    network.loss(prior).backward()
    gradients = [weight.grad for weight in network.parameters() if weight.grad is not None]
    assert all(gradient.isfinite().all() for gradient in gradients)


def test_the_pilots_have_the_stated_levels_and_are_fresh_only_in_training():
    network, links = network_for("uplink", pilot_power_dbm=15, pilot_noise_dbm=-100)
    assert network.pilots == 3 * 2
    assert network.variance.numpy() == pytest.approx(1e-13 / (2 * 10**-1.5), rel=1e-6, abs=0)
    assert network(links).precoders.equal(network(links).precoders)
    assert not network.train()(links).precoders.equal(network(links).precoders)


def test_a_saved_network_loads_whole(tmp_path):
    network, links = network_for("coupled", risnet.Architecture("nr"))
    save_configurator(network, tmp_path / "network.safetensors")
    loaded = risnet.load_configurator(tmp_path / "network.safetensors")
    looks = risnet.sound(links, loaded.patterns, loaded.variance, seed=0)
    assert loaded.patterns.equal(network.patterns)
    assert_same(loaded.from_pilots(looks), network.from_pilots(looks), 0)


def test_mistakes_are_named():
    network, links = network_for("downlink")
    looks = risnet.sound(links, network.patterns, network.variance, seed=0)
    mistakes = {
        r"\[B, P, R, T, Nr, Nt\] = \[4, 3, 3, 1, 1, 3\]": lambda: network.from_pilots(looks[:, :2]),
        "looks has shape": lambda: network.from_pilots(looks[0]),
        "NaN": lambda: network.from_pilots(looks * math.nan),
        "built for M = 8": lambda: network(SYSTEMS["downlink"].replace(elements=4).sample(1)),
        "structural_scattering=False": lambda: network(links.replace(structural_scattering=True)),
        "subcarriers or fading": lambda: network(
            SYSTEMS["downlink"].replace(fading_samples=2).sample(1)
        ),
        "call prepare": lambda: PilotNetwork(D, **network.options)(links),
        "no draws": lambda: network.prepare(links[:0]),
        "frames=0": lambda: PilotNetwork(D, frames=0),
        "number of dBm": lambda: PilotNetwork(D, pilot_power_dbm="loud"),
        "send no pilots": lambda: PilotNetwork(D, "external_secrecy"),
    }
    for message, mistake in mistakes.items():
        with pytest.raises(risnet.InputError, match=message):
            mistake()


def test_the_shipped_network_passes_the_published_one_at_120_pilots():
    network = risnet.load_configurator("d_pilots")
    place = {
        key: value for key, value in network.trained_on["scenario"].items() if key != "_target_"
    }
    links = risnet.Site(**place).sample(1024, seed=0, dtype=torch.complex64)
    with torch.no_grad():
        assert risnet.rates(links, network(links)).sum(-1).mean() > 5.295
    assert network.pilots == 15

import numpy as np
import pytest
import torch

import risnet
from risnet.estimation.pilots import look_variance, pilots_per_frame

NR, D = risnet.Architecture("nr"), risnet.Architecture("d")
SURFACES = [
    NR,
    D,
    risnet.Architecture("r"),
    risnet.Architecture("nr", 2),
    risnet.Architecture("d", bits=1),
    risnet.Circuit("band", width=1, gyrators=2),
    risnet.Circuit("band", width=1, component=risnet.Varactor(resistance=1.0, bits=2)),
]


@pytest.mark.parametrize("surface", SURFACES, ids=str)
def test_patterns_are_feasible_and_more_frames_extend_fewer(surface):
    patterns = risnet.pilot_patterns(surface, 8, frames=5, seed=1)
    beams = torch.ones(5, 1, 1)
    assert risnet.Configuration(patterns, beams, beams).constraint_error(surface).max() < 1e-8
    assert torch.allclose(risnet.pilot_patterns(surface, 8, frames=2, seed=1), patterns[:2])
    assert not torch.allclose(risnet.pilot_patterns(surface, 8, frames=5, seed=2), patterns)


@pytest.mark.parametrize("surface", SURFACES[:4], ids=str)
@pytest.mark.parametrize("sizes", [(1, 2, 3, 1), (2, 1, 1, 3), (2, 2, 2, 2)])
@pytest.mark.parametrize("structural", [False, True])
def test_a_look_is_the_effective_channel(random_links, surface, sizes, structural):
    links = random_links(*sizes, structural_scattering=structural)
    patterns = risnet.pilot_patterns(surface, 8, frames=3)
    arrays = (links.from_surface, patterns - structural * torch.eye(8), links.to_surface)
    expected = links.direct[:, None] + torch.einsum("brim,pmn,btnj->bprtij", *arrays)
    assert torch.allclose(risnet.sound(links, patterns.numpy(), 0), expected, atol=1e-18)


def test_looks_give_the_gains_of_a_coupled_circulator():
    channels = risnet.Scenario(elements=4).sample(2, seed=0)
    channels = channels.replace(coupling=50 * np.eye(4) + (8 + 5j) * (1 - np.eye(4)))
    patterns, beams = risnet.pilot_patterns(D, 4, frames=2), torch.ones(2, 3, 1)
    gains = risnet.gains(channels, risnet.Configuration(patterns[1], beams, beams))
    looks = risnet.sound(channels, patterns, 0)[:, 1, :, :, 0, 0]
    assert torch.allclose(looks / channels.noise.sqrt()[..., None], gains)


def test_errors_have_the_variance_of_each_link(random_links):
    links, patterns = random_links(2, 2, 2, 2, draws=50), risnet.pilot_patterns(D, 8, frames=20)
    variance, state = torch.tensor([[1.0, 2], [3, 4]]), torch.get_rng_state()
    looks = risnet.sound(links, patterns, variance, seed=0)
    errors = looks - risnet.sound(links, patterns, 0)
    assert (errors.abs().square().mean((0, 1, 4, 5)) / variance - 1).abs().max() < 0.06
    assert torch.equal(looks, risnet.sound(links, patterns, variance, seed=0))
    assert torch.equal(state, torch.get_rng_state())


def test_gradients_reach_the_channels_and_every_entry_of_a_pattern(random_links):
    links, patterns = random_links(1, 2, 2, 1, elements=2), 0.9 * risnet.pilot_patterns(D, 2, 2)

    def looks(sending, patterns):
        return 1e5 * risnet.sound(links.replace(to_surface=sending), patterns, 1e-10, seed=0)

    inputs = (links.to_surface.requires_grad_(), patterns.requires_grad_())
    assert torch.autograd.gradcheck(looks, inputs, fast_mode=True)


def test_the_side_with_fewer_antennas_sends(random_links):
    downlink, uplink = random_links(1, 3, 8, 1), random_links(2, 1, 2, 8)
    assert (pilots_per_frame(downlink), pilots_per_frame(uplink)) == (3, 4)
    expected = torch.tensor([2 / 3, 2 / 6, 2 / 12]).double().view(1, 3, 1).expand(2, 3, 1)
    assert torch.allclose(look_variance(downlink, [1, 2, 4], 2), expected)
    expected = uplink.noise[:, :, None] / (2 * uplink.power[:, None])
    assert torch.equal(look_variance(uplink), expected)


@pytest.mark.parametrize(
    ("patterns", "variance", "message"),
    [
        (torch.eye(8), 1, r"expected \[P, M, M\]"),
        (torch.ones(2, 8), 1, r"expected \[P, M, M\]"),
        (torch.ones(2, 8, 8), 1, "amplifies a wave 8 times"),
        (1.01 * torch.eye(8)[None], 1, "amplifies"),
        (torch.eye(8)[None], -100, "zero or more"),
        (torch.eye(8)[None], [1, 2], r"\[R, T\]"),
    ],
)
def test_bad_patterns_and_variances_are_refused(random_links, patterns, variance, message):
    with pytest.raises(risnet.InputError, match=message):
        risnet.sound(random_links(2, 2, 1, 1), patterns, variance)

import math

import numpy as np
import pytest
import torch

from risnet import LinkScenario, PlanarArray, Propagation, Scenario, Site
from risnet.scenarios.fading import frequency_basis

PANEL = PlanarArray((0, 0, 0), (1, 4))
BASE, USER = PlanarArray((8, -6, 0), (1, 2)), PlanarArray((3, 4, 0))
CROWD = PlanarArray((20, 0, 0), scatter=(30, 30, 0))
RAYLEIGH = [
    Scenario(4, rician_factor=0, direct_links=True, eve_angles=(1, 2, 3)),
    LinkScenario(
        "uplink", elements=4, angles=(30, 60), base_angles=90, rician_factor=0, direct_links=True
    ),
    Site(PANEL, BASE, USER, via_surface={}, direct={}, coupling="isotropic"),
    Site(PANEL, users=[BASE, USER], via_surface={}, direct={}),
]


def exponential(frequencies, delay_spread):
    return 1 / (1 + 2j * np.pi * np.subtract.outer(frequencies, frequencies) * delay_spread)


def correlation(channel):
    """Over the axis F, of the first entry of the last terminal."""
    return channel[:, :, -1].flatten(2)[..., 0].T.corrcoef()


def test_the_formula_is_the_transform_of_an_exponential_profile():
    delays = (np.arange(40_000) + 0.5) / 2000
    transform = (np.exp(-delays - 2j * np.pi * 0.3 * delays)).sum() / 2000
    assert exponential(np.array([0.3, 0]), 1)[0, 1] == pytest.approx(transform, rel=1e-6)


@pytest.mark.parametrize("product", [0, 0.01, 1, 10, 1000])
@pytest.mark.parametrize("count", [2, 33, 256])
def test_the_basis_has_the_correlation_of_the_formula(product, count):
    offsets = np.linspace(-0.5, 0.5, count)
    basis = frequency_basis(tuple(offsets), product)
    assert abs(basis @ basis.conj().T - exponential(offsets, product)).max() <= 1e-4


@pytest.mark.parametrize("scenario", RAYLEIGH)
def test_a_band_has_the_correlation_of_the_formula(scenario):
    band = scenario.replace(subcarriers=4, bandwidth=20e6, delay_spread=40e-9).sample(3000, seed=0)
    np.testing.assert_allclose(band.frequencies, 2.4e9 + np.array([-7.5, -2.5, 2.5, 7.5]) * 1e6)
    links, expected = band.links(), exponential(band.frequencies.numpy(), 40e-9)
    for channel in (links.to_surface, links.from_surface, links.direct):
        np.testing.assert_allclose(correlation(channel), expected, atol=0.05)


def test_a_kind_of_link_may_have_its_own_delay_spread():
    site = Site(PANEL, BASE, USER, via_surface={}, direct=Propagation(delay_spread=1e-7))
    links = site.replace(subcarriers=4, bandwidth=20e6).sample(3000, seed=0)
    assert torch.allclose(links.to_surface[:, 0], links.to_surface[:, 3], atol=0)
    expected = exponential(links.frequencies.numpy(), 1e-7)
    np.testing.assert_allclose(correlation(links.direct), expected, atol=0.05)


def test_the_rank_follows_bandwidth_times_delay_spread_and_not_the_subcarriers():
    def rank(subcarriers, bandwidth, delay_spread):
        band = {"subcarriers": subcarriers, "bandwidth": bandwidth, "delay_spread": delay_spread}
        links = LinkScenario(elements=96, users=1, **band).sample(1, seed=0)
        return int(torch.linalg.matrix_rank(links.to_surface[0, :, 0, :, 0], rtol=1e-6))

    assert abs(rank(128, 20e6, 50e-9) - rank(1024, 20e6, 50e-9)) <= 2
    assert rank(1024, 20e6, 5e-9) < rank(1024, 20e6, 50e-9) < 24 < rank(1024, 20e6, 200e-9)


@pytest.mark.parametrize("scenario", RAYLEIGH)
def test_the_carrier_has_the_narrowband_draw(scenario):
    narrow = scenario.sample(2, seed=3).links()
    for count in (1, 5):
        band = scenario.replace(subcarriers=count, bandwidth=1e8, delay_spread=5e-8)
        links = band.sample(2, seed=3).links()
        assert band.sample(0, seed=3).sizes.samples == count
        for name in ("to_surface", "from_surface", "direct"):
            np.testing.assert_allclose(getattr(links, name)[:, count // 2], getattr(narrow, name))


def test_beams_squint():
    band = {"subcarriers": 2, "bandwidth": 0.96e9}  # At 0.9 and 1.1 times the carrier.
    ratios = np.array([[0.9], [1.1]])
    ris = Scenario(4, (60, 90), 2, rician_factor=math.inf, **band).sample(1, 0).ris[0, :, 0]
    steps = np.add.outer(np.arange(4), np.arange(2))
    np.testing.assert_allclose(ris.sgn(), np.exp(0.5j * np.pi * ratios[..., None] * steps))

    site = Site(PANEL, BASE, USER, via_surface={"rician_factor": math.inf}, **band)
    apart = (PANEL.element_positions(2.4e9) - torch.tensor(USER.position)).norm(dim=1).numpy()
    exact = site.sample(1, 0).from_surface[0, :, 0, 0]
    np.testing.assert_allclose(
        exact.sgn(), np.exp(-2j * np.pi * apart * ratios * 2.4e9 / 299792458)
    )
    np.testing.assert_allclose(site.line_of_sight([USER.position], 2.64e9)[0], exact[1])
    plane = site.replace(plane_waves=True).sample(1, 0).from_surface[0, :, 0, 0]
    np.testing.assert_allclose(plane.sgn(), np.exp(0.8j * np.pi * ratios * np.arange(4)))


@pytest.mark.parametrize(
    "scenario",
    [
        Scenario(4, None, rician_factor=4),
        LinkScenario(elements=4, rician_factor=4),
        Site(PANEL, CROWD, 2 * [CROWD], via_surface={"rician_factor": 4}),
    ],
)
def test_fading_samples_and_fresh_ones_share_their_places(scenario):
    sight = {"rician_factor": math.inf}
    still = scenario.replace(**({"via_surface": sight} if isinstance(scenario, Site) else sight))
    mean = 0.8**0.5 * still.sample(3, seed=1).links().from_surface.unsqueeze(1)
    slow = scenario.replace(fading_samples=500)
    batches = [slow.sample(3, seed=1, fading_seed=fresh) for fresh in (0, 1, 2, 1)]
    assert batches[0].fading
    fading = torch.stack([2 * (each.links().from_surface - mean) / mean.abs() for each in batches])
    assert fading.mean(2).abs().max() < 0.15
    assert torch.equal(fading[1], fading[3])
    np.testing.assert_allclose(fading[:3].flatten(1).cov(), np.eye(3), atol=0.03)

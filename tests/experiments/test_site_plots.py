import math

import numpy as np
import pytest
import torch

import risnet
from risnet import PlanarArray, Site
from risnet.experiments.site_plots import plot_power_map, plot_site

PANEL = PlanarArray((0, 0, 0), (2, 3), two_sided=True)
IN_SIGHT = {"rician_factor": math.inf}
# The middles of pixels [0, 0] and [1, 1] of GRID.
USERS = [PlanarArray((-2, 1, 1)), PlanarArray((2, 3, 1))]
GRID = {"x": (-4, 4), "y": (0, 4), "pixels": 2}
DOWNLINK = Site(PANEL, PlanarArray((5, -5, 2), (1, 2)), USERS, via_surface=IN_SIGHT)


def any_configuration(system):
    sizes, random = system.sizes, np.random.default_rng(0)
    axes = (sizes.draws, *[sizes.samples] * system.many, sizes.streams)
    scattering = random.normal(size=(sizes.draws, 12, 12, 2)) @ [1, 1j]
    precoders = random.normal(size=(*axes, sizes.transmit_antennas, 2)) @ [1, 1j]
    return risnet.Configuration(scattering, precoders, np.ones((*axes, 1)))


def watts(figure):
    return 10 ** (np.asarray(figure.axes[0].images[0].get_array()) / 10 - 3)


@pytest.mark.parametrize(
    "site",
    [
        DOWNLINK,
        DOWNLINK.replace(coupling="isotropic", plane_waves=True),
        DOWNLINK.replace(subcarriers=3, bandwidth=1e9),
        DOWNLINK.replace(fading_samples=3),
    ],
)
def test_the_map_shows_what_a_receiver_there_gets(site):
    links = site.sample(2, seed=0)
    configuration = any_configuration(links)
    received = 1e-11 * risnet.gains(links, configuration)[1].abs().square()
    received, options = (received[2], {"sample": 2}) if links.many else (received, {})
    figure = plot_power_map(site, links, configuration, draw=1, **GRID, **options)
    np.testing.assert_allclose(watts(figure).diagonal(), received.sum(1))


def test_a_circulators_stream_is_its_link():
    site = Site(PANEL, users=[*USERS, PlanarArray((3, -3, 1))], via_surface=IN_SIGHT)
    channels = site.sample(1, seed=0)
    configuration = any_configuration(channels)
    received = 1e-11 * risnet.gains(channels, configuration)[0, :2, 2].abs().square()
    figure = plot_power_map(site, channels, configuration, stream=0, **GRID)  # From user 2.
    np.testing.assert_allclose(watts(figure).diagonal(), received)


def test_an_upright_plane_has_its_axes_in_order():
    links = DOWNLINK.sample(1, seed=0)
    configuration = any_configuration(links)
    figure = plot_power_map(DOWNLINK, links, configuration, x=2, y=(0, 4), z=(0, 4), pixels=2)
    received = 1e-11 * risnet.gains(links, configuration)[0, 1].abs().square().sum()
    assert watts(figure)[0, 1] == pytest.approx(float(received), abs=0, rel=1e-6)
    assert (figure.axes[0].get_xlabel(), figure.axes[0].get_title()) == ("y (m)", "x = 2 m")


def test_a_site_is_drawn_with_its_boxes(tmp_path):
    figure = plot_site(
        DOWNLINK.replace(eavesdroppers=2 * [PlanarArray((4, 0, 0), scatter=(2, 6, 0))])
    )
    figure.savefig(tmp_path / "site.png", dpi=30)
    (box,) = figure.axes[0].patches
    assert box.get_bbox().extents.tolist() == [3, -3, 5, 3]
    labels = [text.get_text() for text in figure.legends[0].texts]
    assert labels == ["Surface", "Transmitters", "Receivers", "Eavesdroppers"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x": 1, "y": 2}, "is no plane"),
        ({"z": (0, 1)}, "is no plane"),
        ({"x": (4, 0)}, "is no plane"),
        ({"draw": 1}, "1 draws"),
        ({"stream": 2}, "2 streams"),
        ({"site": risnet.Scenario()}, "expected a Site"),
        ({"site": DOWNLINK.replace(surface=PlanarArray((0, 0, 0)))}, "draws from this site"),
        (
            {
                "configuration": risnet.Configuration(
                    torch.zeros(12, 12), torch.ones(1, 2, 2), torch.ones(1, 2, 1)
                )
            },
            "no power",
        ),
    ],
)
def test_bad_input_is_named(options, message):
    links = DOWNLINK.sample(1, seed=0)
    arguments = {"site": DOWNLINK, "channels": links, "configuration": any_configuration(links)}
    with pytest.raises(risnet.InputError, match=message):
        plot_power_map(**arguments | options, pixels=2)

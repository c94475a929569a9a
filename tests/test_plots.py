import matplotlib
import numpy as np
import pytest

import risnet
import risnet.plots


@pytest.fixture
def solved():
    channels = risnet.Scenario(elements=8).sample(2, seed=0)
    return channels, risnet.solve(channels, risnet.Architecture("nr", 4), "random")


def test_the_picture_shows_the_chosen_draw(solved):
    figure = risnet.plots.scattering(solved[1], draw=1)
    np.testing.assert_allclose(figure.axes[0].images[0].get_array(), solved[1].scattering[1].abs())


def test_each_user_has_a_panel_of_its_beams(solved):
    figure = risnet.plots.beampatterns(*solved, draw=1)
    drawn = [axes.lines[1].get_ydata() for axes in figure.axes]
    np.testing.assert_allclose(drawn, risnet.beampatterns(*solved).reflected[1], atol=1e-12)


def test_each_stream_of_a_band_has_a_panel_of_its_mean_beams():
    links = risnet.LinkScenario(elements=8, users=2, subcarriers=2, bandwidth=1e8).sample(1, seed=0)
    found = risnet.solve(links, risnet.Architecture("d"), "random")
    figure = risnet.plots.beampatterns(links, found)
    assert [axes.get_title() for axes in figure.axes] == ["Stream 0", "Stream 1"]
    expected = risnet.beampatterns(links, found).reflected[0].mean(0)
    np.testing.assert_allclose([axes.lines[1].get_ydata() for axes in figure.axes], expected)


def test_a_notebook_gets_a_picture_and_matplotlib_keeps_its_settings(solved):
    before = matplotlib.rcParams["font.size"], matplotlib.rcParams["pdf.fonttype"]
    assert risnet.plots.scattering(solved[1])._repr_png_().startswith(b"\x89PNG")
    assert (matplotlib.rcParams["font.size"], matplotlib.rcParams["pdf.fonttype"]) == before


def test_a_missing_draw_is_refused(solved):
    with pytest.raises(risnet.InputError, match="there are 2 draws"):
        risnet.plots.scattering(solved[1], draw=2)

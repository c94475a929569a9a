"""Results with the axis F, and varactors on a band."""

from pathlib import Path

import numpy as np
import pytest
import torch

import risnet
from risnet import Circuit, FileError, InputError, Varactor
from risnet.io import check_output, load_result, save_result, save_touchstone
from risnet.io.results import files

DATA = Path(__file__).parents[1] / "data"
HERTZ = [2.5e9, 2.3e9, 2.4e9]
TREE = Circuit("band", 1, component=Varactor())


def design(surfaces, elements=4, hertz=HERTZ):
    """Channels on a band, and a random surface with beams that differ along it."""
    narrow = risnet.Scenario(elements).sample(2 * len(hertz), seed=0)
    band = risnet.Channels(narrow.ris.unflatten(0, (2, -1)), frequencies=hertz)
    found = risnet.solve(narrow, surfaces or TREE, "random")
    form = found[:2].compact.for_band(tuple(hertz))
    beams = (array.unflatten(0, (2, -1)) for array in (found.precoders, found.combiners))
    return band, risnet.Configuration(form if surfaces else form.matrices(), *beams)


@pytest.mark.parametrize("surfaces", [risnet.Architecture("nr"), Circuit("band"), TREE, None])
@pytest.mark.parametrize(("elements", "hertz"), [(3, HERTZ), (1, HERTZ), (4, HERTZ[:1])])
def test_results_keep_the_axis(write, tmp_path, surfaces, elements, hertz):
    channels, configuration = design(surfaces, elements, hertz)
    rates = risnet.rates(channels, configuration)
    for compact in (False, True):
        save_result(
            tmp_path / "r.npz", configuration, rates.numpy(), compact=compact, overwrite=True
        )
        arrays = dict(np.load(tmp_path / "r.npz"))
        assert arrays["format_version"] == 3
        arrays.pop("units", None)
        for path in (tmp_path / "r.npz", write("mat7", arrays)):  # MATLAB drops the last axes
            loaded = load_result(path).configuration
            assert loaded.precoders.equal(configuration.precoders)
            torch.testing.assert_close(loaded.scattering, configuration.scattering)
            torch.testing.assert_close(risnet.rates(channels, loaded), rates)


def test_other_programs_see_the_band(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "_NUMBERS_AT_ONCE", 1)
    channels, configuration = design(TREE)
    save_result(tmp_path / "r.npz", configuration, risnet.rates(channels, configuration))
    arrays = dict(np.load(tmp_path / "r.npz"))
    assert arrays["frequencies"].tolist() == HERTZ
    assert arrays["capacitances"].shape == (2, 7)
    y, identity = 50 * arrays["admittance"], np.eye(4)
    assert y.shape == (2, 3, 4, 4)
    np.testing.assert_allclose(np.linalg.solve(identity + y, identity - y), arrays["scattering"])
    np.savez(tmp_path / "edited.npz", **arrays | {"frequencies": sorted(HERTZ)})
    with pytest.raises(InputError, match="was edited"):
        load_result(tmp_path / "edited.npz")


def test_the_size_of_a_band_is_known_beforehand(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "usable_memory", lambda: 2 * 2 * 16 * 16)
    channels, _ = design(TREE)
    check_output(tmp_path / "r.npz", channels, surfaces=Circuit("band"))
    with pytest.raises(FileError, match=r"\[2, 3, 4, 4\].*compact=true"):
        check_output(tmp_path / "r.npz", channels, surfaces=TREE)


@pytest.mark.parametrize(
    ("result", "channels"),
    [("result_varactors_v3.mat", "band_v3.mat"), ("result_fading_v3.npz", "fading_v3.npz")],
)
def test_version_3_files_open(result, channels):
    configuration, rates = load_result(DATA / result)
    recomputed = risnet.rates(risnet.load_channels(DATA / channels), configuration)
    torch.testing.assert_close(recomputed, rates)
    assert rates.min() > 0


def test_touchstone_has_every_subcarrier_in_rising_order(tmp_path):
    skrf = pytest.importorskip("skrf")
    path, (channels, tuned), (_, dense) = tmp_path / "s.s4p", design(TREE), design(None)
    for configuration, frequency in [(tuned, None), (dense, channels.frequencies.numpy())]:
        save_touchstone(path, configuration, 1, frequency, overwrite=True)
        network = skrf.io.Touchstone(path)
        assert network.f.tolist() == sorted(HERTZ)
        np.testing.assert_allclose(network.s, tuned.scattering[1, [1, 2, 0]], atol=1e-12)
    save_touchstone(path, tuned, 1, HERTZ[0], overwrite=True)
    np.testing.assert_allclose(skrf.io.Touchstone(path).s, tuned.scattering[1, :1], atol=1e-12)
    with pytest.raises(InputError, match="each of 3 subcarriers"):
        save_touchstone(path, dense, overwrite=True)
    with pytest.raises(InputError, match="positive"):
        save_touchstone(path, tuned, frequency=[-1e6, 1e6], overwrite=True)

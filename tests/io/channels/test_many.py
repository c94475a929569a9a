"""Channel files with the axis F: a band, or samples of the fading."""

from pathlib import Path

import numpy as np
import pytest
import torch

import risnet
from risnet import InputError, load_channels
from risnet.io import save_channels

DATA = Path(__file__).parents[1] / "data"
HERTZ = 2.4e9 + 1e6 * np.arange(6)
KINDS = [{"frequencies": HERTZ}, {"fading": True}]
LEVELS = {"power": 2.0, "noise": 3.0}


def numbered(*shape):
    return np.arange(np.prod(shape)).reshape(shape) + 1j


def circulator(draws=5, antennas=1, samples=6):
    ris = numbered(draws, samples, 3, 8, antennas)
    return {"ris": ris, "direct": numbered(draws, samples, 3, 3, antennas, antennas)}


def downlink(draws=5, samples=6):
    shapes = {"to_surface": (1, 8, 4), "from_surface": (3, 1, 8), "direct": (3, 1, 1, 4)}
    return {name: numbered(draws, samples, *shape) for name, shape in shapes.items()}


def assert_same(loaded, arrays, kind):
    for name, array in arrays.items():
        assert np.array_equal(getattr(loaded, name), array), name
    assert loaded.fading == kind.get("fading", False)
    assert np.array_equal(loaded.frequencies, kind.get("frequencies"))


@pytest.mark.parametrize("form", ["mat7", "mat73", "npz", "pt"])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("arrays", [circulator(), circulator(1, 2), downlink()])
def test_the_axis_is_stated_in_the_file_or_beside_it(write, caplog, form, kind, arrays):
    assert_same(load_channels(write(form, arrays | LEVELS | kind)), arrays, kind)
    assert_same(load_channels(write(form, arrays | LEVELS), **kind), arrays, kind)
    assert not caplog.text


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("order", ["KMNFB", "KMNBF", "BKMNF", "FBKMN"])
def test_the_other_arrays_have_b_and_f_where_the_side_has_them(write, kind, order):
    arrays = circulator(draws=6, antennas=2)  # as many draws as subcarriers
    places = [order.index(letter) - 5 * (order.index(letter) > 1) for letter in "BF"]
    stored = {name: np.moveaxis(array, (0, 1), places) for name, array in arrays.items()}
    assert_same(load_channels(write("mat7", stored | LEVELS | kind), axes=order), arrays, kind)


def test_cells_one_draw_and_a_fixed_side(write):
    arrays, band = downlink(), KINDS[0]
    cells = {name: list(array) for name, array in arrays.items()}
    loaded = load_channels(write("mat7", cells | LEVELS | {"f": HERTZ}), frequencies="f")
    assert_same(loaded, arrays, band)
    one = circulator(draws=1)
    folded = write("npz", {name: array[0] for name, array in one.items()} | LEVELS)
    assert_same(load_channels(folded, frequencies=torch.tensor(HERTZ)), one, band)
    fixed = arrays["to_surface"][0, 0, 0]
    stored = {"to_surface": fixed, "from_surface": arrays["from_surface"][..., 0, :]}
    expected = arrays | {"to_surface": np.tile(fixed, (5, 6, 1, 1, 1))}
    del expected["direct"]
    assert_same(load_channels(write("mat7", stored | LEVELS | band)), expected, band)


@pytest.mark.parametrize(
    "extra",
    [
        {"frequencies": HERTZ},
        {"frequencies": 2.4e9},
        {"frequencies": "sub-6"},
        {"frequencies": np.ones((2, 2))},
        {"fading": 1},
        {"fading": "Rayleigh"},
        {"fading": np.ones((6, 3)) * 1j},
    ],
)
def test_a_narrowband_file_stays_so_whatever_else_it_holds(write, caplog, extra):
    folded = {name: array[0] for name, array in circulator(draws=1).items()}
    assert_same(load_channels(write("mat7", folded | LEVELS | extra)), folded, {})
    assert ("frequencies is not used" in caplog.text) == (extra.get("frequencies") is HERTZ)


def test_a_forgotten_axis_is_pointed_out(write, caplog):
    load_channels(write("npz", {"ris": circulator()["ris"]} | LEVELS))
    assert "file.fading=true" in caplog.text


@pytest.mark.parametrize(
    ("extra", "options", "words"),
    [
        ({}, {}, "file.fading=true"),
        ({}, {"axes": "BFKMN"}, "file.fading=true"),
        ({"frequencies": HERTZ}, {"frequencies": False}, "read as BKMN"),
        ({"frequencies": HERTZ[:4]}, {}, "no axis F for 4 frequencies"),
        ({}, {"frequencies": np.ones((2, 3))}, r"must be \[F\]"),
        ({}, {"frequencies": HERTZ, "fading": True}, "give one"),
        (
            {"ris": numbered(5, 3, 8), "direct": np.zeros((0, 0))},
            {"fading": True, "axes": "BKM"},
            "no axis F",
        ),
        ({"direct": numbered(5, 3, 3)}, {"fading": True}, r"should be \[5, 6, 3, 3, 1, 1\]"),
    ],
)
def test_refusals(write, extra, options, words):
    with pytest.raises(InputError, match=words):
        load_channels(write("npz", circulator() | LEVELS | extra), **options)


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
@pytest.mark.parametrize(("draws", "samples"), [(1, 1), (3, 3), (0, 2)])
def test_saved_channels_load_back(tmp_path, caplog, suffix, draws, samples):
    systems = {
        risnet.Channels: circulator(draws, 1, samples),
        risnet.Links: downlink(draws, samples),
    }
    for system, arrays in systems.items():
        for kind in ({"frequencies": HERTZ[:samples]}, {"fading": True}):
            save_channels(
                tmp_path / f"c{suffix}", system(**arrays, **kind, **LEVELS), overwrite=True
            )
            assert_same(load_channels(tmp_path / f"c{suffix}"), arrays, kind)
    assert not caplog.text


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
def test_who_overhears_is_kept(tmp_path, suffix):
    arrays, path = {name: a[:, 0] for name, a in downlink().items()}, tmp_path / f"c{suffix}"
    mask = ((False,), (False,), (True,))
    save_channels(path, risnet.Links(**arrays, streams=[(0, 0)], overhears=mask))
    assert load_channels(path).overhears == mask
    assert load_channels(path, overhears=False).overhears is None
    assert load_channels(path, overhears=[0, 1, 0]).overhears == (mask[0], mask[2], mask[1])
    with pytest.raises(InputError, match=r"must be \[R, S\] = \[3, 1\]"):
        load_channels(path, overhears=[0, 1])


def test_version_3_files_open():
    assert_same(load_channels(DATA / "band_v3.mat"), circulator(draws=2), KINDS[0])
    links = load_channels(DATA / "fading_v3.npz")
    assert_same(links, downlink(2, 2), KINDS[1])
    assert links.overhears == ((False,), (False,), (True,))
    assert np.load(DATA / "fading_v3.npz")["risnet_channels_version"] == 3


def test_the_reference_cases_open(shared):
    for path in (shared / "cases" / "many").glob("*.npz"):
        stored = np.load(path)
        kind = {"fading": True} if "fading" in path.name else {}
        links = load_channels(path, power=1, noise=1, **kind)
        arrays = {name: stored[name] for name in downlink()}
        assert_same(links, arrays, kind or {"frequencies": stored["frequencies"]})

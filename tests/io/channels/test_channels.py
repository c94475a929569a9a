"""Ordinary files, and the options for the rest, give the same channels as a clean file."""

import inspect
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import torch
import yaml

import risnet
from risnet.io import load_channels, save_channels
from risnet.io.formats.files import open_variables

DATA = Path(__file__).parents[1] / "data"
NESTING = ["mat5", "mat7", "mat73", "pt"]
FORMATS = [*NESTING, "npz"]


def mapped(variables, function):
    """The variables with `function` applied to each array."""
    return {k: function(v) if isinstance(v, np.ndarray) else v for k, v in variables.items()}


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize(
    "sizes",
    [
        (5, 3, 8, 1),
        (5, 3, 8, 2),
        (3, 3, 3, 3),
        (3, 3, 3, 1),
        (1, 2, 4, 1),
        (5, 3, 1, 1),
        (4, 4, 2, 1),
    ],
)
def test_clean_file(write, arrays, assert_holds, form, sizes):
    clean = arrays(*sizes, eve=True) | {"structural_scattering": False}
    assert_holds(load_channels(write(form, clean)), clean)


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize("antennas", [1, 2])
def test_one_draw_without_a_batch_axis(write, arrays, assert_holds, form, antennas):
    clean = arrays(draws=1, antennas=antennas, eve=True)
    assert_holds(load_channels(write(form, mapped(clean, lambda array: array[0]))), clean)


@pytest.mark.parametrize(
    "shape", [(5, 3, 16, 1), (2, 3, 16), (3, 3, 16), (200, 3, 64), (3, 16), (3, 16, 1), (1, 3, 16)]
)
def test_bare_array(write, assert_holds, shape):
    ris = np.arange(np.prod(shape)).reshape(shape) * (1 + 2j)
    loaded = load_channels(write("npy", {"ris": ris}), power=1, noise=2)
    elements = 64 if 64 in shape else 16
    assert_holds(loaded, {"ris": ris.reshape(-1, 3, elements, 1), "power": 1, "noise": 2})


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize(
    "change",
    [
        lambda array: array.astype(np.complex64),
        lambda array: array.real,
        lambda array: (9 * array.real).astype(np.int16),
        lambda array: array.astype(">c16"),
        lambda array: array.astype(">c8"),
        np.asfortranarray,
    ],
    ids=["single", "real", "integer", "big-endian", "big-endian single", "fortran"],
)
def test_number_types(write, arrays, assert_holds, form, change):
    stored = mapped(arrays(), change)
    assert_holds(load_channels(write(form, stored)), stored)


@pytest.mark.parametrize("form", NESTING)
@pytest.mark.parametrize("sizes", [(5, 3, 8, 1), (3, 3, 8, 2), (1, 3, 8, 1)])
def test_cell_arrays_of_draws(write, arrays, assert_holds, form, sizes):
    clean = arrays(*sizes, eve=True)
    assert_holds(load_channels(write(form, mapped(clean, list))), clean)


@pytest.mark.parametrize("form", NESTING)
def test_cells_that_are_structs(write, arrays, assert_holds, form):
    clean = arrays(draws=3) | {"power": np.array([[1.0], [2.0], [3.0]])}
    draws = [
        {"ris": clean["ris"][b], "direct": clean["direct"][b], "power": b + 1.0} for b in range(3)
    ]
    assert_holds(load_channels(write(form, {"draws": draws, "noise": clean["noise"]})), clean)


@pytest.mark.parametrize("form", NESTING)
def test_arrays_inside_structs(write, arrays, assert_holds, form):
    clean = arrays() | {"structural_scattering": False}
    channels = {name: clean[name] for name in ("ris", "direct")}
    setup = {name: clean[name] for name in ("power", "noise", "structural_scattering")}
    assert_holds(load_channels(write(form, {"run": {"data": channels}, "setup": setup})), clean)


@pytest.mark.parametrize("form", NESTING)
def test_two_data_sets_are_not_mixed(write, arrays, assert_holds, form):
    old, new = arrays(), mapped(arrays(), np.conj) | {"power": 3.0}
    del new["direct"]
    path = write(form, {"old": old, "new": new})
    assert_holds(load_channels(path, ris="new.ris"), new)
    with pytest.raises(ValueError, match=r"(?s)ris could be .*file\.ris=(old|new)\.ris"):
        load_channels(path)


@pytest.mark.parametrize("form", NESTING)
def test_workspace_with_unrelated_variables(write, arrays, assert_holds, form):
    clutter = {
        "title": "run 4",
        "R": np.full((14, 8), np.nan),
        "ragged": [np.ones(2), np.ones(3), "text"],
        "options": {"iterations": 50, "name": "joint", "nothing": np.zeros((0, 0))},
        "eve_ris": np.zeros((0, 0)),
        "format_version": 12,
    }
    assert_holds(load_channels(write(form, clutter | arrays())), arrays())


def test_unrelated_pickles_in_an_archive_are_left_alone(write, arrays, assert_holds):
    assert_holds(load_channels(write("npz", arrays() | {"notes": {"a": 1}})), arrays())


def test_tensors_as_torch_leaves_them(tmp_path, arrays, assert_holds):
    clean = arrays()
    ris = torch.tensor(clean["ris"].conj(), requires_grad=True).conj()
    direct = torch.tensor(clean["direct"].real).bfloat16()
    saved = {"ris": ris, "direct": direct, "power": [1, 2, 3], "noise": 1e-9, "eve_ris": None}
    for zipped in (True, False):
        torch.save(saved, tmp_path / "c.pt", _use_new_zipfile_serialization=zipped)
        expected = clean | {"direct": direct.double().numpy(), "power": [1, 2, 3]}
        assert_holds(load_channels(tmp_path / "c.pt"), expected)


@pytest.mark.parametrize("form", FORMATS)
def test_awkward_file_names(write, arrays, assert_holds, form):
    path = write(form, arrays(), name=f"Messung (2) [Größe 信道], a=b.{form[:3].upper()}")
    assert_holds(load_channels(str(path)), arrays())


@pytest.mark.parametrize("form", FORMATS)
def test_other_names_and_separate_parts(write, arrays, assert_holds, form):
    clean = arrays()
    stored = {"Hr": clean["ris"].real, "Hi": clean["ris"].imag, "D": clean["direct"]}
    path = write(form, stored | {"P": 0.25, "N0_dBm": -60})
    loaded = load_channels(path, ris=["Hr", "Hi"], direct="D", power="P", noise_dbm="N0_dBm")
    assert_holds(loaded, clean)


def test_parts_along_an_axis(write, arrays, assert_holds):
    clean = arrays()
    stored = mapped(clean, lambda array: np.stack([array.real, array.imag], -1).squeeze())
    assert_holds(load_channels(write("pt", stored), axes="BKMC", direct_axes="BKIC"), clean)


@pytest.mark.parametrize("form", ["mat5", "mat73", "npz"])
@pytest.mark.parametrize("sizes", [(5, 3, 8, 2), (3, 3, 8, 1), (1, 3, 8, 2)])
def test_draws_last(write, arrays, assert_holds, form, sizes):
    clean = arrays(*sizes, eve=True) | {"power": 1.0 + np.arange(3 * sizes[0]).reshape(-1, 3)}
    stored = mapped(clean, lambda array: np.moveaxis(array, 0, -1))
    assert_holds(load_channels(write(form, stored), axes="KMNB"), clean)


def test_any_axis_order(write, arrays, assert_holds):
    clean = arrays(antennas=2, eve=True)
    orders = {"direct_axes": "TNIKB", "eve_ris_axes": "MKB", "eve_direct_axes": "TIKB"}
    path = write("mat5", mapped(clean, np.transpose))
    assert_holds(load_channels(path, axes="nmkb", **orders), clean)

    clean = arrays()
    stored = {"ris": clean["ris"][..., 0].T, "direct": np.moveaxis(clean["direct"].squeeze(), 0, 2)}
    assert_holds(load_channels(write("mat5", clean | stored), axes="MKB"), clean)


@pytest.mark.parametrize("axes", ["MK", "BMK", "MKB"])
def test_a_cell_index_is_always_the_draws(write, arrays, assert_holds, axes):
    clean = arrays()
    stored = mapped(clean, list) | {"ris": [draw[..., 0].T for draw in clean["ris"]]}
    assert_holds(load_channels(write("mat5", stored), axes=axes), clean)


@pytest.mark.parametrize(
    ("stored", "options", "expected"),
    [
        ({}, {"power_dbm": 30, "noise_dbm": -90}, {"power": 1, "noise": 1e-12}),
        ({}, {"power_dbm": [0, 10, 20], "noise": 2}, {"power": [1e-3, 1e-2, 0.1], "noise": 2}),
        (
            {"power": 5, "noise": -80},
            {"power": 1, "noise_dbm": "noise"},
            {"power": 1, "noise": 1e-11},
        ),
        ({"power_dbm": 20, "noise_dBm": -80}, {}, {"power": 0.1, "noise": 1e-11}),
        ({"power": np.array([[1], [0], [3]]), "noise": 1}, {}, {"power": [1, 0, 3], "noise": 1}),
        ({"power": 1, "noise": 1, "weights": np.array([1, 0, 2])}, {}, {"weights": [1, 0, 2]}),
        ({"power": 1, "noise": 1, "weights": np.ones((7, 7))}, {"weights": False}, {}),
        ({"power": 1, "noise": 1}, {"structural_scattering": False}, {"structural_scattering": 0}),
    ],
)
def test_power_noise_and_weights(write, arrays, assert_holds, stored, options, expected):
    ris = {"ris": arrays()["ris"]}
    loaded = load_channels(write("mat5", ris | stored), **options)
    assert_holds(loaded, ris | {"power": 1, "noise": 1} | expected)


def test_lookalikes_are_logged(write, arrays, caplog):
    clean = arrays(draws=16)
    levels = {"power": 1, "noise": 1}
    lookalikes = {
        "file.direct=Hd": {"ris": clean["ris"], "Hd": clean["direct"]},
        "file.ris='[ris,ris_im]'": {"ris": clean["ris"].real, "ris_im": clean["ris"].imag},
        "file.axes=BKMC": {"ris": np.ones((16, 3, 8, 2))},
        "MKB if the draws are last": {"ris": clean["ris"][..., 0]},
    }
    for advice, stored in lookalikes.items():
        load_channels(write("npz", stored | levels))
        assert advice in caplog.text
        caplog.clear()
    load_channels(write("mat5", clean))
    load_channels(write("npz", lookalikes["file.direct=Hd"] | levels), direct=False)
    assert not caplog.text


@pytest.mark.parametrize("suffix", [".npz", ".MAT"])
def test_saved_channels_load_back(tmp_path, hard_channels, suffix):
    save_channels(tmp_path / f"c{suffix}", hard_channels)
    loaded = load_channels(tmp_path / f"c{suffix}").to(hard_channels.dtype)
    for name in ("ris", "direct", "power", "noise", "weights"):
        assert torch.equal(getattr(loaded, name), getattr(hard_channels, name))


@pytest.mark.parametrize(
    "name", ["channels_v1.npz", "channels_v1.mat", "octave_workspace.mat", "workspace_73.mat"]
)
def test_stored_files(assert_holds, name):
    """The workspaces hold these values in a struct array, written by Octave and hdf5storage."""
    draw, user, element = np.indices((2, 3, 4))
    ris = 100 * draw + 10 * user + element + 1j
    direct = 100 * draw[..., :3] + 10 * user[..., :3] + element[..., :3] - 1j
    expected = {"ris": ris[..., None], "direct": direct[..., None, None], "noise": 1e-9}
    assert_holds(load_channels(DATA / name), expected | {"power": [1, 2, 3]})


def test_files_written_by_matlab_itself():
    """SciPy ships samples from big- and little-endian machines, and one in MAT 7.3."""
    samples = Path(scipy.io.matlab.__file__).parent / "tests" / "data"
    names = ["testdouble_6.1_SOL2.mat", "testdouble_7.4_GLNX86.mat", "testhdf5_7.4_GLNX86.mat"]
    if not all((samples / name).exists() for name in names):
        pytest.skip("this SciPy was installed without its test data")
    for name in names:
        with open_variables(samples / name) as variables:
            values = variables["testdouble"].read("testdouble")
        np.testing.assert_allclose(values, [np.arange(9) * np.pi / 4])
    for kind in ("func", "object", "structnest", "structarr", "cellnest", "sparse", "emptycell"):
        for path in samples.glob(f"test{kind}_[67]*.mat"):
            with open_variables(path) as variables:
                assert all(name.startswith(f"test{kind}") for name in variables)


def test_public_data(shared):
    path = shared / "data" / "factory" / "circulator.mat"
    loaded, stored = risnet.load_channels(path), scipy.io.loadmat(path)
    assert np.array_equal(loaded.ris, stored["ris"])
    assert (loaded.noise == stored["noise"].item()).all()

    path = shared / "data" / "downlink" / "res_benchmarks_R_vs_N.mat"
    loaded = load_channels(path, ris="H_all", power_dbm="P_tx_dBm", noise_dbm="N0_dBm")
    assert np.array_equal(loaded.ris[7, ..., 0], scipy.io.loadmat(path)["H_all"][0, 7])
    assert loaded.noise[0, 0].item() == pytest.approx(1e-11, rel=1e-12, abs=0)


def test_config_lists_every_option():
    config = yaml.safe_load((DATA.parents[2] / "conf" / "file" / "default.yaml").read_text())
    _, *options = inspect.signature(load_channels).parameters.values()
    assert config == {option.name: option.default for option in options}

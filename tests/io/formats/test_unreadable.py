"""A variable that cannot be read matters only if it is asked for."""

import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse

from risnet.errors import FileError, InputError
from risnet.io import load_channels
from risnet.io.formats.files import open_variables

DATA = Path(__file__).parents[1] / "data"


@pytest.mark.parametrize("name", ["octave_text_v6.mat", "octave_text_v7.mat"])
def test_octave_text_of_several_rows(assert_holds, name):
    """Octave 7.3 saved ['30°'; '90°'] and ['ab'; 'cd'] at the top, in cells and beside `ris`."""
    path = DATA / name
    draw, user, element, _ = np.indices((2, 3, 4, 1))
    ris = 100 * draw + 10 * user + element + 1j
    assert_holds(load_channels(path, axes="BKM"), {"ris": ris, "power": [1, 2, 3], "noise": 1e-9})
    with pytest.raises(InputError, match=r"info\.labels is text"):
        load_channels(path, ris="info.labels")
    with open_variables(path) as variables:
        assert variables["data.mask"].read("mask").tolist() == [[1, 0], [0, 2j]]


@pytest.mark.parametrize("form", ["mat7", "mat73", "npz"])
def test_a_damaged_variable(write, arrays, assert_holds, caplog, form):
    extra = {"extra": {"H": np.random.default_rng(0).random(9000)}} if form == "mat7" else {}
    path = write(form, arrays() | extra)
    if form == "mat7":
        data = bytearray(path.read_bytes())
        data[-100] ^= 4
        path.write_bytes(data)
    elif form == "mat73":
        with h5py.File(path, "r+") as file:
            file["extra"] = h5py.SoftLink("/nowhere")
    else:
        with zipfile.ZipFile(path, "a") as archive:
            archive.writestr("extra.npy", b"not an array")
    assert_holds(load_channels(path), arrays())
    assert "extra cannot be read" in caplog.text
    for options in ({"ris": "extra"}, {"direct": "extra.H"}, {"power": "extra"}):
        with pytest.raises(FileError, match="extra is truncated or damaged"):
            load_channels(path, **options)


def test_a_damaged_variable_of_a_standard_name_is_asked_for(write, arrays):
    path = write("npz", {name: value for name, value in arrays().items() if name != "direct"})
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("direct.npy", b"not an array")
    with pytest.raises(FileError, match="direct is truncated or damaged"):
        load_channels(path)


def test_numbers_agree_with_scipy_on_files_of_matlab():
    samples = Path(scipy.io.matlab.__file__).parent / "tests" / "data"
    paths = [*samples.glob("test*_[5-8].*.mat"), *samples.glob("*_endian.mat")]
    if not paths:
        pytest.skip("this SciPy was installed without its test data")
    compared = 0
    for path in (path for path in paths if "hdf5" not in path.name):
        stored = scipy.io.loadmat(path)
        with open_variables(path) as variables:
            assert not any(variable.is_damaged for variable in variables.values()), path.name
            for name, variable in variables.items():
                if variable.flaw or variable.is_cell:
                    continue
                top, *fields = name.split(".")
                expected = stored[top]
                for field in fields:
                    expected = expected[field][0, 0]
                if scipy.sparse.issparse(expected):
                    expected = expected.toarray()
                assert np.array_equal(variable.read(name), expected), (path.name, name)
                compared += 1
    assert compared > 40

"""A file that cannot be read with certainty is refused, with the array, the cause and the cure."""

import ast
import re
import tracemalloc
import zipfile

import h5py
import numpy as np
import pytest
import torch

from risnet.errors import FileError, InputError, RisnetError
from risnet.io import limits, load_channels

FORMATS = ["mat5", "mat7", "mat73", "npz", "pt"]


def refusal(path, error=InputError, **options):
    with pytest.raises(error) as caught:
        load_channels(path, **options)
    assert str(caught.value).startswith(str(path))
    return str(caught.value)


def advice(message):
    """The options of the first suggestion in a message."""
    call = ast.parse(f"f({re.search(r'[(]in Python, (.*?)[)]', message)[1]})", mode="eval").body
    return {keyword.arg: ast.literal_eval(keyword.value) for keyword in call.keywords}


def test_unknown_names_are_listed_and_the_advice_works(write, arrays, assert_holds):
    clean = arrays()
    del clean["direct"]
    ris = clean["ris"]
    for stored in ({"H": ris}, {"H_imag": ris.imag, "H_real": ris.real}):
        path = write("npz", stored | {"power": 0.25, "noise": 1e-9, "title": "run"})
        message = refusal(path)
        assert all(f"{name} [5, 3, 8, 1]" in message for name in stored)
        assert_holds(load_channels(path, **advice(message)), clean)
    assert "file.ris=H_real" in refusal(path, ris="H_rael")
    assert "title is text" in refusal(path, ris="title")


@pytest.mark.parametrize(
    ("shape", "axes"),
    [
        ((3, 16, 200), "KMB"),
        ((3, 16, 4), "KMB"),
        ((3, 16, 4), "KMN"),
        ((3, 16, 1, 200), "KMNB"),
        ((3, 16, 2, 50), "KMNB"),
        ((16, 1, 3, 200), "MNKB"),
        ((200, 64, 3), "BMK"),
        ((200, 64, 3, 1), "BMKN"),
        ((200, 3, 1, 64), "BKNM"),
        ((16, 3), "MK"),
    ],
)
def test_an_ambiguous_layout_is_not_guessed(write, shape, axes):
    path = write("npz", {"ris": np.ones(shape, complex), "power": 1, "noise": 1})
    message = refusal(path)
    assert f"ris {list(shape)}" in message
    assert f"file.axes={axes} (in Python, axes='{axes}')" in message
    loaded = load_channels(path, axes=axes)
    assert (loaded.users, loaded.elements) == (3, shape[axes.index("M")])


@pytest.mark.parametrize("antennas", [1, 2])
def test_other_arrays_reveal_that_the_draws_are_last(write, arrays, assert_holds, antennas):
    clean = arrays(antennas=antennas)
    path = write("mat5", clean | {k: np.moveaxis(clean[k], 0, -1) for k in ("ris", "direct")})
    assert_holds(load_channels(path, **advice(refusal(path).split("Say which")[1])), clean)


def test_a_cell_of_users_is_not_taken_for_draws(write, caplog):
    users = np.arange(3 * 16 * 40).reshape(3, 16, 40) + 1j
    path = write("mat5", {"ris": list(users[..., :1]), "power": 1, "noise": 1})
    assert np.array_equal(load_channels(path).ris[0], users[..., :1])
    path = write("mat5", {"ris": list(users[..., :4]), "power": 1, "noise": 1})
    assert "file.axes=K:MN " in refusal(path)
    assert "file.axes=K:MB " in refusal(path)
    path = write("mat5", {"ris": list(users), "power": 1, "noise": 1})
    assert load_channels(path, axes="KMB").users == 16
    assert "file.axes=K:MB " in caplog.text
    assert np.array_equal(load_channels(path, axes="K:MB").ris[..., 0], users.transpose(2, 0, 1))


@pytest.mark.parametrize("axes", ["BKMM", "BKMX", "", "BK", "BKMC", 4])
def test_wrong_axes(write, arrays, axes):
    assert "B draws" in refusal(write("npz", arrays()), axes=axes)


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize(("value", "word"), [(np.nan, "NaN"), (-np.inf, "infinity")])
def test_values_that_are_not_finite(write, arrays, form, value, word):
    stored = arrays(antennas=2)
    stored["direct"][4, 1, 2, 0, 1] = value
    assert f"direct holds {word} at [4, 1, 2, 0, 1]" in refusal(write(form, stored))
    assert f"noise holds {word}" in refusal(write(form, arrays() | {"noise": value}))


@pytest.mark.parametrize(("name", "value"), [("noise", -80), ("noise", 0), ("power", -10)])
def test_levels_that_look_like_dbm(write, arrays, name, value):
    path = write("mat5", arrays() | {name: value})
    message = refusal(path)
    assert f"{name} holds {value}" in message
    assert "probably in dBm" in message
    loaded = load_channels(path, **advice(message))
    assert getattr(loaded, name)[0, 0].item() == pytest.approx(
        10 ** (value / 10) / 1000, rel=1e-12, abs=0
    )


def test_power_and_noise_have_no_default(write, arrays):
    path = write("npy", arrays())
    assert "file.power_dbm=20 file.noise_dbm=-80" in refusal(path)
    assert "gives no noise" in refusal(path, power=1)
    assert "without a unit" in refusal(path, power_dbm="20dBm", noise=1)
    assert "both given" in refusal(path, power=1, power_dbm=30, noise=1)
    assert "file.noise_dbm=-80" in refusal(path, power=1, noise=-80)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"direct": np.ones((4, 3, 3, 1, 1))}, "direct [4, 3, 3, 1, 1] disagrees with ris"),
        ({"direct": np.ones((5, 3, 3, 2, 2))}, "should be [5, 3, 3, 1, 1]"),
        ({"eve_ris": np.ones((5, 3, 9))}, "eve_ris [5, 3, 9] disagrees"),
        ({"eve_direct": np.ones((5, 3, 3, 1))}, "without eve_ris"),
        ({"power": np.ones(4)}, "power [4] disagrees"),
        ({"noise": 1j}, "noise is complex"),
        ({"weights": np.array([1, -1, 1])}, "weights holds -1"),
        ({"structural_scattering": 2}, "structural_scattering must be"),
        ({"ris": np.ones((5, 1, 8, 1))}, "two users"),
        ({"ris": np.ones((5, 3, 8, 1, 4))}, "does not have the axes BKMN"),
        ({"ris": np.ones((0, 0))}, "ris [0, 0]"),
        ({"ris": np.float64(3)}, "ris []"),
        ({"ris": {"a": 1}}, "ris holds pickled"),
        ({"risnet_channels_version": 4}, "upgrade risnet"),
    ],
)
def test_inconsistent_files(write, arrays, change, words):
    assert words in refusal(write("npz", arrays() | change), RisnetError)


@pytest.mark.parametrize("form", ["mat5", "mat73", "pt"])
def test_cells_of_different_sizes(write, arrays, form):
    cells = [np.ones((3, 8)), np.ones((3, 8)), np.ones((3, 9))]
    assert "ris is [3, 9] in cell 3 of 3" in refusal(write(form, arrays() | {"ris": cells}))


def test_parts_of_different_sizes(write):
    path = write("npz", {"a": np.ones((5, 3, 8)), "b": np.ones((1, 3, 8))})
    assert "imaginary part b is [1, 3, 8]" in refusal(path, ris=("a", "b"))


@pytest.mark.parametrize("form", [*FORMATS, "npy"])
def test_a_file_cut_anywhere(write, arrays, form):
    clean = arrays(draws=20)
    path = write(form, {name: clean[name] for name in ("power", "noise", "ris")})
    whole = path.read_bytes()
    for length in {1, 3, 7, 100, 127, 130, *range(140, len(whole), 397), len(whole) - 1}:
        path.write_bytes(whole[:length])
        assert "damaged" in refusal(path, FileError, power=1, noise=1)
    path.write_bytes(whole[: len(whole) // 2])
    if form not in ("mat73", "pt"):  # whose tables of names are lost with the end of the file
        assert re.search(r"\bris\b", refusal(path, FileError, power=1, noise=1))


@pytest.mark.parametrize("form", ["mat7", "npz"])
def test_a_flipped_bit_fails_the_checksum(write, arrays, form):
    path = write(form, arrays(draws=200))
    data = bytearray(path.read_bytes())
    data[len(data) // 3] ^= 4
    path.write_bytes(data)
    assert "ris is truncated or damaged" in refusal(path, FileError)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "empty"),
        (b"1,2,3\n", "not a MAT 5, MAT 7.3, .npz, .npy or .pt file"),
        (b"# Created by Octave 7.3.0\n", "save -v7"),
        (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
    ],
)
def test_other_contents(tmp_path, content, words):
    (tmp_path / "c.mat").write_bytes(content)
    assert words in refusal(tmp_path / "c.mat", FileError)


def test_missing_file_and_folder(tmp_path):
    assert "no such file" in refusal(tmp_path / "absent.mat", FileError)
    assert "folder" in refusal(tmp_path, FileError)


class LeavesAMark:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def test_nothing_is_unpickled(tmp_path, write):
    pickled = LeavesAMark(tmp_path / "mark")
    torch.save({"ris": pickled}, tmp_path / "c.pt")
    for path in (tmp_path / "c.pt", write("npy", {"ris": pickled}), write("npz", {"ris": pickled})):
        assert "pickled" in refusal(path, RisnetError, power=1, noise=1)
    assert not (tmp_path / "mark").exists()


def test_the_size_limit_applies_before_allocating(tmp_path, write):
    shape = (10**6, 3, 1024, 1)
    with (
        zipfile.ZipFile(tmp_path / "c.npz", "w") as archive,
        archive.open("ris.npy", "w") as member,
    ):
        header = {"descr": "<c16", "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(member, header)
    torch.save(torch.zeros(1).expand(shape), tmp_path / "c.pt")
    with h5py.File(write("mat73", {}), "r+") as file:
        file.create_dataset("ris", shape[::-1], "f8", chunks=True)
    tracemalloc.start()
    messages = [refusal(tmp_path / name) for name in ("c.npz", "c.pt", "channels.mat")]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10**7
    for message in messages:
        assert "ris [1000000, 3, 1024, 1] takes 45.8 GiB, more than the limit of 16.0" in message


def test_only_what_is_used_must_fit(write, arrays, assert_holds, monkeypatch):
    monkeypatch.setattr(limits, "usable_memory", lambda: 10_000)
    big = np.zeros((20, 3, 64))
    path = write("mat7", arrays() | {"plain": big, "nested": {"H": big}})
    assert_holds(load_channels(path), arrays())
    assert "memory has room for" in refusal(path, ris="plain")
    assert "memory has room for" in refusal(path, ris="nested.H")

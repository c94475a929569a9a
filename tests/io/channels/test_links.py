"""Files with `to_surface` and `from_surface` get the tolerance, options and messages of `ris`."""

import ast
import re
from itertools import product
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import torch

import risnet
from risnet.errors import InputError
from risnet.io import load_channels, save_channels

DATA = Path(__file__).parents[1] / "data"
NESTING = ["mat7", "mat73", "pt"]
CHANNELS = ("to_surface", "from_surface", "direct")
# Transmitters, receivers, and the antennas of each.
SYSTEMS = {
    "downlink": (1, 3, 4, 1),
    "uplink": (3, 1, 1, 4),
    "mimo": (1, 1, 3, 2),
    "pairs": (3, 3, 1, 1),
    "mimo pairs": (2, 2, 3, 4),
    "one antenna": (1, 1, 1, 1),
}


def clean(system="downlink", draws=5, elements=8):
    t, r, nt, nr = SYSTEMS.get(system, system)
    random = np.random.default_rng(0)
    shapes = (draws, t, elements, nt), (draws, r, nr, elements), (draws, r, t, nr, nt)
    arrays = [random.normal(size=shape) + 1j * random.normal(size=shape) for shape in shapes]
    levels = {"power": 1 + random.random((draws, t)), "noise": 1 + random.random((draws, r))}
    return dict(zip(CHANNELS, arrays, strict=True)) | levels


def sides(stored, change=lambda array: array):
    """The two sides alone, so that nothing else settles their axes."""
    return {name: change(stored[name]) for name in CHANNELS[:2]} | {"power": 2.0, "noise": 3.0}


def mapped(stored, change):
    return {name: change(array) for name, array in stored.items()}


def assert_links(loaded, expected):
    wanted = risnet.Links(**expected)
    assert type(loaded) is risnet.Links
    assert loaded.streams == wanted.streams
    assert loaded.structural_scattering == wanted.structural_scattering
    for name in (*CHANNELS, "power", "noise", "weights"):
        torch.testing.assert_close(getattr(loaded, name), getattr(wanted, name), rtol=1e-14, atol=0)


def refusal(path, **options):
    with pytest.raises(InputError) as caught:
        load_channels(path, **options)
    return str(caught.value)


def suggestions(message):
    calls = re.findall(r"[(]in Python, (.*?)[)]", message)
    keywords = [ast.parse(f"f({call})", mode="eval").body.keywords for call in calls]
    return [{k.arg: ast.literal_eval(k.value) for k in found} for found in keywords]


@pytest.mark.parametrize("system", SYSTEMS)
@pytest.mark.parametrize(("form", "draws"), [("mat7", 1), ("mat73", 5), ("pt", 1), ("npz", 5)])
def test_documented_shapes(write, caplog, form, system, draws):
    stored = clean(system, draws)
    assert_links(load_channels(write(form, stored)), stored)
    assert_links(load_channels(write(form, sides(stored))), sides(stored))
    assert not caplog.text


@pytest.mark.parametrize("form", NESTING)
@pytest.mark.parametrize("system", SYSTEMS)
def test_cells_structs_and_one_draw(write, form, system):
    stored = clean(system)
    assert_links(load_channels(write(form, {"run": mapped(stored, list)})), stored)
    one = clean(system, draws=1)
    assert_links(load_channels(write(form, mapped(one, lambda array: array[0]))), one)


@pytest.mark.parametrize("system", SYSTEMS)
@pytest.mark.parametrize("options", [{"to_surface_axes": "tmntb"}, {"from_surface_axes": "RNrMB"}])
def test_draws_last_on_one_side_are_last_everywhere(write, system, options):
    stored = clean(system)
    path = write("mat7", mapped(stored, lambda array: np.moveaxis(array, 0, -1)))
    assert_links(load_channels(path, **options), stored)


@pytest.mark.parametrize("system", ["downlink", "uplink", "mimo", "pairs"])
@pytest.mark.parametrize(
    ("draws", "store"), [*product([5, 8, 20], ["first", "last", "cells"]), (1, "single")]
)
def test_plain_matrices_are_never_misread_in_silence(write, caplog, system, draws, store):
    """Papers store [M, antennas or users] and [antennas or users, M]."""
    stored = clean(system, draws)
    incoming = stored["to_surface"].swapaxes(1, 2).reshape(len(stored["power"]), 8, -1)
    outgoing = stored["from_surface"].reshape(len(stored["power"]), -1, 8)
    change = {"cells": list, "last": lambda a: np.moveaxis(a, 0, -1), "single": lambda a: a[0]}
    matrices = {"to_surface": incoming, "from_surface": outgoing}
    path = write("mat7", sides(matrices, change.get(store, np.asarray)))
    wanted = risnet.Links(**sides(stored))

    def is_right(**options):
        loaded = load_channels(path, streams=[[0, 0]], **options)
        return all(torch.equal(getattr(loaded, name), getattr(wanted, name)) for name in CHANNELS)

    try:
        right = is_right()
    except InputError as error:
        message = str(error)
    else:
        assert right == (system == "downlink")
        (confirmation,) = suggestions(caplog.text)
        swaps = dict(re.findall(r"or (\w+)=(\w+) if", caplog.text))
        assert len(swaps) == 2
        caplog.clear()
        choices = [confirmation | dict([swap]) for swap in swaps.items()] + [confirmation, swaps]
        assert sum(is_right(**options) for options in choices) == 1
        assert not caplog.text
        return
    assert store in ("first", "last")
    assert any(is_right(**options) for options in suggestions(message))


def test_other_names_parts_and_levels(write):
    stored = clean("mimo pairs")
    incoming, outgoing = stored["to_surface"], stored["from_surface"]
    names = {"Gr": incoming.real, "Gi": incoming.imag, "D": stored["direct"].T, "P": [30.0, 20.0]}
    path = write("npz", names | {"H": np.stack([outgoing.real, outgoing.imag], -1), "ris": 1.0})
    options = {"to_surface": ["Gr", "Gi"], "from_surface": "H", "from_surface_axes": "BRNrMC"}
    options |= {"direct": "D", "direct_axes": "NtNrTRB", "power_dbm": "P"}
    given = {"streams": [[0, 1], [0, 1], [1, 0]], "weights": [1, 2, 3], "noise": [1, 2]}
    given |= {"structural_scattering": True}
    assert_links(load_channels(path, **options, **given), stored | given | {"power": [1, 0.1]})


@pytest.mark.parametrize("form", [*NESTING, "npz"])
@pytest.mark.parametrize("streams", [[[0, 2]], [[0, 0], [1, 2]], [[1, 0], [1, 1], [0, 2]]])
def test_streams_and_weights_in_the_file(write, form, streams):
    extra = {"streams": np.array(streams, float), "weights": 1.0 + np.arange(len(streams))}
    stored = clean((2, 3, 1, 2)) | extra | {"structural_scattering": True}
    assert_links(load_channels(write(form, stored)), stored)


def test_streams_that_count_from_1(write):
    path = write("mat7", clean() | {"streams": np.array([[1, 3], [1, 1]])})
    message = refusal(path)
    assert "file.streams='[[0,2],[0,0]]'" in message
    assert load_channels(path, **suggestions(message)[0]).streams == ((0, 2), (0, 0))
    assert len(load_channels(path, streams=False).streams) == 3


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        ({"from_surface": None}, {}, "no variable is named from_surface"),
        ({"to_surface": None}, {}, "no variable is named to_surface"),
        ({"to_surface": None, "from_surface": None}, {}, "name file.to_surface and"),
        ({"from_surface": np.ones((5, 3, 1, 9))}, {}, "from_surface should be [5, 3, 1, 8]"),
        ({"from_surface": np.ones((4, 3, 1, 8))}, {}, "disagrees with to_surface"),
        ({"from_surface": np.ones((5, 3, 1, 8, 3))}, {}, "does not have the axes BRNrM"),
        ({"from_surface": np.ones((5, 0, 1, 8))}, {}, "at least 1"),
        ({"direct": np.ones((5, 3, 1, 1, 5))}, {}, "direct should be [5, 3, 1, 1, 4] (BRTNrNt)"),
        ({"to_surface": np.full((5, 1, 8, 4), np.nan)}, {}, "to_surface holds NaN"),
        ({"noise": None}, {}, "gives no noise"),
        ({"noise": -80}, {}, "probably in dBm"),
        ({}, {"power": [1, 2, 3, 4, 5]}, "power should be a number, [1] or [5, 1]"),
        ({}, {"weights": [1, 2]}, "weights should be a number, [3]"),
        ({"streams": np.ones((2, 3))}, {}, "must be [S, 2]"),
        ({}, {"streams": [[0, 0.5]]}, "whole numbers"),
        ({}, {"streams": [[0, 0], [0]]}, "rows of two"),
        ({}, {"streams": [[0, 3]]}, "receivers 0 to 2"),
        (clean((2, 3, 1, 1)), {}, "file.streams="),
        ({}, {"axes": "KMB"}, "as to_surface_axes and from_surface_axes"),
        ({}, {"to_surface_axes": "BKMN"}, "T transmitters, M elements, Nt transmit antennas"),
        ({}, {"eve_ris": "direct"}, "eve_ris=direct is for a file with ris"),
        ({}, {"ris": "to_surface", "from_surface": "direct"}, "but this one is read as ris"),
        ({"ris": np.ones((5, 3, 8, 1))}, {"streams": [[0, 1]]}, "is for a file with to_surface"),
    ],
)
def test_refusals(write, change, options, words):
    stored = {name: value for name, value in (clean() | change).items() if value is not None}
    assert words in refusal(write("npz", stored), **options)


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
@pytest.mark.parametrize("sizes", [(1, 1, 1, 1), (1, 5, 9, 1), (5, 2, 1, 1), (2, 2, 2, 2)])
@pytest.mark.parametrize(("draws", "elements"), [(1, 1), (5, 2), (0, 4)])
def test_saved_links_load_back(tmp_path, caplog, suffix, sizes, draws, elements):
    stored = clean(sizes, draws, elements) | {"structural_scattering": True}
    stored |= {"streams": [(0, 0), (sizes[0] - 1, sizes[1] - 1)], "weights": [0.0, 2.0]}
    save_channels(tmp_path / f"links{suffix}", risnet.Links(**stored))
    assert_links(load_channels(tmp_path / f"links{suffix}"), stored)
    assert not caplog.text


def test_only_links_need_version_2(tmp_path):
    channels = risnet.Scenario().sample(2, seed=0)
    for version, system in enumerate((channels, channels.links()), 1):
        save_channels(tmp_path / f"{version}.npz", system)
        assert np.load(tmp_path / f"{version}.npz")["risnet_channels_version"] == version


@pytest.mark.parametrize("name", ["links_v2.npz", "links_v2.mat"])
def test_version_2_files_open(name):
    expected = {
        "to_surface": np.arange(24).reshape(2, 1, 4, 3) + 1j,
        "from_surface": np.arange(16).reshape(2, 2, 1, 4) - 1j,
        "direct": np.arange(12).reshape(2, 2, 1, 1, 3) * 1j,
        "streams": [(0, 1), (0, 0)],
    }
    assert_links(load_channels(DATA / name), expected | {"noise": [2, 3], "weights": [1, 4]})


def test_the_public_downlink(shared):
    path = shared / "data" / "downlink" / "res_benchmarks_R_vs_N.mat"
    loaded = load_channels(path, to_surface="W_all", from_surface="H_all", power="P_tx", noise="N0")
    stored = scipy.io.loadmat(path)
    expected = {
        "to_surface": np.stack(stored["W_all"][0])[:, None],
        "from_surface": np.stack(stored["H_all"][0])[:, :, None],
    }
    assert_links(loaded, expected | {"power": 10**0.5 / 1000, "noise": 1e-11})
    assert loaded.streams == ((0, 0), (0, 1))


def base_station(stored):
    """The same links with one fixed channel to the surface, and that matrix."""
    fixed = stored["to_surface"][:1]
    return stored | {"to_surface": fixed.repeat(len(stored["direct"]), 0)}, fixed[0, 0]


@pytest.mark.parametrize("store", [np.asarray, list, lambda array: array[:, :, None]])
@pytest.mark.parametrize(("form", "leading"), [("mat7", ()), ("mat73", (1,)), ("pt", (1, 1))])
def test_one_fixed_base_station_beside_many_draws(write, caplog, form, store, leading):
    wanted, fixed = base_station(clean(draws=20))
    stored = {"to_surface": fixed.reshape(*leading, 8, 4)}
    stored["from_surface"] = store(wanted["from_surface"][:, :, 0])
    assert_links(load_channels(path := write(form, sides(stored))), sides(wanted))
    assert "B=20 draws, T=1 transmitters, R=3 receivers" in caplog.text
    confirmation = suggestions(caplog.text)[0]
    caplog.clear()
    assert_links(load_channels(path, **confirmation), sides(wanted))
    assert not caplog.text


def test_few_draws_beside_a_fixed_side_may_be_receivers(write, caplog):
    wanted, fixed = base_station(clean(draws=5))
    stored = wanted | {"to_surface": fixed, "from_surface": wanted["from_surface"][:, :, 0]}
    assert_links(load_channels(write("mat7", stored)), wanted)  # the direct links settle it
    path = write("mat7", sides(stored))
    caplog.clear()
    assert len(load_channels(path).streams) == 5
    assert_links(load_channels(path, **suggestions(caplog.text)[-1]), sides(wanted))


def test_any_array_without_b_holds_for_all_draws(write):
    wanted, fixed = base_station(clean(draws=20))
    stored = sides({"to_surface": fixed, "from_surface": wanted["from_surface"][:, :, 0].T})
    path = write("mat7", stored | {"D": wanted["direct"][0, :, 0, 0]})
    options = {"to_surface_axes": "MNt", "from_surface_axes": "MRB"}
    assert options in suggestions(refusal(path))
    loaded = load_channels(path, **options, direct="D", direct_axes="RNt")
    assert_links(loaded, sides(wanted) | {"direct": wanted["direct"][:1].repeat(20, 0)})


@pytest.mark.parametrize("form", NESTING)
@pytest.mark.parametrize("order", [None, "RNrMB", "R:NrMB"])
def test_a_cell_for_each_user(write, form, order):
    wanted, fixed = base_station(clean((1, 3, 4, 2), draws=20))
    users = {name: list(np.moveaxis(wanted[name], 0, -1)) for name in CHANNELS[1:]}
    stored = users | {"to_surface": fixed, "power": 2.0, "noise": [1.0, 2.0, 3.0]}
    stored["direct"] = [each[0] for each in stored["direct"]]
    loaded = load_channels(write(form, stored), from_surface_axes=order)
    assert_links(loaded, wanted | {"power": 2.0, "noise": [1.0, 2.0, 3.0]})


def test_cells_of_rows_may_be_users_or_draws(write):
    one = clean(draws=1)
    stored = sides(
        {"to_surface": one["to_surface"][0, 0], "from_surface": [*one["from_surface"][0]]}
    )
    path = write("mat7", stored)
    for options in ({}, {"from_surface_axes": "RM"}):
        readings = [load_channels(path, **each) for each in suggestions(refusal(path, **options))]
        assert sorted((len(links), len(links.streams)) for links in readings) == [(1, 3), (3, 1)]
    assert_links(load_channels(path, from_surface_axes="R:M"), sides(one))
    assert_links(
        load_channels(write("mat7", stored | {"noise": np.ones(3)}), noise=3, weights=3 * [1 / 3]),
        sides(one),
    )


@pytest.mark.parametrize("form", ["mat7", "mat73"])
def test_cells_by_user_and_draw(write, form):
    stored, cells = clean((1, 3, 4, 2)), np.empty((3, 5), object)
    for user, draw in np.ndindex(3, 5):
        cells[user, draw] = stored["from_surface"][draw, user]
    path = write(form, sides(stored) | {"from_surface": cells})
    assert suggestions(refusal(path)) == [{"from_surface_axes": "RB:NrM"}]
    assert_links(load_channels(path, from_surface_axes="RB:NrM"), sides(stored))

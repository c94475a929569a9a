import pickle
from pathlib import Path

import numpy as np
import pytest
import torch
from scipy.io import loadmat

import risnet
from risnet import FileError, InputError
from risnet.io import save_channels
from risnet.io.channels.coupling import load_coupling
from risnet.system.coupling.elements import ElementArray

pytest.importorskip("skrf")

Z = ElementArray(3, 0.3, coupling="dipole").impedance.numpy()


def scattering(impedance, reference=50):
    identity = reference * np.eye(len(impedance))
    return np.linalg.solve(impedance + identity, impedance - identity)


def write(folder, matrices, options="GHz S RI R 50", name="array.s3p"):
    lines = [f"# {options}"]
    for frequency, matrix in matrices.items():
        rows = (" ".join(f"{x.real:.15g} {x.imag:.15g}" for x in row) for row in matrix)
        lines.append(f"{frequency} " + "\n".join(rows))
    (folder / name).write_text("\n".join(lines) + "\n")
    return folder / name


@pytest.mark.parametrize(
    ("options", "matrix"),
    [
        ("GHz S RI R 50", scattering(Z)),
        ("GHz S RI R 75", scattering(Z, 75)),
        ("GHz Z RI R 50", Z / 50),
        ("GHz Y RI R 75", np.linalg.inv(Z) * 75),
        ("R 75 ri S ghz", scattering(Z, 75)),
        ("RI", scattering(Z)),
    ],
)
def test_the_impedance_is_read_at_the_chosen_frequency(tmp_path, options, matrix):
    path = write(tmp_path, {2.3: matrix / 2, 2.4: matrix, 2.5: matrix / 3}, options)
    assert np.allclose(load_coupling(path, 2.4e9), Z)
    assert np.allclose(load_coupling(write(tmp_path, {2.4: matrix}, options)), Z)


def test_between_frequencies_s_is_interpolated_and_a_coarse_sweep_is_pointed_out(tmp_path, caplog):
    path = write(tmp_path, {2: 0 * Z, 3: scattering(Z)})
    assert np.allclose(scattering(load_coupling(path, 2.25e9).numpy()), scattering(Z) / 4)
    assert "may be off" in caplog.text


@pytest.mark.parametrize(
    ("matrices", "options", "frequency", "message"),
    [
        ({2: 0 * Z, 3: 0 * Z}, "S", 2.4, r"outside the file's 2e\+09 to 3e\+09 Hz"),
        ({2: 0 * Z, 3: 0 * Z}, "S", None, "choose a frequency"),
        ({2: 1.1 * np.eye(3)}, "S", None, "not passive"),
        ({2: 0.5 * np.eye(3, k=1)}, "S", None, "reciprocal"),
        ({2: np.nan * Z}, "S", None, "not all finite"),
        ({2: np.eye(3)}, "H", None, "S, Y or Z"),
    ],
)
def test_unusable_networks_are_refused(tmp_path, matrices, options, frequency, message):
    with pytest.raises(InputError, match=rf"array\.s3p: .*{message}"):
        load_coupling(write(tmp_path, matrices, f"GHz {options} RI R 50"), frequency)


def test_damaged_files_are_refused_and_nothing_is_unpickled(tmp_path, monkeypatch):
    monkeypatch.setattr(pickle, "load", lambda *_, **__: pytest.fail("unpickled"))
    whole = write(tmp_path, {2.4: scattering(Z)}).read_bytes()
    for name, content in [
        ("cut.s3p", whole[:-60]),
        ("ports.s4p", whole),
        ("name.txt", whole),
        ("header.s3p", b"# GHz S RI R 50\n"),
        ("object.s3p", pickle.dumps(Z)),
    ]:
        (tmp_path / name).write_bytes(content)
        with pytest.raises(FileError, match=name):
            load_coupling(tmp_path / name, 2.4e9)


def test_a_repeated_frequency_is_read_if_it_agrees_with_itself(tmp_path):
    sweep = {"2.3": 0 * Z, "2.4": scattering(Z), "2.40": scattering(Z), "2.5": 0 * Z}
    assert np.allclose(load_coupling(write(tmp_path, sweep), 2.4e9), Z)
    for frequency in (2.35e9, 2.45e9):
        halfway = load_coupling(write(tmp_path, sweep), frequency).numpy()
        assert np.allclose(scattering(halfway), scattering(Z) / 2)
    with pytest.raises(InputError, match="more than once"):
        load_coupling(write(tmp_path, sweep | {"2.40": 0 * Z}), 2.4e9)


@pytest.mark.parametrize(("elements", "spacing"), [(8, 0.1), (16, 0.25), (32, 0.2)])
def test_a_dense_array_rounded_to_four_decimals_stays_passive(tmp_path, elements, spacing):
    exact = scattering(
        risnet.dipole_impedance([[spacing * m, 0, 0] for m in range(elements)]).numpy()
    )
    assert np.linalg.norm(exact.round(4), 2) > 1
    impedance = load_coupling(write(tmp_path, {2.4: exact.round(4)}, name=f"a.s{elements}p"))
    assert abs(scattering(impedance.numpy()) - exact).max() < 3e-4
    assert torch.linalg.eigvalsh(impedance.real)[0] > 1e-5


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
@pytest.mark.parametrize("scenario", [risnet.Scenario, risnet.LinkScenario])
@pytest.mark.parametrize("elements", [1, 3])
def test_a_channel_file_carries_coupling_under_a_new_version(tmp_path, suffix, scenario, elements):
    settings = {"elements": elements, "coupling": "dipole", "structural_scattering": True}
    channels, path = scenario(**settings).sample(3, seed=0), tmp_path / f"c{suffix}"
    save_channels(path, channels)
    assert torch.equal(risnet.load_channels(path).coupling, channels.coupling)
    assert risnet.load_channels(path, coupling=False).coupling is None
    stored = np.load(path) if suffix == ".npz" else loadmat(path)
    assert stored["risnet_channels_version"] == 2


def test_a_stored_file_with_coupling_opens():
    channels = risnet.load_channels(Path(__file__).parents[1] / "data" / "coupled_v2.npz")
    assert np.allclose(channels.coupling, Z)


def test_channels_take_their_coupling_from_a_variable_or_a_touchstone_file(tmp_path):
    path, measured = tmp_path / "c.npz", write(tmp_path, {2.4: scattering(Z), 2.5: 0 * Z})
    arrays = {"ris": np.ones((2, 2, 3, 1), complex), "power": 1, "noise": 1}
    np.savez(path, **arrays, Z=Z, small=Z[:2, :2], active=-Z)
    for options in (
        {"coupling": "Z"},
        {"coupling": Z},
        {"coupling": str(measured), "frequency": 2.4e9},
    ):
        assert np.allclose(risnet.load_channels(path, **options).coupling, Z)
    for options, message in [
        ({"coupling": "small"}, r"small.*\[3, 3\]"),
        ({"coupling": "active"}, "not passive"),
        ({"coupling": write(tmp_path, {1: [[0j]]}, name="one.s1p")}, r"expected .*\[3, 3\]"),
        ({"coupling": "Z", "frequency": 2.4e9}, "is for a Touchstone file"),
        ({"coupling": "Z", "structural_scattering": False}, "structural scattering"),
    ]:
        with pytest.raises(InputError, match=message):
            risnet.load_channels(path, **options)

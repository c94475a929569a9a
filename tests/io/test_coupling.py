import pickle

import numpy as np
import pytest

from risnet import FileError, InputError
from risnet.io.coupling import load_coupling
from risnet.system.elements import ElementArray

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
        ({2: np.eye(3)}, "Y", None, "S or Z parameters"),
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

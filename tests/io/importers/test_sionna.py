"""The converter and the example, on Sionna RT itself."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest
import torch

from risnet.errors import InputError
from risnet.io import from_sionna

pytestmark = pytest.mark.slow


@pytest.fixture
def rt():
    return pytest.importorskip(
        "sionna.rt", reason="Sionna RT is not installed", exc_type=ImportError
    )


def test_free_space_gives_the_documented_ports(rt):
    scene = rt.load_scene()
    scene.tx_array = rt.PlanarArray(num_rows=2, num_cols=3, pattern="iso", polarization="VH")
    scene.rx_array = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
    user = np.array([20.0, 7.0, 3.0])
    scene.add(rt.Transmitter("surface", [0.0, 0.0, 0.0]))
    scene.add(rt.Receiver("user", user.tolist()))
    paths = rt.PathSolver()(scene, max_depth=0, samples_per_src=100)

    vertical, horizontal = from_sionna(paths.cfr([0.0])).reshape(2, 6).numpy()
    distance = np.linalg.norm(user)
    column, row = np.divmod(np.arange(6), 2)
    steering = np.exp(1j * np.pi * (column * user[1] - row * user[2]) / distance)
    np.testing.assert_allclose(vertical / vertical[0], steering, atol=1e-4)
    np.testing.assert_allclose(abs(vertical), scene.wavelength[0] / (4 * np.pi * distance), 1e-4)
    assert abs(horizontal).max() < 1e-6 * abs(vertical).min()

    assert from_sionna(paths.cfr([0.0], normalize=True)).shape == (1, 1, 12, 1)
    for out_type in ("drjit", "numpy", "torch"):
        with pytest.raises(InputError, match=r"paths\.cfr"):
            from_sionna(paths.cir(out_type=out_type))


def test_the_street_example(rt, capsys):
    example = Path(__file__).parents[3] / "examples" / "sionna_street.py"
    runpy.run_path(str(example), run_name="__main__")
    found = re.findall(r"sum-rate ([\d.]+)", capsys.readouterr().out)
    whole_echo, cancelled = torch.tensor([float(rate) for rate in found]).reshape(2, 3)
    assert (cancelled > whole_echo).all()
    assert cancelled[0] > cancelled[1] > cancelled[2] > 0

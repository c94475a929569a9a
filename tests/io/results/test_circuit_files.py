import math
from pathlib import Path

import numpy as np
import pytest
import torch

import risnet
from risnet import Circuit, FileError, InputError, Varactor
from risnet.io import load_result, save_result, save_touchstone

CIRCUITS = [
    Circuit("band", 0),
    Circuit("stem", 2, group_size=3, gyrators=1),
    Circuit([(1, 4)], gyrators=1),
    Circuit("band", 1, component=Varactor(2, bits=2, frequency=2.5e9)),
    Circuit("stem", 1, gyrators=2, component=Varactor()),
]


def result(circuit, draws=2, dtype=torch.complex128):
    channels = risnet.Scenario(6).sample(draws, seed=0, dtype=dtype)
    solution = risnet.solve(channels, circuit, "random")
    return solution, risnet.rates(channels, solution)


@pytest.mark.parametrize("circuit", CIRCUITS, ids=str)
@pytest.mark.parametrize(
    ("name", "compact", "draws", "dtype"),
    [("r.npz", False, 2, torch.complex128), ("r.mat", True, 1, torch.complex64)],
)
def test_results_load_as_the_same_circuit(circuit, name, compact, draws, dtype, tmp_path):
    solution, rates = result(circuit, draws, dtype)
    save_result(tmp_path / name, solution, rates, compact=compact)
    loaded = load_result(tmp_path / name).configuration
    assert loaded.scattering.dtype == dtype
    assert torch.allclose(loaded.compact.values, solution.compact.values, rtol=1e-15, atol=0)
    assert loaded.compact.component == circuit.component
    assert not loaded.constraint_error(circuit).any()


def test_a_stored_file_of_version_2():
    loaded = load_result(Path(__file__).parents[1] / "data" / "result_circuit_v2.mat")
    channels = risnet.load_channels(Path(__file__).parents[1] / "data" / "result_channels_v1.npz")
    assert torch.allclose(risnet.rates(channels, loaded.configuration), loaded.rates)
    assert loaded.configuration.compact.component == Varactor()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda a: a.pop("gyrator_ports"), "lacks gyrator_ports"),
        (lambda a: a.update(susceptances=a["susceptances"][:, 1:]), "agree with the other"),
        (lambda a: a.update(component_ports=a["component_ports"] + 1), "port|edge"),
        (lambda a: a.update(component_ports=a["component_ports"][::-1]), "port|edge"),
        (lambda a: a.update(scattering=-a["scattering"]), "was edited"),
    ],
)
def test_damaged_components_are_refused(change, message, tmp_path):
    save_result(tmp_path / "r.npz", *result(CIRCUITS[1]))
    arrays = dict(np.load(tmp_path / "r.npz"))
    assert "siemens" in str(arrays["units"])
    change(arrays)
    np.savez(tmp_path / "edited.npz", **arrays)
    with pytest.raises(InputError, match=message):
        load_result(tmp_path / "edited.npz")


def wired_in_scikit_rf(arrays, draw):
    """The network of a result file, from lumped elements and wires alone."""
    skrf = pytest.importorskip("skrf")
    from skrf.circuit import Circuit as Wiring

    hertz = float(arrays.get("varactor_frequency", 1e9))
    band, omega = skrf.Frequency.from_f([hertz], unit="Hz"), 2 * math.pi * hertz
    media = skrf.media.DefinedGammaZ0(band, z0=50)
    ports = range(arrays["scattering"].shape[-1])
    nodes = [[(Wiring.Port(band, f"port{m}"), 0)] for m in ports]
    grounded = []

    def join(network, m, n):
        network.name = f"part{sum(map(len, nodes))}"
        nodes[m].append((network, 0))
        if m == n:
            grounded.append([(network, 1), (Wiring.Ground(band, f"{network.name}ground"), 0)])
        else:
            nodes[n].append((network, 1))

    for index, (m, n) in enumerate(arrays["component_ports"]):
        if "capacitances" in arrays:
            join(media.inductor(arrays["varactor_parallel_inductance"]), m, n)
            series = media.resistor(arrays["varactor_resistance"])
            series = series ** media.inductor(arrays["varactor_series_inductance"])
            join(series ** media.capacitor(arrays["capacitances"][draw, index]), m, n)
        elif (b := arrays["susceptances"][draw, index]) > 0:
            join(media.capacitor(b / omega), m, n)
        else:
            join(media.inductor(-1 / (b * omega)), m, n)
    for index, (m, n) in enumerate(arrays.get("gyrator_ports", [])):
        g = arrays["gyrator_conductances"][draw, index]
        join(skrf.Network(frequency=band, y=np.array([[[0, g], [-g, 0]]]), z0=50), m, n)
    return Wiring(nodes + grounded).network.s[0]


@pytest.mark.parametrize("circuit", CIRCUITS[1:], ids=str)
def test_scikit_rf_builds_the_same_surface_from_the_components(circuit, tmp_path):
    solution, rates = result(circuit)
    save_result(tmp_path / "r.npz", solution, rates)
    found = wired_in_scikit_rf(dict(np.load(tmp_path / "r.npz")), draw=1)
    np.testing.assert_allclose(found, solution.scattering[1], atol=1e-8)


@pytest.mark.parametrize("elements", [1, 2, 6])
def test_touchstone(elements, tmp_path):
    skrf = pytest.importorskip("skrf")
    circuit = Circuit("band", gyrators="all", component=Varactor(frequency=2.5e9))
    solution = risnet.solve(risnet.Scenario(elements).sample(2, seed=0), circuit, "random")
    path = tmp_path / f"surface.s{elements}p"
    save_touchstone(path, solution, draw=1)
    network = skrf.io.Touchstone(path)
    np.testing.assert_allclose(network.s[0], solution.scattering[1], atol=1e-12)
    assert network.f.tolist() == [2.5e9]
    assert (network.z0 == 50).all()

    with pytest.raises(FileError, match="exists"):
        save_touchstone(path, solution)
    save_touchstone(path, solution, 1, 2.6e9, overwrite=True)
    assert 1e-3 < abs(skrf.io.Touchstone(path).s - network.s).max() < 1
    with pytest.raises(InputError, match=rf"\.s{elements}p"):
        save_touchstone(tmp_path / "surface.s3p", solution)
    with pytest.raises(InputError, match="draw=2"):
        save_touchstone(path, solution, 2)

import shutil
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.io
import torch

import risnet
from risnet.errors import FileError, InputError
from risnet.io import check_output, load_result, save_result
from risnet.io.results import files
from risnet.surface.forms.scattering import Scattering

DATA = Path(__file__).parents[1] / "data"


def solved(channels, kind="nr", group_size=None):
    architecture = risnet.Architecture(kind, group_size)
    solution = risnet.solve(channels, architecture, starts=1, iterations=2, backend="torch")
    return solution, risnet.rates(channels, solution)


@pytest.fixture
def channels():
    return risnet.Scenario(elements=16).sample(4, seed=0)


def assert_round_trip(path, solution, rates, compact):
    save_result(path, solution, rates, compact=compact)
    loaded, loaded_rates = load_result(path)
    assert type(loaded) is type(solution)
    torch.testing.assert_close(loaded.scattering, solution.scattering)
    torch.testing.assert_close(loaded_rates, rates, rtol=0, atol=0)
    for name, value in vars(solution).items():
        if value is None:
            assert getattr(loaded, name) is None
        elif name != "compact":
            torch.testing.assert_close(getattr(loaded, name), value, rtol=0, atol=0)


@pytest.mark.parametrize("architecture", [("nr", None), ("r", 8), ("nr", 2), ("d", None)])
def test_results_load_back_whole(tmp_path, channels, architecture):
    result = solved(channels, *architecture)
    for name, compact in product(["r.npz", "r.mat", "résultat [1].NPZ", "r.MAT"], [False, True]):
        assert_round_trip(tmp_path / name, *result, compact)
        assert [path.name for path in tmp_path.iterdir()] == [name]
        (tmp_path / name).unlink()


def test_hard_results_load_back(tmp_path, hard_channels):
    result = solved(hard_channels)
    for compact in (False, True):
        assert_round_trip(tmp_path / f"{compact}.mat", *result, compact)


def test_a_network_output_is_saved_without_its_graph(tmp_path, channels):
    scattering = torch.eye(16, dtype=torch.complex128, requires_grad=True).conj()
    beams = torch.ones(4, 3, 1)
    configuration = risnet.Configuration(scattering, beams, beams)
    assert_round_trip(
        tmp_path / "r.npz", configuration, risnet.rates(channels, configuration), False
    )


@dataclass(frozen=True, eq=False)
class Mirror(Scattering):
    """Φ = I − 2 n nᴴ: a form that result files know nothing of."""

    normal: torch.Tensor

    @property
    def elements(self):
        return self.normal.shape[-1]

    def apply(self, waves):
        return waves - 2 * (waves @ self.normal.conj()[..., None]) * self.normal[:, None]


@pytest.mark.parametrize("compact", [False, True])
def test_any_scattering_is_saved_dense(tmp_path, channels, compact):
    normal = torch.nn.functional.normalize(channels.ris[:, 0, :, 0], dim=1)
    beams = torch.ones(4, 3, 1)
    configuration = risnet.Configuration(Mirror(normal), beams, beams)
    rates = risnet.rates(channels, configuration)
    assert_round_trip(tmp_path / "r.npz", configuration, rates, compact)
    expected = torch.eye(16) - 2 * normal[:, :, None] * normal[:, None].conj()
    np.testing.assert_allclose(np.load(tmp_path / "r.npz")["scattering"], expected, atol=1e-15)


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
@pytest.mark.parametrize("agreeing", [None, torch.tensor([3]), torch.tensor([1, 2**40 + 1])])
@pytest.mark.parametrize(("sending", "hearing", "version"), [(3, 1, 2), (1, 2, 2), (2, 2, 1)])
def test_solutions_on_links(tmp_path, suffix, agreeing, sending, hearing, version):
    draws = 2 if agreeing is None else len(agreeing)
    beams = [torch.arange(draws * 2.0 * n).reshape(draws, 2, n) for n in (sending, hearing)]
    account = torch.ones(draws, 1), torch.ones(draws, dtype=torch.bool), agreeing
    solution = risnet.Solution(1j * torch.eye(4), *beams, *account)
    path = tmp_path / f"r{suffix}"
    assert_round_trip(path, solution, torch.ones(draws, 2), compact=False)
    assert (np.load if suffix == ".npz" else scipy.io.loadmat)(path)["format_version"] == version


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
def test_version_2_files_open(suffix):
    solution, rates = load_result(DATA / f"result_links_v2{suffix}")
    links = risnet.load_channels(DATA / "links_v2.npz")
    assert (solution.precoders.shape, solution.combiners.shape) == ((2, 2, 3), (2, 2, 1))
    assert solution.agreeing.dtype == torch.int64
    torch.testing.assert_close(risnet.rates(links, solution), rates, rtol=1e-9, atol=0)


@pytest.mark.parametrize(("name", "load"), [("r.npz", np.load), ("r.mat", scipy.io.loadmat)])
def test_other_programs_see_the_documented_arrays(tmp_path, channels, monkeypatch, name, load):
    monkeypatch.setattr(files, "_NUMBERS_AT_ONCE", 3 * 16 * 16)
    solution, rates = solved(channels)
    save_result(tmp_path / name, solution, rates)
    stored = load(tmp_path / name)
    np.testing.assert_allclose(stored["scattering"], solution.scattering, atol=1e-14)
    assert stored["precoders"].shape == stored["combiners"].shape == (4, 3, 1)
    assert np.array_equal(stored["rates"], rates)
    assert stored["format_version"] == 1


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
@pytest.mark.parametrize("form", ["dense", "compact"])
def test_version_1_files_open(form, suffix):
    configuration, rates = load_result(DATA / f"result_{form}_v1{suffix}")
    channels = risnet.load_channels(DATA / "result_channels_v1.npz")
    assert getattr(configuration, "agreeing", None) is None
    assert (configuration.compact.reflectors is not None) == (form == "compact")
    assert configuration.constraint_error(risnet.Architecture("nr")).max() < 1e-12
    torch.testing.assert_close(risnet.rates(channels, configuration), rates, rtol=1e-9, atol=0)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"format_version": 4}, "format_version is 4.*upgrade"),
        ({"scales": None}, "lacks scales"),
        ({"format_version": None}, "not a whole result file"),
        ({"rates": np.ones((5, 3))}, r"rates \[5, 3\] disagrees"),
        ({"rates": np.full((2, 3), np.nan)}, "rates holds NaN"),
    ],
)
def test_altered_results_are_refused(write, change, words):
    stored = dict(np.load(DATA / "result_compact_v1.npz")) | change
    with pytest.raises((InputError, FileError), match=words):
        load_result(write("npz", {k: v for k, v in stored.items() if v is not None}))


def test_an_output_is_replaced_only_on_request(tmp_path, channels):
    path = tmp_path / "r.npz"
    solution, rates = solved(channels)
    path.write_text("precious")
    with pytest.raises(FileError, match="overwrite=true"):
        check_output(path, channels)
    with pytest.raises(FileError, match="overwrite=true"):
        save_result(path, solution, rates)
    with pytest.raises(InputError, match="NaN"):
        save_result(path, solution, rates * torch.nan, overwrite=True)
    check_output(path, channels, overwrite=True)
    assert path.read_text() == "precious"
    save_result(path, solution, rates, overwrite=True)
    assert torch.equal(load_result(path).rates, rates)


def test_an_unknown_extension_is_refused(tmp_path, channels):
    with pytest.raises(InputError, match=r"must end in \.npz or \.mat"):
        check_output(tmp_path / "r.csv", channels, compact=True)


@pytest.mark.parametrize(
    ("name", "memory", "disk", "words"),
    [
        ("r.mat", 1e12, 1e12, "2.0 GiB that this format holds"),
        ("r.npz", 1e9, 1e12, "memory has room for"),
        ("r.npz", 1e12, 1e9, "free on the disk"),
    ],
)
def test_a_dense_result_that_is_too_large(tmp_path, monkeypatch, name, memory, disk, words):
    monkeypatch.setattr(files, "usable_memory", lambda: memory)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=disk))
    channels = risnet.Scenario(elements=8192).sample(3, seed=0)
    with pytest.raises(FileError, match=f"takes 3.0 GiB.*{words}.*compact=true"):
        check_output(tmp_path / name, channels)
    solution, rates = solved(channels)
    with pytest.raises(FileError, match="compact=true"):
        save_result(tmp_path / name, solution, rates)

    check_output(tmp_path / name, channels, compact=True)
    save_result(tmp_path / name, solution, rates, compact=True)
    assert (tmp_path / name).stat().st_size < 2e6
    loaded = load_result(tmp_path / name).configuration
    torch.testing.assert_close(risnet.rates(channels, loaded), rates)

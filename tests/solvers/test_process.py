"""A solve is a guest in the user's process, and its kernel is only an accelerator."""

import os
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest
import torch

import risnet
from risnet import Architecture, Scenario, _accelerator
from risnet._simd import Buffer, kernel

FACTOR = 2


def doubled(values):
    values[0] *= FACTOR


def run_doubled():
    values = np.ones(1)
    kernel(doubled)(Buffer(values))
    return values[0]


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(_accelerator, "_warned", set())
    return tmp_path


def test_a_changed_constant_is_compiled_anew(cache, monkeypatch):
    assert run_doubled() == run_doubled() == 2
    assert len(list(cache.rglob("*.nbc"))) == 1
    monkeypatch.setitem(globals(), "FACTOR", 3)
    assert run_doubled() == 3


def test_the_fingerprint_reaches_constants_in_other_files(monkeypatch):
    from risnet._simd.fingerprint import fingerprint
    from risnet.solvers.lbfgs.kernel import objectives, search

    before = fingerprint(search.ascend._function, ())
    monkeypatch.setattr(objectives, "FLOOR", 1e-9)
    assert fingerprint(search.ascend._function, ()) != before


@pytest.mark.parametrize("suffix", ["nbc", "nbi"])
@pytest.mark.parametrize("damage", [lambda _: b"", lambda data: data[:-40] + bytes(40)])
def test_a_damaged_cache_costs_one_warning(cache, suffix, damage, recwarn):
    run_doubled()
    (file,) = cache.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert run_doubled() == run_doubled() == 2
    assert ["compiles it again" in str(warning.message) for warning in recwarn] == [True]


def test_a_full_disk_costs_one_warning(cache, monkeypatch):
    def refuse(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr("risnet._simd.cache._CheckedFile._save_data", refuse)
    with pytest.warns(RuntimeWarning, match="cannot store.*No space") as caught:
        assert run_doubled() == run_doubled() == 2
    assert len(caught) == 1


def test_without_a_kernel_torch_does_the_work(cache, monkeypatch):
    channels, options = Scenario(4).sample(1, seed=0), {"starts": 8, "iterations": 8}
    monkeypatch.setattr(_accelerator, "_load", lambda module: ImportError("no numba"))
    with pytest.warns(RuntimeWarning, match="in torch.*no numba") as caught:
        found = [risnet.solve(channels, Architecture("d"), **options) for _ in range(2)]
    expected = risnet.solve(channels, Architecture("d"), backend="torch", **options)
    assert len(caught) == 1
    assert found[0].scattering.equal(expected.scattering)


@pytest.mark.parametrize("method", ["lbfgs", "pgd"])
def test_inference_mode_with_an_objective_that_holds_tensors(method):
    with torch.inference_mode():
        channels, weights = Scenario(4).sample(1, seed=0), torch.rand(3, 3).double()

        def objective(gains):
            return (weights * gains.abs()).sum((1, 2))

        solution = risnet.solve(
            channels, Architecture("nr"), method, objective=objective, iterations=12
        )
    assert solution.history[0, -1] > solution.history[0, 0]


def test_an_interrupt_ends_a_solve_that_would_never_end():
    channels = Scenario(4096).sample(1, seed=0)
    risnet.solve(channels, Architecture("d"), iterations=1)
    timer = threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT))
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            risnet.solve(channels, Architecture("d"), iterations=10**7, tolerance=0)
    finally:
        timer.cancel()


FORK = """
import multiprocessing, torch, risnet

def job(seed):
    channels = risnet.Scenario(64).sample(256, seed=seed)
    return len(risnet.rates(channels, risnet.solve(channels, risnet.Architecture("nr"), starts=8)))

torch.set_num_threads = None  # It must not even be called.
job(0)
with multiprocessing.get_context("fork").Pool(2) as pool:
    assert pool.map_async(job, [1, 2]).get(120) == [256, 256]
"""


def test_a_pool_forked_after_a_threaded_solve():
    threads = {"OMP_NUM_THREADS": "2", "MKL_NUM_THREADS": "2"}
    subprocess.run([sys.executable, "-c", FORK], check=True, env=os.environ | threads)


def test_another_default_device_changes_nothing():
    scenario = risnet.Scenario(6, coupling="isotropic", eve_angles=(40, 80, 120))
    channels, tree = scenario.sample(2, seed=0), risnet.Circuit("band", 1)

    def run():
        ideal = risnet.solve(channels, risnet.Architecture("r"), starts=8)
        built = risnet.realize(channels, ideal, risnet.Circuit("stem", 5))
        answers = [ideal, built, risnet.beamform(channels, ideal.scattering)]
        answers += [risnet.solve(channels, tree, name, starts=8) for name in ("lbfgs", "random")]
        measures = (risnet.rates, risnet.leakage, risnet.secrecy_rates)
        return [measure(channels, found) for found in answers for measure in measures]

    expected = run()
    with torch.device("meta"):
        found = run()
    torch.testing.assert_close(found, expected)

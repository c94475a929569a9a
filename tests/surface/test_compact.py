"""A layer's compact form does all that its dense matrix does."""

from pathlib import Path

import pytest
import torch
from torch.testing import assert_close

import risnet
from risnet import RIS, Architecture, Configuration, Scenario, rates
from risnet.io import load_result, save_result

CHANNELS = Scenario(elements=20, power_dbm=40, eve_angles=(45, 100, 135)).sample(3, seed=0)
BEAMS = CHANNELS.power.sqrt().unsqueeze(-1), torch.ones(3, 3, 1)
FORMS = [
    ("nr", None, {"retraction": "cayley"}),
    ("r", 10, {}),
    ("d", None, {}),
    ("nr", 10, {"rank": 1}),
    ("r", None, {"rank": 3}),
]


@pytest.fixture(params=[(*form, batch) for form in FORMS for batch in ((), 3)], ids=str)
def surface(request, shaken):
    kind, group_size, options, batch = request.param
    return shaken(RIS(20, Architecture(kind, group_size), batch_shape=batch, **options))


@pytest.mark.parametrize("dtype", [torch.complex64, torch.complex128])
def test_rates_and_their_gradients(surface, dtype):
    channels, found = CHANNELS.to(dtype), []
    for form in (surface.compact, surface.scattering):
        configuration = Configuration(form, *BEAMS)
        values = rates(channels[[2, 0]], configuration[[2, 0]])
        secrecy = risnet.secrecy_rates(channels, configuration, "external")
        found.append((values, secrecy, torch.autograd.grad(values.sum(), [*surface.parameters()])))
    assert_close(*found, atol=1e-4, rtol=1e-3)


def test_detaching_and_joining(surface):
    configuration = Configuration(surface.compact, *BEAMS)
    assert configuration[1:].scattering.requires_grad
    assert not configuration.detach().scattering.requires_grad
    joined = Configuration.cat([configuration[:1], configuration[1:]])
    assert_close(joined.scattering, configuration.scattering)
    assert (joined.constraint_error(surface.architecture) < 2e-6).tolist() == [True] * 3


def test_one_surface_for_all_draws_is_factorised_once(monkeypatch):
    shapes, eigh = [], torch.linalg.eigh
    monkeypatch.setattr(torch.linalg, "eigh", lambda a: shapes.append(a.shape) or eigh(a))
    configuration = Configuration(RIS(20, Architecture("nr")).compact, *BEAMS)
    rates(CHANNELS.to(torch.complex128)[1:], configuration[1:])
    assert shapes == [(1, 1, 20, 20)]


def test_a_solver_starts_from_it(surface):
    start = Configuration(surface.compact, *BEAMS)
    solved = risnet.solve(CHANNELS, surface.architecture, "pgd", initial=start, iterations=1)
    before = rates(CHANNELS, start).mean(1).detach()
    assert (rates(CHANNELS, solved).mean(1) >= before - 1e-5).all()


@pytest.mark.parametrize(("suffix", "compact"), [("npz", False), ("npz", True), ("mat", True)])
def test_results_are_saved(surface, suffix, compact, tmp_path):
    configuration, path = Configuration(surface.compact, *BEAMS), tmp_path / f"r.{suffix}"
    save_result(path, configuration, rates(CHANNELS, configuration), compact=compact)
    loaded = load_result(path).configuration
    assert_close(loaded.scattering, configuration.scattering)
    if surface.rank and compact:
        assert type(loaded.compact) is type(surface.compact)


def test_a_stored_low_rank_result_opens():
    data = Path(__file__).parents[1] / "io" / "data"
    configuration, stored = load_result(data / "result_low_rank_v2.npz")
    channels = risnet.load_channels(data / "result_channels_v1.npz")
    assert_close(rates(channels, configuration), stored)

import subprocess
import sys

import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

import risnet
from risnet import Architecture, Scenario

KINDS = ["nr", "r", "d"]
CASES = "paper16 direct32 plain16 strong32 mimo16 groups32 users6 factory64".split()  # noqa: SIM905


def value(channels, architecture, **options):
    return risnet.objective_value(channels, risnet.solve(channels, architecture, **options))


def test_share_of_best_known(case):
    shares = []
    for name in CASES:
        channels, size, best = case(name)
        for kind in KINDS:
            found = value(channels, Architecture(kind, None if kind == "d" else size))
            shares.append(found.mean() / best[kind].mean())
            assert shares[-1] > 0.99, (name, kind)
    assert sum(shares) / len(shares) > 0.997


@pytest.mark.parametrize("backend", ["numba", "torch"])
@pytest.mark.parametrize(("kind", "size"), [("nr", 12), ("r", 12), ("nr", 4), ("r", 2), ("d", 1)])
def test_one_link_meets_its_closed_form(kind, size, backend):
    scenario = Scenario(12, (50, 110), self_interference_db=None, weights=(0, 1))
    channels = scenario.sample(3, seed=0)
    sender, receiver = channels.ris[..., 0].unbind(1)
    norms = [h.unflatten(-1, (-1, size)).norm(dim=-1) for h in (sender, receiver)]
    amplitude = (norms[0] * norms[1]).sum(-1) + (sender * receiver).sum(-1).abs()
    found = value(channels, Architecture(kind, size), backend=backend, starts=8)
    torch.testing.assert_close(found, (1 + 1e10 * amplitude**2).log2(), rtol=2e-4, atol=0)


@pytest.mark.parametrize("kind", KINDS)
def test_backends_agree(kind):
    channels = Scenario(8, antennas=2, power_dbm=25).sample(4, seed=0)
    short = {"starts": 8, "iterations": 4}
    for options, tolerance in ((short, 1e-3), ({"starts": 16, "iterations": 90}, 5e-3)):
        compiled = value(channels, Architecture(kind), backend="numba", **options)
        portable = value(channels, Architecture(kind), backend="torch", **options)
        assert compiled.mean().item() == pytest.approx(portable.mean().item(), rel=tolerance)


@pytest.mark.parametrize("kind", KINDS)
def test_a_draw_does_not_depend_on_its_batch_or_on_threads(kind):
    scenario = Scenario(angles=None, power_dbm=35)
    channels, architecture = scenario.sample(20, seed=0), Architecture(kind)
    channels.ris[::3] *= 0.01
    together = value(channels, architecture)
    torch.testing.assert_close(value(channels[7], architecture), together[7:8], rtol=1e-9, atol=0)
    torch.set_num_threads(2)
    try:
        torch.testing.assert_close(value(channels, architecture), together, rtol=1e-9, atol=0)
    finally:
        torch.set_num_threads(1)


def test_a_seed_fixes_the_answer_and_leaves_the_global_generator():
    channels, state = Scenario().sample(2, seed=0), torch.get_rng_state()
    first, again, other = (risnet.solve(channels, Architecture("r"), seed=s) for s in (1, 1, 2))
    assert torch.equal(first.scattering, again.scattering)
    assert not torch.equal(first.scattering, other.scattering)
    assert torch.equal(state, torch.get_rng_state())


def test_the_solution_tells_how_it_went():
    channels = Scenario().sample(3, seed=0)
    solution = risnet.solve(channels, Architecture("nr"))
    assert solution.converged.all()
    assert (solution.history.diff() >= 0).all()
    torch.testing.assert_close(solution.history[:, -1], risnet.rates(channels, solution).mean(-1))
    assert not risnet.solve(channels, Architecture("nr"), iterations=2).converged.any()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("antennas", [1, 2])
def test_a_warm_start_is_never_lost(kind, antennas):
    channels = Scenario(antennas=antennas, power_dbm=30).sample(4, seed=0)
    architecture = Architecture(kind)
    good = risnet.solve(channels, architecture)
    good = risnet.Configuration(good.scattering, good.precoders, good.combiners)
    kept = value(channels, architecture, initial=good, starts=8, iterations=1)
    assert (kept >= risnet.objective_value(channels, good) - 1e-10).all()
    poor = risnet.solve(channels, architecture, starts=8, iterations=3)
    refined = value(channels, architecture, initial=poor, starts=0, iterations=10)
    assert (refined > risnet.objective_value(channels, poor)).all()


@pytest.mark.parametrize("kind", KINDS)
def test_hard_channels(hard_channels, kind, assert_feasible):
    channels = hard_channels.replace(eve_ris=hard_channels.ris[..., 0].roll(1, -1))
    runs = [{"objective": name} for name in risnet.system.objectives.OBJECTIVES]
    for options in [*runs, {"backend": "torch", "starts": 8, "iterations": 3}]:
        solution = risnet.solve(channels, Architecture(kind), **{"iterations": 20} | options)
        assert_feasible(solution, channels, Architecture(kind))
        assert solution.history.isfinite().all()


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(
    kind=st.sampled_from(KINDS),
    groups=st.integers(1, 3),
    size=st.integers(1, 9),
    users=st.integers(2, 5),
    antennas=st.integers(1, 3),
    power_dbm=st.integers(-40, 80),
    direct_links=st.booleans(),
    power_control=st.booleans(),
)
def test_any_answer_is_feasible_and_under_the_bound(
    assert_feasible, kind, groups, size, users, antennas, power_dbm, direct_links, power_control
):
    scenario = Scenario(groups * size, None, antennas, power_dbm, users, direct_links=direct_links)
    channels = scenario.sample(2, seed=size)
    architecture = Architecture(kind, None if kind == "d" else size)
    solution = risnet.solve(channels, architecture, power_control=power_control, starts=16)
    assert_feasible(solution, channels, architecture)
    rates = risnet.rates(channels, solution)
    assert (rates <= risnet.rate_bound(channels) * (1 + 1e-9)).all()
    assert (rates.sum(-1) > 0).all()
    if not power_control:
        torch.testing.assert_close(solution.precoders.norm(dim=-1) ** 2, channels.power)


def test_chunks_change_nothing(monkeypatch):
    channels = Scenario().sample(5, seed=0)
    whole = risnet.solve(channels, Architecture("nr"))
    monkeypatch.setattr("risnet.solvers.driver._CHUNK_DRAWS", 2)
    parts = risnet.solve(channels, Architecture("nr"))
    torch.testing.assert_close(parts.scattering, whole.scattering)
    torch.testing.assert_close(parts.history[:, -1], whole.history[:, -1])


def test_a_huge_diagonal_surface_is_never_dense():
    channels = Scenario(elements=100_000).sample(1, seed=0)  # A dense Φ would take 160 GB.
    assert value(channels, Architecture("d"), starts=8, iterations=5) > 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "lbgfs"}, "did you mean 'lbfgs'"),
        ({"start": 8}, "did you mean 'starts'"),
        ({"starts": 0}, "at least 1"),
        ({"iterations": 1.5}, "whole number"),
        ({"tolerance": float("nan")}, "tolerance"),
        ({"backend": "jax"}, "unknown backend"),
        ({"objective": "minrate"}, "did you mean 'min_rate'"),
        ({"objective": "external_secrecy"}, "needs eavesdroppers"),
        ({"objective": lambda gains: gains.abs()}, "one real value"),
        ({"objective": lambda gains: gains.abs().sum((1, 2)) * torch.nan}, "not finite"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(risnet.InputError, match=message):
        risnet.solve(Scenario().sample(1, seed=0), Architecture("nr"), **options)


def test_an_infeasible_start_is_refused():
    channels = Scenario().sample(1, seed=0)
    answer = risnet.solve(channels, Architecture("nr"))
    with pytest.raises(risnet.InfeasibleError, match="away from"):
        risnet.solve(channels, Architecture("r"), initial=answer)
    with pytest.raises(risnet.InfeasibleError, match="power budget"):
        risnet.solve(channels.replace(power=0.01), Architecture("nr"), initial=answer)


def test_importing_risnet_is_light():
    heavy = "{'hydra', 'lightning', 'matplotlib', 'numba'}"
    code = f"import sys; from risnet import *; assert not {heavy} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)

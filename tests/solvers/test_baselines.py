"""What bcd_pdd, pgd and random all promise."""

import pytest
import torch

import risnet
from risnet import Architecture, Scenario
from risnet.errors import InputError
from risnet.system.bounds import rate_bound
from risnet.system.objectives import objective_value

SHORT = {"bcd_pdd": {"iterations": 2}, "pgd": {"iterations": 12}, "random": {}}
SURFACES = [Architecture(*a) for a in [("nr",), ("r",), ("d",), ("nr", 4), ("r", 4)]]
CASES = ["paper16", "direct32", "plain16", "strong32", "mimo16", "groups32", "users6", "factory64"]
KINDS = ["nr", "r", "d"]


def solve(channels, architecture, method, **options):
    return risnet.solve(channels, architecture, method, **SHORT[method] | options)


@pytest.mark.parametrize("method", SHORT)
@pytest.mark.parametrize("architecture", SURFACES, ids=str)
def test_answer_is_feasible_bounded_and_as_the_history_says(method, architecture, assert_feasible):
    scenario = Scenario(elements=8, antennas=2, power_dbm=(30, 25, 35), weights=(0.5, 0.2, 0.3))
    channels = scenario.sample(2, seed=0)
    solution = solve(channels, architecture, method)
    assert_feasible(solution, channels, architecture)
    assert (risnet.rates(channels, solution) <= rate_bound(channels)).all()
    torch.testing.assert_close(solution.history[:, -1], objective_value(channels, solution))


@pytest.mark.parametrize("method", SHORT)
def test_hard_channels(method, hard_channels, assert_feasible):
    # Methods always run in double precision, so the two precisions share out the variants.
    single = hard_channels.dtype == torch.complex64
    for kind in ["r"] if single else ["nr", "d"]:
        architecture = Architecture(kind)
        solution = solve(hard_channels, architecture, method, power_control=not single)
        assert_feasible(solution, hard_channels, architecture)
        assert solution.history.isfinite().all()


@pytest.mark.parametrize("method", SHORT)
@pytest.mark.parametrize("kind", KINDS)
def test_a_draw_does_not_depend_on_its_batch(method, kind):
    channels, architecture = Scenario(elements=8).sample(4, seed=1), Architecture(kind)
    together = solve(channels, architecture, method)
    apart = solve(channels[[3, 1]], architecture, method)
    torch.testing.assert_close(apart.scattering, together.scattering[[3, 1]], rtol=0, atol=1e-6)


@pytest.mark.parametrize("method", ["bcd_pdd", "pgd"])
def test_draws_that_finish_early_leave_the_others_alone(method):
    channels, architecture = Scenario(elements=4).sample(4, seed=1), Architecture("d")
    together = risnet.solve(channels, architecture, method, tolerance=1e-3)
    apart = [risnet.solve(draw, architecture, method, tolerance=1e-3) for draw in channels.split(1)]
    assert together.converged.all()
    assert len({each.history.shape[1] for each in apart}) > 1
    torch.testing.assert_close(together.scattering, torch.cat([s.scattering for s in apart]))


@pytest.mark.parametrize("method", SHORT)
def test_the_seed_alone_fixes_the_answer(method):
    channels, architecture = Scenario(elements=4).sample(2, seed=0), Architecture("d")
    before = torch.get_rng_state()
    first, again, other = (solve(channels, architecture, method, seed=s) for s in (1, 1, 2))
    assert torch.equal(first.scattering, again.scattering)
    assert not torch.allclose(first.scattering, other.scattering)
    assert torch.equal(before, torch.get_rng_state())


@pytest.mark.parametrize("method", SHORT)
@pytest.mark.parametrize("antennas", [1, 4])
def test_without_power_control_everyone_sends_at_full_power(method, antennas):
    channels = Scenario(elements=4, antennas=antennas, power_dbm=(50, 40, 45)).sample(3, seed=0)
    solution = solve(channels, Architecture("d"), method, power_control=False)
    torch.testing.assert_close(solution.precoders.abs().square().sum(-1), channels.power)


@pytest.mark.parametrize("method", ["bcd_pdd", "pgd"])
def test_a_warm_start_is_where_the_ascend_begins(method):
    channels, architecture = Scenario(elements=8).sample(2, seed=0), Architecture("r")
    initial = solve(channels, architecture, "pgd", iterations=4, seed=5)
    history = solve(channels, architecture, method, initial=initial).history
    torch.testing.assert_close(history[:, 0], objective_value(channels, initial))
    assert (history[:, -1] > history[:, 0]).all()


@pytest.mark.parametrize("method", ["bcd_pdd", "pgd"])
@pytest.mark.parametrize("architecture", SURFACES[:4], ids=str)
def test_a_lone_link_reaches_its_closed_form(method, architecture):
    scenario = Scenario(elements=8, structural_scattering=False, self_interference_db=None)
    channels = scenario.sample(2, seed=0).replace(power=[1.0, 0, 0])
    groups = channels.ris[..., 0].unflatten(-1, (-1, architecture.block_size(8))).norm(dim=-1)
    amplitude = (groups[:, 0] * groups[:, 1]).sum(-1)
    best = (1 + amplitude**2 / channels.noise[:, 1]).log2()
    found = risnet.rates(channels, risnet.solve(channels, architecture, method))[:, 1]
    torch.testing.assert_close(found, best, rtol=1e-3, atol=0)


@pytest.mark.parametrize(
    ("method", "option", "value"),
    [
        ("bcd_pdd", "shrink", 1),
        ("bcd_pdd", "shrink", 0),
        ("bcd_pdd", "iterations", 2.5),
        ("pgd", "iterations", -1),
        ("pgd", "tolerance", float("nan")),
        ("pgd", "tolerance", "small"),
    ],
)
def test_bad_options_are_refused_by_name(method, option, value):
    with pytest.raises(InputError, match=option):
        solve(Scenario().sample(1, seed=0), Architecture("d"), method, **{option: value})


def share(case, method, name, kind):
    channels, group_size, best = case(name)
    architecture = Architecture(kind, None if kind == "d" else group_size)
    rates = risnet.rates(channels, risnet.solve(channels, architecture, method))
    return rates.mean() / best[kind].mean()


@pytest.mark.parametrize("method", ["bcd_pdd", "pgd"])
def test_share_of_best_known_on_one_case(method, case):
    assert sum(share(case, method, "paper16", kind) for kind in KINDS) / 3 >= 0.93


@pytest.mark.slow
@pytest.mark.parametrize("method", ["bcd_pdd", "pgd"])
def test_share_of_best_known_on_all_cases(method, case):
    shares = [share(case, method, name, kind) for name in CASES for kind in KINDS]
    assert sum(shares) / len(shares) >= 0.93

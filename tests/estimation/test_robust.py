import math

import pytest
import torch

import risnet

NR, R, D = map(risnet.Architecture, ("nr", "r", "d"))
EVES = {"eve_angles": (45, 100, 135)}


def gain(truth, surface, nmse_db, objective, **options):
    """Of knowing the error's size: the mean share of the objective, and its standard error."""
    estimate, options = risnet.perturb(truth, nmse_db, seed=7), options | {"objective": objective}
    plain, robust = (
        risnet.objective_value(truth, found, objective)
        for found in (
            risnet.solve(estimate, surface, starts=1, **options),
            risnet.solve_robust(estimate, surface, nmse_db, starts=1, **options),
        )
    )
    shares = (robust - plain) / plain.mean()
    return shares.mean(), shares.std() / len(shares) ** 0.5


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("place", "surface", "nmse_db", "objective"),
    [
        (risnet.Scenario(power_dbm=60), NR, -20, "min_rate"),
        (risnet.Scenario(8, power_dbm=0), D, -5, "sum_rate"),
        slow(risnet.Scenario(power_dbm=70), NR, -30, "proportional_fair"),
        slow(risnet.Scenario(power_dbm=60), R, -10, "min_rate"),
        slow(risnet.Scenario(power_dbm=60), NR, -20, "internal_secrecy"),
        slow(risnet.Scenario(power_dbm=60, **EVES), NR, -20, "external_secrecy"),
        slow(risnet.Scenario(8, power_dbm=60, antennas=2), D, -15, "min_rate"),
        slow(risnet.LinkScenario(elements=8, power_dbm=60), R, -20, "min_rate"),
        slow(risnet.Scenario(8, power_dbm=60), risnet.Circuit("band", 1), -20, "sum_rate"),
        slow(risnet.Scenario(8, power_dbm=60, fading_samples=2), NR, -20, "min_rate"),
    ],
)
def test_knowing_the_error_does_not_lose(place, surface, nmse_db, objective):
    mean, error = gain(place.sample(48, seed=7), surface, nmse_db, objective)
    assert mean + 2 * error > -0.005


def test_knowing_a_large_error_gains_at_high_power():
    mean, error = gain(risnet.Scenario(power_dbm=40).sample(48, seed=0), NR, 0, "sum_rate")
    assert mean > 2 * error


def test_with_no_error_it_is_solve():
    channels = risnet.Scenario(elements=4).sample(2, seed=0)
    robust = risnet.solve_robust(channels, NR, -math.inf)
    assert torch.equal(robust.scattering, risnet.solve(channels, NR).scattering)


def test_a_random_surface_stays_the_one_that_was_drawn():
    channels = risnet.Scenario(elements=4, power_dbm=50).sample(8, seed=0)
    robust = risnet.solve_robust(channels, D, -5, method="random", seed=3)
    assert torch.allclose(robust.scattering, risnet.solve(channels, D, "random", 3).scattering)


@pytest.mark.parametrize("many", [{"fading_samples": 2}, {"subcarriers": 2, "bandwidth": 1e6}])
def test_many_channels_are_served(many):
    channels = risnet.Scenario(elements=4, power_dbm=50, **many).sample(3, seed=0)
    robust = risnet.solve_robust(channels, D, -5, starts=1)
    assert robust.precoders.shape == (3, 2, 3, 1)
    assert risnet.rates(channels, robust).sum(-1).min() > 0
    assert len(risnet.solve_robust(channels[:0], D, -5)) == 0

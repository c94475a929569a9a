import numpy as np
import pytest
import torch

import risnet
from risnet.estimation.pilots import look_variance
from risnet.estimation.prior import Gaussian

NR, R, D = map(risnet.Architecture, ("nr", "r", "d"))


def errors(estimate, truth, surface):
    """The normalised error of the channels that other patterns give, in each draw."""
    patterns = risnet.pilot_patterns(surface, truth.elements, frames=12, seed=99)
    found, true = (risnet.sound(each, patterns, 0).flatten(1) for each in (estimate, truth))
    return ((found - true).norm(dim=1) / true.norm(dim=1)).square()


def fitted(truth, surface, frames, variance, prior):
    patterns = risnet.pilot_patterns(surface, truth.elements, frames)
    looks = risnet.sound(truth, patterns, variance, seed=0)
    return risnet.fit_channels(looks, patterns, variance, prior)


def normal(*shape, seed):
    generator = torch.Generator().manual_seed(seed)
    return torch.randn(shape, generator=generator, dtype=torch.complex128)


@pytest.mark.parametrize("surface", [NR, R, D, risnet.Architecture("r", 2)], ids=str)
def test_noise_free_looks_give_a_circulator_exactly(surface):
    place = risnet.Scenario(elements=8, angles=None, direct_links=True, distance=(4, 35, 300))
    truth = place.sample(3, seed=0)
    estimate = fitted(truth, surface, 12, 0, place.sample(100, seed=1))
    assert type(estimate) is risnet.Channels
    assert errors(estimate, truth, surface).max() < 1e-16


@pytest.mark.parametrize(
    ("surface", "sizes", "frames", "structural"),
    [
        (D, (1, 1, 1, 1), 8, False),
        (NR, (1, 3, 2, 1), 8, True),
        pytest.param(R, (2, 1, 1, 3), 8, False, marks=pytest.mark.slow),
        (risnet.Architecture("nr", 2), (2, 2, 2, 2), 5, True),
        (risnet.Circuit("band", width=1), (1, 2, 2, 1), 10, False),
    ],
    ids=str,
)
def test_noise_free_looks_give_any_links_exactly(random_links, surface, sizes, frames, structural):
    settings = {"elements": 4, "structural_scattering": structural}
    truth, prior = (
        random_links(*sizes, **settings),
        random_links(*sizes, **settings, draws=40, seed=1),
    )
    estimate = fitted(truth, surface, frames, 0, prior)
    assert errors(estimate, truth, surface).max() < 1e-16
    assert (estimate.streams, estimate.structural_scattering) == (prior.streams, structural)
    assert torch.equal(estimate.power[1], prior.power.median(0).values)


def test_coupling_is_honoured_on_a_diagonal_surface():
    coupling = 50 * np.eye(4) + (8 + 5j) * (1 - np.eye(4))
    both = risnet.Scenario(elements=4).sample(42, seed=0).replace(coupling=coupling)
    assert errors(fitted(both[:2], D, 6, 0, both[2:]), both[:2], D).max() < 1e-16


@pytest.mark.parametrize("surface", [NR, D], ids=str)
def test_with_one_side_known_the_fit_is_the_lmmse_estimate(surface):
    """Two users, each with its own variance, and a covariance of rank 3 in 8 dimensions."""
    sending, mixing, mean = normal(8, 1, seed=0), normal(3, 8, seed=1), normal(8, seed=2)

    def place(draws, seed):
        hearing = mean + normal(draws, 2, 1, 3, seed=seed) @ mixing
        direct = 1 + 2 * normal(draws, 2, 1, 1, 1, seed=seed + 1)
        return risnet.Links(sending.expand(draws, 1, 8, 1), hearing, direct)

    truth, variance = place(6, seed=3), torch.tensor([[0.01], [30.0]])
    patterns = risnet.pilot_patterns(surface, 8, frames=3)
    looks = risnet.sound(truth, patterns, variance, seed=0)
    estimate = risnet.fit_channels(looks, patterns, variance, place(20000, seed=5))

    matrix = torch.cat([(patterns @ sending)[..., 0], torch.ones(3, 1)], 1)
    covariance = torch.block_diag(mixing.T @ mixing.conj(), torch.tensor(4 + 0j))
    means = torch.cat([mean, torch.ones(1)])
    for user in range(2):
        gram = matrix @ covariance @ matrix.mH + variance[user] * torch.eye(3)
        gain = covariance @ matrix.mH @ gram.inverse()
        expected = means + (looks[:, :, user, 0, 0, 0] - matrix @ means) @ gain.T
        found = torch.cat([estimate.from_surface[:, user, 0], estimate.direct[:, user, 0, 0]], 1)
        assert (found - expected).norm() < 0.03 * (expected - means).norm()


@pytest.mark.parametrize("variance", [0.01, 30])
def test_with_no_mean_a_diagonal_fit_is_near_the_lmmse_of_the_cascades(variance):
    """The plain most probable factors are a lasso, which loses much here, or returns zero."""
    both = risnet.Links(normal(350, 1, 12, 1, seed=0), normal(350, 1, 1, 12, seed=1))
    truth, patterns = both[:50], risnet.pilot_patterns(D, 12, frames=4)
    looks, matrix = risnet.sound(truth, patterns, variance, seed=0), patterns.diagonal(0, 1, 2)
    gain = matrix.mH @ (matrix @ matrix.mH + variance * torch.eye(4)).inverse()
    lmmse = looks.flatten(1) @ gain.T
    estimate = risnet.fit_channels(looks, patterns, variance, both[50:])
    cascades = estimate.from_surface.flatten(1) * estimate.to_surface.flatten(1)
    assert (cascades - lmmse).norm() < 0.25 * lmmse.norm()


def test_more_frames_less_noise_and_a_better_prior_do_not_lose():
    place = risnet.Scenario(elements=8, power_dbm=40)
    truth, prior, variance = place.sample(16, seed=0), place.sample(200, seed=1), 1e-12

    def rate(frames, variance, prior):
        solution = risnet.solve(fitted(truth, NR, frames, variance, prior), NR, starts=1)
        return risnet.rates(truth, solution).sum(-1).mean()

    few, more, most = (rate(frames, variance, prior) for frames in (1, 4, 16))
    assert few < more < most
    assert rate(4, variance, prior[:1]) < rate(4, variance, prior[:3]) < more
    assert more < rate(4, variance / 30, prior)


@pytest.mark.slow
@pytest.mark.parametrize("others", [1, 1000])
@pytest.mark.parametrize(("surface", "floor"), [(NR, 0.85), (R, 0.86), (D, 0.88)], ids=str)
def test_24_frames_keep_most_of_the_rate_on_32_elements(surface, floor, others):
    """With one draw as its prior, a reciprocal surface needs the restarts."""
    place = risnet.Scenario(elements=32, power_dbm=40)
    truth, prior = place.sample(24, seed=5), place.sample(others, seed=6)
    estimate = risnet.estimate_channels(truth, surface, frames=24, prior=prior, seed=5)
    found, best = (risnet.rates(truth, risnet.solve(each, surface)) for each in (estimate, truth))
    assert found.sum() > floor * best.sum()


def test_a_prior_from_few_draws_is_near_white_and_one_from_many_is_exact():
    draws = 2 + normal(3000, 1, 1, 2, seed=0) @ torch.eye(2, 16, dtype=torch.complex128)
    many = Gaussian.learn(draws)
    assert (many.mean - 2).abs().max() < 0.05
    assert many.variances[0, -2:].sub(1).abs().max() < 0.06
    assert 0 < many.variances[0, :-2].min() <= many.variances[0, :-2].max() < 1e-3
    few = Gaussian.learn(normal(4, 1, 1, 64, seed=0))
    assert few.mean.abs().square().mean() < 0.02  # The sample's is a quarter.
    assert few.variances.min() > 0.7  # The sample's has rank 3.


def test_a_draw_is_fitted_alike_in_any_batch(random_links, monkeypatch):
    prior = random_links(1, 2, 2, 1, elements=4, draws=23)
    patterns = risnet.pilot_patterns(D, 4, frames=4)
    looks = risnet.sound(prior[:3], patterns, 1e-12, seed=0)
    together = risnet.fit_channels(looks.numpy(), patterns.numpy(), 1e-12, prior[3:])
    monkeypatch.setattr("risnet.estimation.fit._CHUNK_ENTRIES", 1)
    apart = risnet.fit_channels(looks, patterns, 1e-12, prior[3:])
    assert errors(apart, together, D).max() < 1e-12
    assert len(risnet.fit_channels(looks[:0], patterns, 1e-12, prior)) == 0


@pytest.mark.slow
@pytest.mark.parametrize("noisy", [True, False])
@pytest.mark.parametrize("surface", [NR, D], ids=str)
def test_hard_channels(hard_channels, surface, noisy):
    options = {"frames": 24, "pilot_power": 0.1, "noisy": noisy, "seed": 0}
    estimate = risnet.estimate_channels(hard_channels, surface, **options)
    assert estimate.dtype == hard_channels.dtype
    assert torch.equal(estimate.power, hard_channels.power)
    if not noisy:
        tolerance = 1e-14 if estimate.dtype == torch.complex128 else 1e-9
        assert (errors(estimate, hard_channels, surface).nan_to_num() < tolerance).all()


def test_estimate_channels_is_the_three_in_one():
    place = risnet.Scenario(elements=4, eve_angles=(45, 90, 135))
    truth, prior = place.sample(2, seed=0, dtype=torch.complex64), place.sample(50, seed=1)
    state, levels = torch.get_rng_state(), {"pilot_power": [1, 2, 3], "pilot_noise": 1e-13}
    found = risnet.estimate_channels(truth, R, frames=3, prior=prior, repeats=2, seed=0, **levels)
    expected = fitted(truth, R, 3, look_variance(truth, **levels) / 2, prior)
    assert torch.equal(found.ris, expected.ris)
    assert (found.dtype, found.eve_ris, expected.eve_ris) == (torch.complex64, None, None)
    assert torch.equal(state, torch.get_rng_state())


@pytest.mark.parametrize("draws", [1, 2, 5])
def test_the_default_prior_does_not_hold_the_truth(random_links, draws):
    truth = random_links(1, 2, 2, 1, draws=draws)
    estimate = risnet.estimate_channels(truth, D, frames=1, pilot_noise=1.0, seed=0)
    assert errors(estimate, truth, D).min() > 0.9


def test_mistakes_are_named(random_links):
    links, patterns = random_links(1, 2, 3, 1), risnet.pilot_patterns(D, 8, frames=2)
    looks, small = risnet.sound(links, patterns, 0), random_links(1, 2, 3, 1, elements=4)
    band = risnet.Scenario(elements=8, subcarriers=2, bandwidth=1e6).sample(2, seed=0)
    mirror = links.replace(structural_scattering=True)
    fit, estimate = risnet.fit_channels, risnet.estimate_channels
    for call, message in [
        (lambda: fit(looks[0], patterns, 0, links), r"\[B, P, R, T, Nr, Nt\] = \[B, 2, 2, 1, 1, 3"),
        (lambda: fit(looks, patterns[:1], 0, links), "for 1 patterns"),
        (lambda: fit(looks, patterns, 0, random_links(1, 3, 3, 1)), "the prior Links"),
        (lambda: fit(looks, patterns, 0, small), "the prior's 4 elements"),
        (lambda: fit(looks, 2 * patterns, 0, links), "amplifies"),
        (lambda: fit(looks * torch.nan, patterns, 0, links), "NaN"),
        (lambda: fit(looks, patterns, 0, links[:0]), "one or more other draws"),
        (lambda: fit(looks, patterns, 0, risnet.Scenario()), "scenario.sample"),
        (lambda: fit(looks, patterns, 0, band), "axis F"),
        (lambda: risnet.sound(band, patterns, 0), "axis F"),
        (lambda: estimate(band, D), "axis F"),
        (lambda: estimate(links, D), "without frames="),
        (lambda: estimate(links, D, frames=0), "frames=0"),
        (lambda: estimate(links, D, prior=links), "prior came without frames"),
        (lambda: estimate(links, D, frames=2, prior=small), "differ in their sizes"),
        (lambda: estimate(links, D, frames=2, prior=mirror), "their structural scattering"),
        (lambda: estimate(links, D, frames=2, pilot_power=0), "cannot send pilots"),
    ]:
        with pytest.raises(risnet.InputError, match=message):
            call()

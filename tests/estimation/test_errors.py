import math

import pytest
import torch

import risnet


def _relative_error(estimate, truth):
    return (estimate - truth).abs().square().sum((-2, -1)) / truth.abs().square().sum((-2, -1))


@pytest.mark.parametrize("nmse_db", [-30, 0])
def test_every_link_has_the_stated_error(nmse_db):
    scenario = risnet.Scenario(elements=4, antennas=2, direct_links=True, distance=(5, 35, 200))
    channels = scenario.sample(2000, seed=0)
    estimate = risnet.perturb(channels, nmse_db, seed=1)
    for name in ("ris", "direct"):
        error = _relative_error(getattr(estimate, name), getattr(channels, name)).mean(0)
        assert (error / 10 ** (nmse_db / 10) - 1).abs().max() < 0.05


def test_errors_are_independent_of_channels_drawn_with_the_same_seed():
    channels = risnet.Scenario(rician_factor=0).sample(200, seed=3)
    error = risnet.perturb(channels, 0, seed=3).ris - channels.ris
    assert (error.conj() * channels.ris).sum().abs() < 0.04 * error.norm() * channels.ris.norm()


def test_a_seed_fixes_the_errors_and_the_global_generator_is_untouched():
    channels = risnet.Scenario(eve_angles=(45, 90, 135)).sample(2, seed=0)
    state = torch.get_rng_state()
    first, again, other, fresh = (risnet.perturb(channels, -10, seed) for seed in (1, 1, 2, None))
    assert torch.equal(first.ris, again.ris)
    assert not torch.equal(first.ris, other.ris)
    assert not torch.equal(fresh.ris, risnet.perturb(channels, -10).ris)
    assert torch.equal(first.eve_ris, channels.eve_ris)
    assert torch.equal(state, torch.get_rng_state())


def test_hard_channels_keep_their_dtype_zeros_and_finite_gradients(hard_channels):
    ris = hard_channels.ris.clone().requires_grad_()
    estimate = risnet.perturb(hard_channels.replace(ris=ris), -10, seed=0)
    assert estimate.dtype == hard_channels.dtype
    assert torch.equal(estimate.ris == 0, ris == 0)
    assert torch.equal(estimate.direct == 0, hard_channels.direct == 0)
    estimate.ris.real.sum().backward()
    assert ris.grad.isfinite().all()
    assert torch.equal(risnet.perturb(hard_channels, -math.inf).ris, ris)


@pytest.mark.parametrize("nmse_db", [math.nan, math.inf, "-20", None])
def test_a_bad_level_is_refused(nmse_db):
    with pytest.raises(risnet.InputError, match="nmse_db"):
        risnet.perturb(risnet.Scenario().sample(1, seed=0), nmse_db)


def test_each_subcarrier_has_its_own_error_of_the_stated_size():
    channels = risnet.Scenario(subcarriers=2, bandwidth=1e6).sample(300, seed=0)
    channels = channels.replace(ris=channels.ris * torch.tensor([1, 100]).view(2, 1, 1, 1))
    error = _relative_error(risnet.perturb(channels, -10, seed=0).ris, channels.ris).mean(0)
    assert (error / 0.1 - 1).abs().max() < 0.05

import pytest
import torch

import risnet
from risnet.learning import Mix


def test_a_seed_fixes_the_draws_and_leaves_the_global_generator_alone():
    before = torch.get_rng_state()
    assert torch.equal(Mix().sample(4, seed=1).ris, Mix().sample(4, seed=1).ris)
    assert torch.equal(torch.get_rng_state(), before)


def test_every_size_and_both_kinds_of_scattering_occur():
    mix = Mix()
    batches = [mix.sample(1, seed) for seed in range(100)]
    for name in ("elements", "users", "antennas"):
        assert {getattr(batch, name) for batch in batches} == set(getattr(mix, name))
    assert {batch.structural_scattering for batch in batches} == {True, False}


def test_the_snr_is_the_stated_one():
    channels = Mix([32], [3], [1], snr_db=(10, 10), spread_db=0).sample(2000, seed=0)
    energy = channels.ris.abs().square().sum((2, 3))
    assert (energy * energy.roll(1, -1)).mean().item() == pytest.approx(10, rel=0.03)


def test_direct_links_are_reciprocal():
    direct = Mix([8], [3], [2]).sample(32, seed=0).direct
    assert direct[:, 0, 1].abs().max() > 0
    assert torch.equal(direct[:, 0, 1], direct[:, 1, 0].mT)


@pytest.mark.parametrize("settings", [{"users": [1]}, {"elements": []}, {"snr_db": 10}])
def test_mistakes_are_named(settings):
    with pytest.raises(risnet.InputError, match=next(iter(settings))):
        Mix(**settings)

import pytest
import torch

import risnet
from risnet.errors import InputError
from risnet.learning import Mix
from risnet.learning.training.data import ChannelData
from risnet.learning.training.draws import SimulatedDraws, StoredDraws
from risnet.learning.training.recipe import Recipe

SCENARIO = risnet.Scenario(elements=64)


def recipe(**changes):
    settings = dict(seed=0, steps=110, batch_size=8, validate_every=10, learning_rate=1e-3)
    return Recipe(**settings | dict(warmup_steps=10, decay_to=0.1, gradient_clip=1) | changes)


def simulated(source=SCENARIO, nmse_db=None, **changes):
    return ChannelData(SimulatedDraws(source, 60), recipe(**changes), torch.complex128, nmse_db)


def identities(channels):
    return channels.ris[:, 0, 0, 0].tolist()


def error_db(batch):
    error = (batch.channels.ris - batch.truth.ris).norm() / batch.truth.ris.norm()
    return 20 * error.log10().item()


def test_no_simulated_draw_is_met_twice():
    runs = simulated(seed=0), simulated(seed=1)
    parts = [run.batch(index).channels for run in runs for index in range(5)]
    parts += [batch.channels for batch in runs[0].validation]
    parts += [SCENARIO.sample(8, seed=seed) for seed in (0, 1)]
    draws = [identity for part in parts for identity in identities(part)]
    assert len(set(draws)) == len(draws) == 80 + 60 + 16


def test_runs_with_different_seeds_validate_on_the_same_estimates():
    first, second = (simulated(nmse_db=-10, seed=seed).validation for seed in (0, 1))
    assert all(
        torch.equal(a.channels.ris, b.channels.ris) for a, b in zip(first, second, strict=True)
    )


def test_a_mix_is_validated_on_several_sizes():
    assert len({batch.channels.ris.shape[1:] for batch in simulated(Mix()).validation}) > 2


def test_each_pass_over_a_file_meets_every_kept_draw_and_no_held_out_one():
    channels = SCENARIO.sample(20, seed=0)
    draws, everything = StoredDraws(channels, 0.2), identities(channels)
    stream = [d for i in range(8) for d in identities(draws.training(i, 4, 0, channels.dtype))]
    assert set(stream[:16]) == set(stream[16:]) == set(everything[:16])
    assert stream[:16] != stream[16:]
    assert identities(risnet.Channels.cat(draws.validation(3, channels.dtype))) == everything[16:]


@pytest.mark.parametrize("held_out", [0.01, 0.99])
def test_the_smallest_file_keeps_a_draw_on_each_side(held_out):
    draws = StoredDraws(SCENARIO.sample(2, seed=0), held_out)
    assert len(draws.training(3, 64, 0, torch.complex64)) == len(draws.held_out) == 1
    with pytest.raises(InputError, match="at least 2 draws"):
        StoredDraws(SCENARIO.sample(1, seed=0), held_out)


def test_estimates_have_the_stated_error():
    assert error_db(simulated(nmse_db=-10).batch(0)) == pytest.approx(-10, abs=0.5)


def test_a_range_of_errors_is_covered():
    data = simulated(nmse_db=[-30, -10])
    for batches in (data.validation, [data.batch(index) for index in range(30)]):
        levels = [error_db(batch) for batch in batches]
        assert -31 < min(levels) < -27
        assert -13 < max(levels) < -9


def test_the_schedule_rises_and_then_decays():
    shares = [recipe().schedule(step) for step in (0, 4, 9, 10, 60, 110, 500)]
    assert shares == pytest.approx([0.1, 0.5, 1, 1, 0.55, 0.1, 0.1])


@pytest.mark.parametrize(
    "mistake",
    [{"learning_rate": -1}, {"decay_to": 2}, {"gradient_clip": 0}, {"nmse_db": [0, -10]}],
    ids=str,
)
def test_a_bad_setting_is_refused_by_name(mistake):
    with pytest.raises(InputError, match=next(iter(mistake))):
        simulated(**mistake)

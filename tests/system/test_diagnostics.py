import numpy as np
import pytest
import torch

import risnet
from risnet import Architecture, Configuration, InputError, Scenario


def random_configuration(channels):
    return risnet.solve(channels, Architecture("nr"), "random", power_control=False)


@pytest.mark.parametrize("structural", [False, True])
def test_beampatterns_follow_their_formula(structural):
    channels = Scenario(elements=6, antennas=2, structural_scattering=structural).sample(2, seed=0)
    configuration = random_configuration(channels)
    angles = np.array([0, 35.5, 90, 170])
    found = risnet.beampatterns(channels, configuration, angles)

    steering = np.exp(1j * np.pi * np.outer(np.arange(6), np.cos(np.radians(angles))))
    for draw in range(2):
        phi = configuration.scattering[draw].numpy() - structural * np.eye(6)
        ris, combiners = channels.ris[draw].numpy(), configuration.combiners[draw].numpy()
        precoders = configuration.precoders[draw].numpy() / np.sqrt(0.1)
        impinging = [(ris[k] @ combiners[k].conj()) @ phi @ steering for k in (1, 2, 0)]
        reflected = [steering.T @ phi @ ris[k] @ precoders[k] for k in (0, 1, 2)]
        expected = np.abs([impinging, reflected]) ** 2
        np.testing.assert_allclose(found.impinging[draw], expected[0] / expected.max())
        np.testing.assert_allclose(found.reflected[draw], expected[1] / expected.max())


def test_nonreciprocal_beams_peak_at_the_neighbours():
    scenario = Scenario(elements=48, angles=(60, 105, 150), structural_scattering=False)
    channels = scenario.sample(4, seed=0)
    solution = risnet.solve(channels, Architecture("nr"))
    angles, impinging, reflected = risnet.beampatterns(channels, solution)
    assert (angles[impinging.argmax(-1)] - torch.tensor([60, 105, 150])).abs().max() <= 1
    assert (angles[reflected.argmax(-1)] - torch.tensor([105, 150, 60])).abs().max() <= 1


def test_a_silent_user_keeps_its_beams():
    channels = Scenario().sample(1, seed=0)
    loud = random_configuration(channels)
    silent = Configuration(loud.scattering, 0 * loud.precoders, loud.combiners)
    torch.testing.assert_close(
        risnet.beampatterns(channels, silent), risnet.beampatterns(channels, loud)
    )


def test_leakage_counts_neither_the_wanted_signal_nor_the_users_own():
    direct = torch.arange(1.0, 17, dtype=torch.float64).reshape(1, 4, 4, 1, 1)
    channels = risnet.Channels(torch.zeros(1, 4, 2, 1), direct, power=1, noise=2)
    ones = torch.ones(1, 4, 1)
    found = risnet.leakage(channels, Configuration(torch.eye(2), ones, ones))
    expected = [2**2 + 3**2, 7**2 + 8**2, 9**2 + 12**2, 13**2 + 14**2]
    assert found[0].tolist() == pytest.approx([power / 2 for power in expected])


def test_hard_channels_give_finite_values(hard_channels):
    configuration = random_configuration(hard_channels)
    assert risnet.leakage(hard_channels, configuration).isfinite().all()
    assert all(part.isfinite().all() for part in risnet.beampatterns(hard_channels, configuration))


@pytest.mark.parametrize("angles", [[], [[30, 60]], [float("nan")]])
def test_bad_angles_are_refused(angles):
    channels = Scenario().sample(1, seed=0)
    with pytest.raises(InputError, match="angles"):
        risnet.beampatterns(channels, random_configuration(channels), angles)

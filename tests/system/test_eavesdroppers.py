"""A receiver that no stream is meant for, against plain formulas."""

import numpy as np
import pytest
import torch

import risnet
from risnet import Architecture, Configuration, InputError

DOWNLINK = [(0, 0), (0, 1)]  # Receiver 2 eavesdrops.


def arrivals(links, configuration, draw):
    """What each receiver's antennas hear of each stream, over the noise: [R, Nr, S]."""
    phi, precoders = configuration.scattering[draw].numpy(), configuration.precoders[draw].numpy()
    channels = links.from_surface[draw].numpy() @ phi @ links.to_surface[draw, 0].numpy()
    channels = channels + links.direct[draw, :, 0].numpy()
    return channels @ precoders.T / np.sqrt(links.noise[draw].numpy())[:, None, None]


@pytest.mark.parametrize("antennas", [1, 3])
def test_a_downlink_with_an_eavesdropper(antennas, random_links):
    links = random_links(1, 3, 4, antennas, streams=DOWNLINK, snr=10)
    found = risnet.solve(links, Architecture("d"), objective="proportional_fair")
    for draw in range(2):
        heard, combiners = arrivals(links, found, draw), found.combiners[draw].numpy()
        powers = np.array([abs(combiners[k].conj() @ heard[k]) ** 2 for k in range(2)])
        own = np.log2(1 + powers.diagonal() / (1 + powers[:, ::-1].diagonal()))
        internal = np.log2(1 + powers[::-1].diagonal() / (1 + powers.diagonal()[::-1]))
        external = []
        for wanted, other in (heard[2].T, heard[2].T[::-1]):
            covariance = np.eye(antennas) + np.outer(other, other.conj())
            external.append(np.log2(1 + (wanted.conj() @ np.linalg.solve(covariance, wanted)).real))
        for who, overheard in {"internal": internal, "external": external}.items():
            expected = np.maximum(own - overheard, 0)
            np.testing.assert_allclose(risnet.secrecy_rates(links, found, who)[draw], expected)
        leaked = [powers[0, 1], powers[1, 0], (abs(heard[2]) ** 2).sum()]
        np.testing.assert_allclose(risnet.leakage(links, found)[draw], leaked)


@pytest.mark.parametrize("surfaces", [Architecture("nr"), Architecture("d", bits=2)], ids=str)
@pytest.mark.parametrize("antennas", [1, 2])
def test_the_objective_keeps_the_eavesdropper_out(surfaces, antennas, random_links):
    links = random_links(1, 3, 4, antennas, streams=DOWNLINK, snr=30, elements=24)
    plain, secret = (
        risnet.solve(links, surfaces, objective=name, starts=8)
        for name in ("sum_rate", "external_secrecy")
    )
    before, after = (risnet.objective_value(links, x, "external_secrecy") for x in (plain, secret))
    assert (after > 1.02 * before).all()
    torch.testing.assert_close(after, secret.history[:, -1])


@pytest.mark.parametrize("antennas", [1, 2])
def test_the_circulator_as_links_is_overheard_alike(antennas):
    scenario = risnet.Scenario(8, antennas=antennas, power_dbm=40, eve_angles=(45, 100, 135))
    channels = scenario.sample(2, seed=0)
    found = risnet.solve(channels, Architecture("nr"), starts=8)
    links = channels.links(eavesdroppers=True).replace(weights=None)
    by_stream = Configuration(found.scattering, found.precoders.roll(1, 1), found.combiners)
    for who in ("internal", "external"):
        expected = risnet.secrecy_rates(channels, found, who)
        torch.testing.assert_close(risnet.secrecy_rates(links, by_stream, who), expected)
    beams = risnet.beampatterns(links, by_stream).reflected.roll(-1, 1)
    torch.testing.assert_close(beams, risnet.beampatterns(channels, found).reflected)


def test_overhears_chooses_the_streams(random_links):
    links = random_links(1, 3, 4, 1, streams=DOWNLINK)
    found = risnet.solve(links, Architecture("d"), objective="min_rate")
    second = links.replace(overhears=[[0, 0], [0, 0], [0, 1]])
    expected = risnet.rates(links, found)
    torch.testing.assert_close(risnet.secrecy_rates(second, found, "internal"), expected)
    expected[:, 1] = risnet.secrecy_rates(links, found, "external")[:, 1]
    torch.testing.assert_close(risnet.secrecy_rates(second, found, "external"), expected)
    assert second.replace(streams=[(0, 0), (0, 2)]).overhears is None
    with pytest.raises(InputError, match="stream 0 at receiver 0, for which it is meant"):
        links.replace(overhears=np.ones((3, 2), bool))

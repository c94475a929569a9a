"""The antennas alone, against closed forms and exhaustive searches."""

import itertools
import math

import numpy as np
import pytest
import torch

import risnet
from risnet import Architecture, Configuration, InputError
from risnet.system.feasibility import check_feasible


@pytest.mark.parametrize("structural", [False, True])
def test_no_surface_leaves_the_direct_link(structural, random_links):
    links = random_links(1, 1, 6, 3, streams=[(0, 0)], structural_scattering=structural)
    found = risnet.beamform(links)
    gain = torch.linalg.matrix_norm(links.direct[:, 0], 2) ** 2
    expected = torch.log2(1 + gain * links.power / links.noise)
    torch.testing.assert_close(risnet.rates(links, found), expected, rtol=1e-3, atol=0)
    assert torch.equal(found.scattering[0].real, structural * torch.eye(8).double())


def test_a_circulators_powers_meet_a_search_on_a_grid():
    channels = risnet.Scenario(8, power_dbm=45, direct_links=True).sample(4, seed=0)
    phi = torch.diag(1j ** torch.arange(8.0)).cdouble()
    found = risnet.beamform(channels, phi.numpy())
    best = torch.zeros(4, dtype=torch.float64)
    for shares in itertools.product([0, 0.01, 0.1, 1], repeat=3):
        precoders = (channels.power * torch.tensor(shares)).sqrt().unsqueeze(-1)
        tried = Configuration(phi, precoders, torch.ones_like(precoders))
        best = best.maximum(risnet.rates(channels, tried).sum(-1))
    assert (risnet.rates(channels, found).sum(-1) > 0.999 * best).all()
    assert torch.equal(found.scattering[3], phi)


def test_the_lowest_rate_of_a_downlink_is_that_of_sinr_balancing(random_links):
    links = random_links(1, 3, 5, 1, snr=30, weights=None)
    found = risnet.rates(links, risnet.beamform(links, objective="min_rate")).amin(-1)
    for draw in range(2):  # The fixed point of Schubert and Boche, on the dual uplink.
        h = (
            links.direct[draw, :, 0, 0] * (links.power[draw] / links.noise[draw])[:, None] ** 0.5
        ).numpy()
        powers = np.ones(3) / 3
        for _ in range(300):
            gains = np.einsum(
                "kn,nk->k", h, np.linalg.solve(np.eye(5) + h.conj().T * powers @ h, h.conj().T)
            ).real
            sinr = powers * gains / (1 - powers * gains)
            powers = powers / sinr / (powers / sinr).sum()
        assert found[draw] == pytest.approx(math.log2(1 + sinr.mean()), rel=3e-3)


@pytest.mark.parametrize(
    "objective", ["sum_rate", "proportional_fair", "internal_secrecy", "external_secrecy"]
)
@pytest.mark.parametrize("surfaces", [Architecture("nr"), risnet.Circuit("band", 1)], ids=str)
def test_it_finds_the_solvers_antennas_again(objective, surfaces):
    scenario = risnet.Scenario(
        6, antennas=2, power_dbm=35, eve_angles=(45, 100, 135), coupling="isotropic"
    )
    channels = scenario.sample(2, seed=0).to(torch.complex64)
    solved = risnet.solve(channels, surfaces, objective=objective, starts=8, iterations=60)
    again = risnet.beamform(channels, solved, objective)
    check_feasible(channels, again, surfaces)
    assert again.precoders.dtype == torch.complex64
    before, after = (risnet.objective_value(channels, each, objective) for each in (solved, again))
    assert (after > 0.98 * before).all()


def test_hard_channels(hard_channels):
    assert risnet.rates(hard_channels, risnet.beamform(hard_channels)).isfinite().all()


def test_a_random_surface_is_a_fair_baseline():
    links = risnet.LinkScenario("downlink", direct_links=True, power_dbm=30).sample(16, seed=0)
    none, random, best = (
        risnet.rates(links, found).sum(-1).mean()
        for found in (
            risnet.beamform(links),
            *(risnet.solve(links, Architecture("nr"), m) for m in ("random", "lbfgs")),
        )
    )
    assert 0.98 * none < random < 0.95 * best


@pytest.mark.parametrize("users_fade", [1, math.inf])
def test_every_draw_gets_another_random_surface(users_fade):
    fixed = {"angles": [100], "base_angles": [60], "base_rician_factor": math.inf}
    links = risnet.LinkScenario("downlink", rician_factor=users_fade, **fixed).sample(50, seed=0)
    phases = risnet.solve(links, Architecture("d"), "random").scattering[:, 0, 0].angle()
    assert len(phases.unique()) == 50


def test_mistakes_are_named(random_links):
    links = random_links(1, 2, 2, 1)
    for message, call in {
        "for 4 elements": lambda: risnet.beamform(links, np.eye(4)),
        r"\[B, M, M\]": lambda: risnet.beamform(links, np.ones(8)),
        "NaN": lambda: risnet.beamform(links, np.full((8, 8), np.nan)),
        "did you mean 'starts'": lambda: risnet.beamform(links, start=8),
    }.items():
        with pytest.raises(InputError, match=message):
            call()

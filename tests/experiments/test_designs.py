import math

import torch

import risnet
from risnet.experiments.designs import configure_flat, configure_ideally


def test_an_ideal_design_ignores_coupling_and_is_rounded_with_its_antennas_kept():
    channels = risnet.Scenario(8, spacing=0.25, coupling="dipole").sample(2, seed=0)
    ideal = risnet.solve(channels.replace(coupling=None), risnet.Architecture("d"))
    built = configure_ideally(channels, risnet.Architecture("d", bits=2))
    before, after = (each.scattering.diagonal(dim1=1, dim2=2) for each in (ideal, built))
    assert torch.allclose(after**4, torch.ones_like(after))
    assert ((after / before).angle().abs() <= math.pi / 4).all()
    assert torch.equal(built.precoders, ideal.precoders)


def test_a_flat_design_costs_rate_on_a_wide_band_and_none_on_a_narrow_one():
    tree = risnet.Circuit("band", 1, component=risnet.Varactor())
    shares = []
    for bandwidth in (1e3, 1.6e9):
        scenario = risnet.LinkScenario(elements=4, users=1, subcarriers=3, bandwidth=bandwidth)
        links = scenario.sample(3, seed=0)
        flat, aware = configure_flat(links, tree), risnet.solve(links, tree)
        assert flat.scattering.shape == (3, 3, 4, 4)
        shares.append(risnet.rates(links, flat).sum() / risnet.rates(links, aware).sum())
    assert abs(shares[0] - 1) < 0.02
    assert shares[1] < 0.95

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


def test_a_flat_design_is_right_on_a_narrow_band_and_loses_on_a_wide_one():
    tree = risnet.Circuit("band", 1, component=risnet.Varactor())
    narrow, wide = (
        risnet.LinkScenario(elements=4, users=1, subcarriers=3, bandwidth=hertz).sample(3, seed=0)
        for hertz in (1e3, 1.6e9)
    )
    found = configure_flat(narrow, tree)
    assert found.scattering.shape == (3, 3, 4, 4)
    torch.testing.assert_close(
        risnet.rates(narrow, found)[:, 0], found.history[:, -1], rtol=1e-3, atol=0
    )
    flat, aware = configure_flat(wide, tree), risnet.solve(wide, tree)
    assert risnet.rates(wide, flat).sum() < 0.95 * risnet.rates(wide, aware).sum()

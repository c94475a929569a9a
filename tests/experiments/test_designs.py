import math

import torch

import risnet
from risnet.experiments.designs import configure_ideally


def test_an_ideal_design_ignores_coupling_and_is_rounded_with_its_antennas_kept():
    channels = risnet.Scenario(8, spacing=0.25, coupling="dipole").sample(2, seed=0)
    ideal = risnet.solve(channels.replace(coupling=None), risnet.Architecture("d"))
    built = configure_ideally(channels, risnet.Architecture("d", bits=2))
    before, after = (each.scattering.diagonal(dim1=1, dim2=2) for each in (ideal, built))
    assert torch.allclose(after**4, torch.ones_like(after))
    assert ((after / before).angle().abs() <= math.pi / 4).all()
    assert torch.equal(built.precoders, ideal.precoders)

import math

import pytest
import torch

import risnet
from risnet import Architecture, InfeasibleError, InputError


def off_grid(scattering, bits):
    entries = scattering.detach().diagonal(dim1=-2, dim2=-1)
    return (entries ** (2**bits) - 1).abs().max() + (scattering - entries.diag_embed()).abs().max()


@pytest.mark.parametrize("bits", [1, 2, 3])
def test_a_surface_trains_to_the_rounded_optimum_and_never_leaves_the_grid(bits):
    torch.manual_seed(0)
    surface, paths = risnet.RIS(64, Architecture("d", bits=bits)), torch.randn(64).cfloat()
    paths = paths * (2j * math.pi * torch.rand(64)).exp()
    optimiser = torch.optim.Adam(surface.parameters(), 0.2)
    for _ in range(60):
        optimiser.zero_grad()
        (-surface(paths).sum().abs().square()).backward()
        optimiser.step()
        assert off_grid(surface.scattering, bits) < 1e-5
    kept = math.sin(math.pi / 2**bits) / (math.pi / 2**bits)
    assert surface(paths).sum().abs() > 0.93 * kept * paths.abs().sum()


def test_a_head_is_on_the_grid_and_has_the_continuous_heads_gradient():
    gradients = []
    for bits in (None, 2):
        torch.manual_seed(0)
        head = risnet.ScatteringHead(5, 8, Architecture("d", bits=bits))
        scattering = head(torch.randn(4, 5))
        (scattering * torch.randn(4, 8, 8).cfloat()).sum().real.backward()
        gradients.append(head.linear.weight.grad)
    assert off_grid(scattering, 2) < 1e-5
    assert gradients[0].abs().min() > 0
    assert torch.allclose(*gradients)


def test_only_a_matrix_on_the_grid_can_be_assigned():
    surface, matrix = risnet.RIS(3, Architecture("d", bits=2)), torch.tensor([1j, -1, 1]).diag()
    surface.scattering = matrix
    with pytest.raises(InfeasibleError, match="multiples of 2π/4"):
        surface.scattering = matrix * 1j**0.5
    assert torch.equal(surface.scattering, matrix)


def test_a_state_belongs_to_its_grid():
    first, second, other = (risnet.RIS(8, Architecture("d", bits=bits)) for bits in (2, 2, 3))
    second.load_state_dict(first.state_dict())
    assert torch.equal(first.scattering, second.scattering)
    with pytest.raises((InputError, RuntimeError), match="bits"):
        other.load_state_dict(first.state_dict())

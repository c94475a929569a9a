import numpy as np
import pytest
import torch

import risnet
from benchmarks import manopt
from risnet import Architecture, Scenario
from risnet.system.objectives import SumRate
from risnet.system.problem.problem import Point
from risnet.system.problem.reduction import Reduction


def test_the_written_out_gradient_is_autograds():
    channels = Scenario(elements=5, power_dbm=40, weights=(0.5, 0.2, 0.3)).sample(1, seed=0)
    problem = Reduction(channels, Architecture("nr"), reduce=False).problem
    generator = torch.Generator().manual_seed(0)
    scattering = torch.randn(5, 5, dtype=torch.complex128, generator=generator, requires_grad=True)
    angles = torch.rand(3, dtype=torch.float64, generator=generator, requires_grad=True)
    precoders = angles.sin().view(1, 3, 1) + 0j
    point = Point(scattering[None, None], precoders, torch.ones_like(precoders))
    expected = torch.autograd.grad(-problem.value(SumRate(), point).log(), (scattering, angles))
    found = manopt.Cost(problem, 0).gradient(scattering.detach().numpy(), angles.detach().numpy())
    for ours, theirs in zip(found, expected, strict=True):
        np.testing.assert_allclose(ours, theirs.numpy(), atol=1e-10)


@pytest.mark.parametrize("reduce", [False, True])
def test_the_mended_peer_is_a_strong_one(reduce, case, assert_feasible):
    channels, _, best = case("paper16")
    configuration = manopt.solve(channels, reduce)
    assert_feasible(configuration, channels, Architecture("nr"))
    assert risnet.rates(channels, configuration).mean() >= 0.94 * best["nr"].mean()

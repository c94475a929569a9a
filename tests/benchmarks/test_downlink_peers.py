import numpy as np
import pytest
import torch

import risnet
from benchmarks import manopt_downlink, wmmse
from risnet import Architecture, LinkScenario
from risnet.system.problem.reduction import Reduction


def test_the_written_out_gradient_is_that_of_the_public_rates():
    scenario = LinkScenario(elements=5, users=2, base_antennas=3, weights=(2, 1), direct_links=True)
    links = scenario.sample(1, seed=0)
    cost = manopt_downlink.Cost(Reduction(links, Architecture("nr"), reduce=False).problem, 0)
    scattering, precoder = (torch.tensor(part, requires_grad=True) for part in cost.start())
    precoders = torch.view_as_complex(precoder.view(3, 2, 2)).T[None] * 0.1**0.5
    configuration = risnet.Configuration(scattering, precoders, torch.ones(1, 2, 1))
    value = -risnet.objective_value(links, configuration).log().sum()
    expected = torch.autograd.grad(value, (scattering, precoder))
    for ours, theirs in zip(cost.gradient(*cost.start()), expected, strict=True):
        np.testing.assert_allclose(ours, theirs.numpy(), atol=1e-10)


@pytest.mark.parametrize("reduce", [pytest.param(False, marks=pytest.mark.slow), True])
def test_the_peer_is_a_strong_one(reduce):
    links = LinkScenario(elements=20).sample(2, seed=0)
    found = manopt_downlink.solve(links, reduce)
    assert found.constraint_error(Architecture("nr")).max() < 1e-9
    assert found.precoders.abs().square().sum((1, 2)).tolist() == pytest.approx([0.1] * 2)
    ours = risnet.solve(links, Architecture("nr"))
    assert risnet.rates(links, found).mean() >= 0.97 * risnet.rates(links, ours).mean()


def test_wmmse_is_a_strong_peer():
    links = LinkScenario(elements=16, base_antennas=8, direct_links=True, blockage_db=20)
    links, surfaces = links.sample(4, seed=0), Architecture("d")
    peer = risnet.solve(links, surfaces, wmmse.solve).history[:, -1].mean()
    assert peer > 0.97 * risnet.solve(links, surfaces).history[:, -1].mean()

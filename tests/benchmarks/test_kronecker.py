import pytest
import torch

import risnet
from benchmarks import kronecker
from risnet import Architecture, Scenario
from risnet.solvers.baselines import bcd_pdd, pdd
from risnet.system.problem.reduction import Reduction

SCENARIO = Scenario(
    elements=6,
    antennas=2,
    power_dbm=(35, 30, 40),
    direct_links=True,
    blockage_db=30,
    weights=(0.5, 0.2, 0.3),
)


@pytest.mark.parametrize(("kind", "group_size"), [("nr", 6), ("r", 6), ("nr", 3), ("r", 2)])
def test_every_outer_iterate_of_pdd_is_the_papers(kind, group_size):
    channels = SCENARIO.sample(1, seed=0)
    problem = Reduction(channels, Architecture(kind, group_size), reduce=False).problem
    point = bcd_pdd.first_point(problem, seed=0)
    ours, papers = [], []
    pdd.scattering_step(problem, point, observe=lambda *pair: ours.append(pair))
    kronecker.scattering_step(problem, point, observe=lambda *pair: papers.append(pair))
    assert len(papers) > 10
    torch.testing.assert_close(ours, papers, rtol=0, atol=1e-9)


@pytest.mark.parametrize(("kind", "group_size"), [("nr", 6), ("r", 3), ("d", 1)])
def test_every_cycle_of_bcd_is_the_papers(kind, group_size):
    channels, architecture = SCENARIO.sample(2, seed=1), Architecture(kind, group_size)
    ours = risnet.solve(channels, architecture, "bcd_pdd", reduce=False, iterations=3)
    papers = kronecker.solve(channels, architecture, iterations=3)
    torch.testing.assert_close(ours.history, papers.history, rtol=1e-9, atol=0)
    torch.testing.assert_close(ours.scattering, papers.scattering, rtol=0, atol=1e-9)

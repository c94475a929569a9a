"""The solvers off the circulator, and the reduction against the long way."""

import numpy as np
import pytest
import torch

import risnet
from risnet import Architecture, Scenario
from risnet.system.objectives import OBJECTIVES, MinRate, SumRate


def capacity(gains, power):
    """Water-filling over `gains` in falling order."""
    for count in range(len(gains), 0, -1):
        level = (power + (1 / gains[:count]).sum()) / count
        if level * gains[count - 1] > 1:
            return np.log2(level * gains[:count]).sum()


@pytest.mark.parametrize(("sending", "hearing"), [(1, 3), (2, 2), (4, 3), (3, 5), (6, 6)])
@pytest.mark.parametrize("snr", [1e-3, 1, 1e3, 1e6])
def test_one_mimo_link_reaches_its_capacity(sending, hearing, snr, random_links):
    links = random_links(1, 1, sending, hearing, 16, 3, snr, direct=None, weights=1)
    found = risnet.rates(links, risnet.solve(links, Architecture("nr"))).sum(-1)
    for draw in range(3):
        sides = (links.to_surface, links.from_surface)
        first, second = (np.linalg.svdvals(side[draw, 0])[: len(links.streams)] for side in sides)
        best = capacity((first * second) ** 2 / links.noise[draw].item(), links.power[draw].item())
        assert 0.998 * best <= found[draw] <= best * (1 + 1e-9)


@pytest.mark.parametrize("method", ["lbfgs", "bcd_pdd", "pgd", "random"])
@pytest.mark.parametrize(
    "architecture", [Architecture("nr"), Architecture("r", 4), Architecture("d")]
)
@pytest.mark.parametrize("power_control", [True, False])
def test_streams_share_their_budget(method, architecture, power_control, random_links):
    links = random_links(2, 2, 3, 2, streams=[(1, 0), (0, 1), (1, 1), (1, 1)])
    options = {"power_control": power_control, "iterations": 3}
    start = risnet.solve(links, architecture, "random", power_control=False, iterations=0)
    solution = risnet.solve(links, architecture, method, initial=start, **options)
    spent = solution.precoders.norm(dim=-1).square()
    shares = torch.stack([spent[:, 1], spent.sum(1) - spent[:, 1]], 1) / links.power
    assert shares.max() < 1 + 1e-9
    assert power_control or shares.min() > 1 - 1e-9
    assert solution.constraint_error(architecture).max() < 1e-9
    gain = risnet.objective_value(links, solution) - risnet.objective_value(links, start)
    assert gain.min() > (-1e-9 if method == "random" else 0.1)


@pytest.mark.parametrize("objective", OBJECTIVES.copy())
@pytest.mark.parametrize(("kind", "size"), [("nr", 16), ("r", 16), ("nr", 8), ("nr", 4), ("r", 4)])
def test_reduced_and_unreduced_problems_have_one_value(objective, kind, size):
    scenario = Scenario(16, (40, 100), 1, (28, 33), eve_angles=(60, 120), weights=(1, 2))
    channels, values = scenario.sample(3, seed=size), []
    for reduce in (True, False):
        options = {"objective": objective, "reduce": reduce, "tolerance": 1e-5, "starts": 32}
        solution = risnet.solve(channels, Architecture(kind, size), **options)
        values.append(risnet.objective_value(channels, solution, objective))
    torch.testing.assert_close(*values, rtol=5e-3, atol=0)


@pytest.mark.parametrize("method", ["lbfgs", "bcd_pdd", "pgd"])
@pytest.mark.parametrize(("kind", "size"), [("nr", 12), ("r", 12), ("nr", 3), ("r", 6)])
@pytest.mark.parametrize("reduce", [True, False])
def test_every_solver_meets_one_link_with_and_without_the_reduction(
    method, kind, size, reduce, random_links
):
    links = random_links(1, 1, 1, 1, elements=12, snr=0.05)
    sides = (links.to_surface, links.from_surface)
    first, second = (side.reshape(2, -1, size).norm(dim=-1) for side in sides)
    amplitude = (first * second).sum(-1) + links.direct.abs().flatten()
    best = (1 + amplitude[:, None] ** 2 * links.power / links.noise).log2()
    solution = risnet.solve(links, Architecture(kind, size), method, reduce=reduce)
    torch.testing.assert_close(risnet.rates(links, solution), best, rtol=5e-3, atol=0)


@pytest.mark.parametrize("parent", [SumRate, MinRate])
def test_a_subclass_ascends_its_own_value(parent):
    class FirstLink(parent):
        def value(self, gains, weights, eve_gains=None):
            return gains[..., 0, 0].abs()

    channels = Scenario(8, structural_scattering=False).sample(1, seed=0)
    solution = risnet.solve(channels, Architecture("nr"), objective=FirstLink(), starts=8)
    norms = channels.ris[0].norm(dim=(1, 2))
    assert risnet.gains(channels, solution)[0, 0, 2].abs() > 0.999e5 * norms[0] * norms[2]
    with pytest.raises(risnet.InputError, match="FirstLink"):
        risnet.solve(channels, Architecture("nr"), "bcd_pdd", objective=FirstLink())


@pytest.mark.parametrize("kind", ["nr", "r", "d"])
@pytest.mark.parametrize(
    "scenario",
    [
        Scenario(40, None, power_dbm=28, distance=(4, 30, 90)),
        Scenario(24, None, power_dbm=35, users=5, direct_links=True),
    ],
    ids=["uneven", "direct"],
)
def test_hard_channels_get_the_effort_that_they_need(kind, scenario):
    channels = scenario.sample(8, seed=0)
    few, usual, many = (
        risnet.solve(channels, Architecture(kind), starts=starts) for starts in (8, None, 256)
    )
    low, middle, high = (risnet.rates(channels, found).mean() for found in (few, usual, many))
    assert low <= high + 1e-4
    assert middle > 0.99 * high
    assert few.agreeing.max() <= 8
    assert many.agreeing.sum() > 2 * few.agreeing.sum()


@pytest.mark.parametrize(("kind", "factor"), [("nr", 1), ("r", 256 / 257)])
def test_a_large_random_surface_has_the_gains_of_a_whole_one(kind, factor, random_links):
    links = random_links(1, 1, 1, 1, 256, 1500, direct=None, power=1, noise=1)
    solution = risnet.solve(links, Architecture(kind), "random")
    sides = (links.to_surface, links.from_surface)
    energy = torch.prod(torch.stack([side.flatten(1).norm(dim=1) ** 2 for side in sides]), 0)
    mean = (risnet.gains(links, solution).abs().flatten() ** 2 / energy).mean()
    assert mean == pytest.approx(factor / 256, rel=0.1)
    assert solution.compact.blocks.shape[-1] == 4
    assert solution.constraint_error(Architecture(kind)).max() < 1e-9

import pytest
import torch

import risnet
from risnet import Architecture, Scenario
from risnet.errors import InputError
from risnet.solvers.baselines import bcd_pdd, pdd
from risnet.solvers.baselines.fractional import Surrogate, best_precoders
from risnet.system.objectives import SumRate
from risnet.system.problem.reduction import Reduction
from risnet.system.streams import Streams


@pytest.mark.parametrize("power_control", [True, False])
@pytest.mark.parametrize(("kind", "group_size"), [("nr", 4), ("r", 2), ("d", None)])
def test_no_step_lowers_the_rate(kind, group_size, power_control):
    """Checked on the steps themselves: the history keeps the best so far, and could not fall."""
    scenario = Scenario(elements=4, antennas=2, power_dbm=50, weights=(0.6, 0.1, 0.3))
    problem = Reduction(scenario.sample(3, seed=0), Architecture(kind, group_size)).problem
    points = [bcd_pdd.first_point(problem, seed=0)]
    for _ in range(3):
        points.append(bcd_pdd.update_antennas(problem, points[-1], power_control))
        points.append(points[-1]._replace(blocks=pdd.scattering_step(problem, points[-1])))
    assert (torch.stack([problem.value(SumRate(), p) for p in points]).diff(dim=0) > 0).all()


@pytest.mark.parametrize("power_control", [True, False])
@pytest.mark.parametrize("antennas", [1, 2, 5])
def test_precoders_meet_the_optimality_conditions(antennas, power_control):
    generator = torch.Generator().manual_seed(0)
    heard = torch.randn(20, 3, 3, antennas, dtype=torch.complex128, generator=generator)
    targets = torch.randn(20, 3, 3, dtype=torch.complex128, generator=generator)
    targets *= torch.logspace(-2, 1, 20)[:, None, None]
    fit = Surrogate(torch.ones(20, 3, 1, dtype=torch.float64), targets)
    precoders = best_precoders(heard, fit, Streams([(0, 0), (1, 1), (2, 2)]), power_control)

    # A global minimum over the ball or the sphere: (A + μI) v = b, with A + μI ⪰ 0.
    curvature = torch.einsum("bkin,bkip->binp", heard.conj(), heard)
    pull = torch.einsum("bkin,bki->bin", heard.conj(), targets)
    slope = pull - torch.einsum("binp,bip->bin", curvature, precoders)
    power = precoders.abs().square().sum(-1)
    multiplier = (precoders.conj() * slope).sum(-1).real / power
    assert (slope - multiplier[..., None] * precoders).abs().max() < 1e-5
    assert (torch.linalg.eigvalsh(curvature)[..., 0] + multiplier).min() > -1e-8
    if power_control:
        assert power.max() < 1 + 1e-12
        assert multiplier.min() > -1e-8
        assert (multiplier * (1 - power)).abs().max() < 1e-8
    else:
        assert (power - 1).abs().max() < 1e-12


def test_the_full_matrix_starts_from_diagonal_phases(assert_feasible):
    channels, architecture = Scenario(elements=8).sample(2, seed=0), Architecture("nr")
    start, later = (
        risnet.solve(channels, architecture, "bcd_pdd", reduce=False, iterations=count)
        for count in (0, 2)
    )
    assert torch.allclose(start.scattering.abs(), torch.eye(8, dtype=torch.float64))
    assert_feasible(later, channels, architecture)
    assert (later.history[:, -1] > start.history[:, -1]).all()


def test_the_reduced_problem_can_throw_interference_away():
    channels = Scenario(elements=16, power_dbm=40).sample(1, seed=0)
    solution = risnet.solve(channels, Architecture("nr"), "bcd_pdd", iterations=2)
    assert torch.linalg.svdvals(solution.compact.blocks[0, 0, :3, :3]).min() < 0.99


def test_splitting_a_large_batch_changes_nothing(monkeypatch):
    problem = Reduction(Scenario(elements=3).sample(3, seed=0), Architecture("nr")).problem
    point = bcd_pdd.first_point(problem, seed=0)
    whole = pdd.scattering_step(problem, point)
    monkeypatch.setattr(pdd, "_MAX_ENTRIES", 1)
    torch.testing.assert_close(pdd.scattering_step(problem, point), whole)


def test_the_trace_follows_pdd_to_its_final_gap():
    channels = Scenario(elements=8, direct_links=True).sample(2, seed=0)
    traces = bcd_pdd.trace_pdd(channels, Architecture("nr"), shrink=0.7)
    assert len(traces) == 2
    for gaps, changes in traces:
        assert gaps.shape == changes.shape
        assert gaps[-1] < 1e-6 <= gaps[:-1].min()
        assert changes[-1] < changes[0] / 100
    with pytest.raises(InputError, match="fully connected"):
        bcd_pdd.trace_pdd(channels, Architecture("d"))


@pytest.mark.parametrize(("objective", "name"), [("min_rate", "min_rate"), (torch.det, "det")])
def test_other_objectives_are_refused_by_name(objective, name):
    channels = Scenario().sample(1, seed=0)
    with pytest.raises(InputError, match=f"bcd_pdd.*sum_rate.*{name}"):
        risnet.solve(channels, Architecture("nr"), "bcd_pdd", objective=objective)

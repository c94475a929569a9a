import pytest
import torch

import risnet
from risnet import Architecture, Circuit, InputError, solve
from risnet.solvers.baselines.pp_admm.susceptance import multiply, ridge_fit

TREE = Circuit("band", 1)


@pytest.mark.parametrize("circuit", [Circuit("band", 2, 16), Circuit("stem", 1)], ids=str)
def test_the_ridge_step_against_dense_least_squares(circuit):
    graph, generator = circuit.graph_for(16), torch.Generator().manual_seed(0)
    voltages, residual = torch.randn(2, 1, 3, 16, dtype=torch.complex128, generator=generator)
    identity = torch.eye(len(graph.ports), dtype=torch.float64)
    columns = multiply(graph, identity[:, None], voltages.expand(len(identity), -1, -1))
    matrix, wanted = (torch.view_as_real(x).flatten(1) for x in (columns, residual))
    expected = torch.linalg.solve(matrix @ matrix.T + 0.3 * identity, matrix @ wanted[0])
    found = ridge_fit(graph, voltages, residual, torch.full((1, 1, 1), 0.3, dtype=torch.float64))
    assert torch.allclose(found.flatten(), expected)


@pytest.mark.parametrize(
    ("sizes", "circuit"),
    [
        ((1, 1, 1, 1), TREE),
        pytest.param((1, 2, 3, 1), Circuit("stem", 1, 4), marks=pytest.mark.slow),
        ((1, 1, 2, 2), TREE),
    ],
    ids=["one link", "downlink", "mimo"],
)
def test_it_comes_near_the_default_solver(sizes, circuit, random_links):
    links = random_links(*sizes, draws=3)
    found = solve(links, circuit, "pp_admm", iterations=80)
    value = risnet.objective_value(links, found)
    # From its one start, it may give up a stream in some draw.
    assert (value / solve(links, circuit).history[:, -1]).median() > 0.9
    assert torch.allclose(found.history[:, -1], value)
    assert not found.constraint_error(circuit).any()
    assert (found.precoders.abs().square().sum((1, 2)) <= links.power[:, 0] * (1 + 1e-9)).all()


def test_hard_channels(hard_channels):
    found = solve(hard_channels, TREE, "pp_admm", iterations=3)
    assert risnet.rates(hard_channels, found).isfinite().all()


def test_full_power_and_a_start():
    channels = risnet.Scenario(8).sample(2, seed=0)
    start = solve(channels, TREE, "random", power_control=False)
    found = solve(channels, TREE, "pp_admm", initial=start, power_control=False, iterations=20)
    assert torch.allclose(found.precoders.abs().square().sum(-1), channels.power)
    assert (found.history[:, -1] > 2 * start.history[:, -1]).all()


@pytest.mark.parametrize(
    ("surfaces", "options", "message"),
    [
        (Architecture("r"), {}, "reciprocal circuits"),
        (Circuit(gyrators=1), {}, "reciprocal circuits"),
        (Circuit(component=risnet.Varactor()), {}, "ideal components"),
        (TREE, {"objective": "min_rate"}, "only sum_rate"),
        (TREE, {"penalty": 0}, "positive"),
    ],
)
def test_refusals(surfaces, options, message):
    with pytest.raises(InputError, match=message):
        solve(risnet.Scenario(8).sample(1, seed=0), surfaces, "pp_admm", **options)

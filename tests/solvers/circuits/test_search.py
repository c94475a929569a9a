import numpy as np
import pytest
import torch

import risnet
from risnet import (
    Architecture,
    Circuit,
    Configuration,
    InfeasibleError,
    InputError,
    Varactor,
    solve,
)
from risnet.system.objectives import OBJECTIVES

BAND, STEM = Circuit("band", 1), Circuit("stem", 1)
QUICK = {"starts": 8, "iterations": 60}


def sample(draws=2, **settings):
    return risnet.Scenario(**{"elements": 12, "power_dbm": 30} | settings).sample(draws, seed=5)


def value(channels, surfaces, objective="sum_rate", **options):
    solution = solve(channels, surfaces, objective=objective, **options)
    assert solution.constraint_error(surfaces).max() < 1e-9
    found = risnet.objective_value(channels, solution, objective)
    assert torch.allclose(found, solution.history[:, -1], atol=1e-5)
    return found


def link_gain(links, configuration):
    return (
        risnet.gains(links, configuration).abs().flatten()
        * (links.noise / links.power).sqrt()[:, 0]
    )


@pytest.mark.parametrize(
    "circuit",
    [
        BAND,
        STEM,
        Circuit("band", 1, 4),
        Circuit("stem", 1, 2),
        Circuit([(n // 2, n) for n in range(1, 16)]),
    ],
    ids=str,
)
def test_trees_and_forests_reach_the_closed_form_on_one_link(circuit, random_links):
    links, size = random_links(1, 1, 1, 1, elements=16, draws=4), circuit.block_size(16)
    a, b = (
        side.reshape(4, -1, size).norm(dim=-1) for side in (links.to_surface, links.from_surface)
    )
    best = links.direct.abs().flatten() + (a * b).sum(-1)
    assert ((link_gain(links, solve(links, circuit)) / best).square() > 0.999).all()


def test_edges_that_are_enough_in_number_but_leave_ports_apart(random_links):
    links = random_links(1, 1, 1, 1, elements=6, draws=3)
    two_triangles = Circuit([(0, 1), (0, 2), (1, 2), (3, 4), (3, 5), (4, 5)])
    assert torch.allclose(
        value(links, two_triangles), value(links, Architecture("r", 3)), rtol=1e-3
    )


@pytest.mark.parametrize(
    ("name", "circuit", "floor"),
    [
        ("paper16", BAND, 0.987),
        ("paper16", STEM, 0.994),
        ("strong32", BAND, 0.989),
        ("strong32", STEM, 0.986),
        ("paper16", Circuit("band", 0, component=Varactor()), 0.722),
        ("paper16", Circuit("band", 1, component=Varactor()), 0.883),
    ],
    ids=str,
)
def test_floors_on_the_circulator(name, circuit, floor, case):
    channels, _, best = case(name)
    assert value(channels[:8], circuit).mean() / best["r"][:8].mean() > floor


@pytest.mark.parametrize("objective", ["sum_rate", "min_rate"])
def test_more_hardware_is_never_worse(objective):
    ladder = [Architecture("d"), Circuit("stem", 0), STEM, Circuit("stem", 2)]
    ladder += [Circuit("stem", 2, gyrators=count) for count in (1, 2)]
    ladder += [Circuit("stem", 3, gyrators=2)]
    values = torch.stack([value(sample(), surfaces, objective, **QUICK) for surfaces in ladder])
    assert (values.diff(dim=0) > -1e-7).all()
    assert (values[-1] > 1.1 * values[0]).all()


@pytest.mark.parametrize(
    ("kind", "circuit"), [("r", Circuit("band", 5)), ("nr", Circuit("stem", 5, gyrators=6))]
)
def test_a_large_enough_circuit_has_the_ideal_optimum(kind, circuit):
    channels = sample()
    assert torch.allclose(value(channels, circuit), value(channels, Architecture(kind)), atol=1e-6)


@pytest.mark.parametrize("objective", [name for name in OBJECTIVES if name != "sum_rate"])
def test_every_objective_beats_the_diagonal_surface_and_the_sum_rate_answer(objective):
    channels = sample(antennas=2, eve_angles=(40, 80, 120))
    found = value(channels, BAND, objective, **QUICK)
    plain = risnet.objective_value(channels, solve(channels, BAND, **QUICK), objective)
    assert (found > value(channels, Architecture("d"), objective, **QUICK)).all()
    assert (found >= plain - 1e-9).all()


def test_a_custom_objective_runs_in_torch(random_links):
    links = random_links(2, 2, 1, 1, elements=6)
    sent, heard = links.to_surface[:, 0], links.from_surface[:, 0]
    best = links.direct[:, 0, 0].abs().flatten() + sent.norm(dim=(1, 2)) * heard.norm(dim=(1, 2))
    best = best * (links.power[:, 0] / links.noise[:, 0]).sqrt()
    found = value(links, BAND, lambda gains: gains[:, 0, 0].abs(), **QUICK)
    assert (found > 0.99 * best).all()


def test_hard_channels(hard_channels):
    for circuit in (Circuit("band", 1), Circuit("stem", 3, gyrators="all")):
        solution = solve(hard_channels, circuit, starts=8, iterations=20)
        assert solution.precoders.dtype == solution.admittance.dtype == hard_channels.dtype
        assert risnet.rates(hard_channels, solution).isfinite().all()
        assert not solution.constraint_error(circuit).any()


def test_a_start_is_kept_or_bettered():
    channels, wide = sample(), Circuit("band", 2)
    tree = solve(channels, BAND)
    dense = Configuration(tree.scattering, tree.precoders, tree.combiners)
    for initial, starts in ((tree, 0), (dense, 0), (tree, 8)):
        found = value(channels, wide, initial=initial, starts=starts, iterations=12)
        assert (found >= tree.history[:, -1] - 1e-9).all()
    with pytest.raises(InfeasibleError, match="away from Circuit"):
        solve(channels, STEM, initial=tree)


def test_the_baselines():
    channels = sample()
    ascended = value(channels, BAND, method="pgd", iterations=30)
    assert (ascended > value(channels, BAND, method="random")).all()
    with pytest.raises(InputError, match="cannot keep to Circuit"):
        solve(channels, BAND, "bcd_pdd")
    with pytest.raises(InputError, match="cannot tune the capacitances"):
        solve(channels, Circuit(component=Varactor()), "pgd")


def test_varactors_stay_in_range_and_give_the_surface():
    varactor = Varactor(resistance=2)
    solution = solve(sample(), Circuit("band", 1, 4, component=varactor), **QUICK)
    capacitances = solution.capacitances
    assert capacitances.shape == (2, 12 + 9)
    assert ((capacitances >= 0.35e-12) & (capacitances <= 3.2e-12)).all()
    first = np.array([0, 1, 2, 4, 5, 6, 8, 9, 10])
    components = varactor.admittance(capacitances)
    assert torch.allclose(solution.admittance[:, first, first + 1], -components[:, 12:])
    assert torch.allclose(solution.admittance.sum(-1), components[:, :12])
    assert (torch.linalg.matrix_norm(solution.scattering, 2) < 1).all()


@pytest.mark.parametrize("width", [0, 1])
def test_varactors_without_loss_or_limits_are_ideal(width):
    perfect = Varactor(0, min_capacitance=1e-16, max_capacitance=1e-8, series_inductance=1e-7)
    channels = sample()
    found = value(channels, Circuit("band", width, component=perfect))
    assert torch.allclose(found, value(channels, Circuit("band", width)), rtol=5e-3)

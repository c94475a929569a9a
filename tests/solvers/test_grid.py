"""Discrete surfaces, against trying every setting."""

import itertools
import math

import pytest
import torch

import risnet
from risnet import Architecture, Circuit, InfeasibleError, InputError, Varactor
from risnet.experiments.methods import configure
from risnet.system.objectives import OBJECTIVES


def sample(elements, draws=6, **settings):
    settings = {"angles": None, "power_dbm": 42, "eve_angles": (20, 80, 130)} | settings
    return risnet.Scenario(elements, **settings).sample(draws, seed=elements)


def all_phases(elements, bits):
    levels = torch.tensor(list(itertools.product(range(2**bits), repeat=elements))).double()
    return torch.diag_embed((2j * math.pi * levels / 2**bits).exp())


def best_at_full_power(channels, matrices, objective="sum_rate"):
    draws = channels[torch.arange(len(channels)).repeat_interleave(len(matrices))]
    beams = draws.power.sqrt().unsqueeze(-1)
    tried = risnet.Configuration(matrices.repeat(len(channels), 1, 1), beams, beams)
    return risnet.objective_value(draws, tried, objective).view(len(channels), -1).amax(1)


def assert_on_grid(scattering, bits):
    entries = scattering.diagonal(dim1=-2, dim2=-1)
    assert torch.equal(scattering, torch.diag_embed(entries))
    assert torch.allclose(entries ** (2**bits), torch.ones_like(entries), atol=1e-4)


@pytest.mark.parametrize(
    ("backend", "objective"),
    [("numba", name) for name in OBJECTIVES]
    + [("torch", "sum_rate")]
    + [pytest.param("torch", n, marks=pytest.mark.slow) for n in OBJECTIVES if n != "sum_rate"],
)
@pytest.mark.parametrize(("elements", "bits", "coupling"), [(9, 1, None), (4, 2, "dipole")])
def test_every_objective_finds_the_optimum(backend, objective, elements, bits, coupling):
    channels = sample(elements, 3, coupling=coupling, spacing=0.3)
    options = {"objective": objective, "power_control": False, "backend": backend}
    options |= {"starts": 16, "iterations": 20} if backend == "torch" else {}
    solution = risnet.solve(channels, Architecture("d", bits=bits), **options)
    assert_on_grid(solution.scattering, bits)
    values = risnet.objective_value(channels, solution, objective)
    assert torch.allclose(
        values, best_at_full_power(channels, all_phases(elements, bits), objective)
    )
    assert torch.allclose(values, solution.history[:, -1])


def test_a_function_of_the_gains_is_an_objective():
    def quiet(gains):
        return -gains.abs().square().sum((1, 2))

    channels, surfaces = sample(4, 3), Architecture("d", bits=2)
    channels = channels.replace(structural_scattering=False)
    solution = risnet.solve(channels, surfaces, objective=quiet, power_control=False, iterations=20)
    best = best_at_full_power(channels, all_phases(4, 2), quiet)
    assert torch.allclose(risnet.objective_value(channels, solution, quiet), best)


def test_power_control_beats_every_setting_at_every_pattern_of_powers():
    channels = sample(6, power_dbm=50)
    found = risnet.rates(channels, risnet.solve(channels, Architecture("d", bits=1))).mean(1)
    for shares in itertools.product((0, 0.1, 1), repeat=3):
        held = channels.replace(power=channels.power * torch.tensor(shares))
        assert (found >= best_at_full_power(held, all_phases(6, 1)) * (1 - 1e-3)).all()


def test_a_beamforming_transmitter_finds_the_optimum():
    scenario = risnet.LinkScenario(elements=8, users=1, base_antennas=3, rician_factor=0)
    links = scenario.sample(8, seed=0)
    effective = links.from_surface @ all_phases(8, 1) @ links.to_surface
    snr = effective.abs().square().sum((2, 3)).amax(1, keepdim=True) * links.power / links.noise
    found = risnet.rates(links, risnet.solve(links, Architecture("d", bits=1)))
    assert torch.allclose(found, torch.log2(1 + snr), rtol=1e-3)


@pytest.mark.parametrize("backend", [pytest.param("numba", marks=pytest.mark.slow), "torch"])
@pytest.mark.parametrize("coupling", [None, "isotropic"])
def test_a_forest_of_varactors_finds_the_optimum(backend, coupling):
    channels, varactor = sample(4, 3, coupling=coupling), Varactor(bits=1)
    settings = torch.tensor(list(itertools.product(range(2), repeat=6)))
    admittances = 50 * varactor.admittance(varactor.levels)[settings]
    rows = [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1], [1, -1, 0, 0], [0, 0, 1, -1]]
    incidence, identity = torch.tensor(rows).cdouble(), torch.eye(4)
    network = incidence.T @ torch.diag_embed(admittances) @ incidence
    best = best_at_full_power(channels, torch.linalg.solve(identity + network, identity - network))

    circuit = Circuit("band", 1, group_size=2, component=varactor)
    options = {"power_control": False, "backend": backend, "starts": 16, "iterations": 12}
    solution = risnet.solve(channels, circuit, **options)
    assert torch.isin(solution.capacitances, varactor.levels).all()
    assert torch.allclose(risnet.rates(channels, solution).mean(1), best)


@pytest.mark.parametrize(("bits", "loss_db"), [(1, -3.92), (2, -0.91), (3, -0.22)])
def test_a_large_surface_loses_the_known_share_of_power(bits, loss_db):
    scenario = risnet.LinkScenario(elements=4096, users=1, rician_factor=0)
    links = scenario.sample(2, seed=0)
    paths = (links.from_surface.flatten(1) * links.to_surface.flatten(1)).abs().sum(1)
    gains = risnet.gains(links, risnet.solve(links, Architecture("d", bits=bits))).flatten()
    ratio = gains.abs() / (paths * (links.power / links.noise).sqrt().flatten())
    assert 20 * ratio.log10().mean() == pytest.approx(loss_db, abs=0.2)


def test_many_bits_give_the_continuous_rates():
    channels = sample(16)
    fine, smooth = (risnet.solve(channels, Architecture("d", bits=b)) for b in (14, None))
    assert (
        risnet.rates(channels, fine).sum(1) > risnet.rates(channels, smooth).sum(1) - 1e-3
    ).all()


@pytest.mark.parametrize(
    ("name", "floors"), [("paper16", (0.862, 0.885, 0.911)), ("strong32", (0.737, 0.805, 0.853))]
)
def test_the_circulator_is_above_the_known_floors(case, name, floors):
    channels, _, best = case(name)
    for bits, floor in enumerate(floors, 1):
        rates = risnet.rates(channels[:8], risnet.solve(channels[:8], Architecture("d", bits=bits)))
        assert (
            rates.mean() / best["r"][:8].mean() >= floor - 5e-4
        )  # They are given to three digits.


def test_hard_channels(hard_channels, assert_feasible):
    surfaces = Architecture("d", bits=2)
    solution = risnet.solve(hard_channels, surfaces, starts=8)
    assert_feasible(solution, hard_channels, surfaces)
    assert_on_grid(solution.scattering, 2)


def test_a_draw_does_not_depend_on_its_batch():
    channels, surfaces = sample(24), Architecture("d", bits=2)
    whole, part = risnet.solve(channels, surfaces), risnet.solve(channels[3:5], surfaces)
    assert torch.equal(whole.scattering[3:5], part.scattering)


def test_a_start_must_be_on_the_grid_and_is_never_lost():
    channels, surfaces = sample(16), Architecture("d", bits=2)
    coarse = risnet.solve(channels, Architecture("d", bits=1))
    finer = risnet.solve(channels, surfaces, initial=coarse, starts=0)
    assert_on_grid(finer.scattering, 2)
    gain = risnet.rates(channels, finer).sum(1) - risnet.rates(channels, coarse).sum(1)
    assert gain.min() > -1e-9
    assert gain.max() > 0.1
    with pytest.raises(InfeasibleError, match="bits=2"):
        risnet.solve(channels, surfaces, initial=risnet.solve(channels, Architecture("d")))


def test_the_constraint_error_is_the_distance_to_the_grid():
    beams = torch.ones(1, 2, 1)
    configuration = risnet.Configuration(torch.diag(torch.tensor([1j, -1, 1])), beams, beams)
    errors = [configuration.constraint_error(Architecture("d", bits=b)).item() for b in (1, 2)]
    assert errors == [pytest.approx(2**0.5), 0]


def test_a_random_surface_takes_every_level_alike():
    solution = risnet.solve(sample(512, 2), Architecture("d", bits=2), "random")
    assert_on_grid(solution.scattering, 2)
    entries = solution.scattering.diagonal(dim1=1, dim2=2)
    assert all(200 < (entries == level).sum() < 312 for level in (1, 1j, -1, -1j))


@pytest.mark.parametrize("method", ["bcd_pdd", "pgd", "pp_admm", "learned"])
def test_the_other_methods_refuse_a_grid(method):
    with pytest.raises(InputError, match="bits=2"):
        configure(sample(4), Architecture("d", bits=2), method=method)


def test_pilots_refuse_a_grid():
    with pytest.raises(InputError, match="not on the grid"):
        risnet.estimate_channels(sample(4), Architecture("d", bits=2))


@pytest.mark.parametrize(
    ("kind", "bits", "message"),
    [("d", 0, "at least 1"), ("d", 1.5, "whole"), ("d", 64, "at most 16"), ("r", 2, "Varactor")],
)
def test_bad_bits_are_refused(kind, bits, message):
    with pytest.raises(InputError, match=message):
        Architecture(kind, bits=bits)

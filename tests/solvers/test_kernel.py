"""The kernel's written-out gradient against autograd."""

import numpy as np
import pytest
import torch

import risnet
from risnet.solvers.lbfgs.kernel.launch import KernelBackend
from risnet.solvers.lbfgs.portable import TorchBackend
from risnet.solvers.lbfgs.stage import Packs, Stage
from risnet.solvers.lbfgs.starts import Starts
from risnet.solvers.lbfgs.variables import Variables
from risnet.solvers.task import Task
from risnet.system.coupling.elements import ElementArray
from risnet.system.objectives import get_objective
from risnet.system.problem.duality import dual
from risnet.system.problem.reduction import Reduction

NAMES = ["sum_rate", "min_rate", "proportional_fair", "internal_secrecy", "external_secrecy"]
MANY = pytest.mark.parametrize("kind", [{"frequencies": [2.1e9, 2.4e9, 2.9e9]}, {"fading": True}])
SURFACES = pytest.mark.parametrize(
    ("kind", "size"), [("nr", 24), ("r", 24), ("nr", 6), ("r", 3), ("d", 1)]
)


def assert_twins_agree(
    system, architecture, name, power_control, soften=False, hold=False, turn=lambda same: same
):
    objective = get_objective(name, system)
    problem = Reduction(system, architecture, eavesdroppers=objective.needs_eavesdroppers).problem
    problem = turn(problem)
    variables = Variables(problem, Task(0, objective, power_control))
    source, random = Starts(variables, 0, np.complex64, silence=False), np.random.default_rng(0)
    draws = np.array([1])
    starts = 0.6 * source.fresh(draws, 0) + 0.3 * source.fresh(draws, 1)  # No longer orthonormal.
    softening = random.uniform(1, 9, (1, 8, variables.peaks.shape[1])) if soften else None
    packs, stage = Packs(draws, starts, softening), Stage(0, 0, 5, hold, hold_directions=hold)

    kernel = KernelBackend(problem, variables, objective)
    found = kernel.ascend(packs, stage)
    gradient = (
        torch.from_numpy(kernel._workspaces.idle[-1][0].d_trial.array).permute(2, 0, 1).flatten(1)
    )

    position = torch.view_as_real(torch.from_numpy(starts).cdouble()).flatten(2)
    evaluate = TorchBackend(problem, variables, objective).evaluator(packs, stage)
    _, values, (expected,) = evaluate(position)
    np.testing.assert_allclose(found.values, values.squeeze(-1), rtol=1e-3, atol=1e-6)
    assert ((expected - gradient).norm(dim=1) < 2e-3 * expected.norm(dim=1)).all()


@pytest.mark.parametrize("name", NAMES)
@SURFACES
@pytest.mark.parametrize(("antennas", "power_control"), [(1, True), (2, False), (3, True)])
def test_the_circulator(name, kind, size, antennas, power_control):
    angles = (20, 70, 100, 140)
    scenario = risnet.Scenario(
        24, angles, antennas, (30, 25, 35, 28), eve_angles=angles, weights=(1, 2, 0, 3)
    )
    channels, architecture = scenario.sample(2, seed=0), risnet.Architecture(kind, size)
    assert_twins_agree(channels, architecture, name, power_control, soften=antennas < 3)


@pytest.mark.parametrize("name", ["sum_rate", "min_rate", "proportional_fair"])
@SURFACES
@pytest.mark.parametrize(("power_control", "hold"), [(True, False), (False, False), (True, True)])
def test_shared_budgets_and_receivers(name, kind, size, power_control, hold, random_links):
    streams = [(0, 1), (2, 1), (0, 0), (0, 1)]
    links = random_links(3, 2, 2, 3, elements=24, streams=streams)
    assert_twins_agree(links, risnet.Architecture(kind, size), name, power_control, hold, hold)


@pytest.mark.parametrize("name", ["sum_rate", "min_rate", "proportional_fair"])
def test_all_weights_zero(name):
    channels = risnet.Scenario(8, weights=(0, 0, 0)).sample(2, seed=0)
    values = [
        risnet.objective_value(channels, solution, name)
        for backend in ("numba", "torch")
        for solution in [
            risnet.solve(
                channels, risnet.Architecture("nr"), objective=name, backend=backend, starts=8
            )
        ]
    ]
    torch.testing.assert_close(*values, rtol=5e-3, atol=0)
    assert (values[0] > 0.01).all() == (name != "sum_rate")


@pytest.mark.parametrize("name", ["sum_rate", "external_secrecy"])
@pytest.mark.parametrize(("kind", "size", "elements"), [("d", 1, 7), ("nr", 2, 8), ("r", 3, 9)])
def test_behind_a_coupled_array(name, kind, size, elements):
    scenario = risnet.Scenario(elements, antennas=2, power_dbm=35, eve_angles=(20, 70, 100))
    impedance = ElementArray(elements, 0.25, coupling="dipole").impedance
    channels = scenario.sample(2, seed=0).replace(coupling=impedance)
    assert_twins_agree(channels, risnet.Architecture(kind, size), name, True)


@MANY
@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("power_control", [True, False])
@pytest.mark.parametrize("hearing", [1, 2, 5])
def test_many_channels_and_an_eavesdropper(kind, name, power_control, hearing, many_links):
    links = many_links(2, 3, 2, hearing, samples=3, streams=[(0, 1), (1, 0), (0, 1)], **kind)
    architecture = risnet.Architecture("nr", 4)
    assert_twins_agree(links, architecture, name, power_control, soften=True, hold=hearing == 2)


@MANY
@pytest.mark.parametrize("coupled", [False, True])
@pytest.mark.parametrize(
    "surfaces",
    [
        risnet.Architecture("d"),
        risnet.Architecture("r", 4),
        risnet.Circuit("band", 1, 4, gyrators=1),
        risnet.Circuit("band", 1, 4, gyrators=1, component=risnet.Varactor(2)),
    ],
    ids=str,
)
def test_many_channels_on_every_surface(kind, coupled, surfaces, many_links):
    links = many_links(2, 2, 1, 1, samples=3, structural_scattering=True, **kind)
    if coupled and "lossy" not in surfaces.traits:
        links = links.replace(coupling=ElementArray(8, 0.4, coupling="dipole").impedance)
    assert_twins_agree(links, surfaces, "sum_rate", True)


@SURFACES
@pytest.mark.parametrize("power_control", [True, False])
def test_the_uplink_of_a_downlink_with_many_antennas(kind, size, power_control, random_links):
    links = random_links(1, 3, 7, 2, elements=24)
    surfaces = risnet.Architecture(kind, size)
    assert_twins_agree(links, surfaces, "sum_rate", power_control, soften=True, turn=dual)


@pytest.mark.parametrize("size", [20, 40])
def test_a_reciprocal_surface_before_many_antennas(size, random_links):
    links = random_links(2, 1, 1, 14, elements=40)
    assert_twins_agree(links, risnet.Architecture("r", size), "min_rate", True)

import pytest
import torch

import risnet
from risnet.surface.linalg.maps import block_diagonal, random_unitary
from risnet.system.problem.problem import Point
from risnet.system.problem.reduction import Reduction
from risnet.system.rates import eavesdropper_gains, stream_gains

ARCHITECTURES = [risnet.Architecture(k, size) for k in ("nr", "r") for size in (None, 12, 8, 2)]
ARCHITECTURES.append(risnet.Architecture("d"))


def sample(deficient, antennas=1):
    scenario = risnet.Scenario(
        elements=24,
        antennas=antennas,
        power_dbm=(40, 35, 45),
        noise_dbm=(-80, -85, -78),
        eve_angles=(45, 90, 135),
        direct_links=True,
        blockage_db=20,
    )
    channels = scenario.sample(3, seed=1)
    if deficient:
        channels.ris[0, 1] = channels.ris[0, 0]
        channels.ris[1, 0] = 0
        channels.ris[2] = 0
    return channels


def random_point(problem):
    generator = torch.Generator().manual_seed(0)
    size = problem.block_size
    blocks = random_unitary((len(problem), problem.groups, size, size), generator)
    shape = (2, len(problem), len(problem.streams), problem.senders.shape[-1])
    vectors = torch.randn(shape, generator=generator, dtype=torch.complex128)
    vectors = vectors / torch.linalg.vector_norm(vectors, dim=-1, keepdim=True)
    blocks = blocks @ blocks.mT if problem.symmetric else blocks
    return Point(*(t.to(problem.direct) for t in (blocks, 0.8 * vectors[0], vectors[1])))


@pytest.mark.parametrize("architecture", ARCHITECTURES, ids=str)
@pytest.mark.parametrize("deficient", [False, True])
@pytest.mark.parametrize(("antennas", "eves", "grad"), [(1, 0, 0), (1, 1, 1), (2, 1, 0), (2, 0, 1)])
def test_lifting_keeps_the_gains(architecture, deficient, antennas, eves, grad, assert_feasible):
    channels = sample(deficient, antennas)
    channels.ris.requires_grad_(bool(grad))
    reduction = Reduction(channels, architecture, eavesdroppers=bool(eves))
    point = random_point(reduction.problem)
    compact = reduction.lift(point)
    dense = risnet.Configuration(compact.scattering, compact.precoders, compact.combiners)
    for lifted in (compact, dense):
        assert_feasible(lifted, channels, architecture)
        assert lifted.constraint_error(architecture).max() < 1e-12
        pairs = [(stream_gains(channels, lifted), reduction.problem.gains(point))]
        if eves:
            pairs.append((eavesdropper_gains(channels, lifted), reduction.problem.eve_gains(point)))
        for full, reduced in pairs:
            torch.testing.assert_close(full, reduced, rtol=1e-10, atol=1e-10)


@pytest.mark.parametrize("architecture", ARCHITECTURES, ids=str)
@pytest.mark.parametrize("deficient", [False, True])
def test_every_full_surface_has_a_reduced_twin(architecture, deficient, assert_feasible):
    channels = sample(deficient)
    full = Reduction(channels, architecture, reduce=False, eavesdroppers=True)
    given = full.lift(random_point(full.problem))
    reduction = Reduction(channels, architecture, eavesdroppers=True)
    twin = reduction.lift(reduction.lower(given))
    assert_feasible(twin, channels, architecture)
    for measure in (risnet.gains, eavesdropper_gains):
        torch.testing.assert_close(
            measure(channels, twin), measure(channels, given), rtol=0, atol=1e-9
        )


def test_the_size_does_not_grow_with_the_surface():
    channels = risnet.Scenario(elements=500).sample(1, seed=0)
    assert Reduction(channels, risnet.Architecture("nr")).problem.senders.shape == (1, 3, 6, 1)


def test_gradients_are_exact_and_change_no_value():
    channels = risnet.Scenario(elements=7).sample(1, seed=0)

    def lifted(ris):
        reduction = Reduction(channels.replace(ris=1e-3 * ris), risnet.Architecture("r"))
        return reduction.lift(random_point(reduction.problem)).scattering

    ris = (1e3 * channels.ris).requires_grad_()
    torch.testing.assert_close(lifted(ris), lifted(ris.detach()))
    assert torch.autograd.gradcheck(lifted, ris, fast_mode=True)


def test_gradients_are_finite_on_hard_channels(hard_channels):
    ris = hard_channels.ris.requires_grad_()
    reduction = Reduction(hard_channels, risnet.Architecture("nr"))
    risnet.rates(hard_channels, reduction.lift(random_point(reduction.problem))).sum().backward()
    assert ris.grad.isfinite().all()


def test_constraint_error_sees_each_constraint():
    blocks = random_unitary((1, 2, 2, 2), torch.Generator().manual_seed(0))
    ones = torch.ones(1, 2, 1)

    def error(matrix, *architecture):
        configuration = risnet.Configuration(matrix, ones, ones)
        return configuration.constraint_error(risnet.Architecture(*architecture)).item()

    matrix = block_diagonal(blocks)
    assert error(matrix, "nr") < 1e-12
    assert error(matrix, "nr", 2) < 1e-12
    assert error(matrix, "r", 2) > 0.01
    assert error(matrix, "d") > 0.01
    assert error(2 * matrix, "nr") == pytest.approx(3)


@pytest.mark.parametrize("architecture", ARCHITECTURES, ids=str)
def test_a_single_precision_answer_lowers_to_an_exactly_feasible_one(architecture, assert_feasible):
    channels = sample(deficient=False)
    answer = risnet.solve(channels, architecture, starts=8).to(torch.complex64)
    rounded = risnet.Configuration(answer.scattering, answer.precoders, answer.combiners)
    reduction = Reduction(channels, architecture)
    twin = reduction.lift(reduction.lower(rounded))
    assert_feasible(twin, channels, architecture)
    expected = risnet.rates(channels, rounded)
    torch.testing.assert_close(risnet.rates(channels, twin), expected, rtol=0, atol=1e-3)

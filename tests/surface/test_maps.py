import pytest
import scipy.linalg
import torch
from torch.testing import assert_close

from risnet.surface.linalg import maps


def normal(*shape):
    return torch.randn(shape, dtype=torch.complex128)


@pytest.mark.parametrize("size", [1, 2, 5])
def test_retractions_act_on_the_eigenvalues(size):
    matrix = normal(3, size, size)
    values, vectors = torch.linalg.eigh(matrix + matrix.mH)
    for retraction, angles in [(maps.exponential, values), (maps.cayley, 2 * (values / 2).atan())]:
        expected = vectors * (1j * angles).exp()[:, None] @ vectors.mH
        assert_close(retraction(1j * (matrix + matrix.mH)), expected)


def test_exponential_takes_any_memory_layout():
    matrix = normal(4, 4, 2, 3).permute(3, 2, 0, 1)
    generator = matrix - matrix.mH
    assert_close(maps.exponential(generator), maps.exponential(generator.contiguous()))


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("size", [1, 4])
def test_projection_is_the_polar_factor(size, symmetric):
    matrix = normal(size, size)
    polar, _ = scipy.linalg.polar((matrix + matrix.T if symmetric else matrix).numpy())
    assert_close(maps.project(matrix, symmetric), torch.from_numpy(polar))


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize(("size", "rank"), [(1, 0), (5, 0), (5, 1), (5, 3)])
def test_projection_of_a_singular_matrix_is_feasible_and_nearest(size, rank, symmetric):
    columns = normal(20, 1, size, rank)
    matrix = columns @ columns.mT
    nearest = maps.project(matrix, symmetric)
    assert maps.block_error(nearest, symmetric).max() < 1e-13
    assert_close((nearest.conj() * matrix).real.sum((-2, -1)), torch.linalg.svdvals(matrix).sum(-1))


def test_takagi_factors_matrices_with_repeated_eigenvalues():
    identity = torch.eye(4, dtype=torch.complex128)
    unitary = maps.random_unitary((4, 4))
    rotation = torch.linalg.qr(torch.randn(4, 4, dtype=torch.float64)).Q.cdouble()
    mirror = rotation * torch.tensor([1, 1, -1, -1]) @ rotation.T
    matrices = torch.stack([identity, -identity, identity.flip(0), mirror, unitary @ unitary.T])
    factors = maps.takagi(matrices)
    assert_close(factors @ factors.mT, matrices, atol=1e-14, rtol=0)
    assert_close(factors @ factors.mH, identity.expand(5, 4, 4), atol=1e-14, rtol=0)


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("size", [1, 4])
def test_polish_squares_the_error(size, symmetric):
    blocks = maps.project(normal(3, size, size), symmetric) + 1e-5 * normal(3, size, size)
    assert maps.block_error(blocks, symmetric) > 1e-6
    assert (maps.polish(blocks, symmetric) - maps.project(blocks, symmetric)).abs().max() < 1e-8


def test_random_unitaries_have_the_haar_moments():
    unitaries = maps.random_unitary((4000, 3, 3), torch.Generator().manual_seed(0))
    traces = unitaries.diagonal(dim1=-2, dim2=-1).sum(-1)
    assert maps.block_error(unitaries, False) < 1e-14
    assert traces.mean().abs() < 0.05
    assert traces.abs().square().mean() == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize(("groups", "size"), [(1, 3), (3, 1), (3, 2)])
def test_blocks_to_dense_and_back(groups, size):
    blocks = normal(2, groups, size, size)
    dense = maps.block_diagonal(blocks)
    assert torch.equal(dense, torch.stack([torch.block_diag(*each) for each in blocks]))
    assert torch.equal(maps.diagonal_blocks(dense, size), blocks)


def test_block_error_sees_each_constraint():
    shift = torch.eye(3, dtype=torch.complex128).roll(1, 0)[None]
    assert maps.block_error(shift, False) == 0
    assert maps.block_error(shift, True) == 1
    assert maps.block_error(2 * shift, False) == 3

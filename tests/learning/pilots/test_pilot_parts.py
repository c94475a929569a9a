"""The closed forms inside the network, against the long way."""

from types import SimpleNamespace

import pytest
import torch

from risnet.learning.pilots.codebook import Codebook
from risnet.learning.pilots.estimator import Estimator, Factors
from risnet.learning.pilots.surface import Waves, polar_factor
from risnet.surface.linalg.maps import block_diagonal, project


def normal(*shape):
    return torch.randn(shape, dtype=torch.complex128)


def test_the_codebook_gives_the_posterior_mean_of_its_mixture():
    torch.manual_seed(0)
    codebook = Codebook(4, (1, 1, 5)).double().requires_grad_(False)
    codebook.gain_mean.fill_(0.7)
    sensing, observed, log_odds = 0.3 * normal(3, 5), normal(3), normal(4).real
    evidence, means = [], []
    for codeword in torch.view_as_complex(codebook.codewords)[:, 0]:
        expected = sensing @ codeword
        covariance, residual = (
            torch.eye(3) + expected.outer(expected.conj()),
            observed - 0.7 * expected,
        )
        solved = torch.linalg.solve(covariance, residual)
        evidence.append(-residual.vdot(solved).real - covariance.det().real.log())
        means.append(codeword * (0.7 + expected.vdot(solved)))
    shares = (torch.stack(evidence) + log_odds).softmax(0)
    found = codebook(observed.view(1, 1, 1, 3), sensing, log_odds)
    torch.testing.assert_close(found.flatten(), shares.to(found) @ torch.stack(means))


@pytest.mark.parametrize("group_size", [1, 2, 4])
def test_the_error_of_a_guess_is_that_of_its_cascades(group_size):
    torch.manual_seed(0)
    guess, truth = (Factors(normal(5, 2, 1, 4), normal(5, 1, 3, 4), None) for _ in range(2))
    inside = torch.block_diag(*[torch.ones(group_size, group_size)] * (4 // group_size))
    ours, theirs = (
        torch.einsum("bknm,blji->bknljmi", *factors[:2]) * inside for factors in (guess, truth)
    )
    error = Estimator((2, 1, 1, 3, 4), 1, False, 4, 2, 0).double().error(guess, truth, group_size)
    torch.testing.assert_close(error, ((ours - theirs).norm() / theirs.norm()) ** 2)


def test_the_polar_factor_has_its_derivative_at_equal_singular_values():
    torch.manual_seed(0)
    matrix = (normal(4, 1) @ normal(1, 4) + 0.3 * torch.eye(4)).requires_grad_()
    torch.testing.assert_close(polar_factor(matrix), project(matrix, False))
    assert torch.autograd.gradcheck(polar_factor, matrix, fast_mode=True)


@pytest.mark.parametrize(("size", "symmetric"), [(1, False), (3, False), (3, True)])
def test_the_jacobian_gives_the_change_of_the_gains(size, symmetric):
    torch.manual_seed(0)
    sent, heard = normal(2, 1, 2, 6)
    waves = Waves(sent, heard, SimpleNamespace(block_size=size, symmetric=symmetric))
    blocks = project(normal(1, 6 // size, size, size), symmetric)
    jacobian = waves.jacobian(blocks)[0]
    step = (normal(8).real @ jacobian).view(blocks.shape)
    change = blocks @ torch.complex(step - step.mT, step + step.mT) / 2
    gains = (heard @ block_diagonal(change) @ sent.mT).flatten()
    torch.testing.assert_close(jacobian @ step.flatten(), torch.cat([gains.real, gains.imag]))
    assert not symmetric or change.allclose(change.mT)

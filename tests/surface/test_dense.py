"""The paths that apply a dense Φ without building it, against the long way."""

import pytest
import torch
from torch.autograd import gradcheck, gradgradcheck
from torch.func import functional_call, grad, hessian, jacfwd, vmap
from torch.testing import assert_close

from risnet import RIS, Architecture, InputError, ScatteringHead
from risnet.surface.linalg import retractions

RETRACTIONS = ["exponential", "cayley"]


def long_way(surface):
    """Φ of a fully connected surface, from its definition, in double precision."""
    base = torch.complex(surface.chart.base_real, surface.chart.base_imag)[0].cdouble()
    symmetric = surface.architecture.symmetric
    generator = 1j * surface.symmetric[0].double() + (0 if symmetric else surface.skew[0].double())
    identity = torch.eye(len(base))
    turn = (
        torch.linalg.matrix_exp(generator)
        if surface.retraction == "exponential"
        else torch.linalg.inv(identity - generator / 2) @ (identity + generator / 2)
    )
    return base @ turn @ base.T if symmetric else base @ turn


@pytest.mark.parametrize("kind", ["nr", "r"])
@pytest.mark.parametrize("retraction", RETRACTIONS)
@pytest.mark.parametrize("elements", [12, 64])
@pytest.mark.parametrize("spread", [0, 0.5])
def test_values_and_gradients_are_those_of_the_definition(kind, retraction, elements, spread):
    surface = RIS(elements, Architecture(kind), retraction=retraction, dtype=torch.float64)
    for parameter in surface.parameters():
        torch.nn.init.normal_(parameter, std=spread)
    waves, weights = torch.randn(2, 3, elements, dtype=torch.complex128)
    inputs = [waves.requires_grad_(), *surface.parameters()]
    expected = waves @ long_way(surface).T
    assert surface.scattering.is_contiguous()
    slopes = torch.autograd.grad(expected, inputs, weights)
    for found in (surface(waves), waves @ surface.scattering.T):
        assert_close(found, expected)
        assert found.is_contiguous()
        assert_close(torch.autograd.grad(found, inputs, weights), slopes)


@pytest.mark.parametrize("retraction", [retractions.exponential, retractions.cayley])
@pytest.mark.parametrize("dtype", [torch.float64, torch.complex128])
@pytest.mark.parametrize("values", [(0, 0, 0), (1, 1, -2), (1, 1 + 1e-9, 1 + 2 * torch.pi)])
def test_two_derivatives_at_repeated_eigenvalues(retraction, dtype, values, monkeypatch):
    monkeypatch.setattr(retractions, "_SMALLEST_LARGE", 0)
    basis = torch.linalg.qr(torch.randn(2, 3, 3, dtype=dtype)).Q
    half = basis * torch.tensor(values, dtype=torch.float64) @ basis.mH / 2
    inputs = half.requires_grad_(), torch.randn(2, 2, 3, dtype=torch.complex128).requires_grad_()

    def apply(half, rows):
        return retraction(half + half.mH, rows)

    assert gradcheck(apply, inputs, fast_mode=True, check_forward_ad=True)
    assert gradgradcheck(apply, inputs, fast_mode=True)


@pytest.mark.parametrize("retraction", RETRACTIONS)
@pytest.mark.parametrize("rank", [None, 2])
def test_every_way_to_a_hessian_agrees(retraction, rank):
    surface = RIS(9, Architecture("r"), rank=rank, retraction=retraction, dtype=torch.float64)
    moves = {name: torch.randn(2, *p.shape).double() for name, p in surface.named_parameters()}
    waves, point = torch.randn(9, dtype=torch.complex128), torch.zeros(2, dtype=torch.float64)

    def loss(step):
        moved = {name: torch.tensordot(step, move, 1) for name, move in moves.items()}
        return functional_call(surface, moved, waves).real.pow(3).sum()

    steps = 1e-6 * torch.eye(2, dtype=torch.float64)
    expected = (vmap(grad(loss))(steps) - vmap(grad(loss))(-steps)) / 2e-6
    for found in (
        hessian(loss)(point),
        jacfwd(grad(loss))(point),
        torch.autograd.functional.hessian(loss, point),
    ):
        assert_close(found, expected, atol=1e-5, rtol=1e-5)


@pytest.mark.parametrize("retraction", RETRACTIONS)
@pytest.mark.parametrize("elements", [15, 65])
def test_waves_keep_their_power_at_huge_parameters(retraction, elements):
    """A real A of odd size has a null vector, along which a solve loses the most digits."""
    surface = RIS(elements, Architecture("nr"), retraction=retraction).requires_grad_(False)
    surface.parametrizations.skew.original.normal_(std=300)
    surface.parametrizations.symmetric.original.normal_(std=0.1)
    waves = torch.linalg.svd(surface.skew[0]).Vh[-3:]
    for precision, tolerance in [(torch.float32, 2e-6), (torch.float64, 1e-11)]:
        before = waves.to(precision)
        after = surface.to(precision)(before).cdouble()
        assert (after @ after.mH - before.double() @ before.double().T).abs().max() < tolerance


@pytest.mark.filterwarnings("ignore:Torchinductor does not support code generation for complex")
@pytest.mark.parametrize("backend", ["eager", pytest.param("inductor", marks=pytest.mark.slow)])
@pytest.mark.parametrize("retraction", RETRACTIONS)
def test_the_unbuilt_path_compiles(retraction, backend, shaken):
    torch.compiler.reset()
    surface = shaken(RIS(64, Architecture("nr"), batch_shape=2, retraction=retraction))
    waves = torch.randn(3, 2, 64)
    compiled = torch.compile(surface, backend=backend, fullgraph=True)
    found, expected = [_with_gradients(f(waves), surface) for f in (compiled, surface)]
    assert_close(found, expected, atol=1e-4, rtol=1e-4)


@pytest.mark.slow
def test_an_exported_layer_has_a_gradient_where_it_starts():
    surface, waves = RIS(4, Architecture("nr")), torch.randn(3, 4)
    exported = torch.export.export(surface, (waves,)).module()
    assert_close(*(_with_gradients(each(waves), each) for each in (exported, surface)))


def _with_gradients(outputs, module):
    return outputs, torch.autograd.grad(outputs.real.sum(), list(module.parameters()))


@pytest.mark.parametrize("retraction", RETRACTIONS)
@pytest.mark.parametrize("rank", [None, 2])
def test_a_feature_that_is_nan_spoils_its_own_sample_only(retraction, rank):
    head = ScatteringHead(2, 4, Architecture("nr"), rank=rank, retraction=retraction)
    matrices = head(torch.tensor([[1, torch.nan], [1, 2]]))
    assert matrices.isnan().flatten(1).all(1).tolist() == [True, False]


@pytest.mark.parametrize("options", [{}, {"retraction": "cayley"}, {"rank": 2}], ids=str)
def test_a_head_is_applied_to_waves(options):
    head = ScatteringHead(5, 20, Architecture("r", 10), **options)
    for leading, shape in [((), (3,)), ((3,), ()), ((3,), (2, 3)), ((3, 1), (3, 2)), ((0,), (1,))]:
        features, waves = torch.randn(*leading, 5), torch.randn(*shape, 20, dtype=torch.complex64)
        assert_close(head(features, waves), (head(features) @ waves[..., None])[..., 0])
    with pytest.raises(InputError, match=r"\[3, 2, 20\].*\[3\]"):
        head(torch.ones(3, 5), torch.ones(3, 2, 20))

import geotorch
import pytest
import torch
from torch.testing import assert_close
from torch.utils._python_dispatch import TorchDispatchMode

import risnet
from risnet import RIS, Architecture, Configuration, InfeasibleError, InputError, ScatteringHead


@pytest.fixture(params=[("nr", None), ("nr", 4), ("r", None), ("r", 4)], ids=str)
def architecture(request):
    return Architecture(*request.param)


def at_full_power(channels, scattering):
    precoders = channels.power.sqrt().unsqueeze(-1)
    return Configuration(scattering, precoders, torch.ones_like(precoders))


def test_follows_the_stated_formula(architecture, shaken):
    surface = shaken(RIS(8, architecture, rank=3, dtype=torch.float64))
    chart, cores = surface.chart, surface.compact.core[0]
    frames = chart.base_frame + surface.frame
    frames = frames + 0j if architecture.symmetric else torch.view_as_complex(frames)
    blocks = []
    for phases, frame, core in zip(chart.base_phases + surface.phases, frames, cores, strict=True):
        q = frame.T @ torch.linalg.cholesky(frame.conj() @ frame.T, upper=True).inverse()
        d = (1j * phases).exp().diag()
        blocks.append(d @ (torch.eye(len(d)) + q @ (core - torch.eye(3)) @ q.mH) @ d)
    expected = torch.block_diag(*blocks)
    waves = torch.randn(5, 8, dtype=torch.complex128)
    assert_close(surface.scattering, expected)
    assert_close(surface.blocks, torch.stack(blocks))
    assert_close(surface(waves), waves @ expected.T)


@pytest.mark.parametrize("rank", [1, 3, 4])
def test_any_parameters_are_feasible(architecture, rank, violation):
    surface = RIS(8, architecture, rank=rank, batch_shape=4).requires_grad_(False)
    for parameter in surface.parameters():
        parameter.normal_(std=300)
    surface.frame[0] = -surface.chart.base_frame[0]
    surface.frame[1] = 1e10  # Columns that are equal to the last bit.
    assert violation(surface.scattering, architecture) < 3e-6
    assert violation(surface.double().scattering, architecture) < 1e-12


@pytest.mark.parametrize("retraction", ["exponential", "cayley"])
def test_two_derivatives(architecture, retraction):
    surface = RIS(8, architecture, rank=2, retraction=retraction, dtype=torch.float64)
    names, values = zip(*surface.named_parameters(), strict=True)

    def apply(waves, *parameters):
        return torch.func.functional_call(surface, dict(zip(names, parameters, strict=True)), waves)

    inputs = torch.randn(2, 8, dtype=torch.complex128, requires_grad=True), *values
    assert torch.autograd.gradcheck(apply, inputs, fast_mode=True)
    assert torch.autograd.gradgradcheck(apply, inputs, fast_mode=True)


def test_the_matrix_does_not_jump_where_a_pivot_changes_sign(architecture):
    surface = RIS(8, architecture, rank=2).requires_grad_(False)
    sides = []
    for pivot in (-1e-6, 1e-6):
        surface.frame.view(-1)[0] = pivot - surface.chart.base_frame.view(-1)[0]
        sides.append(surface.scattering)
    assert_close(*sides, atol=1e-4, rtol=0)


@pytest.mark.parametrize("kind", ["nr", "r"])
def test_adam_nears_the_solver(kind):
    channels = risnet.Scenario(elements=24).sample(4, seed=0)
    solved = risnet.solve(channels, Architecture(kind), power_control=False)
    surface = RIS(24, Architecture(kind), rank=6, batch_shape=4)
    optimizer = torch.optim.Adam(surface.parameters(), lr=0.05)
    for _ in range(150):
        optimizer.zero_grad()
        rate = risnet.rates(channels, at_full_power(channels, surface.compact)).sum()
        (-rate).backward()
        optimizer.step()
    assert rate >= 0.99 * risnet.rates(channels, solved).sum()


class Largest(TorchDispatchMode):
    """Records the most entries that any operation returns."""

    entries = 0

    def __torch_dispatch__(self, function, types, args=(), kwargs=None):
        result = function(*args, **kwargs or {})
        for each in result if isinstance(result, tuple) else [result]:
            if isinstance(each, torch.Tensor):
                self.entries = max(self.entries, each.numel())
        return result


@pytest.mark.parametrize("kind", ["nr", "r"])
def test_nothing_in_a_training_step_is_quadratic(kind):
    channels, architecture = risnet.Scenario(elements=512).sample(2, seed=0), Architecture(kind)
    with Largest() as largest:
        surface, head = RIS(512, architecture, rank=6), ScatteringHead(2, 512, architecture, rank=6)
        for compact in (surface.compact, head.compact(torch.ones(2, 2))):
            configuration = at_full_power(channels, compact)
            risnet.rates(channels, configuration).sum().backward()
            assert configuration.constraint_error(architecture).max() < 2e-6
    assert 512 < largest.entries < 512 * 32


def test_the_error_sees_each_factor_and_each_architecture(shaken):
    compact = shaken(RIS(8, Architecture("nr"), rank=2)).compact
    assert Architecture("r").violation(compact) > 0.05
    assert Architecture("nr", 4).violation(compact) > 0.05
    for name, tensor in vars(compact).items():
        spoiled = type(compact)(**vars(compact) | {name: 1.01 * tensor})
        assert Architecture("nr").violation(spoiled).item() == pytest.approx(0.02, abs=1e-3)


def test_assignment_takes_what_it_can_factorise(architecture, shaken):
    surface = shaken(RIS(8, architecture, rank=2, batch_shape=3))
    before = surface.scattering
    geotorch.update_base(surface, "scattering")
    assert_close(surface.scattering, before)
    assert not any(parameter.any() for parameter in surface.parameters())
    swap = torch.eye(8)[[1, 0, 2, 3, 4, 5, 7, 6]]
    for matrix in (-torch.eye(8), swap, (1j * torch.randn(3, 8)).exp().diag_embed()):
        surface.scattering = matrix
        assert_close(surface.scattering, matrix.cfloat().expand(3, 8, 8))
    with pytest.raises(InfeasibleError, match="rank=2 cannot be assigned"):
        surface.scattering = RIS(8, architecture).scattering
    assert_close(surface.scattering, matrix)


@pytest.mark.parametrize(
    ("architecture", "rank", "message"),
    [
        (Architecture("nr", 4), 6, "at most 4"),
        (Architecture("d"), 2, "group size 1"),
        (Architecture("nr"), 0, "rank=0"),
        (Architecture("nr"), 2.5, "whole number"),
    ],
)
def test_bad_ranks(architecture, rank, message):
    with pytest.raises(InputError, match=message):
        RIS(8, architecture, rank=rank)

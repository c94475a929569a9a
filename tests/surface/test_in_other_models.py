"""Both modules under the tools that people wrap round any torch layer."""

import copy
import pickle
import subprocess
import sys
from pathlib import Path

import pytest
import torch
from torch import nn
from torch.func import functional_call, grad, stack_module_state, vmap
from torch.testing import assert_close

import risnet

FORMS = [
    *((kind, f, None) for kind in ("nr", "r", "d") for f in ("exponential", "cayley")),
    ("nr", "exponential", 2),
    ("r", "cayley", 2),
]


def build(layer, architecture, **options):
    """Either module takes real inputs [..., 4] and gives a complex output."""
    if layer == "ris":
        return risnet.RIS(4, architecture, **options)
    return risnet.ScatteringHead(4, 4, architecture, **options)


def scattering(module, inputs):
    return module.scattering if isinstance(module, risnet.RIS) else module(inputs)


def loss_of(outputs):
    return (outputs - 1j).abs().pow(3).mean()


def gradients(module, loss):
    return torch.autograd.grad(loss, list(module.parameters()))


def train(module, optimizer, inputs, steps):
    for _ in range(steps):
        optimizer.zero_grad()
        loss_of(module(inputs)).backward()
        optimizer.step()


@pytest.fixture(params=["ris", "head"])
def layer(request):
    return request.param


@pytest.fixture(params=FORMS, ids=lambda form: "-".join(map(str, form)))
def module(request, layer, shaken):
    kind, retraction, rank = request.param
    return shaken(build(layer, risnet.Architecture(kind), retraction=retraction, rank=rank))


def test_per_sample_gradients_with_vmap_and_grad(module):
    inputs = torch.randn(4, 4)  # As many samples as elements, so that a misread axis can show.
    assert_close(vmap(module)(inputs), module(inputs))
    each = vmap(grad(lambda p, x: loss_of(functional_call(module, p, x))), in_dims=(None, 0))
    found = each(dict(module.named_parameters()), inputs)
    for index, sample in enumerate(inputs):
        expected = gradients(module, loss_of(module(sample)))
        assert_close([value[index] for value in found.values()], list(expected))


def test_an_ensemble_with_vmap(module, shaken):
    members = [shaken(copy.deepcopy(module)) for _ in range(4)]
    inputs = torch.randn(3, 4)
    outputs = vmap(lambda state: functional_call(module, state, inputs))(
        stack_module_state(members)
    )
    assert_close(outputs, torch.stack([member(inputs) for member in members]))


@pytest.mark.filterwarnings("ignore:Torchinductor does not support code generation for complex")
@pytest.mark.parametrize("backend", ["eager", pytest.param("inductor", marks=pytest.mark.slow)])
def test_compiles_to_one_graph(module, backend):
    torch.compiler.reset()
    inputs = torch.randn(3, 4)
    outputs = torch.compile(module, backend=backend, fullgraph=True)(inputs)
    assert_close(outputs, module(inputs))
    assert_close(gradients(module, loss_of(outputs)), gradients(module, loss_of(module(inputs))))


def test_assignment_reaches_a_compiled_surface():
    surface = risnet.RIS(4, risnet.Architecture("r"))
    compiled = torch.compile(surface, backend="eager")
    waves = torch.randn(4, dtype=torch.complex64)
    compiled(waves)
    compiled.scattering = -torch.eye(4)
    assert_close(compiled(waves), -waves)


def test_weight_decay_and_clipping(module, violation):
    inputs = torch.randn(3, 4)
    optimizer = torch.optim.AdamW(module.parameters(), lr=0.05, weight_decay=0.5)
    before = loss_of(module(inputs))
    for _ in range(10):
        optimizer.zero_grad()
        loss_of(module(inputs)).backward()
        nn.utils.clip_grad_value_(module.parameters(), 0.1)
        assert nn.utils.clip_grad_norm_(module.parameters(), 0.1, error_if_nonfinite=True) > 0
        optimizer.step()
        assert violation(scattering(module, inputs), module.architecture) < 1e-6
    assert loss_of(module(inputs)) < before


@pytest.mark.parametrize("dtype", [torch.bfloat16, torch.float16])
def test_autocast_does_not_loosen_the_constraint(module, dtype, violation):
    model = nn.Sequential(nn.Linear(4, 4), module)
    inputs = torch.randn(3, 4)
    with torch.autocast("cpu", dtype=dtype):
        outputs = model(inputs)
        matrix = scattering(module, model[0](inputs))
    assert violation(matrix, module.architecture) < 1e-6
    assert_close(outputs, model(inputs), atol=0.05, rtol=0)
    assert all(value.isfinite().all() for value in gradients(model, loss_of(outputs)))


RESUME = """
import runpy, sys, torch, risnet
shared = runpy.run_path(sys.argv[1])
ends = {}
for (layer, kind), (weights, moments, inputs) in torch.load(sys.argv[2], weights_only=True).items():
    module = shared["build"](layer, risnet.Architecture(kind))
    optimizer = torch.optim.Adam(module.parameters())
    module.load_state_dict(weights)
    optimizer.load_state_dict(moments)
    shared["train"](module, optimizer, inputs, 5)
    ends[layer, kind] = module(inputs).detach()
torch.save(ends, sys.argv[2])
"""


@pytest.mark.parametrize("new_process", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_checkpoint_resumes(new_process, tmp_path, monkeypatch):
    saved, ends = {}, {}
    for layer in ("ris", "head"):
        for kind in ("nr", "r", "d"):
            module, inputs = build(layer, risnet.Architecture(kind)), torch.randn(3, 4)
            optimizer = torch.optim.Adam(module.parameters(), lr=0.1)
            train(module, optimizer, inputs, 5)
            saved[layer, kind] = copy.deepcopy(
                (module.state_dict(), optimizer.state_dict(), inputs)
            )
            train(module, optimizer, inputs, 5)
            ends[layer, kind] = module(inputs).detach()
    path = tmp_path / "checkpoint.pt"
    torch.save(saved, path)
    if new_process:
        root = Path(risnet.__file__).parents[1]
        subprocess.run([sys.executable, "-c", RESUME, __file__, path], check=True, cwd=root)
    else:
        monkeypatch.setattr(sys, "argv", ["", __file__, path])
        exec(RESUME, {})
    assert_close(torch.load(path, weights_only=True), ends)


def test_pickles(module):
    inputs = torch.randn(4)
    assert torch.equal(pickle.loads(pickle.dumps(module))(inputs), module(inputs))


@pytest.mark.parametrize("steps", [50, pytest.param(10_000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("rank", [None, 1])
def test_single_precision_does_not_drift(layer, kind, rank, steps, violation):
    """The loss keeps turning Φ, so the parameters grow without end: the worst case for rounding."""
    module, inputs = build(layer, kind, rank=rank), torch.randn(4)
    optimizer = torch.optim.Adam(module.parameters(), lr=100 / steps)
    worst = 0
    for _ in range(steps):
        optimizer.zero_grad()
        matrix = scattering(module, inputs)
        worst = max(worst, violation(matrix, kind))
        (matrix.detach().conj() * matrix).imag.sum().backward()
        optimizer.step()
    assert max(parameter.abs().max() for parameter in module.parameters()) > 50
    assert worst < 2e-6

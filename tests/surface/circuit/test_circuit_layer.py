import copy
import pickle
from functools import partial

import pytest
import torch

from risnet import RIS, Circuit, InfeasibleError, InputError, ScatteringHead, Varactor
from risnet.surface.forms.scattering import CompactScattering

CIRCUITS = [
    Circuit("band", 1),
    Circuit("stem", 2, group_size=8, gyrators=2),
    Circuit([(0, 5), (5, 9), (9, 0), (2, 3)], gyrators="all"),
    Circuit("band", 1, gyrators=1, component=Varactor()),
    Circuit("stem", 1, component=Varactor(bits=2)),
]


@pytest.fixture(autouse=True)
def _seeded():
    with torch.random.fork_rng():
        torch.manual_seed(0)
        yield


def violation(circuit, matrices):
    return circuit.violation(CompactScattering(matrices.detach().reshape(-1, 1, 16, 16))).max()


@pytest.mark.parametrize("circuit", CIRCUITS, ids=str)
def test_a_layer_trains_and_stays_in_its_circuit(circuit):
    surface = RIS(16, circuit, dtype=torch.float64)
    incident, wanted = torch.randn(2, 16, dtype=torch.complex128)
    optimizer, gains = torch.optim.Adam(surface.parameters(), 0.05), []
    for _ in range(25):
        optimizer.zero_grad()
        gain = (wanted @ surface(incident)).abs()
        (-gain).backward()
        optimizer.step()
        gains.append(gain.item())
        assert not circuit.violation(surface.compact).any()
    assert violation(circuit, surface.scattering) < 1e-9
    assert gains[-1] > max(1.5 * gains[0], 0.4 * incident.norm() * wanted.norm())
    assert sum(p.numel() for p in surface.parameters()) == circuit.component_count(16)


@pytest.mark.parametrize("circuit", CIRCUITS, ids=str)
def test_assignment_copies_and_states(circuit):
    source, surface = RIS(16, circuit, batch_shape=2), RIS(16, circuit, batch_shape=2)
    surface.scattering = source.scattering
    assert surface.scattering.dtype == torch.complex64
    assert torch.allclose(surface.scattering, source.scattering, atol=1e-4)
    for twin in (copy.deepcopy(source), pickle.loads(pickle.dumps(source))):
        assert torch.equal(twin.scattering, source.scattering)
    with pytest.raises(InfeasibleError, match="away from Circuit"):
        surface.scattering = torch.eye(16).flip(0)


@pytest.mark.parametrize("circuit", CIRCUITS, ids=str)
def test_a_head_gives_feasible_surfaces(circuit):
    head = ScatteringHead(5, 16, circuit, dtype=torch.float64)
    features, waves = torch.randn(3, 5).double(), torch.randn(3, 16, dtype=torch.complex128)
    assert violation(circuit, head(features)) < 1e-9
    assert torch.allclose(head(features, waves), (head(features) @ waves[..., None])[..., 0])
    head(features).real.sum().backward()
    assert head.linear.weight.grad.abs().max() > 0


def test_a_tree_on_one_link_reaches_its_closed_form():
    surface = RIS(16, Circuit("band", 1), dtype=torch.float64)
    incident, wanted = torch.randn(2, 16, dtype=torch.complex128)
    optimizer = torch.optim.LBFGS(surface.parameters(), max_iter=300, line_search_fn="strong_wolfe")

    def loss():
        optimizer.zero_grad()
        value = -(wanted @ surface(incident)).abs()
        value.backward()
        return value

    optimizer.step(loss)
    assert -loss() > 0.99 * incident.norm() * wanted.norm()


def test_what_does_not_fit_a_circuit_is_refused():
    with pytest.raises(InputError, match="leave rank out"):
        RIS(16, Circuit(), rank=4)
    with pytest.raises(InputError, match="of the form circuit_"):
        RIS(16, Circuit("band")).load_state_dict(RIS(16, Circuit("stem")).state_dict())


def exported(layer, example):
    shapes = ({0: torch.export.Dim("batch")},)
    return torch.export.export(layer, (example,), dynamic_shapes=shapes).module()


def exported_strictly(layer, example):
    return torch.export.export(layer, (example[:3].clone(),), strict=True).module()


def compiled(layer, _, **options):
    torch.compiler.reset()
    return torch.compile(layer, **{"backend": "eager", "fullgraph": True} | options)


TOOLS = {
    "compiled": compiled,
    "exported": exported,
    "dynamic": partial(compiled, dynamic=True),
    "inductor": partial(compiled, backend="inductor"),
    "strict": exported_strictly,
}
QUICK = [("compiled", 1, RIS), ("exported", 4, ScatteringHead)]
SLOW = [
    *((tool, index, (RIS, ScatteringHead)[(index + turn) % 2]) for index in range(5)
      for turn, tool in enumerate(["dynamic", "exported", "strict"])),
    ("inductor", 0, RIS),
]  # fmt: skip
TRACED = QUICK + [pytest.param(*case, marks=pytest.mark.slow) for case in SLOW if case not in QUICK]


@pytest.mark.filterwarnings("ignore:Torchinductor does not support code generation for complex")
@pytest.mark.parametrize(("tool", "index", "kind"), TRACED)
def test_a_layer_is_traced_whole(tool, index, kind):
    layer = pickle.loads(pickle.dumps(kind(*[16] * (1 + (kind is not RIS)), CIRCUITS[index])))
    inputs = torch.randn(5, 16)
    traced = TOOLS[tool](layer, inputs)
    found, expected = (module(inputs[:3]) for module in (traced, layer))
    torch.testing.assert_close(found, expected)
    torch.testing.assert_close(
        torch.autograd.grad(found.real.sum(), list(traced.parameters())),
        torch.autograd.grad(expected.real.sum(), list(layer.parameters())),
    )

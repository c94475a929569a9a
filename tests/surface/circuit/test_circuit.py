import math

import numpy as np
import pytest
import torch

from risnet import Architecture, Circuit, InputError, Varactor
from risnet.surface.circuit import elimination
from risnet.surface.forms.scattering import CompactScattering, Scattering

ELEMENTS = 30
RING_WITH_CHORDS = [(m, (m + 1) % 30) for m in range(30)] + [(m, m + 11) for m in range(0, 19, 3)]
CIRCUITS = [
    Circuit("band", 0),
    Circuit("band", 1),
    Circuit("stem", 1, gyrators="all"),
    Circuit("band", 3, gyrators=4),
    Circuit("stem", 5, group_size=15, gyrators=6),
    Circuit("band", 1, group_size=2),
    Circuit("band", 40),
    Circuit(RING_WITH_CHORDS, gyrators=[(29, 0), (3, 14)]),
    Circuit("band", 2, gyrators=2, component=Varactor()),
    Circuit("stem", 1, group_size=5, component=Varactor(resistance=3)),
]


def random_blocks(circuit, elements=ELEMENTS, draws=2):
    size = circuit.block_size(elements)
    coordinates = circuit.coordinates(elements // size, size, size, size)
    generator = torch.Generator().manual_seed(0)
    normal = torch.randn(draws, coordinates.size, dtype=torch.complex128, generator=generator)
    return coordinates, coordinates.to_blocks(coordinates.from_normal(normal))


def stamped(circuit, surface):
    """Y in siemens, one component at a time."""
    grounded, joining, gyration = (part.numpy() for part in surface.by_kind())

    def admittance(value):
        if circuit.component is None:
            return 1j * value / 50
        omega = 2 * math.pi * 2.4e9
        series = circuit.component.resistance + 1j * omega * 0.7e-9 + 1 / (1j * omega * value)
        return 1 / (1j * omega * 2.5e-9) + 1 / series

    matrix = admittance(grounded)[:, None] * np.eye(surface.elements)
    edges, gyrators = surface.edges()
    for (m, n), y in zip(edges, admittance(joining).T, strict=True):
        matrix[:, [m, n, m, n], [m, n, n, m]] += y[:, None] * [1, 1, -1, -1]
    for (m, n), g in zip(gyrators, gyration.T / 50, strict=True):
        matrix[:, [m, n], [n, m]] += g[:, None] * [1, -1]
    return torch.from_numpy(matrix)


@pytest.mark.parametrize("circuit", CIRCUITS, ids=str)
def test_scattering_is_that_of_the_components(circuit):
    surface = circuit.scattering(random_blocks(circuit)[1])
    admittance, identity = stamped(circuit, surface), torch.eye(ELEMENTS)
    expected = torch.linalg.solve(identity + 50 * admittance, identity - 50 * admittance)
    assert torch.allclose(surface.dense(), expected, atol=1e-10)
    assert torch.allclose(surface.admittance(), admittance, atol=1e-12)
    assert torch.equal(surface.admittance() == 0, admittance == 0)
    waves = expected[:, :3]
    assert torch.allclose(surface.apply(waves), waves @ expected.mT, atol=1e-10)
    gains = torch.linalg.svdvals(expected)
    assert (gains < 1).all() if circuit.component else torch.allclose(gains, gains**0)
    assert torch.allclose(expected, expected.mT, atol=1e-10) == (not circuit.gyrators)


@pytest.mark.parametrize("circuit", CIRCUITS, ids=str)
def test_values_come_back_from_coordinates_and_from_a_dense_matrix(circuit):
    coordinates, blocks = random_blocks(circuit)
    dense = circuit.scattering(blocks).dense()
    again = coordinates.to_blocks(coordinates.normalize(coordinates.from_blocks(blocks)))
    assert torch.allclose(circuit.scattering(again).dense(), dense, atol=1e-4)
    assert circuit.violation(CompactScattering(dense[:, None])).max() < 1e-9
    assert not circuit.violation(circuit.scattering(blocks)).any()


def test_violation_tells_circuits_apart():
    def error(made, claimed):
        return claimed.violation(made.scattering(random_blocks(made)[1]))

    assert not error(Circuit("band", 1), Circuit("band", 2, gyrators=1)).any()
    assert error(Circuit("band", 1, group_size=5), Circuit("band", 1)).max() < 1e-12
    assert error(Circuit("stem", 2), Architecture("r")).max() < 1e-10
    assert error(Circuit("stem", 2, gyrators=1), Architecture("nr")).max() < 1e-10
    for made, claimed in [
        (Circuit("band", 2), Circuit("band", 1)),
        (Circuit("band", 1), Circuit("stem", 1)),
        (Circuit("band", 1, gyrators="all"), Circuit("band", 1)),
        (Circuit("band", 1), Circuit("band", 1, component=Varactor())),
        (Circuit("band", 1, component=Varactor()), Circuit("band", 1)),
        (Circuit("band", 0, component=Varactor()), Circuit("band", 1, component=Varactor())),
        (Circuit("band", 0, component=Varactor()), Circuit("band", 0, component=Varactor(bits=2))),
    ]:
        assert error(made, claimed).min() > 0.01


@pytest.mark.parametrize("shape", [(1, 1, 6, 6), (1, 6, 1, 1)])
def test_a_short_circuit_is_feasible(shape):
    short = CompactScattering(-torch.eye(shape[-1], dtype=torch.complex128).expand(shape))
    assert Circuit("band", 1).violation(short) < 1e-7


@pytest.mark.parametrize("graph", ["band", "stem"])
@pytest.mark.parametrize("width", [0, 1, 5, 63])
def test_component_counts(graph, width):
    assert Circuit(graph, width).component_count(64) == (width + 1) * (128 - width) // 2
    assert Circuit(graph, 63, gyrators="all").component_count(64) == 64**2
    assert Circuit(graph, 1, group_size=4, gyrators=1).component_count(64) == 16 * (4 + 3 + 1)


def test_more_gyrators_keep_the_earlier_ones():
    sets = [set(Circuit("stem", 5, gyrators=n).graph_for(16).gyrators) for n in range(20)]
    assert all(sets[n] < sets[n + 1] and len(sets[n]) == n for n in range(19))


@pytest.mark.parametrize(("graph", "count"), [("band", 5), ("stem", 2)])
def test_a_wider_circuit_keeps_the_gyrators_of_a_narrower_one(graph, count):
    narrow, wide = (Circuit(graph, width, gyrators=count).graph_for(16) for width in (2, 5))
    assert np.array_equal(narrow.edges[narrow.gyrators], wide.edges[wide.gyrators])


@pytest.mark.parametrize("circuit", [Circuit("band", 2, gyrators=3), CIRCUITS[-2]], ids=str)
def test_gradients(circuit):
    coordinates, blocks = random_blocks(circuit, 20, draws=1)
    waves = torch.linspace(1, 2, 20, dtype=torch.complex128).view(1, 1, 20).requires_grad_()

    def scatter(point, waves):
        return circuit.scattering(coordinates.to_blocks(point)).apply(waves)

    point = coordinates.from_blocks(blocks).requires_grad_()
    assert torch.autograd.gradcheck(scatter, (point, waves), fast_mode=True)


def binary_tree(size):
    return Circuit([((n - 1) // 2, n) for n in range(1, size)])


@pytest.mark.parametrize(
    "make", [lambda _: Circuit("band", 3), lambda _: Circuit("stem", 3), binary_tree]
)
def test_work_is_linear_in_the_elements(make):
    def work(size):
        plan = elimination._plan(make(size).graph_for(size))
        return sum(len(step.places) for step, _ in plan.rounds) + (plan.places.max() + 1) ** 1.5

    assert work(4096) < 4.5 * work(1024)


def test_single_precision_keeps_the_values_whole():
    circuit = Circuit("band", 2)
    surface = circuit.scattering(1e3 * random_blocks(circuit)[1])
    narrow = surface.map(lambda tensor: tensor.to(torch.complex64))
    joined = Scattering.cat([narrow.map(lambda t: t[:1]), narrow.map(lambda t: t[1:])])
    assert joined.dense().dtype == torch.complex64
    assert torch.equal(joined.values, surface.values)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Circuit("bend"), "did you mean 'band'"),
        (lambda: Circuit("band", -1), "width=-1"),
        (lambda: Circuit([(0, 0)]), "two different ports"),
        (lambda: Circuit([(0, 1.5)]), "whole numbers"),
        (lambda: Circuit([0, 1]), "not a list of edges"),
        (lambda: Circuit([(0, 1), (1, 0)]), "twice"),
        (lambda: Circuit([(0, 1)], width=2), "no width"),
        (lambda: Circuit([(0, 8)]).component_count(8), "from 0 to 7"),
        (lambda: Circuit("band", group_size=3).component_count(8), "does not divide"),
        (lambda: Circuit("band", group_size=4, gyrators=4), "more than the 3 edges"),
        (lambda: Circuit("band", group_size=4, gyrators=[(0, 2)]), r"none at \(0, 2\)"),
        (lambda: Circuit(gyrators=True), "whole number"),
        (lambda: Circuit(gyrators="some"), "all"),
        (lambda: Circuit(component="varactor"), "expected a Varactor"),
        (lambda: Circuit(gyrators=1, component=Varactor(bits=1)), "with bits"),
        (lambda: Varactor(resistance=-1), "ohms"),
        (lambda: Varactor(resistance=math.nan), "ohms"),
        (lambda: Varactor(frequency=2.4), "hertz"),
        (lambda: Varactor(max_capacitance=3.2), "farads"),
        (lambda: Varactor(min_capacitance=4e-12), "must be below"),
        (lambda: Varactor(bits=0), "bits=0"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(InputError, match=message):
        make()

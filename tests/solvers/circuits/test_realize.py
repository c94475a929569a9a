import pytest
import torch

import risnet
from risnet import Architecture, Circuit, Configuration, InfeasibleError, InputError, realize

RECIPROCAL = [Circuit("band", 5), Circuit("stem", 5)]
ANY = [
    Circuit("band", 3, gyrators="all"),
    Circuit("stem", 3, gyrators="all"),
    Circuit("stem", 5, gyrators=6),
]
ENOUGH = [("r", circuit) for circuit in RECIPROCAL] + [("nr", circuit) for circuit in ANY]


def sample(draws=2, **settings):
    return risnet.Scenario(**{"elements": 24, "power_dbm": 35} | settings).sample(draws, seed=3)


def ideal(channels, kind, group_size=None):
    surfaces = Architecture(kind, group_size)  # At full power, so that no stream is silent.
    return risnet.solve(
        channels, surfaces, "random", reduce=False, power_control=False, iterations=0
    )


def assert_same_rates(channels, configuration, circuit, tolerance=1e-6):
    built = realize(channels, configuration, circuit)
    assert not built.constraint_error(circuit).any()
    assert torch.equal(built.precoders, configuration.precoders)
    # Through the dense Y, so that the sparse solve does not check itself.
    admittance = 50 * built.to(torch.complex128).admittance
    identity = torch.eye(channels.elements)
    dense = torch.linalg.solve(identity + admittance, identity - admittance)
    for found in (built, Configuration(dense, built.precoders, built.combiners)):
        error = risnet.rates(channels, found) - risnet.rates(channels, configuration)
        assert (error.abs() <= tolerance).all()
    return built


@pytest.mark.parametrize(("kind", "circuit"), ENOUGH, ids=str)
def test_an_optimum_keeps_every_rate(kind, circuit):
    channels = sample(antennas=2, eve_angles=(40, 80, 120), direct_links=True)
    solution = risnet.solve(channels, Architecture(kind), starts=8)
    built = assert_same_rates(channels, solution, circuit)
    for who in ("internal", "external"):
        ours, theirs = (risnet.secrecy_rates(channels, c, who) for c in (built, solution))
        assert torch.allclose(ours, theirs, atol=1e-6)
    assert torch.equal(built.history, solution.history)


@pytest.mark.parametrize(
    ("kind", "circuit"), [("r", Circuit("band", 5)), ("nr", Circuit("stem", 5, gyrators=6))]
)
def test_a_large_surface(kind, circuit):
    channels = sample(1, elements=1024, power_dbm=10)
    solution = risnet.solve(channels, Architecture(kind), starts=8)
    built = realize(channels, solution, circuit)
    assert torch.allclose(
        risnet.rates(channels, built), risnet.rates(channels, solution), atol=1e-6
    )


@pytest.mark.parametrize(
    ("kind", "circuit", "advice"),
    [
        ("r", Circuit("band", 4), r"use Circuit\('band', width=5\)"),
        ("nr", Circuit("stem", 2, gyrators="all"), "width=3, gyrators='all'"),
        ("nr", Circuit("stem", 5, gyrators=5), "width=5, gyrators=6"),
        ("nr", Circuit("stem", 23), "non-reciprocal"),
        ("r", Circuit("stem", 5, group_size=12), "larger group_size"),
    ],
    ids=str,
)
def test_one_size_less_is_refused_with_what_would_do(kind, circuit, advice):
    channels = sample()
    with pytest.raises(InfeasibleError, match=advice):
        realize(channels, ideal(channels, kind), circuit)


def test_four_streams_take_twelve_gyrators(random_links):
    links = random_links(1, 4, 4, 1, elements=20)
    assert_same_rates(links, ideal(links, "nr"), Circuit("stem", 7, gyrators=12))
    with pytest.raises(InfeasibleError, match="gyrators=12"):
        realize(links, ideal(links, "nr"), Circuit("stem", 7, gyrators=11))


@pytest.mark.parametrize("size", [1, 2, 4, 8])
def test_groups(size):
    channels = sample()
    assert_same_rates(channels, ideal(channels, "r", size), Circuit("band", 5, size))
    assert_same_rates(channels, ideal(channels, "nr", size), Circuit("stem", 3, size, "all"))
    assert_same_rates(channels, ideal(channels, "r", size), Circuit("stem", 5))


def test_the_values_have_the_least_norm():
    channels, circuit = sample(1, elements=10), Circuit("stem", 6, gyrators=8)
    configuration = ideal(channels, "nr")
    incident = channels.ris[..., 0] * configuration.precoders
    leaving = configuration.scatter(incident)
    units = torch.eye(circuit.component_count(10), dtype=torch.float64)[:, None]
    drawn = (incident + leaving) @ (50 * circuit.scattering(units).admittance()).mT
    matrix, wanted = (torch.view_as_real(x).flatten(1).T for x in (drawn, incident - leaving))
    expected = torch.linalg.pinv(matrix, rtol=1e-10) @ wanted
    found = realize(channels, configuration, circuit).compact.values
    assert torch.allclose(found.flatten(), expected.flatten(), atol=1e-5)


@pytest.mark.parametrize("amplitude", [0, 1e-7])
def test_silent_streams_need_no_equation(amplitude):
    channels = sample()
    loud = ideal(channels, "r")
    precoders = loud.precoders * torch.tensor([[1], [amplitude], [1]])
    configuration = Configuration(loud.scattering, precoders, loud.combiners)
    assert_same_rates(channels, configuration, Circuit("band", 3))


@pytest.mark.parametrize("circuit", RECIPROCAL + ANY, ids=str)
@pytest.mark.parametrize("name", ["all", "some", "the incident wave", "what is heard"])
def test_an_eigenvalue_of_minus_one(name, circuit):
    channels = sample(structural_scattering=False)
    if name == "what is heard":  # Real channels: every scattered wave goes to some receiver.
        channels = channels.replace(ris=channels.ris.real + 0j)
    beams, identity = ideal(channels, "d"), torch.eye(24, dtype=torch.complex128)
    parts = torch.linalg.qr(torch.view_as_real(channels.ris[:, 0, :, 0])).Q + 0j
    matrix = {
        "some": identity * (-1) ** torch.arange(24),
        "the incident wave": identity - 2 * parts @ parts.mT,
    }.get(name, -identity)
    assert_same_rates(channels, Configuration(matrix, beams.precoders, beams.combiners), circuit)


def test_a_diagonal_surface_with_short_circuits_fits_any_circuit():
    channels = sample()
    beams, signs = ideal(channels, "d"), (-1.0) ** torch.arange(24).double()
    configuration = Configuration(signs.diag(), beams.precoders, beams.combiners)
    for circuit in (Circuit("band", 0), Circuit("stem", 1)):
        assert_same_rates(channels, configuration, circuit)


def test_hard_channels(hard_channels):
    tolerance = 1e-6 if hard_channels.dtype == torch.complex128 else 1e-4
    configuration = ideal(hard_channels, "nr")
    built = assert_same_rates(hard_channels, configuration, ANY[1], tolerance)
    assert built.admittance.dtype == hard_channels.dtype


def test_a_network_in_single_precision():
    channels = sample().to(torch.complex64)
    configuration = risnet.load_configurator("nr")(channels)
    assert_same_rates(channels, configuration, ANY[2], 1e-4)


def test_refusals():
    channels = sample()
    configuration = ideal(channels, "r")
    lossy = Configuration(
        0.9 * configuration.scattering, configuration.precoders, configuration.combiners
    )
    with pytest.raises(InfeasibleError, match="not lossless"):
        realize(channels, lossy, RECIPROCAL[0])
    with pytest.raises(InputError, match="call solve"):
        realize(channels, configuration, Circuit("stem", 5, component=risnet.Varactor()))
    with pytest.raises(InputError, match="builds a Circuit"):
        realize(channels, configuration, Architecture("r"))
    with pytest.raises(InputError, match="does not fit"):
        realize(channels[0], configuration, RECIPROCAL[0])
    with pytest.raises(InputError, match=r"risnet\.realize"):
        _ = configuration.admittance
    assert not hasattr(realize(channels, configuration, RECIPROCAL[0]), "capacitances")

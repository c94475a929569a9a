"""Mutual coupling, against the model's formula in NumPy."""

import numpy as np
import pytest
import torch

import risnet
from risnet import Architecture, Channels, Circuit, Configuration, InputError, Varactor
from risnet.experiments.methods import configure
from risnet.surface.linalg.maps import random_unitary
from risnet.system.coupling import forms as coupled
from risnet.system.coupling.impedance import dipole_impedance


def sample(elements=8, draws=3, **settings):
    usual = {"spacing": 0.25, "coupling": "dipole", "power_dbm": 35, "eve_angles": (20, 80, 130)}
    return risnet.Scenario(elements, **usual | settings).sample(draws, seed=1)


def one_link(elements, direct_links=False):
    settings = {"spacing": 0.25, "coupling": "isotropic", "structural_scattering": True}
    scenario = risnet.LinkScenario(
        elements=elements, users=1, direct_links=direct_links, **settings
    )
    return scenario.sample(4, seed=0)


def by_formula(system, configuration):
    """The same system without coupling, and the matrix that takes the place of Φ."""
    phi, identity = configuration.scattering.numpy(force=True), np.eye(system.elements)
    inverse = np.linalg.inv(identity + phi + system.coupling.numpy() / 50 @ (identity - phi))
    seen = identity - 2 * (identity - phi) @ inverse
    beams = configuration.precoders, configuration.combiners
    return system.replace(coupling=None), Configuration(seen, *beams)


def arbitrary(channels, draws):
    generator = torch.Generator().manual_seed(0)
    scattering = random_unitary((draws, channels.elements, channels.elements), generator)
    beams = torch.randn(2, *channels.ris[:, :, 0].shape, generator=generator, dtype=torch.cdouble)
    return Configuration(scattering.squeeze(0), *beams)


@pytest.mark.parametrize("draws", [1, 3])
def test_rates_and_all_that_is_built_on_them_follow_the_formula(draws, monkeypatch):
    monkeypatch.setattr(coupled, "_CHUNK_ENTRIES", 128)
    channels = sample(antennas=2)
    configuration = arbitrary(channels, draws)
    for measure in (
        risnet.gains,
        risnet.leakage,
        lambda *both: risnet.objective_value(*both, "external_secrecy"),
        lambda *both: risnet.beampatterns(*both, spacing=0.25).reflected,
    ):
        assert torch.allclose(
            measure(channels, configuration), measure(*by_formula(channels, configuration))
        )


@pytest.mark.parametrize("sign", [1, -1])
def test_open_and_short_circuits_are_finite(sign):
    channels, beams = sample(), torch.ones(3, 3, 1)
    configuration = Configuration(sign * torch.eye(8).cdouble(), beams, beams)
    expected = risnet.gains(*by_formula(channels, configuration))
    assert torch.allclose(risnet.gains(channels, configuration), expected)


@pytest.mark.parametrize(
    ("surfaces", "options"),
    [
        (Architecture("nr"), {}),
        (Architecture("r"), {"objective": "external_secrecy"}),
        (Architecture("r"), {"method": "bcd_pdd", "iterations": 3}),
        (Architecture("nr"), {"method": "random", "reduce": False}),
        (Architecture("r", 4), {"method": "pgd", "iterations": 5}),
        (Architecture("nr", 2), {"objective": "min_rate"}),
        (Architecture("d"), {"backend": "torch", "starts": 8, "iterations": 12}),
        (Circuit("stem", 5), {}),
        pytest.param(  # It compiles a kernel of its own.
            Circuit("band", 1, component=Varactor()),
            {"starts": 8, "iterations": 20},
            marks=pytest.mark.slow,
        ),
    ],
    ids=str,
)
def test_a_solver_reports_what_its_dense_surface_gives(surfaces, options):
    channels = sample(16, 2)
    solution = risnet.solve(channels, surfaces, **options)
    dense = Configuration(solution.scattering, solution.precoders, solution.combiners)
    assert dense.constraint_error(surfaces).max() < 1e-8
    assert solution.constraint_error(surfaces).max() < 1e-8
    plain, seen = by_formula(channels, solution)
    assert torch.allclose(risnet.gains(channels, solution), risnet.gains(plain, seen), atol=1e-7)
    value = risnet.objective_value(plain, seen, options.get("objective", "sum_rate"))
    assert torch.allclose(solution.history[:, -1], value)


def test_the_shortcut_builds_no_matrix_and_holds_only_for_its_own_array(monkeypatch):
    channels = sample()
    solution = risnet.solve(channels, Architecture("r"))
    before = solution.scattering
    with monkeypatch.context() as patch:
        patch.setattr(coupled.Compensated, "apply", lambda *_: pytest.fail("Φ was built"))
        risnet.rates(
            channels[1:].to(torch.complex64), Configuration.cat([solution[1], solution[2]])
        )
        solution.constraint_error(Architecture("r"))
    channels.coupling += 5 * torch.eye(8)
    assert torch.equal(solution.scattering, before)
    expected = risnet.gains(*by_formula(channels, solution))
    assert torch.allclose(risnet.gains(channels, solution), expected)
    assert solution.constraint_error(Architecture("r", 4)).min() > 0.01


@pytest.mark.parametrize("direct_links", [False, True])
@pytest.mark.parametrize(
    "surfaces", [Architecture("nr"), Architecture("r"), Circuit("band"), Circuit("stem")], ids=str
)
def test_one_link_reaches_the_closed_form(surfaces, direct_links):
    links = one_link(24, direct_links)
    inverse = np.linalg.inv(links.coupling.real.numpy() / 50)
    a, b = links.to_surface.flatten(1).numpy(), links.from_surface.flatten(1).numpy()
    ab, aa, bb = ((x @ inverse * y).sum(1) for x, y in ((a, b), (a, a.conj()), (b, b.conj())))
    best = (abs(links.direct.flatten().numpy() - ab) + abs(aa * bb) ** 0.5) ** 2 * 0.1 / 1e-11
    gains = risnet.gains(*by_formula(links, risnet.solve(links, surfaces))).flatten()
    assert np.allclose(gains.abs().square(), best, rtol=1e-3)
    assert np.allclose(risnet.rate_bound(links).flatten(), np.log2(1 + best))


@pytest.mark.parametrize("kind", ["nr", "r"])
def test_a_circuit_realises_a_coupled_answer(kind):
    channels = sample(16)
    solution = risnet.solve(channels, Architecture(kind))
    circuit = Circuit("stem", 6, gyrators=6 if kind == "nr" else 0)
    built = risnet.realize(channels, solution, circuit)
    assert torch.allclose(
        risnet.rates(*by_formula(channels, built)), risnet.rates(channels, solution)
    )


@pytest.mark.parametrize("surfaces", [Architecture("d"), Architecture("r", 2)], ids=str)
def test_a_search_beats_the_uncoupled_design(surfaces):
    channels = sample(16)
    ideal = risnet.solve(channels.replace(coupling=None), surfaces)
    aware, blind = (
        risnet.rates(channels, c).sum(1) for c in (risnet.solve(channels, surfaces), ideal)
    )
    assert (aware > 1.05 * blind).all()


@pytest.mark.parametrize("surfaces", [Architecture("nr"), Architecture("d", bits=2)], ids=str)
def test_a_matched_array_without_coupling_is_the_ideal_model(surfaces):
    ideal = sample(coupling=None)
    matched, expected = ideal.replace(coupling=50 * np.eye(8)), risnet.solve(ideal, surfaces)
    assert torch.allclose(risnet.gains(matched, expected), risnet.gains(ideal, expected))
    assert torch.equal(risnet.solve(matched, surfaces).scattering, expected.scattering)


def test_coupling_within_groups_is_absorbed_too():
    channels = sample(coupling=None)
    pair = dipole_impedance([[0, 0, 0], [0.2, 0, 0]])
    channels = channels.replace(coupling=torch.block_diag(*[pair] * 4))
    solution = risnet.solve(channels, Architecture("r", 2), "bcd_pdd", iterations=3)
    plain, seen = by_formula(channels, solution)
    assert torch.allclose(risnet.rates(plain, seen).mean(1), solution.history[:, -1])
    assert (
        Configuration(solution.scattering, *[seen.precoders] * 2)
        .constraint_error(Architecture("r", 2))
        .max()
        < 1e-9
    )


def test_a_dense_start_keeps_its_rates_through_the_shortcut():
    channels = sample(16)
    start = risnet.solve(channels, Architecture("d"))
    kept = risnet.solve(channels, Architecture("r"), "bcd_pdd", initial=start, iterations=0)
    assert torch.allclose(risnet.rates(channels, kept), risnet.rates(channels, start), rtol=1e-5)


@pytest.mark.parametrize("lazy", [False, True])
def test_rates_are_differentiable_in_the_coupling_and_the_channels(lazy):
    channels = sample(3, 1)
    configuration = risnet.solve(channels, Architecture("r")) if lazy else arbitrary(channels, 1)

    def rates(coupling, ris):
        return risnet.rates(channels.replace(coupling=coupling, ris=ris * 1e-3), configuration)

    inputs = (channels.coupling.clone().requires_grad_(), (channels.ris * 1e3).requires_grad_())
    assert torch.autograd.gradcheck(rates, inputs, fast_mode=True)


def test_a_configurator_gets_its_uncoupled_rates_on_the_equivalent_channels():
    channels, configurator = sample(16), risnet.load_configurator("r")
    values, vectors = torch.linalg.eigh(channels.coupling.real / 50)
    ris = ((vectors * values.rsqrt()) @ vectors.T).cdouble() @ channels.ris
    plain = channels.replace(coupling=None, ris=ris, eve_ris=None)
    expected = risnet.rates(plain, configurator(plain)).sum(1)
    coupling = channels.coupling.clone().requires_grad_()
    moving = channels.replace(coupling=coupling)
    configuration = configurator(moving)
    found = risnet.rates(*by_formula(channels, configuration.detach())).sum(1)
    assert torch.allclose(found, expected, rtol=0.02)
    risnet.rates(moving, configuration).sum().backward()
    assert 0 < coupling.grad.abs().max() < torch.inf
    assert not configuration.detach().scattering.requires_grad


def test_noiseless_pilots_recover_a_coupled_channel():
    channels, surfaces = sample(4), Architecture("nr")
    estimate = risnet.estimate_channels(channels, surfaces, noisy=False)
    configuration = arbitrary(channels, 3)
    assert torch.allclose(
        risnet.gains(estimate, configuration), risnet.gains(channels, configuration)
    )


def test_fading_and_errors_have_the_arrays_covariance():
    channels = sample(6, 3000, rician_factor=0, rows=2, coupling="isotropic")
    errors = risnet.perturb(channels, -10, seed=0).ris - channels.ris
    for waves in (
        channels.ris.flatten(0, 1)[..., 0],
        channels.eve_ris.flatten(0, 1),
        errors.flatten(0, 1)[..., 0],
    ):
        covariance = waves.T @ waves.conj() / waves.abs().square().mean(1).sum()
        assert (covariance - channels.coupling.real / 50).abs().max() < 0.05
    assert (errors.norm() / channels.ris.norm()) ** 2 == pytest.approx(0.1, rel=0.05)


def test_the_line_of_sight_takes_the_spacing():
    ris = sample(rician_factor=np.inf, angles=(0, 60, 90)).ris[0, :, :, 0]
    expected = torch.tensor([1j, 1j**0.5, 1], dtype=torch.cdouble).unsqueeze(-1)
    assert torch.allclose(ris[:, 1:] / ris[:, :-1], expected)


def test_batches_keep_their_coupling():
    channels = sample()
    for derived in (
        channels[1],
        channels.links(),
        channels.replace(power=1),
        Channels.cat(channels.split(2)),
    ):
        assert torch.equal(derived.coupling, channels.coupling)
    assert channels.to(torch.float32).coupling.dtype == torch.complex64
    for other in (None, 2 * channels.coupling):
        with pytest.raises(InputError, match="coupling"):
            Channels.cat([channels, channels.replace(coupling=other)])


@pytest.mark.parametrize("kind", ["nr", "d"])
def test_hard_channels(hard_channels, assert_feasible, kind):
    channels = hard_channels.replace(coupling=sample(hard_channels.elements).coupling)
    assert_feasible(
        risnet.solve(channels, Architecture(kind), starts=8), channels, Architecture(kind)
    )


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda c: c.replace(coupling=np.eye(7)), r"expected .*\[8, 8\]"),
        (lambda c: c.replace(coupling=c.coupling - 5 * torch.eye(8)), "not passive"),
        (lambda c: c.replace(coupling=np.zeros((8, 8))), "not passive"),
        (lambda c: c.replace(coupling=c.coupling + torch.eye(8).roll(1, 0)), "reciprocal"),
        (lambda c: c.replace(coupling=c.coupling * np.nan), "NaN"),
        (lambda c: c.replace(structural_scattering=False), "structural scattering"),
        (lambda c: risnet.LinkScenario(coupling="dipole"), "structural scattering"),
        (lambda c: risnet.solve(c, Architecture("d"), "bcd_pdd"), "coupling"),
        (lambda c: risnet.solve(c, Circuit("band"), "pp_admm"), "coupling"),
        (lambda c: configure(c, Architecture("nr", 4), method="learned"), "coupling"),
        (lambda c: risnet.load_configurator("d").loss(c), "coupling"),
        (lambda c: risnet.estimate_channels(c, Architecture("d")), "coupling"),
        (lambda c: risnet.solve(sample(32, efficiency=1), Architecture("r")), "no resistance"),
    ],
)
def test_refusals(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt(sample())


def test_channels_first_used_in_inference_mode_still_give_gradients():
    channels = sample()
    with torch.inference_mode():
        risnet.rate_bound(channels)
    channels.ris.requires_grad_()
    risnet.rate_bound(channels).sum().backward()
    assert channels.ris.grad.abs().min() > 0

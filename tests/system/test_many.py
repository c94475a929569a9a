"""Systems with the axis F, against plain formulas and against their channels one by one."""

import numpy as np
import pytest
import torch

import risnet
from risnet import Architecture, Circuit, Configuration, InputError, Links, Varactor
from risnet.system.feasibility import check_feasible
from risnet.system.many import separately, subsample
from risnet.system.problem.reduction import Reduction

HERTZ = np.linspace(2.2e9, 2.6e9, 3)


def random_configuration(links, scattering):
    sizes, generator = links.sizes, torch.Generator().manual_seed(1)
    precoders, combiners = (
        torch.randn(*sizes[:2], sizes.streams, n, generator=generator, dtype=torch.complex128)
        for n in (sizes.transmit_antennas, sizes.receive_antennas)
    )
    return Configuration(scattering, 0.3 * precoders, combiners)


def plain_rates(links, matrices, configuration):
    """Loops over draws, channels and streams, for Φ [B, F, M, M]."""
    found = np.zeros(configuration.precoders.shape[:3])
    for b, f, s in np.ndindex(found.shape):
        phi = matrices[b, f] - links.structural_scattering * np.eye(links.elements)
        r, w = links.streams[s][1], configuration.combiners[b, f, s].numpy()
        powers = []
        for j, (t, _) in enumerate(links.streams):
            h = links.from_surface[b, f, r].numpy() @ phi @ links.to_surface[b, f, t].numpy()
            h = h + links.direct[b, f, r, t].numpy()
            powers.append(abs(w.conj() @ h @ configuration.precoders[b, f, j].numpy()) ** 2)
        noise = links.noise[b, r].item() * np.vdot(w, w).real
        found[b, f, s] = np.log2(1 + powers[s] / (sum(powers) - powers[s] + noise))
    return found.mean(1)


@pytest.mark.parametrize("kind", [{"frequencies": HERTZ}, {"fading": True}])
@pytest.mark.parametrize("structural", [False, True])
def test_a_rate_is_the_mean_over_the_channels(kind, structural, many_links):
    links = many_links(2, 2, 3, 2, samples=3, structural_scattering=structural, **kind)
    phi = np.linalg.qr(np.random.default_rng(0).normal(size=(2, 8, 8)) + 1j).Q
    configuration = random_configuration(links, phi)
    expected = plain_rates(links, phi[:, None].repeat(3, 1), configuration)
    np.testing.assert_allclose(risnet.rates(links, configuration), expected)
    assert risnet.gains(links, configuration).shape == (2, 3, 2, 2)
    lowest = risnet.objective_value(links, configuration, "min_rate")
    np.testing.assert_allclose(lowest, expected.min(1))


def test_a_varactor_has_another_admittance_on_each_subcarrier(many_links):
    links = many_links(1, 2, 2, 1, samples=3, frequencies=HERTZ, elements=4)
    circuit = Circuit("band", 1, component=Varactor())
    found = risnet.solve(links, circuit, "random")
    omega, farads = 2 * np.pi * HERTZ[:, None], found.capacitances.numpy()[:, None]
    y = 1 / (1j * omega * 2.5e-9) + 1 / (1 + 1j * omega * 0.7e-9 + 1 / (1j * omega * farads))
    incidence = np.concatenate([np.eye(4), np.eye(3, 4) - np.eye(3, 4, 1)])
    admittance = incidence.T * y[:, :, None] @ incidence
    phi = np.linalg.solve(np.eye(4) + 50 * admittance, np.eye(4) - 50 * admittance)
    np.testing.assert_allclose(found.admittance, admittance, atol=1e-12)
    np.testing.assert_allclose(found.scattering, phi, atol=1e-10)
    np.testing.assert_allclose(
        risnet.rates(links, found), plain_rates(links, phi, found), atol=1e-12
    )

    dense = Configuration(phi, found.precoders, found.combiners)
    torch.testing.assert_close(risnet.rates(links, dense), risnet.rates(links, found))
    check_feasible(links, dense, circuit)
    for matrices in (phi[:, 1], phi[:, ::-1].copy()):  # No one capacitance gives these.
        with pytest.raises(risnet.InfeasibleError, match="scattering matrix"):
            check_feasible(
                links, Configuration(matrices, dense.precoders, dense.combiners), circuit
            )


def test_a_surface_for_each_subcarrier_is_not_feasible(many_links):
    links = many_links(1, 1, 1, 1, samples=3, frequencies=HERTZ)
    each = risnet.solve(separately(links), Architecture("d"))
    parts = (
        part.unflatten(0, (2, 3)) for part in (each.scattering, each.precoders, each.combiners)
    )
    cheat = Configuration(*parts)
    with pytest.raises(risnet.InfeasibleError, match="scattering matrix"):
        risnet.solve(links, Architecture("d"), lambda _: cheat)


@pytest.mark.parametrize("band", [True, False])
def test_a_budget_holds_on_average_on_a_band_and_in_each_fading_sample(band, many_links):
    links = many_links(1, 1, 1, 1, samples=3, frequencies=HERTZ if band else None, fading=not band)
    precoders = (3 * links.power).sqrt()[:, None, :, None] * torch.eye(3)[0, :, None, None]
    uneven = Configuration(torch.eye(8), precoders, torch.ones_like(precoders))
    if band:
        check_feasible(links, uneven, Architecture("d"), power_control=False)
    else:
        with pytest.raises(risnet.InfeasibleError, match="budget by 200%"):
            check_feasible(links, uneven, Architecture("d"))


def test_the_circulator_keeps_its_order_and_its_eavesdroppers():
    scenario = risnet.Scenario(6, antennas=2, power_dbm=45, eve_angles=(40, 80, 120))
    narrow = scenario.sample(6, seed=0)
    names = ("ris", "direct", "eve_ris", "eve_direct")
    arrays = {name: getattr(narrow, name).unflatten(0, (2, 3)) for name in names}
    channels = risnet.Channels(**arrays, power_dbm=45, fading=True)
    found = risnet.solve(channels, Architecture("nr"), "random")
    beams = (found.precoders.flatten(0, 1), found.combiners.flatten(0, 1))
    each = Configuration(found.scattering.repeat_interleave(3, 0), *beams)
    for measure in (risnet.rates, risnet.leakage):
        expected = measure(narrow, each).view(2, 3, 3).mean(1)
        torch.testing.assert_close(measure(channels, found), expected)
    torch.testing.assert_close(
        risnet.gains(channels, found).flatten(0, 1), risnet.gains(narrow, each)
    )
    assert risnet.beampatterns(channels, found).reflected.shape == (2, 3, 3, 361)
    external = risnet.secrecy_rates(narrow, each, "external").view(2, 3, 3).mean(1)
    assert (risnet.secrecy_rates(channels, found, "external") <= external + 1e-12).all()


def test_a_layer_learns_through_a_band(many_links):
    links = many_links(1, 2, 1, 1, samples=3, frequencies=HERTZ, elements=4)
    for surfaces in (Architecture("r"), Circuit("band", 1, component=Varactor())):
        layer = risnet.RIS(4, surfaces, dtype=torch.complex128)
        rates = risnet.rates(links, random_configuration(links, layer.compact))
        gradients = torch.autograd.grad(rates.sum(), list(layer.parameters()))
        assert all(each.isfinite().all() and each.any() for each in gradients)


@pytest.mark.parametrize("kind", ["nr", "r"])
@pytest.mark.parametrize("group_size", [24, 48])
def test_the_reduction_follows_the_rank_and_keeps_the_gains(kind, group_size, many_links):
    links = many_links(1, 2, 2, 1, samples=40, taps=2, elements=48, frequencies=2e9 + np.arange(40))
    surfaces = Architecture(kind, group_size)
    reduction = Reduction(links, surfaces)
    assert reduction.problem.rank == 2 * 4
    whole = risnet.solve(links, surfaces, "random", starts=8, iterations=0)
    point = reduction.lower(whole)
    for gains in (reduction.problem.gains(point), risnet.gains(links, reduction.lift(point))):
        torch.testing.assert_close(gains, risnet.gains(links, whole))


def test_one_link_reaches_the_bound_of_a_band_by_water_filling(many_links):
    links = many_links(1, 1, 1, 1, samples=3, frequencies=HERTZ, snr=3)
    links = links.replace(to_surface=0 * links.to_surface)
    snr = links.direct.abs().square().flatten(1) * links.power / links.noise
    levels = torch.logspace(-2, 3, 20001, dtype=torch.float64)[:, None, None]
    powers = (levels - 1 / snr).clamp(min=0)
    capacity = torch.log2(1 + powers * snr).mean(-1).where(powers.mean(-1) <= 1, 0).amax(0)
    assert (capacity > 1.01 * torch.log2(1 + snr).mean(-1)).any()
    for found in (risnet.rate_bound(links), risnet.rates(links, risnet.beamform(links))):
        torch.testing.assert_close(found[:, 0], capacity, rtol=3e-3, atol=0)


def test_batches_and_parts_keep_their_band(many_links):
    links = many_links(1, 2, 2, 1, samples=3, frequencies=HERTZ)
    assert Links.cat(links.to(torch.complex64).split(1)).frequencies.tolist() == HERTZ.tolist()
    assert subsample(links, [2]).replace(power_dbm=0).frequencies.tolist() == [2.6e9]
    assert links.sizes == (2, 3, 2, 1, 1, 2, 2, 8)
    with pytest.raises(InputError, match="frequencies"):
        Links.cat([links, links.replace(frequencies=HERTZ + 1)])


def test_mistakes_are_named(many_links, random_links):
    links, narrow = many_links(1, 2, 2, 1, samples=3, frequencies=HERTZ), random_links(1, 2, 2, 1)
    varactors = Circuit("band", 0, component=Varactor())
    for message, call in {
        "2 frequencies came .* has 3": lambda: links.replace(frequencies=HERTZ[:2]),
        "either the subcarriers": lambda: links.replace(fading=True),
        r"expected \[B, T, M, Nt\]": lambda: links.replace(frequencies=None),
        r"expected \[B, F, T, M, Nt\]": lambda: narrow.replace(fading=True),
        "does not fit": lambda: risnet.rates(links, risnet.beamform(narrow)),
        "in hertz": lambda: risnet.solve(links.replace(frequencies=HERTZ / 1e9), varactors),
    }.items():
        with pytest.raises(InputError, match=message):
            call()

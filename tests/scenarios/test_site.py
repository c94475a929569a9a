import math

import numpy as np
import pytest
import torch

import risnet
from risnet import Architecture, PlanarArray, Propagation, Site

WAVELENGTH = 299_792_458 / 2.4e9
IN_SIGHT = Propagation(30, 2, math.inf)
PANEL = PlanarArray((0, 0, 0), (2, 3))
BASE = PlanarArray((8, -6, 2), (1, 2), facing=(0, 1, 0))
USER = PlanarArray((5, 4, -1))
CROWD = PlanarArray((20, 0, -5), scatter=(30, 10, 0))


def site(**settings):
    return Site(**{"surface": PANEL, "transmitters": BASE, "receivers": USER} | settings)


def ring(**settings):
    users = [PlanarArray((5, y, 0), (1, 2)) for y in (-4, 0, 3)]
    return Site(PANEL, **{"users": users} | settings)


def points(array):
    return array.element_positions(2.4e9).numpy()


def spherical(ends, starts, loss_db=30, exponent=2):
    apart = np.linalg.norm(ends[:, None] - starts, axis=-1)
    return np.sqrt(10 ** (-loss_db / 10) / apart**exponent) * np.exp(
        -2j * np.pi * apart / WAVELENGTH
    )


@pytest.mark.parametrize(
    ("facing", "columns", "rows"),
    [
        ((2, 0, 0), (0, 1, 0), (0, 0, 1)),
        ((0, 1, 0), (-1, 0, 0), (0, 0, 1)),
        ((3, 0, 4), (0, 1, 0), (-0.8, 0, 0.6)),
        ((0, 0, 1), (1, 0, 0), (0, 1, 0)),
        ((0, 0, -1), (1, 0, 0), (0, -1, 0)),
    ],
)
def test_elements_are_numbered_row_by_row_around_the_centre(facing, columns, rows):
    grid = points(PlanarArray((1, 2, 3), (2, 3), facing, spacing=0.25))
    np.testing.assert_allclose(grid.mean(0), (1, 2, 3))
    steps = (grid[[1, 3]] - grid[0]) / (WAVELENGTH / 4)
    np.testing.assert_allclose(steps, [columns, rows], atol=1e-12)


def test_each_pair_of_elements_has_its_own_distance():
    kinds = {"via_surface": (IN_SIGHT, Propagation(20, 3, math.inf))}
    place = site(direct=Propagation(40, 4, math.inf), **kinds)
    links = place.sample(2, seed=0)
    panel, base, user = map(points, (PANEL, BASE, USER))
    np.testing.assert_allclose(links.to_surface[1, 0], spherical(panel, base))
    np.testing.assert_allclose(links.from_surface[1, 0], spherical(user, panel, 20, 3))
    np.testing.assert_allclose(links.direct[1, 0, 0], spherical(user, base, 40, 4))
    np.testing.assert_allclose(place.line_of_sight(user), links.from_surface[0, 0])


def test_far_away_the_exact_model_tends_to_plane_waves():
    def error(distance):
        base = PlanarArray(distance * np.array([0.6, -0.64, 0.48]), (2, 2), facing=(-1, 2, 1))
        place = site(transmitters=base, via_surface=IN_SIGHT)
        exact, plane = (
            place.replace(plane_waves=flag).sample(1, 0).to_surface[0, 0] for flag in (False, True)
        )
        assert complex(plane[0, 0]) == pytest.approx(10**-1.5 / distance)
        assert torch.linalg.matrix_rank(plane) == 1
        return (exact / exact[0, 0].sgn() / plane - 1).abs().max()

    assert error(1) > 0.1
    assert error(1e4) < 1e-4
    assert error(1e3) / error(1e4) == pytest.approx(10, rel=0.01)


def test_a_large_surface_focuses_on_one_of_two_users_at_the_same_angle():
    users = [PlanarArray((0.96 * distance, 0.28 * distance, 0)) for distance in (4, 20)]
    lossless = Propagation(0, 0, math.inf)
    place = Site(PlanarArray((0, 0, 0), (1, 128)), USER, users, via_surface=lossless)

    def share(links, target):
        cascades = links.from_surface[0, :, 0] * links.to_surface[0, 0, :, 0]
        return float((cascades[1 - target] @ cascades[target].sgn().conj()).abs() ** 2 / 128**2)

    assert max(share(place.sample(1, 0), target) for target in (0, 1)) < 0.1
    assert share(place.replace(plane_waves=True).sample(1, 0), 0) == pytest.approx(1)


def test_each_kind_of_link_has_its_path_loss_and_rician_factor():
    kinds = {"via_surface": Propagation(30, 2.2, 4), "direct": Propagation(33, 3.5, 1)}
    links = site(plane_waves=True, **kinds).sample(6000, seed=0)
    for channel, squared, kind in (
        (links.to_surface, 104, kinds["via_surface"]),
        (links.from_surface, 42, kinds["via_surface"]),
        (links.direct, 118, kinds["direct"]),
    ):
        gain = 10 ** (-kind.loss_db / 10) * squared ** (-kind.exponent / 2)
        assert channel.abs().square().mean() / gain == pytest.approx(1, rel=0.03)
        factor = channel.mean(0).abs().square().mean() / channel.var(0).mean()
        assert factor == pytest.approx(kind.rician_factor, rel=0.06)


def test_terminals_are_uniform_in_their_boxes_and_independent():
    line = PlanarArray((20, 0, 0), scatter=(30, 0, 0))
    place = site(receivers=2 * [line], via_surface=IN_SIGHT, plane_waves=True)
    distance = 10**-1.5 / place.sample(4000, seed=0).from_surface[:, :, 0, 0].abs()
    quantiles = np.quantile(distance, [0, 0.25, 0.5, 1])
    np.testing.assert_allclose(quantiles, [5, 12.5, 20, 35], atol=0.5)
    assert abs(np.corrcoef(distance.T)[0, 1]) < 0.05


@pytest.mark.parametrize(
    ("settings", "shape", "streams"),
    [
        ({"receivers": 2 * [CROWD]}, (2, 1, 1, 2), [(0, 0), (0, 1)]),
        ({"transmitters": 2 * [CROWD], "receivers": BASE}, (1, 2, 2, 1), [(0, 0), (1, 0)]),
        ({"receivers": PlanarArray((5, 4, 0), (2, 2))}, (1, 1, 4, 2), [(0, 0), (0, 0)]),
        ({"transmitters": 2 * [CROWD], "receivers": 2 * [CROWD]}, (2, 2, 1, 1), [(0, 0), (1, 1)]),
        ({"receivers": 2 * [CROWD], "streams": [[0, 1]], "weights": [2]}, (2, 1, 1, 2), [(0, 1)]),
        ({"eavesdroppers": PlanarArray((3, 0, 0), (1, 3))}, (2, 1, 3, 2), [(0, 0)]),
    ],
)
@pytest.mark.parametrize("draws", [0, 2])
def test_every_system(settings, shape, streams, draws):
    links = site(**settings).sample(draws, 0, torch.complex64)
    assert (links.direct.shape, list(links.streams)) == ((draws, *shape), streams)
    assert (links.dtype, links.structural_scattering) == (torch.complex64, False)
    assert not links.direct.any()


def test_levels_weights_and_unequal_antennas():
    links = site(
        transmitters=[BASE, CROWD],
        receivers=[USER, CROWD],
        eavesdroppers=CROWD,
        direct={},
        power_dbm=(0, 10),
        noise_dbm=(-80, -70, -60),
        weights=(1, 3),
    ).sample(1, seed=0)
    np.testing.assert_allclose(links.power, [[1e-3, 1e-2]])
    np.testing.assert_allclose(links.noise, [[1e-11, 1e-10, 1e-9]])
    assert links.weights.tolist() == [[1, 3]]
    present = [[True, True], [True, False]]
    assert (
        links.to_surface[0].any(1).tolist() == links.direct[0, 2, :, 0].bool().tolist() == present
    )


def test_eavesdroppers_and_direct_links_leave_the_other_draws_alone():
    place = site(receivers=2 * [CROWD])
    plain = place.sample(3, seed=1)
    fuller = place.replace(eavesdroppers=CROWD, direct={}).sample(3, seed=1)
    assert torch.equal(plain.to_surface, fuller.to_surface)
    assert torch.equal(plain.from_surface, fuller.from_surface[:, :2])


def test_users_make_a_circulator():
    spies = [PlanarArray((2, y, 1)) for y in (1, 2, 3)]
    place = ring(via_surface=IN_SIGHT, direct=IN_SIGHT, eavesdroppers=spies)
    channels = place.sample(1, seed=0)
    users, panel = [points(user) for user in place.users], points(PANEL)
    assert channels.structural_scattering
    np.testing.assert_allclose(channels.ris[0, 2], spherical(panel, users[2]))
    for k, i in ((0, 2), (2, 0)):
        np.testing.assert_allclose(channels.direct[0, k, i], spherical(users[k], users[i]))
    assert not channels.direct.diagonal(0, 1, 2).any()
    np.testing.assert_allclose(channels.eve_ris[0, 1], spherical(points(spies[1]), panel)[0])
    np.testing.assert_allclose(
        channels.eve_direct[0, 1, 2], spherical(points(spies[1]), users[2])[0]
    )


def test_a_circulator_is_reciprocal_and_has_its_self_interference():
    direct = ring(direct={}, self_interference_db=10, power_dbm=(0, 10, 20)).sample(2000, 0).direct
    assert torch.equal(direct[:, 0, 1], direct[:, 1, 0].mT)
    power = direct.abs().square().mean((0, 3, 4)).diagonal()
    np.testing.assert_allclose(power, [1e-7, 1e-8, 1e-9], rtol=0.05)


def test_panels_are_one_surface_and_serve_only_their_front():
    facing_back = PlanarArray((6, 0, 0), (1, 2), facing=(-1, 0, 0))
    terminals = {"transmitters": [BASE, PlanarArray((1, 1, 1), (1, 2))], "via_surface": IN_SIGHT}
    place = site(surface=[PANEL, facing_back], **terminals)
    links = place.sample(1, seed=0)
    panels = np.concatenate([points(PANEL), points(facing_back)])
    assert place.elements == links.elements == 8
    np.testing.assert_allclose(links.from_surface[0, 0], spherical(points(USER), panels))
    assert links.to_surface[0, 0].any(1).tolist() == [True] * 6 + [False] * 2


def star(receivers, **settings):
    panel = PlanarArray((0, 0, 0), (1, 4), two_sided=True)
    return Site(panel, PlanarArray((8, -6, 2)), receivers, power_dbm=30, **settings)


def test_a_terminal_reaches_the_ports_of_the_side_that_it_is_on_in_each_draw():
    links = star(PlanarArray((0, 9, 0), scatter=(8, 0, 0))).sample(200, seed=0)
    assert links.to_surface[:, 0, ::2].all()
    assert not links.to_surface[:, 0, 1::2].any()
    reached = links.from_surface.view(200, 4, 2) != 0
    assert torch.equal(reached.all(1), ~reached.any(1).flip(1))
    assert 70 < reached[:, 0, 0].sum() < 130


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(("kind", "group"), [("r", 2), ("nr", 2), ("r", 4), ("nr", 8)])
def test_a_two_sided_panel_reaches_the_closed_form_on_one_link(side, kind, group):
    links = star(PlanarArray((5 * side, 4, 0)), via_surface={}).sample(2, seed=0)
    norms = [
        each.reshape(2, -1, group).norm(dim=-1) for each in (links.to_surface, links.from_surface)
    ]
    best = (1 + (norms[0] * norms[1]).sum(1) ** 2 / 1e-11).log2()
    solution = risnet.solve(links, Architecture(kind, group))
    np.testing.assert_allclose(risnet.rates(links, solution)[:, 0], best, rtol=1e-4)


def test_a_two_sided_panel_never_loses_to_a_reflecting_and_a_transmitting_half():
    users = [PlanarArray((x, 4, 0), scatter=(4, 4, 0)) for x in (5, -5)]
    links = star(users).replace(transmitters=BASE).sample(6, seed=0)
    # Elements 0 and 1 reflect to the front, and 2 and 3 pass the wave on to the back.
    halves = links.replace(
        to_surface=links.to_surface[:, :, ::2], from_surface=links.from_surface[..., [0, 2, 5, 7]]
    )
    split = risnet.rates(halves, risnet.solve(halves, Architecture("d"))).sum(1)
    for kind in ("r", "nr"):
        whole = risnet.rates(links, risnet.solve(links, Architecture(kind, 2))).sum(1)
        assert (whole >= split).all()
        assert whole.mean() > 1.02 * split.mean()


def test_coupled_channels_belong_to_the_array():
    panels = [
        PlanarArray((0, 0, 0), (2, 2), spacing=0.2),
        PlanarArray((0, 3, 0), (1, 2), spacing=0.25, two_sided=True),
    ]
    place = site(surface=panels, coupling="isotropic", via_surface={}, plane_waves=True)
    links = place.sample(8000, seed=0)
    first, second = (risnet.isotropic_impedance(points(p) / WAVELENGTH, 0.95) for p in panels)
    expected = torch.block_diag(first, torch.kron(second, torch.eye(2)))
    torch.testing.assert_close(links.coupling, expected)
    assert links.structural_scattering
    front = [0, 1, 2, 3, 4, 6]
    measured = links.from_surface[:, 0, 0, front].T.corrcoef()
    np.testing.assert_allclose(measured, expected.real[front][:, front] / 50, atol=0.04)


def test_mappings_and_arrays_stand_for_the_classes():
    short = Site(
        {"position": np.zeros(3), "shape": [2, 3]},
        [BASE],
        {"position": torch.tensor([20, 0, -5]), "scatter": [30, 10, 0], "count": 2},
        direct={"exponent": np.float64(3)},
        users=None,
    )
    assert short == site(receivers=[CROWD, CROWD], direct=Propagation(exponent=3))
    assert hash(short) == hash(short.replace())


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: PlanarArray((0, 0, 0), facing=(0, 0, 0)), "zero length"),
        (lambda: PlanarArray((0, 0)), "three numbers"),
        (lambda: PlanarArray((0, 0, math.nan)), "NaN"),
        (lambda: PlanarArray((0, 0, 0), 8), r"\(rows, columns\)"),
        (lambda: PlanarArray((0, 0, 0), (0, 8)), "rows=0"),
        (lambda: PlanarArray((0, 0, 0), scatter=(1, -1, 0)), "sides"),
        (lambda: Propagation(rician_factor=-3), "not in dB"),
        (lambda: Propagation(delay_spread=50), "seconds"),
        (lambda: site(carrier=2.4), "2.4 GHz is 2.4e9"),
        (lambda: site(receivers=PlanarArray(points(PANEL)[4])), "on top of an element"),
        (lambda: site(receivers=PlanarArray((0, 0, 0)), plane_waves=True), "on top of an element"),
        (lambda: site(receivers=BASE, direct={}), r"on top of transmitters\[0\]"),
        (lambda: ring(users=[USER, USER], direct={}), r"on top of users\[1\]"),
        (
            lambda: site(surface=PlanarArray((0, 0, 0), facing=(-1, 0, 0))),
            "every terminal is behind",
        ),
        (lambda: site(surface=[]), "no panel"),
        (lambda: site(surface=CROWD), "stays put"),
        (lambda: site(receivers=None), "needs transmitters and receivers"),
        (lambda: site(receivers=(5, 4, 0)), "must be a PlanarArray"),
        (lambda: site(receivers={"positon": (5, 4, 0)}), "did you mean 'position'"),
        (lambda: site(receivers={"count": 2}), "has no position"),
        (lambda: site(receivers={"position": (5, 4, 0), "two_sided": True}), "for panels"),
        (lambda: site(direct=True), "must be a Propagation"),
        (lambda: site(users=[USER, BASE]), "users make a circulator"),
        (lambda: site(self_interference_db=0), "circulator"),
        (lambda: site(eavesdroppers=CROWD, streams=[(0, 1)]), "receivers 0 to 0"),
        (lambda: site(weights=(1, 2)), "2 values"),
        (lambda: site(power_dbm=(1, 2)), "for the transmitter"),
        (lambda: site(coupling="dipole", structural_scattering=False), "structural"),
        (lambda: site(coupling="dipol"), "did you mean 'dipole'"),
        (lambda: site().replace(power=1), "did you mean 'power_dbm'"),
        (lambda: site().line_of_sight([1, 2, 3]), r"\[P, 3\]"),
        (lambda: ring(users=USER), "at least 2"),
        (lambda: ring(eavesdroppers=USER), "each of its 3 users"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(risnet.InputError, match=message):
        make()


def test_a_panel_that_serves_no_link_is_pointed_out():
    with pytest.warns(UserWarning, match="all receivers are behind"):
        links = site(receivers=PlanarArray((-5, 0, 0))).sample(1, seed=0)
    assert not links.from_surface.any()

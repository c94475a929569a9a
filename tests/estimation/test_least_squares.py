import pytest
import torch

import risnet
from risnet.estimation.least_squares import measurements
from risnet.estimation.least_squares.cascades import factor
from risnet.estimation.least_squares.sweeps import sweeps

ARCHITECTURES = [("nr", None), ("nr", 2), ("r", None), ("r", 3), ("r", 2), ("r", 1), ("d", None)]


@pytest.fixture(params=ARCHITECTURES, ids=lambda param: f"{param[0]}-{param[1]}")
def architecture(request):
    return risnet.Architecture(*request.param)


@pytest.fixture(params=["simulated", pytest.param("drawn", marks=pytest.mark.slow)])
def either_way(request, monkeypatch):
    """Run a test pilot by pilot, and with the shortcut that large surfaces take."""
    if request.param == "drawn":
        monkeypatch.setattr("risnet.estimation.least_squares.training._MOST_SIMULATED", 0)


def dense_patterns(elements, architecture):
    parts = sweeps(elements, architecture, torch.device("cpu"))
    return torch.cat([s.phases[:, :, None] * torch.eye(elements)[s.partners] for s in parts])


def random_configuration(channels, architecture):
    surfaces = risnet.pilot_patterns(architecture, channels.elements, frames=8)[: len(channels)]
    shape = (2, len(channels), channels.users, channels.antennas)
    beams = torch.randn(shape, dtype=channels.dtype, generator=torch.Generator().manual_seed(0))
    beams = torch.nn.functional.normalize(beams, dim=-1)
    precoders = beams[0] * channels.power.sqrt()[..., None]
    return risnet.Configuration(surfaces.to(channels.dtype), precoders, beams[1])


def group_errors(estimate, truth, size):
    """Squared error of each group's `ris`, [B, G], with the better of the two signs."""
    signs = torch.tensor([1, -1]).view(2, 1, 1, 1, 1)
    squared = (signs * estimate.ris - truth.ris).abs().square().sum((2, 4))
    return squared.unflatten(-1, (-1, size)).sum(-1).amin(0)


def test_patterns_are_feasible_and_as_many_as_stated(architecture):
    patterns = dense_patterns(6, architecture)
    size = architecture.block_size(6)
    group = torch.arange(6) // size
    assert (patterns.mH @ patterns - torch.eye(6)).abs().max() < 1e-14
    assert not patterns[:, group[:, None] != group].any()
    if architecture.kind == "r":
        assert torch.equal(patterns, patterns.mT)
        assert len(patterns) == size * (6 // size * (size // 2 + 1) + 1)
    else:
        assert len(patterns) == size * 7


@pytest.mark.parametrize(
    "settings",
    [
        {"power_dbm": 50},
        {"antennas": 2, "direct_links": True, "power_dbm": 40},
        {"structural_scattering": False, "angles": None, "users": 4, "power_dbm": 50},
        {"distance": (1, 30, 900), "power_dbm": (0, 30, 60), "noise_dbm": (-70, -90, -110)},
    ],
)
def test_without_noise_the_estimate_predicts_any_rate(architecture, settings, either_way):
    channels = risnet.Scenario(elements=6, **settings).sample(8, seed=0)
    turns = torch.arange(channels.users).view(-1, 1, 1, 1)  # Direct links need not be reciprocal.
    channels = channels.replace(direct=channels.direct * 1j**turns)
    estimate = risnet.estimate_channels(channels, architecture, noisy=False)
    configuration = random_configuration(channels, architecture)
    truth = risnet.rates(channels, configuration)
    assert truth.max() > 0.1
    assert (risnet.rates(estimate, configuration) - truth).abs().max() < 1e-8
    errors = group_errors(estimate, channels, architecture.block_size(6))
    assert errors.sum() < 1e-20 * channels.ris.abs().square().sum()


@pytest.mark.parametrize(
    "kind", ["nr", *(pytest.param(kind, marks=pytest.mark.slow) for kind in ("r", "d"))]
)
def test_hard_channels(hard_channels, kind, either_way):
    architecture = risnet.Architecture(kind)
    configuration = random_configuration(hard_channels, architecture)
    noisy, exact = (
        risnet.estimate_channels(hard_channels, architecture, pilot_power=0.1, noisy=noisy, seed=0)
        for noisy in (True, False)
    )
    assert noisy.dtype == hard_channels.dtype
    assert torch.equal(noisy.power, hard_channels.power)
    assert risnet.rates(noisy, configuration).isfinite().all()
    error = risnet.rates(exact, configuration) - risnet.rates(hard_channels, configuration)
    assert (error.abs() < (1e-8 if exact.dtype == torch.complex128 else 1e-4)).all()


def test_errors_meet_the_cramer_rao_bound(architecture, either_way):
    """The bound comes from the Jacobian of everything heard, built here from dense patterns."""
    scenario = risnet.Scenario(
        elements=6,
        angles=(40, 110),
        antennas=2,
        power_dbm=(20, 30),
        noise_dbm=(-80, -86),
        direct_links=True,
        structural_scattering=False,
    )
    one, repeats = scenario.sample(1, seed=0), 10**5
    patterns = dense_patterns(6, architecture)
    variance = one.noise[0, :, None] / (one.power[0] * one.users * repeats)

    def whitened(unknowns):
        ris, direct = unknowns[:24].view(2, 6, 2), unknowns[24:].view(2, 2, 2, 2)
        heard = direct + torch.einsum("kma,tmn,inb->tkiab", ris, patterns, ris)
        return (heard / variance.sqrt()[..., None, None]).flatten()

    # The model is quadratic, so central differences are exact.
    truth = torch.cat([one.ris.flatten(), one.direct.flatten()])
    steps = 1e-3 * torch.eye(len(truth), dtype=torch.float64)
    jacobian = torch.stack([whitened(truth + s) - whitened(truth - s) for s in steps], 1) / 2e-3
    bound = torch.linalg.inv(jacobian.mH @ jacobian).diagonal().real

    channels = one[[0] * 600]
    estimate = risnet.estimate_channels(channels, architecture, repeats=repeats, seed=1)
    ris_error = group_errors(estimate, channels, architecture.block_size(6)).sum(1).mean()
    direct_error = (estimate.direct - channels.direct).abs().square().flatten(1).sum(1).mean()
    assert ris_error / bound[:24].sum() == pytest.approx(1, abs=0.04)
    assert direct_error / bound[24:].sum() == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize("size", [1, 4, 8])
def test_errors_follow_the_documented_formula(size):
    channels = risnet.Scenario(elements=8).sample(400, seed=0)
    architecture = risnet.Architecture("nr", size)
    estimate = risnet.estimate_channels(channels, architecture, repeats=50, pilot_power=100, seed=0)
    variance = 1e-11 / (100 * 3 * 50 * (8 + 1))
    energy = channels.ris.abs().square().sum((1, 3)).unflatten(-1, (-1, size)).sum(-1)
    expected = variance * (size * 3 - 0.5) / (2 * energy)
    assert (group_errors(estimate, channels, size) / expected).mean() == pytest.approx(1, abs=0.04)


def test_the_fit_is_a_least_squares_minimum_when_noise_dominates(architecture):
    size, symmetric = architecture.block_size(6), architecture.symmetric
    generator = torch.Generator().manual_seed(0)
    truth = torch.randn(20, size, 3, generator=generator, dtype=torch.complex128)
    weights = 0.02 + 0.2 * torch.rand(20, 3, 3, generator=generator, dtype=torch.float64)
    noise = torch.randn(20, size, 3, size, 3, generator=generator, dtype=torch.complex128)
    spread = weights[:, None, :, None, :]

    def seen(paths):
        return (paths + paths.transpose(1, 3)) / 2 if symmetric else paths

    measured = seen(torch.einsum("sma,snb->smanb", truth, truth) + noise / spread.sqrt())

    def cost(links):
        residual = measured - seen(torch.einsum("sma,snb->smanb", links, links))
        twice = (2 - torch.eye(size))[:, None, :, None] if symmetric else 1
        return (twice * spread * residual.abs().square()).sum((1, 2, 3, 4))

    fitted = factor(measured, weights, symmetric).requires_grad_()
    cost(fitted).sum().backward()
    assert (cost(fitted) <= cost(truth)).all()
    assert fitted.grad.flatten(1).norm(dim=1).median() < 1e-4


@pytest.mark.parametrize("repeats", [1, 10**8], ids=["single", "double"])
def test_drawn_errors_have_the_law_of_simulated_ones(architecture, repeats):
    settings = {"angles": (40, 110), "antennas": 2, "power_dbm": (20, 27), "noise_dbm": (-80, -84)}
    channels = risnet.Scenario(6, **settings).sample(1, seed=0)[[0] * 400]

    def measured(way, noise):
        fixed, cascades, scale = way(
            channels, architecture, noise, torch.Generator().manual_seed(0)
        )
        cascades = cascades.unflatten(0, (400, -1))
        return fixed, cascades * scale.square().view(-1, 1, 1, 1, 1, 1)

    exact = measured(measurements.simulate, 0 * channels.noise)
    long, short = (
        measured(w, channels.noise / repeats) for w in (measurements.simulate, measurements.draw)
    )
    for truth, simulated, drawn in zip(exact, long, short, strict=True):
        ratio = (drawn - truth).abs().square().mean(0) / (simulated - truth).abs().square().mean(0)
        assert (ratio.log().abs() < 0.35).all()  # Five standard errors, in every entry.
        assert ratio.mean() == pytest.approx(1, abs=0.06)


def test_a_large_surface_follows_the_documented_formula():
    channels = risnet.Scenario(elements=128).sample(4, seed=0)
    estimate = risnet.estimate_channels(channels, risnet.Architecture("nr"), seed=0)
    expected = 1e-11 / (0.1 * 3 * 129) * 383.5 / (2 * channels.ris.abs().square().sum((1, 2, 3)))
    assert (group_errors(estimate, channels, 128).T / expected).mean() == pytest.approx(1, abs=0.1)


def test_a_surface_past_the_limit_is_refused():
    channels = risnet.Scenario(elements=4096).sample(1, seed=0)
    with pytest.raises(risnet.InputError, match=r"elements=4096.*past the limit"):
        risnet.estimate_channels(channels, risnet.Architecture("nr"))


def test_many_draws_are_estimated_in_parts(monkeypatch):
    monkeypatch.setattr("risnet.estimation.least_squares.training._CHUNK", 300)
    channels = risnet.Scenario(elements=4).sample(5, seed=0)
    estimate = risnet.estimate_channels(channels, risnet.Architecture("nr"), noisy=False)
    assert group_errors(estimate, channels, 4).max() < 1e-30
    noisy = risnet.estimate_channels(channels[[0] * 5], risnet.Architecture("nr"), seed=0)
    assert len(noisy.ris[:, 0, 0, 0].real.unique()) == 5


def test_a_seed_fixes_the_estimate_and_eavesdroppers_are_dropped():
    channels = risnet.Scenario(elements=4, eve_angles=(45, 90, 135)).sample(2, seed=0)
    state = torch.get_rng_state()
    first, again, other = (
        risnet.estimate_channels(channels, risnet.Architecture("r"), seed=s) for s in (1, 1, 2)
    )
    assert torch.equal(first.ris, again.ris)
    assert not torch.equal(first.ris, other.ris)
    assert first.eve_ris is None
    assert torch.equal(state, torch.get_rng_state())


@pytest.mark.parametrize(
    ("options", "message"),
    [({"repeats": 0}, "repeats=0"), ({"pilot_power": [1, 0, 1]}, "cannot send pilots")],
)
def test_bad_options(options, message):
    with pytest.raises(risnet.InputError, match=message):
        risnet.estimate_channels(risnet.Scenario().sample(1), risnet.Architecture("d"), **options)

"""The unrolled network: its rates, its symmetries, and its compiled twin."""

import subprocess
import sys

import pytest
import torch

import risnet
from risnet.estimation.uncertainty import error_powers
from risnet.learning import Unrolled, WideMix
from risnet.learning.training.evolution import perturbed_loss
from risnet.learning.unrolled import network
from risnet.learning.unrolled.span import in_span
from risnet.system.feasibility import check_feasible
from risnet.system.problem.antennas import FewerAntennas

CASES = ("paper16", "direct32", "plain16", "strong32", "mimo16", "groups32", "users6", "factory64")


@torch.no_grad()
def _sum_rates(model, channels):
    return risnet.rates(channels, model(channels)).sum(-1)


def test_share_of_best_known(case, kind):
    shares = []
    for name in CASES:
        channels, size, best = case(name)
        model = risnet.load_configurator(kind, group_size=None if kind == "d" else size)
        shares.append(_sum_rates(model, channels).mean() / channels.users / best[kind].mean())
    assert min(shares) >= 0.97
    assert sum(shares) / len(shares) >= 0.99


def test_training_adds_to_the_structure_and_nears_the_solver(kind):
    channels, architecture = (
        risnet.Scenario(16, None, power_dbm=60).sample(32, seed=1),
        risnet.Architecture(kind),
    )
    solved = risnet.rates(channels, risnet.solve(channels, architecture)).sum(-1).mean()
    untrained = _sum_rates(Unrolled(architecture), channels).mean()
    trained = _sum_rates(risnet.load_configurator(kind), channels).mean()
    assert 0.8 * solved < untrained < trained
    assert trained > 0.96 * solved


def test_the_robust_model_beats_a_solver_that_trusts_a_poor_estimate():
    truth = risnet.Scenario(power_dbm=40).sample(64, seed=6)
    estimate = risnet.perturb(truth, -5, seed=6)
    with torch.no_grad():
        wary = risnet.rates(truth, risnet.load_configurator("nr_robust")(estimate)).mean()
    trusting = risnet.rates(truth, risnet.solve(estimate, risnet.Architecture("nr"))).mean()
    assert wary > 1.05 * trusting


def test_the_loss_on_an_estimate_is_scored_on_the_truth():
    truth, model = (
        risnet.Scenario(power_dbm=40).sample(8, seed=6),
        risnet.load_configurator("nr_v1"),
    )
    model.options["regroup"] = 0
    estimate = risnet.perturb(truth, -5, seed=6)
    achieved = risnet.rates(truth, model(estimate)).mean(-1) / risnet.rate_bound(truth).mean(-1)
    assert -model.loss(estimate, truth).item() == pytest.approx(achieved.mean().item(), rel=0.05)
    assert model.loss(estimate) < 1.2 * model.loss(estimate, truth) < 0


def test_one_link_alone_nears_its_closed_form():
    channels = risnet.Scenario(32, weights=(0, 1, 0)).sample(16, seed=0)
    with torch.no_grad():
        found = risnet.rates(channels, risnet.load_configurator("nr")(channels))[:, 1]
    assert found.mean() > 0.99 * risnet.rate_bound(channels)[:, 1].mean()


def _turn_users(channels, generator):
    phases = torch.randn(channels.ris.shape[:2], generator=generator, dtype=channels.dtype).sgn()
    pairs = phases[:, :, None] * phases[:, None]
    return channels.replace(
        ris=channels.ris * phases[..., None, None], direct=channels.direct * pairs[..., None, None]
    )


def _shuffle_elements(channels, generator):
    order = torch.cat([8 * g + torch.randperm(8, generator=generator) for g in range(2)])
    return channels.replace(ris=channels.ris[:, :, order])


def _change_unit(channels, _):
    return channels.replace(power=1e3 * channels.power, noise=1e3 * channels.noise)


@pytest.mark.parametrize(
    ("change", "tolerance"), [(_turn_users, 3e-3), (_shuffle_elements, 3e-3), (_change_unit, 1e-5)]
)
def test_the_mean_rate_is_invariant(kind, change, tolerance):
    """The heads' starts are fixed, so under the first two changes only the mean is kept."""
    channels = risnet.Scenario(16, None, power_dbm=30).sample(512, seed=2)
    model = risnet.load_configurator(kind, group_size=None if kind == "d" else 8)
    changed = change(channels, torch.Generator().manual_seed(0))
    before, after = (_sum_rates(model, each).mean().item() for each in (channels, changed))
    assert after == pytest.approx(before, rel=tolerance)


def test_an_answer_does_not_depend_on_the_batch(kind):
    channels, model = risnet.Scenario().sample(8, seed=3), risnet.load_configurator(kind)
    torch.testing.assert_close(_sum_rates(model, channels[5]), _sum_rates(model, channels)[5:6])


@pytest.mark.parametrize(
    ("settings", "group_size"),
    [
        ({}, None),
        ({"antennas": 2, "direct_links": True, "blockage_db": 20}, None),
        ({"angles": None, "users": 4, "weights": (0.1, 0.2, 0.3, 0.4)}, 4),
        ({"angles": (40, 100), "structural_scattering": False}, 8),
    ],
)
def test_the_kernel_computes_the_torch_network(kind, settings, group_size):
    channels = risnet.Scenario(**settings, power_dbm=30).sample(16, seed=4)
    model = risnet.load_configurator(kind, group_size=None if kind == "d" else group_size)
    compiled = _sum_rates(model, channels)
    model.compiled = False
    plain = _sum_rates(model, channels)
    assert not torch.equal(compiled, plain)  # Single precision against double: two paths ran.
    torch.testing.assert_close(compiled, plain, rtol=1e-3, atol=0)


def _noisy(architecture, objective):
    """A network in which every correction is at work."""
    torch.manual_seed(0)
    model = Unrolled(architecture, objective)
    for parameter in model.parameters():
        parameter.data += 0.05 * torch.randn_like(parameter)
    return model


@pytest.mark.parametrize("objective", ["sum_rate", "min_rate"])
@pytest.mark.parametrize(
    ("system", "streams", "nmse_db"),
    [("circulator", 6, None), ("downlink", 5, -15), ("uplink", 3, None), ("mimo", 2, -15)],
)
def test_the_kernel_computes_the_torch_network_on_any_links(
    kind, objective, system, streams, nmse_db
):
    channels = WideMix([system], [8], [streams], [25]).sample(3, seed=1)
    model, values = _noisy(risnet.Architecture(kind, 4 if kind == "r" else None), objective), []
    for model.compiled in (True, False):
        with torch.no_grad():
            found = model(channels, nmse_db)
        values.append(risnet.objective_value(channels, found, objective))
        assert found.constraint_error(model.architecture).max() < 1e-9
        if system in ("downlink", "mimo"):
            assert (found.precoders.abs().square().sum((1, 2)) <= 1 + 1e-9).all()
    assert not torch.equal(*values)
    torch.testing.assert_close(*values, rtol=5e-3, atol=0)


@pytest.mark.parametrize(
    ("system", "kind", "elements", "settings", "nmse_db"),
    [
        ("downlink", "nr", 32, {"structural_scattering": True}, None),
        ("downlink", "r", 32, {"blockage_db": 5, "rician_factor": 0}, -15),
        ("downlink", "nr", 32, {"direct_links": False}, None),
        ("uplink", "r", 32, {}, None),
        ("mimo", "nr", 32, {"users": 1, "antennas": 18, "streams": 2}, None),
        ("uplink", "d", 4, {}, -15),
        ("downlink", "d", 4, {}, None),
    ],
)
def test_the_span_of_a_large_array_loses_nothing_that_matters(
    system, kind, elements, settings, nmse_db, monkeypatch
):
    settings = {"users": 2, "direct_links": True, "blockage_db": 20} | settings
    links = risnet.LinkScenario(system, elements=elements, base_antennas=20, **settings)
    links, model = links.sample(4, seed=0), risnet.load_configurator(kind)
    assert max(in_span(links, model.architecture).system.direct.shape[-2:]) <= 12
    with torch.no_grad():
        short = model(links, nmse_db)
        monkeypatch.setattr(
            network, "in_span", lambda *given: FewerAntennas(*given, lambda *_: None)
        )
        long = model(links, nmse_db)
    check_feasible(links, short, model.architecture)
    assert risnet.rates(links, short).mean() > 0.995 * risnet.rates(links, long).mean()


def test_one_mimo_link_nears_its_capacity():
    links = risnet.LinkScenario("mimo", direct_links=False).sample(8, seed=0)
    gains = torch.linalg.svdvals(links.to_surface[:, 0]) * torch.linalg.svdvals(
        links.from_surface[:, 0]
    )
    floors = links.noise / links.power / gains.square()
    level = ((1 + floors.cumsum(-1)) / torch.arange(1, floors.shape[1] + 1)).amin(-1, keepdim=True)
    capacity = (level / floors).clamp(min=1).log2().sum(-1)
    found = _sum_rates(risnet.load_configurator("nr"), links)
    assert (found <= capacity + 1e-6).all()
    assert found.mean() > 0.97 * capacity.mean()


def test_a_min_rate_model_serves_every_counted_link(kind):
    channels = risnet.Scenario(angles=None).sample(16, seed=0)
    model = risnet.load_configurator(kind, objective="min_rate")
    for each in (channels, channels.replace(weights=[1, 0, 1])):
        with torch.no_grad():
            found = risnet.objective_value(each, model(each), "min_rate")
        solution = risnet.solve(each, model.architecture, objective="min_rate")
        assert found.mean() > 0.96 * risnet.objective_value(each, solution, "min_rate").mean()


@pytest.mark.parametrize(("kind", "power_dbm"), [("nr", 40), ("r", 20), ("d", 20)])
def test_knowing_the_error_beats_trusting_the_estimate(kind, power_dbm):
    truth = risnet.Scenario(power_dbm=power_dbm).sample(96, seed=6)
    model = risnet.load_configurator(kind)
    estimate = risnet.perturb(truth, -5, seed=6)
    with torch.no_grad():
        told = risnet.rates(truth, model(estimate, nmse_db=-5)).mean()
    robust = risnet.rates(truth, risnet.solve_robust(estimate, model.architecture, -5)).mean()
    trusting = risnet.rates(truth, risnet.solve(estimate, model.architecture)).mean()
    assert min(told, robust) > 1.01 * trusting
    with pytest.raises(risnet.InputError, match="cannot use the size"):
        risnet.load_configurator(f"{kind}_v1")(estimate, nmse_db=-5)


def test_the_expected_error_of_the_gains_is_the_simulated_one():
    one = risnet.LinkScenario("pairs", users=2, antennas=1, direct_links=True).sample(1, seed=0)
    known = one[torch.zeros(4000, dtype=torch.int64)]
    surface = risnet.solve(one, risnet.Architecture("nr"), "random").compact
    ones = torch.ones(4000, 2, 1)
    fixed = risnet.Configuration(surface, ones * known.power.sqrt().unsqueeze(-1), ones)
    change = risnet.gains(risnet.perturb(known, -5, seed=0), fixed) - risnet.gains(known, fixed)
    expected = error_powers(one, -5)[0]
    torch.testing.assert_close(change.abs().square().mean(0), expected, rtol=0.1, atol=0)


def test_uneven_draws_keep_their_place_in_the_batch():
    near = risnet.Scenario(distance=(5, 35, 35)).sample(2, seed=0)
    channels = risnet.Channels.cat([near, risnet.Scenario().sample(2, seed=0)])[[2, 0, 1, 3]]
    model = risnet.load_configurator("nr")
    alone = torch.cat([_sum_rates(model, channels[draw]) for draw in range(4)])
    torch.testing.assert_close(_sum_rates(model, channels), alone, rtol=1e-4, atol=0)


def test_a_state_of_a_v1_model_loads_into_a_new_network_and_grows():
    channels, first = risnet.Scenario().sample(4, seed=0), risnet.load_configurator("nr_v1")
    model = Unrolled(risnet.Architecture("nr"))
    held = list(model.parameters())
    model.load_state_dict(first.state_dict())
    assert all(a is b for a, b in zip(held, model.parameters(), strict=True))
    assert torch.equal(_sum_rates(model, channels), _sum_rates(first, channels))
    model.grow()
    features, context = torch.randn(2, 3, 20), torch.rand(11)
    torch.testing.assert_close(
        model.controller(features, context), first.controller(features, context)
    )
    assert model.takes_error


def test_a_shipped_model_stays_single_under_a_default_of_double():
    torch.set_default_dtype(torch.float64)
    try:
        model = risnet.load_configurator("nr")
    finally:
        torch.set_default_dtype(torch.float32)
    assert {weight.dtype for weight in model.parameters()} == {torch.float32}


def test_perturbed_trials_estimate_the_gradient_and_leave_the_weights():
    torch.manual_seed(0)
    weights, slope = torch.nn.Parameter(torch.zeros(4)), torch.tensor([1.0, -2.0, 0.0, 0.5])
    perturbed_loss(lambda: (50 + weights @ slope).view(1), [weights], 500, 0.04).backward()
    assert torch.cosine_similarity(-weights.grad, slope, 0) > 0.98
    assert not weights.any()


def test_the_gradient_by_the_channels_is_right(kind):
    channels = risnet.Scenario(elements=4, power_dbm=40).sample(1, seed=5)
    model, scale = risnet.load_configurator(kind).double(), channels.ris.abs().mean()

    def sum_rate(ris):
        return risnet.rates(channels, model(channels.replace(ris=scale * ris))).sum()

    ris = (channels.ris / scale).requires_grad_()
    assert torch.autograd.gradcheck(sum_rate, ris, eps=1e-7, rtol=1e-3, fast_mode=True)


@pytest.mark.parametrize("compiled", [True, False])
def test_the_default_device_does_not_matter(compiled):
    channels = risnet.Scenario(elements=7, angles=(20, 70), antennas=2).sample(2, seed=0)
    model = Unrolled(risnet.Architecture("nr"), layers=2, heads=5)  # Sizes that nothing has cached.
    model.compiled = compiled
    with torch.device("meta"):
        found = _sum_rates(model, channels)
    assert found.equal(_sum_rates(model, channels))


def test_a_dead_user_with_two_antennas_leaves_the_gradient_finite():
    channels = risnet.Scenario(elements=4, antennas=2).sample(2, seed=0, dtype=torch.complex64)
    ris = channels.ris * torch.tensor([0, 1, 1]).view(3, 1, 1)
    model = Unrolled(risnet.Architecture("nr"), layers=2, heads=3)
    model.loss(channels.replace(ris=ris, direct=0 * channels.direct)).backward()
    assert all(weight.grad.isfinite().all() for weight in model.parameters())


def test_a_call_in_inference_mode_does_not_spoil_training():
    channels = risnet.Scenario(elements=5, angles=(20, 70)).sample(2, seed=0)
    model = Unrolled(risnet.Architecture("nr"), layers=3, heads=3).double()
    with torch.inference_mode():
        model(channels)
    model.loss(channels).backward()
    assert model.controller.decide.weight.grad.abs().max() > 0


@pytest.mark.slow
def test_a_network_trained_on_min_rate_nears_the_solver(kind, tmp_path):
    train = [sys.executable, "-m", "risnet", "train", "objective=min_rate", "steps=100"]
    subprocess.run([*train, f"architecture={kind}", "hydra.run.dir=run"], cwd=tmp_path, check=True)
    model = risnet.load_configurator(tmp_path / "run" / "best.ckpt", objective="min_rate")
    channels = risnet.Scenario().sample(128, seed=7)
    solution = risnet.solve(channels, model.architecture, objective="min_rate")
    ours, solved = (risnet.rates(channels, each).amin(-1) for each in (model(channels), solution))
    assert ours.mean() > 0.9 * solved.mean()

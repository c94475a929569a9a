"""What every configurator promises."""

import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

import risnet
from risnet.learning import MLP, Unrolled
from risnet.system.objectives import OBJECTIVES


def _with_gradients(channels):
    return channels.replace(
        ris=channels.ris.clone().requires_grad_(), direct=channels.direct.clone().requires_grad_()
    )


def test_hard_channels_get_feasible_answers_and_finite_gradients(
    model_for, hard_channels, assert_feasible
):
    model, channels = model_for(hard_channels), _with_gradients(hard_channels)
    with torch.no_grad():
        assert_feasible(model(channels), channels, model.architecture)
    configuration = model(channels)
    assert_feasible(configuration, channels, model.architecture)
    risnet.rates(channels, configuration).sum().backward()
    if len(channels):
        model.loss(hard_channels).backward()
    for tensor in (channels.ris, channels.direct, *model.parameters()):
        assert tensor.grad is None or tensor.grad.isfinite().all()


def test_gradients_reach_the_weights_and_the_channels(model_for):
    truth = risnet.Scenario(elements=8).sample(4, seed=0)
    model, estimate = model_for(truth), _with_gradients(truth)
    risnet.rates(truth, model(estimate)).sum().backward()  # Only through the network.
    assert estimate.ris.grad.abs().max() > 0
    assert estimate.direct.grad.abs().max() > 0
    assert all(parameter.grad.abs().max() > 0 for parameter in model.parameters())


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    kind=st.sampled_from(["nr", "r", "d"]),
    users=st.integers(2, 5),
    antennas=st.integers(1, 3),
    groups=st.integers(1, 3),
    size=st.integers(1, 14),
    power_dbm=st.integers(-40, 80),
    direct=st.booleans(),
    structural=st.booleans(),
    dtype=st.sampled_from([torch.complex64, torch.complex128]),
)
def test_a_shipped_model_serves_any_system(
    assert_feasible, kind, users, antennas, groups, size, power_dbm, direct, structural, dtype
):
    scenario = risnet.Scenario(
        groups * size,
        None,
        antennas,
        power_dbm,
        users,
        direct_links=direct,
        structural_scattering=structural,
    )
    channels = scenario.sample(2, seed=size, dtype=dtype)
    model = risnet.load_configurator(kind, group_size=None if kind == "d" else size)
    with torch.no_grad():
        configuration = model(channels)
    assert_feasible(configuration, channels, model.architecture)
    assert (risnet.rates(channels, configuration) <= risnet.rate_bound(channels) * 1.001).all()


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_every_objective_gives_a_loss_to_train_on(objective):
    scenario = risnet.Scenario(elements=8, power_dbm=30, eve_angles=(45, 100, 135))
    model = Unrolled(risnet.Architecture("r"), objective)
    loss = model.loss(scenario.sample(4, seed=0, dtype=torch.complex64))
    loss.backward()
    assert -1 < loss < 0
    assert 0 < model.controller.decide.weight.grad.norm() < torch.inf


@pytest.mark.parametrize("network", [Unrolled, MLP])
@pytest.mark.parametrize("antennas", [1, 2])
def test_without_power_control_every_user_sends_at_full_power(network, antennas):
    channels = risnet.Scenario(antennas=antennas).sample(4, seed=0)
    sizes = {"antennas": antennas} if network is MLP else {}
    model = network(risnet.Architecture("d"), power_control=False, **sizes)
    for gradients in (True, False):
        with torch.set_grad_enabled(gradients):
            power = model(channels).precoders.abs().square().sum(-1)
        torch.testing.assert_close(power, channels.power, rtol=1e-9, atol=0)


def test_refining_never_loses_and_closes_the_gap(kind):
    channels = risnet.Scenario(32, None, power_dbm=35).sample(16, seed=0)
    with torch.no_grad():
        plain, refined = (
            risnet.rates(channels, risnet.load_configurator(kind, refine=steps)(channels)).sum(-1)
            for steps in (0, 20)
        )
    assert (refined >= plain - 1e-9).all()
    assert refined.mean() > plain.mean()


def test_autocast_does_not_reach_the_constraint(model_for, assert_feasible):
    channels = risnet.Scenario(elements=8).sample(2, seed=0, dtype=torch.complex64)
    model = model_for(channels)
    with torch.autocast("cpu", torch.bfloat16):
        configuration = model(channels)
    assert_feasible(configuration, channels, model.architecture)


def test_mistakes_are_named():
    channels = risnet.Scenario(elements=8).sample(1, seed=0)
    with pytest.raises(risnet.InputError, match=r"built for \[K, M, N\] = \[3, 16, 1\]"):
        MLP(risnet.Architecture("nr"))(channels)
    with pytest.raises(risnet.InputError, match="takes Channels or Links, got Tensor"):
        risnet.load_configurator("nr")(channels.ris)
    with pytest.raises(risnet.InputError, match="group_size=3 does not divide 8"):
        risnet.load_configurator("nr", group_size=3)(channels)
    with pytest.raises(risnet.InputError, match="expected an Architecture"):
        Unrolled("nr")

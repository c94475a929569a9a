import math

import numpy as np
import pytest
import torch

import risnet
from risnet.surface.linalg.maps import random_unitary
from risnet.system.gains import best_combiners


@pytest.mark.parametrize("model", ["structural", "plain"])
@pytest.mark.parametrize(("dtype", "error"), [(torch.complex128, 1e-9), (torch.complex64, 1e-4)])
def test_rates_match_the_reference_implementation(shared, model, dtype, error):
    data = np.load(shared / "cases" / "physics.npz")
    arrays = {n: data[n] for n in ("ris", "direct", "power", "noise", "eve_ris", "eve_direct")}
    channels = risnet.Channels(**arrays, structural_scattering=model == "structural").to(dtype)
    configuration = risnet.Configuration(data["scattering"], data["precoders"], data["combiners"])
    found = {
        "rates": risnet.rates(channels, configuration),
        "internal": risnet.secrecy_rates(channels, configuration, "internal"),
        "external": risnet.secrecy_rates(channels, configuration, "external"),
    }
    for name, values in found.items():
        assert values.dtype == dtype.to_real()
        np.testing.assert_allclose(values, data[f"{name}_{model}"], rtol=0, atol=error)


def arbitrary(users=3, elements=4, antennas=2):
    generator = torch.Generator().manual_seed(0)

    def normal(*shape):
        return torch.randn(2, users, *shape, generator=generator, dtype=torch.complex128)

    channels = risnet.Channels(
        normal(elements, antennas),
        normal(users, antennas, antennas),
        noise=torch.linspace(0.5, 2, users),
        eve_ris=0.1 * normal(elements),
    )
    matrix = random_unitary((2, elements, elements), generator)
    return channels, risnet.Configuration(matrix, normal(antennas), normal(antennas))


@pytest.mark.parametrize("users", [2, 3, 5])
def test_rates_follow_the_equation(users):
    channels, configuration = arbitrary(users)
    ris, direct = channels.ris[1], channels.direct[1]
    v, w = configuration.precoders[1], configuration.combiners[1]
    surface = configuration.scattering[1] - torch.eye(4)
    for k in range(users):
        heard = [
            abs(w[k].conj() @ (direct[k, i] + ris[k].T @ surface @ ris[i]) @ v[i]) ** 2
            for i in range(users)
        ]
        rest = sum(heard) - heard[k - 1] + channels.noise[1, k] * w[k].norm() ** 2
        expected = math.log2(1 + heard[k - 1] / rest)
        assert risnet.rates(channels, configuration)[1, k] == pytest.approx(expected)


def test_an_ideal_circulator_leaks_nothing():
    channels = risnet.Channels(torch.eye(3).view(1, 3, 3, 1), None, 7, [1, 7, 1], False)
    configuration = risnet.Configuration(
        torch.eye(3).roll(1, 0), torch.full((1, 3, 1), 7**0.5), torch.ones(1, 3, 1)
    )
    expected = torch.tensor([[3.0, 1.0, 3.0]])
    torch.testing.assert_close(risnet.rates(channels, configuration), expected)
    torch.testing.assert_close(risnet.secrecy_rates(channels, configuration), expected)
    torch.testing.assert_close(risnet.rate_bound(channels), expected)


def test_gradients():
    channels, given = arbitrary(elements=2)

    def measure(ris, matrix, precoders, combiners):
        pair = channels.replace(ris=ris), risnet.Configuration(matrix, precoders, combiners)
        return risnet.rates(*pair) + risnet.secrecy_rates(*pair, "external")

    inputs = (channels.ris, given.scattering, given.precoders, given.combiners)
    inputs = [tensor.clone().requires_grad_() for tensor in inputs]
    assert torch.autograd.gradcheck(measure, inputs, fast_mode=True)


def test_no_combiner_beats_mmse():
    channels, given = arbitrary()
    channels = channels.replace(ris=0 * channels.ris, noise=1)
    best = best_combiners(channels.direct.roll(1, 2), given.precoders.roll(1, 1))

    def measure(combiners):
        configuration = risnet.Configuration(given.scattering, given.precoders, combiners)
        return risnet.rates(channels, configuration)

    for step in (1e-3, -1e-3, 1e-3j, 1):
        assert (measure(best + step * given.combiners) < measure(best)).all()


def test_mistakes_are_named():
    channels, configuration = arbitrary()
    with pytest.raises(risnet.InputError, match="does not fit"):
        risnet.rates(channels[0], configuration)
    with pytest.raises(risnet.InputError, match="did you mean 'external'"):
        risnet.secrecy_rates(channels, configuration, "extern")
    with pytest.raises(risnet.InputError, match="have none"):
        risnet.secrecy_rates(channels.replace(eve_ris=None), configuration, "external")

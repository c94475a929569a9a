"""Channels as a paper writes them."""

import numpy as np
import pytest
import torch

import risnet
from risnet import InputError, Links

RANDOM = np.random.default_rng(0)
G, H, D = (RANDOM.normal(size=(5, *shape)) for shape in ((8, 4), (3, 8), (3, 4)))


@pytest.mark.parametrize(
    ("matrices", "draws"), [((G, H, D), 5), ((G[0], H, D), 5), ((G[0], H[0], D[0]), 1)]
)
def test_a_downlink_is_d_plus_h_phi_g(matrices, draws):
    links, phi = Links(*matrices, power_dbm=30, noise_dbm=[0, 10, 20]), np.diag(1j ** np.arange(8))
    precoders = RANDOM.normal(size=(draws, 3, 4))
    answer = risnet.Configuration(phi, precoders, np.ones((draws, 3, 1)))
    g, h, d = matrices
    expected = (d + h @ phi @ g) @ precoders.mT / np.sqrt([[1e-3], [1e-2], [1e-1]])
    np.testing.assert_allclose(risnet.gains(links, answer), expected)
    assert links.power.tolist() == [[1]] * draws


def test_a_level_in_dbm_replaces_one_in_watts():
    channels = risnet.Channels(torch.ones(1, 3, 4, 1, dtype=torch.complex128), power=2)
    assert channels.replace(power_dbm=10).power.unique().item() == pytest.approx(0.01)
    assert channels.replace(noise_dbm=-90).power.unique().item() == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"power": 1.0, "power_dbm": 30}, "one setting in two units"),
        ({"from_surface": H.mT}, r"\[K, M\]"),
        ({"from_surface": H[:2]}, "each of 5 draws"),
        ({"direct": D.mT}, r"\[K, Nt\] = \[3, 4\]"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        Links(**{"to_surface": G, "from_surface": H} | arguments)

"""Every formula against plain loops, with no two powers, noises or weights alike."""

import numpy as np
import pytest
import torch

import risnet
from risnet import Channels, Configuration, InputError, Links

RANDOM = np.random.default_rng(0)
K, M, N = 4, 5, 2


def normal(*shape):
    return RANDOM.normal(size=(*shape, 2)) @ [1, 1j]


RIS, DIRECT, EVE_RIS, EVE_DIRECT = (
    normal(K, M, N),
    normal(K, K, N, N),
    normal(K, M),
    normal(K, K, N),
)
DIRECT[np.arange(K), np.arange(K) - 1] *= 60  # So that the secrecy rates are not all zero.
POWER, NOISE, WEIGHTS = RANDOM.uniform(0.2, 5, (3, K))
PHI, V, W = np.linalg.qr(normal(M, M)).Q, normal(K, N), normal(K, N)
CONFIGURATION = Configuration(PHI, V[None], W[None])


def circulator(structural):
    arrays = (RIS[None], DIRECT[None], POWER, NOISE, structural, EVE_RIS[None], EVE_DIRECT[None])
    return Channels(*arrays, WEIGHTS)


def decoded(row, stream):
    powers = abs(np.asarray(row)) ** 2
    return np.log2(1 + powers[stream] / (np.delete(powers, stream).sum() + 1))


@pytest.mark.parametrize("structural", [True, False])
def test_the_circulator(structural):
    channels, surface = circulator(structural), PHI - structural * np.eye(M)
    gains, eves, bound = np.zeros((K, K), complex), np.zeros((K, K), complex), np.zeros(K)
    for k in range(K):
        for i in range(K):
            heard = (DIRECT[k, i] + RIS[k].T @ surface @ RIS[i]) @ V[i]
            gains[k, i] = W[k].conj() @ heard / np.linalg.norm(W[k]) / NOISE[k] ** 0.5
            eves[k, i] = (EVE_DIRECT[k, i] + EVE_RIS[k] @ surface @ RIS[i]) @ V[i] / NOISE[k] ** 0.5
        fixed = DIRECT[k, k - 1] - structural * RIS[k].T @ RIS[k - 1]
        norms = [np.linalg.norm(matrix, 2) for matrix in (RIS[k], RIS[k - 1], fixed)]
        bound[k] = np.log2(1 + (norms[0] * norms[1] + norms[2]) ** 2 * POWER[k - 1] / NOISE[k])
    senders = [(k - 1) % K for k in range(K)]
    rates = np.array([decoded(gains[k], s) for k, s in enumerate(senders)])
    inside = [
        sum(decoded(gains[i], s) for i in range(K) if i not in (k, s))
        for k, s in enumerate(senders)
    ]
    internal = (rates - inside).clip(0)
    external = (rates - [decoded(eves[s], s) for s in senders]).clip(0)
    assert min(internal.max(), external.max()) > 0.5

    pair = channels, CONFIGURATION
    for found, expected in [
        (risnet.gains(*pair), gains),
        (risnet.rates(*pair), rates),
        (risnet.rate_bound(channels), bound),
        (risnet.secrecy_rates(*pair, "internal"), internal),
        (risnet.secrecy_rates(*pair, "external"), external),
        (risnet.objective_value(*pair), WEIGHTS @ rates),
        (risnet.objective_value(*pair, "min_rate"), rates.min()),
        (
            risnet.objective_value(*pair, "proportional_fair"),
            np.prod(rates ** (WEIGHTS / sum(WEIGHTS))),
        ),
        (risnet.objective_value(*pair, "internal_secrecy"), WEIGHTS @ internal),
        (risnet.objective_value(*pair, "external_secrecy"), WEIGHTS @ external),
        (risnet.objective_value(*pair, lambda matrix: matrix[:, 0, 1].real), gains[0, 1].real),
    ]:
        np.testing.assert_allclose(found[0], expected, rtol=1e-10)


@pytest.mark.parametrize("structural", [True, False])
def test_any_links(structural):
    streams = [(1, 0), (0, 2), (1, 2), (1, 2)]
    to, back, direct, v, w = normal(2, M, 3), normal(3, 2, M), normal(3, 2, 2, 3), normal(4, 3), W
    links = Links(
        to[None], back[None], direct[None], POWER[:2], NOISE[:3], streams, WEIGHTS, structural
    )
    gains, bound = np.zeros((4, 4), complex), np.zeros(4)
    for s, (own, r) in enumerate(streams):
        for j, (t, _) in enumerate(streams):
            channel = direct[r, t] + back[r] @ (PHI - structural * np.eye(M)) @ to[t]
            gains[s, j] = w[s].conj() @ channel @ v[j] / np.linalg.norm(w[s]) / NOISE[r] ** 0.5
        fixed = direct[r, own] - structural * back[r] @ to[own]
        norms = [np.linalg.norm(matrix, 2) for matrix in (back[r], to[own], fixed)]
        bound[s] = np.log2(1 + (norms[0] * norms[1] + norms[2]) ** 2 * POWER[own] / NOISE[r])
    pair, rates = (
        (links, Configuration(PHI, v[None], w[None])),
        [decoded(gains[s], s) for s in range(4)],
    )
    np.testing.assert_allclose(risnet.gains(*pair)[0], gains)
    np.testing.assert_allclose(risnet.rates(*pair)[0], rates)
    np.testing.assert_allclose(risnet.rate_bound(links)[0], bound)
    np.testing.assert_allclose(risnet.objective_value(*pair)[0], WEIGHTS @ rates)


def test_a_circulator_as_links_has_the_same_rates():
    channels = circulator(True)
    by_stream = Configuration(PHI, np.roll(V, 1, 0)[None], W[None])
    expected = risnet.rates(channels, CONFIGURATION)
    torch.testing.assert_close(risnet.rates(channels.links(), by_stream), expected)
    torch.testing.assert_close(risnet.rate_bound(channels.links()), risnet.rate_bound(channels))


@pytest.mark.parametrize(
    ("sizes", "streams"),
    [
        ((1, 2, 4, 1), ((0, 0), (0, 1))),
        ((2, 1, 1, 4), ((0, 0), (1, 0))),
        ((1, 1, 3, 2), ((0, 0), (0, 0))),
        ((2, 2, 2, 2), ((0, 0), (1, 1))),
    ],
)
def test_default_streams(sizes, streams, random_links):
    assert random_links(*sizes).streams == streams


def test_errors_have_their_size_on_each_side(random_links):
    links = random_links(1, 2, 4, 2, elements=64, draws=16)
    estimate = risnet.perturb(links, -20, seed=0)
    for name in ("to_surface", "from_surface", "direct"):
        true = getattr(links, name)
        assert (getattr(estimate, name) - true).norm() / true.norm() == pytest.approx(0.1, rel=0.1)


def test_mistakes_with_links_are_named(random_links):
    links = random_links(2, 2, 1, 1)
    answer = risnet.solve(links, risnet.Architecture("d"), "random")
    for message, call in {
        "needs eavesdroppers": lambda: risnet.secrecy_rates(links, answer, "external"),
        "who sends to whom": lambda: random_links(2, 3, 1, 1),
        r"streams\[0\] is \(2, 0\)": lambda: links.replace(streams=[(2, 0)]),
        "pairs of whole numbers": lambda: links.replace(streams=[0, 1]),
        r"\[B, R, Nr, M\]": lambda: links.replace(from_surface=links.from_surface.mT),
        r"\[T\] = \[2\]": lambda: links.replace(power=[1, 2, 3]),
    }.items():
        with pytest.raises(InputError, match=message):
            call()

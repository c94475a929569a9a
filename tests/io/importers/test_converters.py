import itertools
from types import SimpleNamespace

import numpy as np
import pytest
import torch

from risnet.errors import InputError
from risnet.io import from_deepmimo, from_sionna


def numbered(*shape):
    return np.arange(np.prod(shape)).reshape(shape) * (1 + 2j)


RESPONSE = numbered(3, 1, 1, 8, 4, 1)


def test_sionna_with_the_surface_on_either_side():
    down = numbered(2, 3, 2, 1, 8, 4, 5)
    ris = from_sionna(down)
    assert ris.shape == (40, 3, 8, 2)
    for draw, (batch, time, tone) in enumerate(itertools.product(range(2), range(4), range(5))):
        for user in range(3):
            assert np.array_equal(ris[draw, user], down[batch, user, :, 0, :, time, tone].T)
    up = down.transpose(0, 3, 4, 1, 2, 5, 6)
    assert torch.equal(from_sionna(up, surface="rx"), ris)
    assert torch.equal(from_sionna(down, subcarrier=3), ris[3::5])
    assert torch.equal(from_sionna(down[0]), ris[:20])
    assert torch.equal(from_sionna((down[0].real, down[0].imag)), ris[:20])


def test_a_band_keeps_the_subcarriers_that_would_be_draws():
    down, between = numbered(2, 3, 2, 1, 8, 4, 5), numbered(2, 3, 2, 3, 2, 4, 5)
    for convert, array, options in [
        (from_sionna, down, {}),
        (from_sionna, down.transpose(0, 3, 4, 1, 2, 5, 6), {"surface": "rx"}),
        (from_sionna, between, {"surface": None, "cancellation_db": 20}),
        (from_deepmimo, numbered(3, 2, 6, 5, 8), {}),
    ]:
        folded = convert(array, **options)
        assert convert(array, band=True, **options).equal(folded.unflatten(0, (8, 5)))
        one = convert(array, band=True, subcarrier=2, **options)
        assert one.equal(folded[2::5, None])


def test_sionna_between_users():
    response = numbered(3, 2, 3, 2, 1, 5)
    direct = from_sionna(response, surface=None)
    assert direct.shape == (5, 3, 3, 2, 2)
    assert np.array_equal(direct[4, 2, 1], response[2, :, 1, :, 0, 4])


@pytest.mark.parametrize(("db", "factor"), [(0, 1), (40, 0.01), (np.inf, 0), (None, 1)])
def test_only_the_echo_is_cancelled(caplog, db, factor):
    response = numbered(3, 2, 3, 2, 1, 5)
    direct = from_sionna(response, surface=None, cancellation_db=db)
    assert np.array_equal(response, numbered(3, 2, 3, 2, 1, 5))
    for k, i in np.ndindex(3, 3):
        expected = response[k, :, i, :, 0, 4] * (factor if k == i else 1)
        np.testing.assert_allclose(direct[4, k, i], expected, rtol=1e-14)
    assert ("cancellation_db" in caplog.text) == (db is None)


def test_sionna_lists(caplog):
    response = numbered(2, 3, 1, 1, 8, 1, 5)
    assert torch.equal(from_sionna(list(response)), from_sionna(response))
    assert torch.equal(from_sionna(response[:, 0].tolist()), from_sionna(response[:, 0]))
    assert not caplog.text
    unit = response[0] / np.sqrt(np.mean(abs(response[0]) ** 2, (1, 3, 4, 5), keepdims=True))
    assert torch.equal(from_sionna([unit.real, unit.imag]), from_sionna(unit))
    assert "path loss is lost" in caplog.text


def test_deepmimo_time_steps_become_draws():
    channel = numbered(6, 2, 8, 5, 3)
    ris = from_deepmimo(channel)
    assert ris.shape == (15, 6, 8, 2)
    assert np.array_equal(ris[2 * 5 + 3, 4], channel[4, :, :, 3, 2].T)
    assert torch.equal(from_deepmimo(channel, subcarrier=3), ris[3::5])


def test_gradients_pass_through():
    response = torch.ones(3, 1, 1, 8, 1, 2, dtype=torch.complex64, requires_grad=True)
    from_sionna(response, subcarrier=0).real.sum().backward()
    assert response.grad.sum((0, 1, 2, 3, 4)).tolist() == [24, 0]


def test_deepmimo():
    channel = numbered(6, 2, 8, 5).astype(np.complex64)
    ris = from_deepmimo(channel)
    assert (ris.shape, ris.dtype) == ((5, 6, 8, 2), torch.complex64)
    assert np.array_equal(ris[3, 4], channel[4, :, :, 3].T)
    assert torch.equal(from_deepmimo(channel, subcarrier=-1), ris[4:])


@pytest.mark.parametrize(
    ("convert", "array", "options", "words"),
    [
        (from_sionna, numbered(3, 1, 8, 5), {}, "num_rx, num_rx_ant"),
        (from_sionna, numbered(2, 3, 1, 1, 8, 1, 5).real, {}, "is real"),
        (from_sionna, numbered(1, 8, 3, 1, 1, 5), {}, "num_tx=3"),
        (from_sionna, numbered(3, 1, 1, 8, 1, 5), {"surface": None}, "same users"),
        (from_sionna, (RESPONSE, np.ones((3, 1, 4))), {}, r"cir\(\) gives; pass .*cfr"),
        (from_sionna, ([RESPONSE.real] * 2, np.ones((3, 1, 1, 8, 4))), {}, r"cir\(\) gives"),
        (from_sionna, SimpleNamespace(cfr=None), {}, "paths themselves"),
        (from_sionna, (RESPONSE.real, RESPONSE.imag[:1]), {}, "parts of the same shape"),
        (from_sionna, [RESPONSE, RESPONSE, RESPONSE[:1]], {}, "3 arrays that differ"),
        (from_sionna, None, {}, "numeric array"),
        (from_sionna, RESPONSE, {"cancellation_db": 30}, "with surface=None"),
        (from_sionna, numbered(2, 1, 2, 1, 1, 1), {"surface": None, "cancellation_db": -3}, "0 or"),
        (from_deepmimo, [numbered(3, 1, 8, 5)] * 2, {}, r"base stations.*channel\[0\]"),
        (from_deepmimo, [numbered(3, 1, 8, 5), numbered(2, 1, 4, 5)], {}, "base stations"),
        (from_deepmimo, numbered(1, 8, 5), {}, "users, user antennas"),
        (from_deepmimo, numbered(3, 1, 8, 5), {"subcarrier": 5}, "from 0 to 4"),
        (from_deepmimo, numbered(3, 1, 8, 5) * np.nan, {}, "NaN"),
    ],
)
def test_wrong_arrays(convert, array, options, words):
    with pytest.raises(InputError, match=words):
        convert(array, **options)

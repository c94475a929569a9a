import math
from typing import NamedTuple

import numpy as np
import pytest

from risnet import _simd as simd
from risnet._accelerator import KernelError
from risnet._simd import Buffer, helper, kernel
from risnet._simd.algebra import mmse_combiner


@kernel
def elementary(x, results):
    for n in range(x.shape[0]):
        results[0, n] = simd.log(x[n])
        results[1, n] = simd.log1p(x[n])
        results[2, n] = simd.exp(simd.log(x[n]))


def test_elementary_functions_hold_over_the_whole_range():
    x, results = Buffer.real_lanes(100), Buffer.real_lanes(3, 100)
    x.array[:] = np.logspace(-25, 25, 800).reshape(100, 8)
    elementary(x, results)
    exact = x.array.astype(float)
    np.testing.assert_allclose(results.array, [np.log(exact), np.log1p(exact), exact], rtol=1e-5)


@kernel
def mixed(numbers, scratch, top):
    z = simd.splat(0j)
    for n in range(simd.WIDTH):
        z = simd.with_lane(z, n, numbers[0, n])
    scratch[0] = simd.where(z.real > 0, (2 - z) * z.conjugate() / (1 + simd.abs2(z)), -z * 3j)
    for n in range(simd.WIDTH):
        numbers[1][n] = simd.lane(scratch[0], n)
    top[0] = simd.largest(z.imag)


def test_complex_arithmetic_matches_numpy():
    numbers = np.random.default_rng(0).normal(size=(2, 16)).astype("f4").view("c8")
    z, top = numbers[0], np.empty(1)
    mixed(Buffer(numbers), Buffer.complex_lanes(1), Buffer(top))
    assert top == z.imag.max()
    expected = np.where(z.real > 0, (2 - z) * z.conj() / (1 + abs(z) ** 2), -z * 3j)
    np.testing.assert_allclose(numbers[1], expected, rtol=1e-5)


@kernel
def combine(heard, noise, covariance, combiner):
    mmse_combiner(heard, 1, 2, noise[0], covariance, combiner)


@pytest.mark.parametrize("antennas", [2, 5, 6, 24])
def test_the_mmse_combiner_of_either_system_is_the_formula(antennas):
    heard, noise = Buffer.complex_lanes(3, 1 + antennas), Buffer.real_lanes(1)
    heard.array[:] = np.random.default_rng(0).normal(size=heard.array.shape)
    noise.array[:] = np.logspace(-3, 4, simd.WIDTH)
    combiner = Buffer.complex_lanes(antennas)
    combine(heard, noise, Buffer.complex_lanes(antennas, antennas), combiner)
    waves = (heard.array[:, 1:, 0] + 1j * heard.array[:, 1:, 1]).T.astype(complex)
    covariance = waves @ waves.conj().mT + noise.array[0, :, None, None] * np.eye(antennas)
    expected = np.linalg.solve(covariance, waves[..., 2:])[..., 0]
    found = (combiner.array[:, 0] + 1j * combiner.array[:, 1]).T
    np.testing.assert_allclose(
        found, expected / np.linalg.norm(expected, axis=1)[:, None], atol=1e-3
    )


class Pair(NamedTuple):
    low: int
    high: int


@helper
def first_multiple(pair, factor=3, *, missing=-1):
    for n in range(*pair):
        if n % factor == 0:
            return n
    return missing


@helper
def counted(out):
    out[0] += 1
    return out[0] % 2 == 0


def tangled(a, b, rows):
    """Every construct that kernels have, in code that Python can run too."""
    out, pair = rows[0] if a > b else rows[1], Pair(min(a, b), high=max(a, b, 0))
    total, before, older = 0, 0, 1  # The sum turns from a whole number into a float.
    for n in range(pair.high, pair.low - 1, -1):
        if n == 2:
            continue
        for m in range(a, 2 * b, b - a if a != b else 1):
            if m * n > 20:
                break
            total += m / 4
        before, older = older, before + n
        n = 100  # This does not move the loop.
    out[1], out[2], out[3] = total, before, older
    out[4] = first_multiple(pair) + first_multiple(pair, 5, missing=7)
    out[5] = (a > 0 and counted(out)) or (b > 0 and not counted(out))
    out[6] = (a or b or 9) + (-2 < a <= b) + (a // 3) * (b % 4) + (a & 6 | b << 1 ^ ~a)
    steps = 0
    while True:
        steps += 1
        if steps**2 > abs(a * b):
            break
        if steps > 4:
            return
    z = (a + 2j).conjugate() * b
    out[7], out[8] = math.sqrt(steps) + z.imag, pair[steps % 2] + sum_of(*(a, b, 2.5)[1:])
    for _ in range(0):
        out[8] = never_compiled  # noqa: F821


@helper
def sum_of(x, y):
    return x + y


def test_control_flow_means_what_it_means_in_python():
    compiled = kernel(tangled)
    for a in range(-7, 8):
        for b in range(-7, 8):
            expected, found = np.zeros((2, 2, 9))
            tangled(a, b, expected)
            compiled(a, b, Buffer(found))
            np.testing.assert_allclose(found, expected, err_msg=f"{a}, {b}")


def sometimes_unset(out):
    if out[0]:
        value = 1.0
    out[0] = value


def of_two_types(out):
    value = 0.0
    for _ in range(out.shape[0]):
        value = value + simd.splat(1.0)


def with_a_list(out):
    out[0] = [1][0]


def with_a_result(out):
    return out[0]


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (sometimes_unset, r"test_simd.py:\d+: .*value needs a value of one type"),
        (of_two_types, "value needs a value of one type"),
        (with_a_list, "kernels have no List"),
        (with_a_result, "returns nothing"),
    ],
)
def test_what_cannot_be_compiled_is_named(function, message):
    with pytest.raises(KernelError) as caught:
        kernel(function)(Buffer(np.ones(1)))
    with pytest.raises(Exception, match=message):
        raise caught.value.__cause__


def add_one(out):
    out[0] += 1


def test_a_file_edited_after_its_import_is_not_compiled(monkeypatch):
    monkeypatch.setattr(add_one, "__code__", add_one.__code__.replace(co_consts=(None, 0, 2)))
    with pytest.raises(KernelError) as caught:
        kernel(add_one)(Buffer(np.ones(1)))
    assert "has changed since it was imported" in str(caught.value.__cause__)


def test_compiling_is_announced_and_loading_is_not(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    for _ in range(2):
        kernel(title="a sum", seconds=1)(add_one)(Buffer(np.ones(1)))
    assert caplog.messages == [
        "risnet is compiling a sum. That takes about 1 s. Later runs load it from disk."
    ]

"""The solver on other groups' downlink and MIMO results."""

import pytest

import risnet
from benchmarks import published

SIZES = published.YAHYA_ELEMENTS
# What examples/downlink.py finds with Adam on the layer, by group size, at each of SIZES.
EXAMPLE = {
    1: (0.6246, 1.4587, 2.2919, 2.9660, 3.6100, 4.2913, 4.9895, 5.6680),
    2: (0.7150, 1.6695, 2.5750, 3.5024, 4.4829, 5.3592, 6.1531, 6.8359),
    None: (0.7982, 1.9156, 3.2248, 4.4531, 5.5290, 6.4832, 7.3111, 8.0354),
}
ROUNDING = 1e-4


def sum_rates(point):
    links, architecture, _ = point
    solution = risnet.solve(links, architecture)
    assert solution.constraint_error(architecture).max() < 1e-9
    assert (solution.precoders.abs().square().sum((1, 2)) <= links.power[:, 0] * (1 + 1e-9)).all()
    return risnet.rates(links, solution).sum(-1)


@pytest.mark.parametrize(
    "elements",
    [m if m == 16 else pytest.param(m, marks=pytest.mark.slow) for m in SIZES],
)
@pytest.mark.parametrize("group_size", EXAMPLE)
def test_yahya_et_als_downlink(shared, group_size, elements):
    point = published.yahya(shared / "data" / "downlink", elements, group_size)
    found = sum_rates(point).mean().item()
    assert point.sum_rate <= found <= 1.1 * point.sum_rate
    assert found >= EXAMPLE[group_size][SIZES.index(elements)] - ROUNDING


@pytest.mark.slow
@pytest.mark.parametrize("group_size", published.ZHAO_RATES)
def test_zhao_et_als_mimo_link(group_size):
    point = published.zhao(group_size)
    found = sum_rates(point)
    assert point.sum_rate - published.sampling_error(found) <= found.mean() <= 1.1 * point.sum_rate

"""The solver on other groups' downlink and MIMO results."""

import numpy as np
import pytest
import scipy.io
import torch

import risnet
from risnet import Architecture

SIZES = range(8, 65, 8)
# What examples/downlink.py finds with Adam on the layer, by group size, at each of SIZES.
EXAMPLE = {
    1: (0.6246, 1.4587, 2.2919, 2.9660, 3.6100, 4.2913, 4.9895, 5.6680),
    2: (0.7150, 1.6695, 2.5750, 3.5024, 4.4829, 5.3592, 6.1531, 6.8359),
    None: (0.7982, 1.9156, 3.2248, 4.4531, 5.5290, 6.4832, 7.3111, 8.0354),
}
ROUNDING = 1e-4


def sum_rates(links, group_size):
    architecture = Architecture("d") if group_size == 1 else Architecture("nr", group_size)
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
    data = scipy.io.loadmat(shared / "data" / "downlink" / "res_benchmarks_R_vs_N.mat")
    to_surface = np.stack(data["W_all"][0])[:, None, :elements]
    from_surface = np.stack(data["H_all"][0])[:, :, None, :elements]
    links = risnet.Links(to_surface, from_surface, None, data["P_tx"].item(), data["N0"].item())
    found = sum_rates(links, group_size).mean().item()
    assert found >= data["R"][6 + list(EXAMPLE).index(group_size), SIZES.index(elements)]
    assert found >= EXAMPLE[group_size][SIZES.index(elements)] - ROUNDING


@pytest.mark.slow
@pytest.mark.parametrize(("group_size", "published"), [(1, 15.87), (4, 18.30), (128, 20.91)])
def test_zhao_et_als_mimo_link(group_size, published):
    generator = torch.Generator().manual_seed(0)

    def rayleigh(gain_db, *shape):
        fading = torch.randn(100, *shape, generator=generator, dtype=torch.complex128)
        return 10 ** (gain_db / 20) * fading

    channels = rayleigh(-54, 1, 128, 4), rayleigh(-46, 1, 4, 128), rayleigh(-65, 1, 1, 4, 4)
    found = sum_rates(risnet.Links(*channels, power=1, noise=10**-7.5), group_size)
    # Their mean is of 100 other draws, so the difference has twice the variance of ours.
    error = 1.96 * found.std() * (2 / len(found)) ** 0.5
    assert published - error <= found.mean() <= 1.05 * published

"""Other groups' links, with the sum-rates that they published in bit/s/Hz."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy.io
import torch
from torch import Tensor

from risnet import Architecture, Links

YAHYA_FILE = "res_benchmarks_R_vs_N.mat"
YAHYA_ELEMENTS = range(8, 65, 8)
YAHYA_GROUPS = (1, 2, None)  # In the order of the workspace's rows for joint optimisation.
ZHAO_RATES = {1: 15.87, 4: 18.30, 128: 20.91}  # By group size.
ZHAO_DRAWS = 100


class Published(NamedTuple):
    links: Links
    architecture: Architecture
    sum_rate: float


def yahya(folder: Path, elements: int, group_size: int | None) -> Published:
    """The two-user downlink of Yahya et al. (arXiv:2408.09887), on their own 100 draws."""
    names = ("W_all", "H_all", "P_tx", "N0", "R")
    data = scipy.io.loadmat(folder / YAHYA_FILE, variable_names=names)
    to_surface = np.stack(data["W_all"][0])[:, None, :elements]
    from_surface = np.stack(data["H_all"][0])[:, :, None, :elements]
    links = Links(to_surface, from_surface, None, data["P_tx"].item(), data["N0"].item())
    rate = data["R"][6 + YAHYA_GROUPS.index(group_size), YAHYA_ELEMENTS.index(elements)]
    return Published(links, _unitary(group_size), float(rate))


def zhao(group_size: int, draws: int = ZHAO_DRAWS) -> Published:
    """The 4×4 MIMO link of Zhao, Li, Clerckx and Franceschetti, on new draws of its fading."""
    generator = torch.Generator().manual_seed(0)

    def rayleigh(gain_db: float, *shape: int) -> Tensor:
        fading = torch.randn(draws, *shape, generator=generator, dtype=torch.complex128)
        return 10 ** (gain_db / 20) * fading

    channels = rayleigh(-54, 1, 128, 4), rayleigh(-46, 1, 4, 128), rayleigh(-65, 1, 1, 4, 4)
    links = Links(*channels, power=1, noise=10**-7.5)
    return Published(links, _unitary(group_size), ZHAO_RATES[group_size])


def sampling_error(sum_rates: Tensor) -> float:
    """Half the 95% interval of the difference between our mean and Zhao et al.'s."""
    return float(1.96 * sum_rates.std() * (1 / len(sum_rates) + 1 / ZHAO_DRAWS) ** 0.5)


def _unitary(group_size: int | None) -> Architecture:
    return Architecture("d") if group_size == 1 else Architecture("nr", group_size)

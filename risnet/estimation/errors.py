"""A statistical model of imperfect channel knowledge."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import torch
from torch import Tensor

from risnet.estimation.uncertainty import ESTIMATED, error_ratio
from risnet.system.arrays import seeded_generator
from risnet.system.base import AnySystem, check_system, coupling_of, map_arrays


def perturb(channels: AnySystem, nmse_db: float, seed: int | None = None) -> AnySystem:
    """Add Gaussian errors with a given normalised mean square error, E‖ĥ − h‖² / ‖h‖².

    The ratio holds in every draw for each matrix, such as `ris[k]`, `to_surface[t]` or
    `direct[k, i]`, so weak users are known as well as strong ones and an absent link stays absent.
    The errors are independent, also between subcarriers or fading samples, and circularly
    symmetric. A circulator's eavesdroppers are left as they are. Under coupling the errors at the
    surface have a covariance in proportion to Re Z, as any field that reaches the array does; the
    coupling itself is known exactly.

    Args:
        channels: The true `Channels` or `Links`.
        nmse_db: The ratio in dB; −inf for no error.
        seed: Fixes the errors. It may be the seed that drew the channels. torch's global
            generator is never used.

    Example:
        >>> import risnet
        >>> channels = risnet.Scenario(elements=256).sample(16, seed=0)
        >>> error = risnet.perturb(channels, nmse_db=-20, seed=0).ris - channels.ris
        >>> round(float(error.norm() / channels.ris.norm()), 2)
        0.1
    """
    check_system("perturb", channels)
    generator = error_generator(seed)
    return with_errors(channels, nmse_db, lambda shape: unit_errors(shape, generator))


def with_errors(
    system: AnySystem, nmse_db: float, normal: Callable[[torch.Size], Tensor]
) -> AnySystem:
    """`perturb`, with the CN(0, 1) numbers that `normal` gives for each array's shape."""
    error_ratio(nmse_db)
    coupling = coupling_of(system)

    def disturbed(name: str, links: Tensor) -> Tensor:
        if name not in ESTIMATED:
            return links
        norm = torch.linalg.vector_norm(links, dim=(-2, -1), keepdim=True)
        deviation = 10 ** (nmse_db / 20) * norm / math.sqrt(links.shape[-2:].numel())
        errors = normal(links.shape)
        if coupling and name != "direct":
            along = -1 if name == "from_surface" else -2
            errors = coupling.correlate(errors.transpose(along, -1)).transpose(along, -1)
        return links + deviation * errors.to(links)

    return map_arrays(system, disturbed)


def unit_errors(
    shape: Sequence[int], generator: torch.Generator, dtype: torch.dtype = torch.complex128
) -> Tensor:
    """Independent CN(0, 1) numbers, on the CPU."""
    return torch.randn(shape, generator=generator, dtype=dtype, device=generator.device)


def error_generator(seed: int | None) -> torch.Generator:
    """A private generator, independent of the one that `Scenario.sample` makes from `seed`.

    With the same stream, the errors would be a copy of the fading.
    """
    entropy = np.random.SeedSequence(seeded_generator(seed).initial_seed(), spawn_key=(0xC51,))
    return seeded_generator(int(entropy.generate_state(1)[0]))

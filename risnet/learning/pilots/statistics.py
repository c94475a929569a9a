"""Statistics of training draws, and complex values in modules whose state must be real."""

import torch
from torch import Tensor

from risnet.system.arrays import squared_magnitude

_ALIKE = 10  # Means within this many sampling variances of each other are taken to be one.


def terminal_means(samples: Tensor) -> Tensor:
    """The mean of `samples` [B, K, ...] for each of K terminals, pooled if they are alike.

    Pooling makes the network treat exchangeable users exactly alike.
    """
    means = samples.mean(0)
    pooled = means.mean(0, keepdim=True)
    sampling_variance = (samples - means).abs().square().mean() / len(samples)
    alike = (means - pooled).abs().square().mean() <= _ALIKE * sampling_variance
    return pooled.expand_as(means) if alike else means


def mean_power(values: Tensor, dim: int | tuple[int, ...] | None = None) -> Tensor:
    """The mean of |values|² over `dim`."""
    return squared_magnitude(values).mean(dim)


def as_complex(pairs: Tensor, like: Tensor) -> Tensor:
    """Pairs of real numbers [..., 2] as complex ones, in the precision of `like`."""
    return torch.view_as_complex(pairs.to(like.dtype.to_real()).contiguous())


def as_pairs(values: Tensor) -> Tensor:
    """The inverse of `as_complex`."""
    return torch.view_as_real(values.resolve_conj())

"""A Gaussian prior on channels, learned from other draws of the same place."""

from typing import NamedTuple, Self

import torch
from torch import Tensor

from risnet.system.arrays import squared_magnitude

# The least variance, as a share of the mean power: good looks can then overrule the prior.
_FLOOR = 1e-8


class Gaussian(NamedTuple):
    """The law of A independent vectors of M entries, one for each antenna.

    Attributes:
        mean: [A, M].
        variances: [A, M], the eigenvalues of each vector's covariance.
        bases: [A, M, M], its eigenvectors, as columns.
    """

    mean: Tensor
    variances: Tensor
    bases: Tensor

    @classmethod
    def learn(cls, draws: Tensor) -> Self:
        """From `draws` [B, K, N, M] of K terminals, whose N antennas share a covariance.

        Few draws overstate both the mean and the differences between directions. So the mean
        shrinks toward zero (James–Stein), and the covariance toward a multiple of I, by the share
        of it that sampling alone would explain. One draw gives its power and nothing else.
        """
        count, _, antennas, size = draws.shape
        mean, power = draws.mean(0), squared_magnitude(draws).mean((0, 2, 3))
        deviations = (draws - mean).transpose(0, 1).flatten(1, 2)
        scatter = deviations.mT @ deviations.conj() / (max(count - 1, 1) * antennas)
        spectrum, bases = torch.linalg.eigh(scatter)
        spectrum = spectrum.clamp(min=0)
        level = spectrum.mean(1) if count > 1 else power

        kept = (1 - ratio(level / count, squared_magnitude(mean).mean((1, 2)))).clamp(min=0)
        kept = kept * (count > 1)
        spread = (spectrum - level[:, None]).square().mean(1)
        white = ratio(size * level.square() / max(count - 1, 1), spread).clamp(max=1)
        variances = spectrum.lerp(level[:, None], white[:, None])
        variances = variances + (kept * level / count + _FLOOR * power)[:, None]
        return cls(
            (kept[:, None, None] * mean).flatten(0, 1),
            variances.repeat_interleave(antennas, 0),
            bases.repeat_interleave(antennas, 0),
        )

    @property
    def power(self) -> Tensor:
        """E|x|² of each entry, [A, M]."""
        spread = squared_magnitude(self.bases) @ self.variances.unsqueeze(-1)
        return squared_magnitude(self.mean) + spread.squeeze(-1)


def ratio(top: Tensor | float, bottom: Tensor) -> Tensor:
    """top / bottom where bottom is positive, and zero where a link is absent."""
    return torch.where(bottom > 0, top / bottom, 0)

"""A Gaussian mixture as the prior of a user's channel, whose posterior mean has a closed form."""

import torch
from torch import Tensor, nn

from risnet.learning.pilots.statistics import as_complex, as_pairs, mean_power, terminal_means
from risnet.system.arrays import squared_magnitude

_CLUSTERING_ROUNDS = 5
_LEAST_VARIANCE = 1e-3  # Of channels whose entries have unit power.


class Codebook(nn.Module):
    """A channel is x = g c + w: a codeword c, a gain g ~ CN(m, τ), and white scattering w.

    Where users have a line of sight, the codewords are their steering vectors. The gain takes up a
    common phase, if the channels have one.

    Args:
        size: The number of codewords.
        shape: [K, N, M]: users, their antennas, and elements.
    """

    log_shares: Tensor

    def __init__(self, size: int, shape: tuple[int, int, int]) -> None:
        super().__init__()
        self.codewords = nn.Parameter(torch.randn(size, *shape[1:], 2) * 0.5**0.5)
        self.gain_mean = nn.Parameter(torch.zeros(()))
        self.log_gain_variance = nn.Parameter(torch.zeros(()))
        self.register_buffer("log_shares", torch.zeros(shape[0], size))

    @torch.no_grad()
    def fit(self, channels: Tensor) -> Tensor:
        """Cluster `channels` [B, K, N, M], and return the variance of w."""
        vectors = channels.flatten(2)
        # What the codewords leave of their own draws would understate w.
        held_out = max(1, len(vectors) // 8)
        fitted = vectors[min(held_out, len(vectors) - 1) :].flatten(0, 1)
        codewords = fitted[torch.arange(len(self.codewords), device=fitted.device) % len(fitted)]
        for _ in range(_CLUSTERING_ROUNDS):
            nearest, gains = _nearest(fitted, codewords)
            aligned = fitted * gains.sgn().conj().unsqueeze(-1)
            counts = nearest.bincount(minlength=len(codewords)).unsqueeze(-1)
            sums = torch.zeros_like(codewords).index_add(0, nearest, aligned)
            codewords = torch.where(counts > 0, sums / counts.clamp(min=1), codewords)

        nearest, gains = _nearest(vectors, codewords)
        chosen = nn.functional.one_hot(nearest, len(codewords)).to(self.log_shares)
        self.log_shares.copy_((terminal_means(chosen) + 0.1 / len(codewords) ** 1.5).log())
        self.codewords.copy_(as_pairs(codewords).view_as(self.codewords))
        self.gain_mean.copy_(gains.real.mean())
        self.log_gain_variance.copy_((mean_power(gains - self.gain_mean) + _LEAST_VARIANCE).log())
        left = vectors[:held_out] - gains[:held_out, :, None] * codewords[nearest[:held_out]]
        return mean_power(left) + _LEAST_VARIANCE

    def forward(self, observed: Tensor, sensing: Tensor, log_odds: Tensor) -> Tensor:
        """The posterior mean of g c, [B, K, N, M].

        Args:
            observed: [B, K, N, L], each antenna's `sensing` g c in white noise of unit power.
            sensing: [L, M].
            log_odds: [B, K, size], added to those of the codewords.
        """
        codewords = as_complex(self.codewords, observed)
        expected = (codewords @ sensing.mT).flatten(1)
        energy = squared_magnitude(expected).sum(-1)
        mean, variance = self.gain_mean, self.log_gain_variance.exp()
        spread = 1 + variance * energy
        # The gain's posterior mean under each codeword is (m + τ ⟨expected, observed⟩) / spread.
        # Real arithmetic is several times quicker on arrays of this size.
        scaled = expected * (variance / spread).unsqueeze(-1)
        pairs = as_pairs(observed.flatten(2)).flatten(2)
        real = pairs @ as_pairs(scaled).flatten(1).T + mean / spread
        imag = pairs @ as_pairs(1j * scaled).flatten(1).T
        evidence = torch.addcmul(real * real, imag, imag)
        log_odds = torch.addcmul(
            log_odds + (self.log_shares - spread.log()), evidence, spread / variance
        )
        # Without the floor, the shares that underflow would slow every product down.
        shares = (log_odds - log_odds.detach().amax(-1, keepdim=True)).clamp(min=-30).softmax(-1)
        posterior = torch.complex(shares * real, shares * imag) @ codewords.flatten(1)
        return posterior.unflatten(-1, codewords.shape[1:])


def _nearest(vectors: Tensor, codewords: Tensor) -> tuple[Tensor, Tensor]:
    """For each vector, the codeword that is best aligned with it, and the least-squares gain."""
    energy = squared_magnitude(codewords).sum(-1) + 1e-12
    overlaps = vectors @ codewords.mH
    nearest = (squared_magnitude(overlaps) / energy).argmax(-1)
    return nearest, overlaps.gather(-1, nearest.unsqueeze(-1)).squeeze(-1) / energy[nearest]

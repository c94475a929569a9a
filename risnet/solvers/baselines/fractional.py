"""The fractional-programming surrogate of the sum-rate, and its precoder step.

With the auxiliary variables ι and τ fixed, the weighted sum-rate is bounded below, tightly, by a
constant minus a least-squares error in the gain matrix G:

    Σ_k Σ_i |s[k] G[k, i] - t[k, i]|²,   s[k] = √α[k] |τ[k]|,
                                          t[k, k] = √(α[k] (1 + ι[k])) τ[k] / |τ[k]|,

and t is zero elsewhere. Whatever lowers that error raises the rate. Over many channels, the
errors add up.
"""

from typing import NamedTuple

import torch
from torch import Tensor

from risnet.system.arrays import inverse_root, squared_magnitude
from risnet.system.gains import signal_and_interference
from risnet.system.streams import Streams

_BISECTIONS = 50
_TINY = 1e-150  # Keeps a sender that nobody hears from dividing zero by zero.


class Surrogate(NamedTuple):
    """The weights s, [B, S, 1], and the targets t, [B, S, S], of the least-squares error."""

    scales: Tensor
    targets: Tensor


def surrogate(gains: Tensor, weights: Tensor) -> Surrogate:
    """Update ι (the SINR) and τ for gains [B, (F,) S, S] in noise units and weights α [B, S]."""
    weights = weights.unsqueeze(1) if gains.ndim == 4 else weights
    signal, interference = signal_and_interference(squared_magnitude(gains))
    amplitudes = (weights * (1 + signal / (interference + 1))).sqrt()
    scales = amplitudes * signal.sqrt() / (signal + interference + 1)
    targets = amplitudes * gains.diagonal(dim1=-2, dim2=-1).sgn()
    return Surrogate(scales.unsqueeze(-1), targets.diag_embed())


def best_precoders(
    heard: Tensor, fit: Surrogate, streams: Streams, power_control: bool, band: bool = False
) -> Tensor:
    """Minimise the surrogate's error over each precoder: v = (A + μI)⁻¹ b, μ by bisection.

    Args:
        heard: [B, (F,) S, S, Nt], the rows w[k]ᴴ H[k, i].
        fit: the surrogate at the current point.
        streams: those of one transmitter have the same A, and share μ and the budget.
        power_control: whether Σ‖v‖² ≤ 1, so that μ ≥ 0, or Σ‖v‖² = 1, so that μ may be negative.
        band: whether the budget holds on average over F, so that the subcarriers share μ too.

    Returns:
        [B, (F,) S, Nt].
    """
    rows = (fit.scales[..., None] * heard).transpose(-3, -2)
    curvatures, axes = torch.linalg.eigh(rows.mH @ rows)
    pull = (axes.mH @ (rows.mH @ fit.targets.mT[..., None])).squeeze(-1)
    sizes = pull.abs()

    def spent(lengths: Tensor) -> Tensor:
        return streams.spent(lengths.square().sum(-1), band).unsqueeze(-1)

    # The unknown is μ plus the smallest curvature, which is never negative in either case.
    smallest = curvatures[..., :1].amin(1, keepdim=True) if band else curvatures[..., :1]
    spreads = curvatures - smallest
    low = smallest.clamp_min(0) if power_control else torch.zeros_like(smallest)
    high = torch.maximum(low, spent(sizes).sqrt()).clamp_min(_TINY)
    # With one antenna the upper end is already the answer.
    for _ in range(_BISECTIONS if heard.shape[-1] > 1 or band else 0):
        middle = (low + high) / 2
        too_long = spent(sizes / (spreads + middle)) > 1
        low, high = torch.where(too_long, middle, low), torch.where(too_long, high, middle)
    lengths = sizes / (spreads + high)

    if not power_control:
        # Power that must be spent goes where it does least harm.
        weakest = torch.zeros_like(lengths)
        weakest[..., :1] = spreads[..., :1] == 0
        rest, shares = lengths * (1 - weakest), lengths * weakest
        shares = torch.where(spent(shares) > 0, shares, weakest)
        lengths = rest + (1 - spent(rest)).clamp_min(0).sqrt() * shares * inverse_root(
            spent(shares)
        )
    return (axes @ torch.polar(lengths, pull.angle())[..., None]).squeeze(-1)

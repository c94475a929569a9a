"""The problem as one candidate sees it: gains at full power, and the waves that make them."""

from typing import NamedTuple

import torch
from torch import Tensor

from risnet.learning.unrolled.ring import wanted
from risnet.learning.unrolled.state import TINY, State
from risnet.system.arrays import squared_magnitude
from risnet.system.problem import Problem

AMPLITUDE_RANGE = (1e-2, 1e6)  # Outside it, the best configuration hardly depends on the noise.


class Scaled(NamedTuple):
    """A problem whose gains are at most 1, so that only the noise tells the SNR."""

    senders: Tensor  # [B, G, n, K, N]
    receivers: Tensor  # [B, G, n, K, N]
    direct: Tensor  # [B, K, K, N, N]
    weights: Tensor  # [B, K], with a mean of 1
    noise: Tensor  # [B, 1]
    amplitude: Tensor  # [B, 1], which turns a gain back into units of the noise amplitude


def levels(problem: Problem) -> tuple[Tensor, Tensor, Tensor]:
    """The weights, noise and amplitude of `Scaled`."""
    senders, receivers, direct = (
        squared_magnitude(tensor).flatten(1).sum(-1, keepdim=True)
        for tensor in (problem.senders, problem.receivers, problem.direct)
    )
    amplitude = (senders + receivers) / 2 + (direct + TINY).sqrt()
    noise = amplitude.clamp(*AMPLITUDE_RANGE).square().reciprocal()
    return problem.weights / (problem.weights.mean(-1, keepdim=True) + TINY), noise, amplitude


def scale(problem: Problem) -> Scaled:
    """`problem`, divided by its amplitude."""
    weights, noise, amplitude = levels(problem)
    factor = amplitude.rsqrt()[..., None, None]
    senders, receivers = (
        (channels * factor).transpose(1, 2).unflatten(1, (problem.groups, -1))
        for channels in (problem.senders, problem.receivers)
    )
    direct = problem.direct * factor.square().unsqueeze(-1)
    return Scaled(senders, receivers, direct, weights, noise, amplitude)


class View:
    """G = F + Σ bᵀΦa over the groups, with a[i] = senders[i] v[i], b[k] = receivers[k] conj(w[k]).

    Attributes:
        sent: a, [B, G, n, K].
        heard: b, [B, G, n, K].
        returned: Φᵀb, [B, G, n, K].
        gains: G, [B, K, K].
        spans: ‖b[k]‖² ‖a[k−1]‖², [B, G, K].
        reach: The most that the surface can add to each wanted gain, [B, K].
        bound: The most that each wanted gain can be, [B, K].
        precoder_slopes: ∂G[k, i] / ∂v[i] across v[i], [B, K, K, N]. Only for N > 1.
        combiner_slopes: ∂G[k, i] / ∂conj(w[k]) across w[k], likewise.
    """

    def __init__(self, problem: Scaled, state: State) -> None:
        precoders, listening = state.precoders, state.combiners.conj()
        users, self.antennas = precoders.shape[1:]
        if self.antennas == 1:
            self.sent, self.heard = problem.senders[..., 0], problem.receivers[..., 0]
        else:
            self.sent = (problem.senders * precoders[:, None, None]).sum(-1)
            self.heard = (problem.receivers * listening[:, None, None]).sum(-1)
        self.returned = product(state.blocks.mT, self.heard)
        surface = self.through(self.sent)
        if self.antennas == 1:
            self.gains = problem.direct[..., 0, 0] + surface
        else:
            leaving = (listening[:, :, None, :, None] * problem.direct).sum(-2)
            leaving = leaving + self.through(problem.senders.flatten(-2)).unflatten(-1, (users, -1))
            self.gains = (leaving * precoders[:, None]).sum(-1)
            arriving = torch.einsum(
                "bgmkp,bgmi->bkip", problem.receivers, product(state.blocks, self.sent)
            )
            arriving = arriving + (problem.direct * precoders[:, None, :, None]).sum(-1)
            self.precoder_slopes = leaving - self.gains[..., None] * precoders[:, None].conj()
            self.combiner_slopes = arriving - self.gains[..., None] * state.combiners[:, :, None]

        self.signal = wanted(self.gains)
        self.strengths = squared_magnitude(self.gains)
        sending = squared_magnitude(self.sent).sum(2).roll(1, -1)
        self.spans = squared_magnitude(self.heard).sum(2) * sending
        self.reach = (self.spans + TINY).sqrt().sum(1)
        self.bound = self.reach + (squared_magnitude(self.signal - wanted(surface)) + TINY).sqrt()

    def through(self, waves: Tensor) -> Tensor:
        """Σ bᵀΦx over the groups, for each column x of `waves` [B, G, n, C]: [B, K, C]."""
        return self.returned.flatten(1, 2).mT @ waves.flatten(1, 2)


def product(blocks: Tensor, columns: Tensor) -> Tensor:
    """`blocks @ columns`, which torch would do slowly for 1×1 blocks."""
    return blocks * columns if blocks.shape[-1] == 1 else blocks @ columns


def interfering(like: Tensor) -> Tensor:
    """[K, K], 0 at each wanted gain and 1 elsewhere, for a real tensor `like` [..., K]."""
    return 1 - torch.eye(like.shape[-1], dtype=like.dtype, device=like.device).roll(-1, -1)

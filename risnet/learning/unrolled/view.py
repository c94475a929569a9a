"""The problem as one candidate sees it: gains at full power, and the waves that make them."""

from __future__ import annotations

from typing import NamedTuple

import torch
from torch import Tensor

from risnet.learning.unrolled.state import EPSILON, LayerState
from risnet.system.arrays import squared_magnitude
from risnet.system.gains import arrivals
from risnet.system.problem.problem import Problem
from risnet.system.streams import Streams

AMPLITUDE_RANGE = (1e-2, 1e6)  # Outside it, the best configuration hardly depends on the noise.


class Scaled(NamedTuple):
    """A problem whose gains are at most 1, so that only the noise tells the SNR."""

    senders: Tensor  # [B, G, n, T, Nt]
    receivers: Tensor  # [B, G, n, R, Nr]
    direct: Tensor  # [B, R, T, Nr, Nt]
    weights: Tensor  # [B, S], with a mean of 1
    errors: Tensor  # [B, S, S], the expected |G|² that the channels' errors add at full power
    noise: Tensor  # [B, 1]
    amplitude: Tensor  # [B, 1], which turns a gain back into units of the noise amplitude
    streams: Streams

    @property
    def has_beams(self) -> bool:
        """Whether either side has several antennas."""
        return self.direct.shape[-2:] != (1, 1)

    def repeat(self, times: int) -> Scaled:
        """Each draw `times` times in a row."""
        return Scaled._make([*(part.repeat_interleave(times, 0) for part in self[:-1]), self[-1]])

    def effective(self, blocks: Tensor) -> Tensor:
        """H by stream, [B, S, S, Nr, Nt]."""
        scattered = product(blocks, self.senders.flatten(-2)).flatten(1, 2)
        flat = self.receivers.flatten(-2).flatten(1, 2).mT @ scattered
        tiles = flat.view(len(flat), *self.receivers.shape[-2:], *self.senders.shape[-2:])
        return self.streams.between(self.direct + tiles.transpose(2, 3))


def scale(problem: Problem, weights: Tensor, errors: Tensor | None) -> Scaled:
    """`problem`, divided by its amplitude. `errors` is [B, R, T], in units of the noise."""
    sending, hearing, fixed = (
        squared_magnitude(tensor).flatten(1).sum(-1, keepdim=True)
        for tensor in (problem.senders, problem.receivers, problem.direct)
    )
    amplitude = (sending + hearing) / 2 + (fixed + EPSILON).sqrt()
    factor = amplitude.rsqrt()[..., None, None]
    senders, receivers = (
        (channels * factor).transpose(1, 2).unflatten(1, (problem.groups, problem.block_size))
        for channels in (problem.senders, problem.receivers)
    )
    if errors is None:
        errors = weights.new_zeros(*weights.shape, weights.shape[-1])
    else:
        errors = problem.streams.between(errors) / amplitude.square().unsqueeze(-1)
    return Scaled(
        senders,
        receivers,
        problem.direct * factor.square().unsqueeze(-1),
        weights / (weights.mean(-1, keepdim=True) + EPSILON),
        errors,
        amplitude.clamp(*AMPLITUDE_RANGE).square().reciprocal(),
        amplitude,
        problem.streams,
    )


class View:
    """G = F + Σ bᵀΦa over the groups, with a[j] = senders v[j] and b[s] = receivers conj(w[s]).

    Args:
        effective: H at the state's blocks, if there are several antennas.

    Attributes:
        sent: a, [B, G, n, S].
        heard: b, [B, G, n, S].
        returned: Φᵀb, [B, G, n, S].
        gains: G, [B, S, S].
        wave_energies: ‖b[s]‖² ‖a[s]‖², [B, G, S].
        surface_bound: The most that the surface can add to each wanted gain, [B, S].
        bound: The most that each wanted gain can be, [B, S].
        precoder_slopes: ∂G[s, j] / ∂v[j] across v[j], [B, S, S, Nt]. Only with several antennas.
        combiner_slopes: ∂G[s, j] / ∂conj(w[s]) across w[s], [B, S, S, Nr]. Likewise.
    """

    def __init__(self, problem: Scaled, state: LayerState, effective: Tensor | None) -> None:
        streams, precoders, combiners = problem.streams, state.precoders, state.combiners
        self.has_beams = effective is not None
        senders = streams.at_transmitters(problem.senders, 3)
        receivers = streams.at_receivers(problem.receivers, 3)
        if effective is None:
            self.sent, self.heard = senders[..., 0], receivers[..., 0]
        else:
            self.sent = (senders * precoders[:, None, None]).sum(-1)
            self.heard = (receivers * combiners.conj()[:, None, None]).sum(-1)
        self.returned = product(state.blocks.mT, self.heard)
        if effective is None:
            direct = streams.between(problem.direct[..., 0, 0])
            self.gains, fixed = direct + self.through(self.sent), wanted(direct)
        else:
            leaving = departures(effective, combiners)
            self.gains = (leaving * precoders[:, None]).sum(-1)
            self.precoder_slopes = leaving - self.gains[..., None] * precoders[:, None].conj()
            arriving = arrivals(effective, precoders)
            self.combiner_slopes = arriving - self.gains[..., None] * combiners[:, :, None]
            own = problem.direct[:, streams.receivers, streams.transmitters]
            fixed = (combiners.conj().unsqueeze(-1) * own * precoders.unsqueeze(-2)).sum((-2, -1))

        self.signal = wanted(self.gains)
        self.strengths = squared_magnitude(self.gains)
        self.sent_energy = squared_magnitude(self.sent).sum(2)
        self.heard_energy = squared_magnitude(self.heard).sum(2)
        self.wave_energies = self.heard_energy * self.sent_energy
        self.surface_bound = (self.wave_energies + EPSILON).sqrt().sum(1)
        self.bound = self.surface_bound + (squared_magnitude(fixed) + EPSILON).sqrt()

    def through(self, waves: Tensor) -> Tensor:
        """Σ bᵀΦx over the groups, for each column x of `waves` [B, G, n, C]: [B, S, C]."""
        return self.returned.flatten(1, 2).mT @ waves.flatten(1, 2)


def departures(effective: Tensor, combiners: Tensor) -> Tensor:
    """w[s]ᴴ H[s, j], what stream s hears of each antenna that sends stream j: [B, S, S, Nt]."""
    return (combiners.conj()[..., None, :, None] * effective).sum(-2)


def product(blocks: Tensor, columns: Tensor) -> Tensor:
    """`blocks @ columns`, which torch would do slowly for 1×1 blocks."""
    return blocks * columns if blocks.shape[-1] == 1 else blocks @ columns


def wanted(matrix: Tensor) -> Tensor:
    """The diagonal of [..., S, S]."""
    return matrix.diagonal(dim1=-2, dim2=-1)


def interfering(like: Tensor) -> Tensor:
    """[S, S], 0 at each wanted gain and 1 elsewhere, for a real tensor `like` [..., S]."""
    return 1 - torch.eye(like.shape[-1], dtype=like.dtype, device=like.device)

"""From a guess at the channels to Φ, precoders and combiners, in steps with cheap derivatives.

Every step is a closed form. A small network, shared by the streams, sets what the closed forms
leave open: whom the surface favours, the powers, and how far to trust the guess.
"""

from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from risnet.learning.pilots.surface import Waves, matched_blocks, stepped_blocks
from risnet.surface.sets.frames import restore, unit
from risnet.system.arrays import squared_magnitude
from risnet.system.gains import as_rows, best_combiners, gain_matrix, signal_and_interference
from risnet.system.problem.problem import Point, Problem

_WIDTH, _MEMORY, _FEATURES = 32, 8, 8
_UNSPENT = 0.02  # Under power control, the weight of leaving power unused, against 1 for a stream.
_TINY = 1e-12


class _Settings(NamedTuple):
    """Factors on what a step would do untrained, [B, S] each."""

    power: Tensor
    priority: Tensor  # The stream's weight in the surface's step.
    noise: Tensor  # Above 1, it also stands for the guess's errors.
    protection: Tensor  # How far the precoders keep away from the stream's receiver.
    damping: Tensor
    price: Tensor  # Of interference at the stream's receiver.


class Beamformer(nn.Module):
    """A matched surface, and then `layers` Gauss–Newton steps, with MMSE beams after each."""

    def __init__(self, layers: int) -> None:
        super().__init__()
        self.controllers = nn.ModuleList(_Controller() for _ in range(layers + 2))

    def forward(self, problem: Problem, power_control: bool) -> Point:
        """A feasible point. `power_control=False` spends every budget in full."""
        streams, sizes, last = problem.streams, problem.sizes, len(self.controllers) - 1
        senders = _Side(problem.senders, streams.transmitters)
        receivers = _Side(problem.receivers, streams.receivers)
        effective = streams.between(problem.direct)
        directions, combiners = _first_beams(problem, senders, receivers, effective)

        def within_budgets(claims: Tensor) -> Tensor:
            return claims / (streams.totals(claims) + _UNSPENT * power_control)

        claims = torch.ones_like(problem.weights)
        powers, memory = within_budgets(claims), claims.new_zeros(*claims.shape, _MEMORY)
        for index, controller in enumerate(self.controllers):
            if index < last:
                waves = Waves(senders.waves(directions), receivers.waves(combiners.conj()), problem)
            gains = gain_matrix(effective, directions, combiners)
            memory, settings = controller(_features(gains, powers, waves, problem.weights), memory)
            claims = (claims * settings.power**2).clamp(1e-9, 1e9)
            powers = within_budgets(claims)

            if index == 0:
                shares = (4 * settings.priority.log()).softmax(-1)
                blocks = matched_blocks(waves, gains, shares)
            elif index < last:
                slopes = _slopes(gains, powers, problem.weights * settings.priority, settings.noise)
                terms = gains, slopes, settings.damping, settings.price
                blocks = stepped_blocks(blocks, waves, *terms)
            if index < last:
                effective = problem.effective(blocks)

            if sizes.transmit_antennas > 1:  # The MMSE combiners of the reverse links.
                reverse = combiners * (powers * settings.protection).sqrt().unsqueeze(-1)
                directions = best_combiners(effective.mH.transpose(1, 2), reverse)
            precoders = directions * powers.sqrt().unsqueeze(-1)
            if sizes.receive_antennas > 1:
                scaled = effective * settings.noise.rsqrt()[..., None, None, None]
                combiners = best_combiners(scaled, precoders)
        return Point(restore(blocks, problem.symmetric), precoders, combiners)


class _Controller(nn.Module):
    """Settings for each stream, from its own features and the mean and maximum of all."""

    def __init__(self) -> None:
        super().__init__()
        self.encode = nn.Linear(_FEATURES + _MEMORY, _WIDTH)
        self.mix = nn.Linear(3 * _WIDTH, _WIDTH)
        self.decode = nn.Linear(_WIDTH, _MEMORY + len(_Settings._fields))
        nn.init.zeros_(self.decode.weight[_MEMORY:])
        nn.init.zeros_(self.decode.bias)

    def forward(self, features: Tensor, memory: Tensor) -> tuple[Tensor, _Settings]:
        own = nn.functional.silu(self.encode(torch.cat([features, memory], -1).to(self.mix.weight)))
        mixed = torch.cat([own, own - own.mean(1, keepdim=True), own - own.amax(1, True)], -1)
        outputs = self.decode(nn.functional.silu(self.mix(mixed))).to(memory)
        factors = (4 * (outputs[..., _MEMORY:] / 2).tanh()).exp()
        return memory + outputs[..., :_MEMORY], _Settings(*factors.unbind(-1))


class _Side:
    """The channels [B, K, M, N] of one side's terminals, and the terminal of each stream."""

    def __init__(self, channels: Tensor, terminals: NDArray[np.int64]) -> None:
        _, count, _, self.antennas = channels.shape
        self.rows = as_rows(channels).contiguous()
        identity = torch.eye(count, dtype=channels.dtype, device=channels.device)
        self.selection = identity[torch.from_numpy(terminals)].unsqueeze(-1)

    def waves(self, beams: Tensor) -> Tensor:
        """What each stream's beam [B, S, N] makes at the elements, [B, S, M]."""
        return (self.selection * beams.unsqueeze(2)).flatten(2) @ self.rows

    def at_antennas(self, waves: Tensor) -> Tensor:
        """The transposed map, from [B, S, M] to [B, S, N]."""
        return ((waves @ self.rows.mT).unflatten(2, (-1, self.antennas)) * self.selection).sum(2)


@torch.no_grad()
def _first_beams(
    problem: Problem, senders: _Side, receivers: _Side, direct: Tensor
) -> tuple[Tensor, Tensor]:
    """Unit precoders and combiners, one power iteration towards the surface's strongest ones."""
    antennas = torch.eye(receivers.antennas, dtype=direct.dtype, device=direct.device)
    first = antennas[torch.from_numpy(problem.streams.modes) % receivers.antennas]
    first = first.expand(len(direct), -1, -1)
    combiners = unit(receivers.at_antennas(receivers.waves(first).conj()) + _TINY)
    # A little of the channel at Φ = I tells the streams apart where there is no direct link.
    own = (combiners.conj().unsqueeze(-1) * direct.diagonal(0, 1, 2).movedim(-1, 1)).sum(-2)
    own = unit(own + 0.01 * senders.at_antennas(receivers.waves(combiners.conj())))
    directions = unit(senders.at_antennas(senders.waves(own.conj()).conj()).conj() + _TINY)
    return _single_as_one(directions), _single_as_one(combiners)


def _single_as_one(beams: Tensor) -> Tensor:
    return beams if beams.shape[-1] > 1 else torch.ones_like(beams)


def _features(gains: Tensor, powers: Tensor, waves: Waves, weights: Tensor) -> Tensor:
    """[B, S, 8], in logarithms, from the gains at unit power."""
    strengths = squared_magnitude(gains)
    signal, interference = signal_and_interference(strengths * powers.unsqueeze(1))
    gain, leakage = signal_and_interference(strengths.mT)
    focused, diffuse = waves.energies.sqrt().sum(-1).square(), waves.energies.sum(-1)
    importance = weights / (weights.mean(-1, keepdim=True) + _TINY)
    sinr = signal / (1 + interference)
    values = [gain, sinr, interference, leakage, powers, focused, diffuse, importance]
    return (torch.stack(values, -1) + 0.02).log() / 2


def _slopes(gains: Tensor, powers: Tensor, weights: Tensor, noise: Tensor) -> Tensor:
    """The derivative of the weighted sum-rate by each |G[s, j]|² at unit power, [B, S, S]."""
    signal, interference = signal_and_interference(squared_magnitude(gains) * powers.unsqueeze(1))
    others = 1 - torch.eye(gains.shape[-1], dtype=noise.dtype, device=noise.device)
    disturbance = interference + noise
    signs = 1 - others * (1 + signal / disturbance).unsqueeze(-1)
    return (weights / (signal + disturbance)).unsqueeze(-1) * signs * powers.unsqueeze(1)

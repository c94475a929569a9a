"""The patterns that a surface steps through in training, and what the users hear meanwhile."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import torch
from torch import Tensor

from risnet.estimation.errors import unit_errors
from risnet.surface.sets.architecture import Architecture
from risnet.system.channels import Channels
from risnet.system.gains import as_rows
from risnet.system.rates import unconfigured


class Sweep(NamedTuple):
    """T patterns that wire the elements alike: Φ_t[m, partners[m]] = phases[t, m], else zero.

    Attributes:
        partners: [M], the element whose wave each element sends out. It swaps elements in pairs
            within a group, or leaves them alone.
        phases: [T, M]. Each column is a tone of the T-point DFT, never the constant one.
    """

    partners: Tensor
    phases: Tensor


def sweeps(elements: int, architecture: Architecture, device: torch.device) -> Iterator[Sweep]:
    """n sweeps that visit every entry of every block once, one anti-diagonal at a time.

    Every element has its own tone, which separates its path from the others' and from the direct
    one. On a reciprocal surface two partners must share theirs.
    """
    size = architecture.block_size(elements)
    element = torch.arange(elements, device=device)
    place, length = element % size, sweep_length(elements, architecture)
    for shift in range(size):
        partners = element - place + (shift - place) % size
        owners = element.minimum(partners) if architecture.symmetric else element
        tones = 1 + owners.unique(return_inverse=True)[1]
        yield Sweep(partners, _fourier(length, tones))


def sweep_length(elements: int, architecture: Architecture) -> int:
    """The patterns in a sweep. One length for all makes every path equally well measured."""
    size = architecture.block_size(elements)
    return 1 + (elements // size * (size // 2 + 1) if architecture.symmetric else elements)


def fixed_part(channels: Channels) -> Tensor:
    """H at Φ = 0, [B, L, L], from antenna b to antenna a at [a, b]."""
    fixed = unconfigured(channels.links())
    return fixed.transpose(2, 3).flatten(3).flatten(1, 2)


def receive_pilots(
    channels: Channels, sweep: Sweep, noise: Tensor, generator: torch.Generator
) -> Tensor:
    """The least-squares estimate of H under each pattern, from orthogonal pilots.

    All L = KN antennas send at once for L symbols, each a row of the DFT matrix at its share of
    the user's power, and all listen.

    Args:
        channels: The true channels, in complex128.
        sweep: The patterns.
        noise: [B, K], the noise power in each received symbol, in watts.
        generator: Draws the noise.

    Returns:
        [B, T, L, L], from antenna b to antenna a at [a, b].
    """
    rows = as_rows(channels.ris)
    paths = rows[:, :, None] * rows[:, None, :, sweep.partners]
    effective = fixed_part(channels)[:, None] + (paths @ sweep.phases.T).movedim(-1, 1)

    def amplitude(power: Tensor) -> Tensor:
        return power.sqrt().repeat_interleave(channels.antennas, -1)[:, None, :, None]

    symbols = rows.shape[1]
    codes = _fourier(symbols, torch.arange(symbols, device=channels.device))
    sent = amplitude(channels.power / channels.antennas)
    errors = unit_errors(effective.shape, generator, effective.dtype)
    received = (effective * sent.mT) @ codes + amplitude(noise) * errors.to(channels.device)
    return received @ codes.mH / (symbols * sent.mT)


def _fourier(length: int, tones: Tensor) -> Tensor:
    """Columns `tones` of the DFT matrix, [length, len(tones)], with entries of modulus 1."""
    steps = torch.arange(length, device=tones.device)[:, None] * tones % length
    return torch.exp(2j * math.pi / length * steps.double())

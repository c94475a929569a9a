"""Least-squares estimates of the cascaded channels: pilot by pilot, or from their known law."""

import math
from typing import NamedTuple

import torch
from torch import Tensor

from risnet.estimation.errors import unit_errors
from risnet.estimation.least_squares.cascades import by_antennas, by_elements
from risnet.estimation.least_squares.sweeps import fixed_part, receive_pilots, sweep_length, sweeps
from risnet.surface.sets.architecture import Architecture
from risnet.system.channels import Channels
from risnet.system.gains import as_rows

# Single precision is enough when every estimation error exceeds this share of the largest cascade.
_COARSE = 1e-2


class Sounding(NamedTuple):
    """What least squares makes of the pilots, for L = KN antennas and G groups of n elements."""

    fixed: Tensor  # [B, L, L], the part of H that Φ does not touch
    cascades: Tensor  # [BG, n, L, n, L], in units of `scale`²
    scale: Tensor  # [B]


def simulate(
    channels: Channels, architecture: Architecture, noise: Tensor, generator: torch.Generator
) -> Sounding:
    """Send every pilot under every pattern, in `noise` [B, K] watts. It costs M² n a draw."""
    draws, users, elements, antennas = channels.ris.shape
    size, ports = architecture.block_size(elements), users * antennas
    element = torch.arange(elements, device=channels.device)

    # The tones are orthogonal, so least squares is a correlation with each.
    fixed = channels.ris.new_zeros(draws, ports, ports)
    cascades = channels.ris.new_zeros(draws, elements, size, ports, ports)
    for sweep in sweeps(elements, architecture, channels.device):
        looks = receive_pilots(channels, sweep, noise, generator)
        fixed += looks.mean(1) / size
        paths = torch.einsum("tm,btij->bmij", sweep.phases.conj(), looks) / len(sweep.phases)
        if architecture.symmetric:
            paths[:, sweep.partners != element] /= 2
        cascades[:, element, sweep.partners % size] = paths
    grouped = cascades.view(draws * elements // size, size, size, ports, ports)
    return Sounding(fixed, grouped.transpose(2, 3), noise.new_ones(draws))


def draw(
    channels: Channels, architecture: Architecture, noise: Tensor, generator: torch.Generator
) -> Sounding:
    """A sounding with the distribution of `simulate`'s, at a cost of M n a draw.

    Orthogonal pilots and tones leave each estimate with its own independent Gaussian error, of
    variance σ² / (P K T) for T patterns in a sweep. So the errors can be drawn directly.
    """
    draws, users, elements, antennas = channels.ris.shape
    size, ports = architecture.block_size(elements), users * antennas
    groups, length = elements // size, sweep_length(elements, architecture)
    variance = noise[:, :, None] / (channels.power[:, None] * users * length)
    deviation = variance.sqrt().repeat_interleave(antennas, 1).repeat_interleave(antennas, 2)

    def errors(*shape: int, dtype: torch.dtype) -> Tensor:
        return unit_errors(shape, generator, dtype).to(channels.device)

    fixed = errors(draws, ports, ports, dtype=channels.dtype) * deviation / math.sqrt(size)

    scale = channels.ris.abs().amax((1, 2, 3)).maximum(deviation.amax((1, 2)).sqrt())
    scale = torch.where(scale > 0, scale, 1)
    deviation = deviation / scale.square()[:, None, None]
    dtype = torch.complex64 if (deviation > _COARSE).all() else torch.complex128
    cascades = errors(draws * groups, size, ports, size, ports, dtype=dtype)
    cascades *= by_antennas(deviation.repeat_interleave(groups, 0).to(dtype), size)
    if architecture.symmetric:  # Two partners share a tone, so their mean has half of one error.
        cascades *= by_elements(
            (0.5 + 0.5 * torch.eye(size, device=channels.device)).sqrt().to(cascades), ports
        )
    links = (as_rows(channels.ris).mT / scale[:, None, None]).to(dtype)
    links = links.reshape(draws * groups, size * ports, 1)
    cascades.flatten(3).flatten(1, 2).addcmul_(links, links.mT)
    if architecture.symmetric:
        cascades = (cascades + cascades.transpose(1, 3)).mul_(0.5)
    return Sounding(fixed + fixed_part(channels), cascades, scale)

"""Least-squares channel estimation from pilots."""

from typing import Any

import torch
from torch import Tensor

from risnet._progress import with_progress
from risnet.errors import InputError
from risnet.estimation.errors import error_generator
from risnet.estimation.least_squares.cascades import factor
from risnet.estimation.least_squares.measurements import draw, simulate
from risnet.surface.sets.architecture import Architecture
from risnet.system.base import System, coupling_of, whitened
from risnet.system.channels import Channels, circulator
from risnet.system.coupling.forms import absorbs
from risnet.system.gains import reflected

# Cascaded coefficients held at once; a draw has M n (KN)² of them.
_CHUNK = 2**20
_MOST_COEFFICIENTS = 2**26  # Of one draw: 1 GiB, of which the fit holds three copies.
_MOST_SIMULATED = 64  # Elements. Past them, simulating each pilot takes seconds a draw.


def least_squares(
    channels: System,
    architecture: Architecture,
    pilot_power: Any,
    noise_share: float,
    seed: int | None,
    progress: bool,
) -> Channels:
    """`estimate_channels` without `frames`, in `noise_share` times the users' noise.

    Least squares gives the cascaded channels, and `ris` is then fitted to those. A known coupling
    is compensated in every pattern, which takes a fully connected surface.
    """
    channels = circulator("estimation from pilots without frames=", channels)
    cascades = _count_cascades(channels, architecture)
    generator = error_generator(seed)
    coupling = coupling_of(channels)
    training = whitened(channels.to(torch.complex128), coupling)
    if pilot_power is not None:
        training = training.replace(power=pilot_power)
    if (training.power == 0).any():
        raise InputError(
            "a user with zero power cannot send pilots; pass a positive pilot_power in watts"
        )

    parts = [
        _estimate(part, architecture, part.noise * noise_share, generator)
        for part in with_progress(training.split(max(1, _CHUNK // cascades)), "pilots", progress)
    ]
    ris, direct = (torch.cat(part) for part in zip(*parts, strict=True))
    ris = ris if coupling is None else coupling.factor.to(ris) @ ris
    return channels.replace(ris=ris.to(channels.dtype), direct=direct, eve_ris=None)


def _count_cascades(channels: Channels, architecture: Architecture) -> int:
    """The cascaded channels of one draw, once it is known that they can be estimated."""
    if not isinstance(architecture, Architecture):
        raise InputError(
            f"pilots need the patterns of an Architecture, got {architecture!r}. "
            "Pass frames=, or use perturb (nmse_db in a command)"
        )
    if architecture.bits is not None:
        raise InputError(
            f"the pilots' patterns are not on the grid of {architecture}. "
            "Pass frames=, or use perturb (nmse_db in a command)"
        )
    if (coupling := coupling_of(channels)) and not absorbs(architecture, coupling):
        raise InputError(
            f"under coupling, pilots need a fully connected surface, not {architecture}. "
            "Pass frames=, or use perturb (nmse_db in a command)"
        )
    size, ports = architecture.block_size(channels.elements), channels.users * channels.antennas
    count = channels.elements * size * ports**2
    if count > _MOST_COEFFICIENTS:
        raise InputError(
            f"pilots for elements={channels.elements} in groups of {size} and {ports} antennas "
            f"measure {count:,} cascaded channels a draw, past the limit of "
            f"{_MOST_COEFFICIENTS:,}. Pass frames= or a smaller group_size, or use perturb "
            "(nmse_db in a command)"
        )
    return count


def _estimate(
    channels: Channels, architecture: Architecture, noise: Tensor, generator: torch.Generator
) -> tuple[Tensor, Tensor]:
    """`ris` and `direct` for a few draws."""
    draws, users, elements, antennas = channels.ris.shape
    groups = elements // architecture.block_size(elements)
    measure = simulate if elements <= _MOST_SIMULATED else draw
    fixed, cascades, scale = measure(channels, architecture, noise, generator)

    weights = channels.power[:, None, :] / channels.noise[:, :, None]
    weights = weights / weights.amax((1, 2), keepdim=True)
    weights = weights.repeat_interleave(antennas, 1).repeat_interleave(antennas, 2)
    weights = weights.repeat_interleave(groups, 0).to(cascades.dtype.to_real())
    links = factor(cascades, weights, architecture.symmetric).to(channels.dtype)
    ris = links.reshape(draws, elements, users, antennas).transpose(1, 2)
    ris = ris * scale[:, None, None, None]
    direct = fixed.view(draws, users, antennas, users, antennas).transpose(2, 3)
    if channels.structural_scattering:
        direct = direct + reflected(ris, None, ris)
    return ris, direct

"""What no surface can exceed."""

import math

import torch
from torch import Tensor

from risnet.system.base import System, check_system, coupling_of, whitened
from risnet.system.gains import mean_over_many
from risnet.system.links import receiving_side
from risnet.system.rates import for_all, unconfigured


def rate_bound(channels: System) -> Tensor:
    """A bound on each link's rate that no passive surface exceeds, in bit/s/Hz: [B, K] or [B, S].

    Without interference, |G| ≤ √P (‖from_surface[r]‖ ‖to_surface[t]‖ + ‖F[r, t]‖) / σ in spectral
    norms, where F is H at Φ = 0. With single antennas, a fully connected surface reaches it on any
    one link. Under coupling the channels are first multiplied by (Re Z / 50 Ω)^−½. On a band the
    power is water-filled over the subcarriers.

    Example:
        >>> import risnet
        >>> risnet.rate_bound(risnet.Scenario().sample(4, seed=0)).shape
        torch.Size([4, 3])
    """
    check_system("rate_bound", channels)
    links = whitened(channels, coupling_of(channels)).links()
    streams = links.streams
    sent, collected, fixed = (
        torch.linalg.matrix_norm(matrices, 2)
        for matrices in (links.to_surface, receiving_side(links), unconfigured(links))
    )
    amplitude = streams.at_receivers(collected, -1) * streams.at_transmitters(sent, -1)
    amplitude = amplitude + streams.between(fixed, -2).diagonal(dim1=-2, dim2=-1)
    ratio = streams.at_transmitters(links.power) / streams.at_receivers(links.noise)
    snr = (amplitude * for_all(links, ratio).sqrt()).square()
    if links.frequencies is not None:
        snr = snr * _water_filling(snr.detach().double()).to(snr)
    return mean_over_many(torch.log1p(snr), links.weights) / math.log(2)


def _water_filling(snr: Tensor) -> Tensor:
    """The powers [B, F, S], of mean 1 over F, with the highest mean of log(1 + power · `snr`)."""
    floors = snr.clamp(min=1e-100).reciprocal()
    floors = floors - floors.amin(1, keepdim=True)
    counts = torch.ones_like(floors).cumsum(1)
    level = ((floors.sort(1).values.cumsum(1) + counts[:, -1:]) / counts).amin(1, keepdim=True)
    return (level - floors).clamp(min=0)

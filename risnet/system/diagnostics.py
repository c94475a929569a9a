"""Where a configuration sends its power: beampatterns and leakage."""

from typing import Any, NamedTuple

import torch
from torch import Tensor

from risnet.errors import InputError
from risnet.system.arrays import as_tensor, inverse_root, squared_magnitude
from risnet.system.base import System, band_of, coupling_of, from_streams, to_streams
from risnet.system.configuration import Configuration
from risnet.system.coupling.elements import ElementArray
from risnet.system.coupling.forms import effective_scattering
from risnet.system.gains import arrivals, mean_over_many
from risnet.system.links import listeners_of, receiving_side
from risnet.system.rates import effective_channels, for_all, matched, stream_gains


class Beampatterns(NamedTuple):
    """Power against direction. In each draw, the highest of all the beams peaks at 1.

    Attributes:
        angles: [A], in degrees.
        impinging: [B, K, A], from where the surface collects what user k+1 hears.
        reflected: [B, K, A], to where it throws what user k sends.
    """

    angles: Tensor
    impinging: Tensor
    reflected: Tensor


def beampatterns(
    channels: System,
    configuration: Configuration,
    angles: Any = None,
    *,
    spacing: float = 0.5,
    rows: int = 1,
) -> Beampatterns:
    """The beams |h[k+1]ᵀ Φ a(θ)|² and |a(θ)ᵀ Φ h[k]|², with a(θ) the array's steering vector.

    A circulator's k-th impinging beam points at user k, and its reflected beam at user k+1. With
    structural scattering Φ − I takes the place of Φ, and with coupling its coupled form. With
    several antennas, h is `ris` along the user's combiner or precoder. Transmit power plays no
    part, so a silent user has beams too. On `Links` there is a pair of beams for each stream.

    Args:
        channels: `Channels` or `Links`, with B draws.
        configuration: Φ, precoders and combiners for each of them.
        angles: [A], in degrees; by default 0 to 180 in steps of a half.
        spacing: Between the elements, in wavelengths, on a band those at its centre. The channels
            do not record it.
        rows: Of a planar array, as in `Scenario`.

    Returns:
        A named tuple of `angles` [A], and the powers `impinging` and `reflected`, each [B, K, A].
        In each draw, the highest of all the beams peaks at 1. The axis F, if any, follows B.

    Example:
        >>> import risnet
        >>> channels = risnet.Scenario().sample(1, seed=0)
        >>> solution = risnet.solve(channels, risnet.Architecture("nr"))
        >>> risnet.beampatterns(channels, solution).reflected.shape
        torch.Size([1, 3, 361])
    """
    configuration, links = matched(channels, configuration), channels.links()
    angles = (
        torch.linspace(0, 180, 361, device="cpu") if angles is None else as_tensor("angles", angles)
    )
    if angles.ndim != 1 or not len(angles) or angles.is_complex():
        raise InputError(f"angles has shape {list(angles.shape)}, expected a list of degrees")
    angles = angles.to(channels.device, channels.dtype.to_real())
    band = band_of(links)
    stretches = [1.0] if band is None else [2 * hertz / (min(band) + max(band)) for hertz in band]
    arrays = (ElementArray(links.elements, spacing * stretch, rows) for stretch in stretches)
    directions = torch.stack([array.steering(angles) for array in arrays]).to(channels.dtype)
    directions = directions.expand(*configuration.precoders.shape[:-2], -1, -1)
    scattering = effective_scattering(configuration.compact, coupling_of(links), band)

    def respond(waves: Tensor) -> Tensor:
        scattered = scattering.apply_to_all(waves)
        return scattered - waves if channels.structural_scattering else scattered

    streams, precoders = links.streams, to_streams(channels, configuration.precoders, -2)
    heard = _along(streams.at_receivers(receiving_side(links), -3), configuration.combiners.conj())
    sent = _along(streams.at_transmitters(links.to_surface, -3), precoders)
    beams = torch.stack([heard @ respond(directions).mT, respond(sent) @ directions.mT], -1)
    powers = squared_magnitude(from_streams(channels, beams, -3))
    peak = powers.amax(tuple(range(1, powers.ndim)), keepdim=True)
    return Beampatterns(angles, *(powers / torch.where(peak > 0, peak, 1)).unbind(-1))


def leakage(channels: System, configuration: Configuration) -> Tensor:
    """The power that each receiver overhears, Σ |G[k, i]|² over the streams it must not decode.

    In a circulator those are the users i ∉ {k, k−1}. A receiver listens through its combiners, and
    one of `Links` that no stream is meant for with all its antennas.

    Returns:
        [B, K] or [B, R], as a ratio to the noise power (not in dB); the mean over the axis F.

    Example:
        >>> import risnet
        >>> channels = risnet.Scenario().sample(2, seed=0)
        >>> solution = risnet.solve(channels, risnet.Architecture("nr"))
        >>> risnet.leakage(channels, solution).shape
        torch.Size([2, 3])
    """
    configuration, links = matched(channels, configuration), channels.links()
    streams, listeners = links.streams, listeners_of(links)
    tapped = streams.at_transmitters(effective_channels(links, configuration.compact), -3)
    heard = arrivals(tapped, to_streams(channels, configuration.precoders, -2))
    powers = squared_magnitude(heard).sum(-1) / for_all(links, links.noise).unsqueeze(-1)
    served = torch.from_numpy(streams.receivers).to(links.device)
    combined = squared_magnitude(stream_gains(channels, configuration))
    powers = powers.index_fill(-2, served, 0).index_add(-2, served, combined)
    overheard = (powers * torch.from_numpy(listeners.mask).to(powers)).sum(-1)
    return mean_over_many(overheard, links.weights)


def _along(ris: Tensor, beams: Tensor) -> Tensor:
    """`ris` [..., M, N] along the directions of `beams` [..., N]; equal weights for a zero."""
    beams = torch.where(squared_magnitude(beams).sum(-1, keepdim=True) > 0, beams, 1)
    beams = beams * inverse_root(squared_magnitude(beams).sum(-1, keepdim=True))
    return (ris @ beams.unsqueeze(-1)).squeeze(-1)

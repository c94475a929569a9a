"""Where a configuration sends its power: beampatterns and leakage."""

from typing import Any, NamedTuple

import torch
from torch import Tensor

from risnet.errors import InputError
from risnet.system.arrays import as_tensor, inverse_root, squared_magnitude
from risnet.system.channels import Channels, circulator
from risnet.system.configuration import Configuration
from risnet.system.coupling.elements import ElementArray
from risnet.system.coupling.forms import seen
from risnet.system.rates import gains, matched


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
    channels: Channels,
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
    part, so a silent user has beams too.

    Args:
        channels: A circulator, with B draws.
        configuration: Φ, precoders and combiners for each of them.
        angles: [A], in degrees; by default 0 to 180 in steps of a half.
        spacing: Between the elements, in wavelengths. The channels do not record it.
        rows: Of a planar array, as in `Scenario`.

    Returns:
        A named tuple of `angles` [A], and the powers `impinging` and `reflected`, each [B, K, A].
        In each draw, the highest of all the beams peaks at 1.

    Example:
        >>> import risnet
        >>> channels = risnet.Scenario().sample(1, seed=0)
        >>> solution = risnet.solve(channels, risnet.Architecture("nr"))
        >>> risnet.beampatterns(channels, solution).reflected.shape
        torch.Size([1, 3, 361])
    """
    channels = circulator("beampatterns", channels)
    configuration = matched(channels, configuration)
    angles = torch.linspace(0, 180, 361) if angles is None else as_tensor("angles", angles)
    if angles.ndim != 1 or not len(angles) or angles.is_complex():
        raise InputError(f"angles has shape {list(angles.shape)}, expected a list of degrees")
    angles = angles.to(channels.device, channels.dtype.to_real())
    directions = ElementArray(channels.elements, spacing, rows).steering(angles).to(channels.dtype)
    scattering = seen(configuration.compact, channels._coupling)

    def respond(waves: Tensor) -> Tensor:
        scattered = scattering.apply(waves)
        return scattered - waves if channels.structural_scattering else scattered

    heard = _along(channels.ris, configuration.combiners.conj()).roll(-1, 1)
    sent = _along(channels.ris, configuration.precoders)
    impinging = squared_magnitude(heard @ respond(directions.expand(len(channels), -1, -1)).mT)
    reflected = squared_magnitude(respond(sent) @ directions.mT)
    peak = torch.maximum(impinging, reflected).amax((1, 2), keepdim=True)
    peak = torch.where(peak > 0, peak, 1)
    return Beampatterns(angles, impinging / peak, reflected / peak)


def leakage(channels: Channels, configuration: Configuration) -> Tensor:
    """The power that each user overhears, Σ |G[k, i]|² over i ∉ {k, k−1}.

    Returns:
        [B, K], indexed by listener, as a ratio to the noise power (not in dB).

    Example:
        >>> import risnet
        >>> channels = risnet.Scenario().sample(2, seed=0)
        >>> solution = risnet.solve(channels, risnet.Architecture("nr"))
        >>> risnet.leakage(channels, solution).shape
        torch.Size([2, 3])
    """
    powers = squared_magnitude(gains(circulator("leakage", channels), configuration))
    own = torch.eye(channels.users, dtype=powers.dtype, device=powers.device)
    return (powers * (1 - own - own.roll(-1, -1))).sum(-1)


def _along(ris: Tensor, beams: Tensor) -> Tensor:
    """`ris` [B, K, M, N] along the directions of `beams` [B, K, N]; equal weights for a zero."""
    beams = torch.where(squared_magnitude(beams).sum(-1, keepdim=True) > 0, beams, 1)
    beams = beams * inverse_root(squared_magnitude(beams).sum(-1, keepdim=True))
    return (ris @ beams.unsqueeze(-1)).squeeze(-1)

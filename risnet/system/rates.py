"""Rates and secrecy rates, in bit/s/Hz."""

import math

import torch
from torch import Tensor

from risnet.errors import InputError, unknown
from risnet.system.arrays import inverse_root, squared_magnitude
from risnet.system.base import System, check_system
from risnet.system.channels import Channels, circulator
from risnet.system.configuration import Configuration
from risnet.system.coupling.forms import seen, whitened
from risnet.system.gains import arrivals, gain_matrix, link_rates, reflected
from risnet.system.links import Links


def rates(channels: System, configuration: Configuration) -> Tensor:
    """The rate of each link or stream in bit/s/Hz, [B, K] or [B, S]. Differentiable.

    R = log2(1 + |wanted gain|² / (Σ |other gains in its row|² + 1)), with the gains of `gains`.
    On `Channels`, link k runs from user k−1 to user k.

    Args:
        channels: `Channels` or `Links`, with B draws.
        configuration: Φ, precoders and combiners for each of them.

    Example:
        >>> import risnet
        >>> channels = risnet.Scenario().sample(4, seed=0)
        >>> risnet.rates(channels, risnet.solve(channels, risnet.Architecture("nr"))).shape
        torch.Size([4, 3])
    """
    return link_rates(stream_gains(channels, configuration))


def secrecy_rates(
    channels: Channels, configuration: Configuration, eavesdroppers: str = "internal"
) -> Tensor:
    """[R[k] − the rate at which link k is overheard]⁺ in bit/s/Hz, [B, K]. Differentiable.

    Args:
        channels: A circulator.
        configuration: Φ, precoders and combiners for each draw.
        eavesdroppers: "internal" for all the other users, each through its own combiner;
            "external" for the single-antenna eavesdropper who listens to the link's sender.

    Example:
        >>> import risnet
        >>> channels = risnet.Scenario().sample(4, seed=0)
        >>> solution = risnet.solve(channels, risnet.Architecture("nr"))
        >>> risnet.secrecy_rates(channels, solution, "internal").shape
        torch.Size([4, 3])
    """
    if eavesdroppers not in ("internal", "external"):
        raise unknown("eavesdroppers", eavesdroppers, ("internal", "external"))
    matrix = stream_gains(circulator("secrecy_rates", channels), configuration)
    if eavesdroppers == "internal":
        overheard = overheard_internally(matrix, channels._outsiders())
    else:
        overheard = link_rates(eavesdropper_gains(channels, configuration))
    return (link_rates(matrix) - overheard).clamp(min=0)


def gains(channels: System, configuration: Configuration) -> Tensor:
    """The gains G[k, i] = w[k]ᴴ H[k, i] v[i] / (σ[k] ‖w[k]‖), in units of the noise amplitude.

    Args:
        channels: `Channels` or `Links`, with B draws.
        configuration: Φ, precoders v and combiners w for each of them.

    Returns:
        On `Channels` [B, K, K], from user i to user k, with the wanted gains at [k, k−1]. On
        `Links` [B, S, S], from stream i to stream k, with the wanted gains on the diagonal.

    Example:
        >>> import risnet
        >>> channels = risnet.Scenario().sample(1, seed=0)
        >>> solution = risnet.solve(channels, risnet.Architecture("nr"))
        >>> heard = risnet.gains(channels, solution)[0, 1].abs() ** 2  # by user 1, from each user
        >>> sinr = heard[0] / (1 + heard[1] + heard[2])
        >>> (1 + sinr).log2().allclose(risnet.rates(channels, solution)[0, 1])
        True
    """
    matrix = stream_gains(channels, configuration)
    return channels._from_streams(matrix, -1)


def stream_gains(system: System, configuration: Configuration) -> Tensor:
    """The gain matrix with the wanted gains on its diagonal, [B, S, S]."""
    configuration, links = matched(system, configuration), system.links()
    combiners, noise = configuration.combiners, links.streams.at_receivers(links.noise)
    scale = inverse_root(squared_magnitude(combiners).sum(-1)) * noise.rsqrt()
    precoders = system._to_streams(configuration.precoders, 1)
    return gain_matrix(_effective(links, configuration), precoders, combiners * scale.unsqueeze(-1))


def eavesdropper_gains(system: System, configuration: Configuration) -> Tensor:
    """From stream j to the eavesdropper of stream s at [s, j], in noise units: [B, S, S]."""
    configuration, links = matched(system, configuration), eavesdropper_links(system)
    precoders = system._to_streams(configuration.precoders, 1)
    heard = arrivals(_effective(links, configuration), precoders).squeeze(-1)
    return heard * links.noise.rsqrt().unsqueeze(-1)


def eavesdropper_links(system: System) -> Links:
    """The links to the eavesdroppers, who must be there."""
    links = circulator("external secrecy", system)._eavesdroppers()
    if links is None:
        raise InputError(
            "external secrecy needs eavesdroppers, and these channels have none; "
            "give eve_ris, or eve_angles in the scenario"
        )
    return links


def unconfigured(links: Links) -> Tensor:
    """The part of H that Φ does not touch: `direct`, less the structural scattering."""
    if not links.structural_scattering:
        return links.direct
    return links.direct - reflected(links._receivers, None, links.to_surface)


def _effective(links: Links, configuration: Configuration) -> Tensor:
    """H by stream, [B, S, S, Nr, Nt]."""
    scattering = seen(configuration.compact, links._coupling)
    through = reflected(links._receivers, scattering, links.to_surface)
    return links.streams.between(unconfigured(links) + through)


def matched(system: System, configuration: Configuration) -> Configuration:
    """`configuration` in the precision of `system`, once their sizes are known to agree."""
    if not isinstance(system, System) or not isinstance(configuration, Configuration):
        raise InputError(
            "expected Channels or Links and then a Configuration, "
            f"got {type(system).__name__} and {type(configuration).__name__}"
        )
    (draws, streams), (hearing, sending) = system.weights.shape, system.direct.shape[3:]
    expected = ((draws, streams, sending), (draws, streams, hearing), system.elements)
    beams = (configuration.precoders.shape, configuration.combiners.shape)
    if (*beams, configuration.compact.elements) != expected:
        raise InputError(f"{configuration} does not fit {system}; their sizes must agree")
    same = configuration.precoders.dtype == system.dtype
    return configuration if same else configuration.to(system.dtype)


def overheard_internally(gains: Tensor, listeners: Tensor) -> Tensor:
    """For each stream j, the summed rate at which the rows s with `listeners[s, j]` decode it."""
    return (link_rates(gains.unsqueeze(-2)) * listeners.to(gains.device)).sum(-2)


def rate_bound(channels: System) -> Tensor:
    """A bound on each link's rate that no passive surface exceeds, in bit/s/Hz: [B, K] or [B, S].

    Without interference, |G| ≤ √P (‖from_surface[r]‖ ‖to_surface[t]‖ + ‖F[r, t]‖) / σ in spectral
    norms, where F is H at Φ = 0. With single antennas, a fully connected surface reaches it on any
    one link. Under coupling the channels are first multiplied by (Re Z / 50 Ω)^−½.

    Example:
        >>> import risnet
        >>> risnet.rate_bound(risnet.Scenario().sample(4, seed=0)).shape
        torch.Size([4, 3])
    """
    check_system("rate_bound", channels)
    links = whitened(channels, channels._coupling).links()
    streams = links.streams
    sent, collected, fixed = (
        torch.linalg.matrix_norm(matrices, 2)
        for matrices in (links.to_surface, links._receivers, unconfigured(links))
    )
    amplitude = streams.at_receivers(collected) * streams.at_transmitters(sent)
    amplitude = amplitude + streams.between(fixed).diagonal(dim1=1, dim2=2)
    ratio = streams.at_transmitters(links.power) / streams.at_receivers(links.noise)
    return torch.log1p((amplitude * ratio.sqrt()).square()) / math.log(2)

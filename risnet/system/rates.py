"""Rates and secrecy rates, in bit/s/Hz."""

from torch import Tensor

from risnet.errors import InputError, unknown
from risnet.surface.forms.scattering import Scattering
from risnet.system.arrays import inverse_root, squared_magnitude
from risnet.system.base import System, band_of, coupling_of, from_streams, to_streams
from risnet.system.configuration import Configuration
from risnet.system.coupling.forms import effective_scattering
from risnet.system.gains import (
    eavesdropped_gains,
    gain_matrix,
    link_rates,
    mean_over_many,
    overheard_rates,
    reflected,
)
from risnet.system.links import Links, listeners_of, receiving_side
from risnet.system.overhearing import Overhearing


def rates(channels: System, configuration: Configuration) -> Tensor:
    """The rate of each link or stream in bit/s/Hz, [B, K] or [B, S]. Differentiable.

    R = log2(1 + |wanted gain|² / (Σ |other gains in its row|² + 1)), with the gains of `gains`.
    On `Channels`, link k runs from user k−1 to user k. With the axis F it is the mean over that.

    Args:
        channels: `Channels` or `Links`, with B draws.
        configuration: Φ, precoders and combiners for each of them.

    Example:
        >>> import risnet
        >>> channels = risnet.Scenario().sample(4, seed=0)
        >>> risnet.rates(channels, risnet.solve(channels, risnet.Architecture("nr"))).shape
        torch.Size([4, 3])
    """
    return mean_over_many(link_rates(stream_gains(channels, configuration)), channels.weights)


def secrecy_rates(
    channels: System, configuration: Configuration, eavesdroppers: str = "internal"
) -> Tensor:
    """[R[k] − the rate at which link k is overheard]⁺ in bit/s/Hz, [B, K]. Differentiable.

    The rates of several listeners add up. With the axis F, both rates are means over it.

    Args:
        channels: `Channels` or `Links`.
        configuration: Φ, precoders and combiners for each draw.
        eavesdroppers: "internal" for the other streams' receivers, through their own combiners;
            "external" for the receivers that no stream is meant for, through their best linear
            combiners. On `Channels` that is the one who listens to the link's sender.

    Example:
        >>> import risnet
        >>> channels = risnet.Scenario().sample(4, seed=0)
        >>> solution = risnet.solve(channels, risnet.Architecture("nr"))
        >>> risnet.secrecy_rates(channels, solution, "internal").shape
        torch.Size([4, 3])
    """
    if eavesdroppers not in ("internal", "external"):
        raise unknown("eavesdroppers", eavesdroppers, ("internal", "external"))
    matrix = stream_gains(channels, configuration)
    if eavesdroppers == "internal":
        overheard = overheard_rates(matrix, listeners_of(channels.links()).internal)
    else:
        listeners = eavesdroppers_of(channels).external
        overheard = overheard_rates(eavesdropper_gains(channels, configuration), listeners)
    return mean_over_many(link_rates(matrix) - overheard, channels.weights).clamp(min=0)


def gains(channels: System, configuration: Configuration) -> Tensor:
    """The gains G[k, i] = w[k]ᴴ H[k, i] v[i] / (σ[k] ‖w[k]‖), in units of the noise amplitude.

    Args:
        channels: `Channels` or `Links`, with B draws.
        configuration: Φ, precoders v and combiners w for each of them.

    Returns:
        On `Channels` [B, K, K], from user i to user k, with the wanted gains at [k, k−1]. On
        `Links` [B, S, S], from stream i to stream k, with the wanted gains on the diagonal. The
        axis F, if there is one, follows B.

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
    return from_streams(channels, matrix, -1)


def stream_gains(system: System, configuration: Configuration) -> Tensor:
    """The gain matrix with the wanted gains on its diagonal, [B, (F,) S, S]."""
    configuration, links = matched(system, configuration), system.links()
    combiners, noise = configuration.combiners, links.streams.at_receivers(links.noise)
    scale = inverse_root(squared_magnitude(combiners).sum(-1)) * for_all(system, noise).rsqrt()
    effective = links.streams.between(effective_channels(links, configuration.compact), -4)
    precoders = to_streams(system, configuration.precoders, -2)
    return gain_matrix(effective, precoders, combiners * scale.unsqueeze(-1))


def eavesdropper_gains(system: System, configuration: Configuration) -> Tensor:
    """From each stream to each entry of `eavesdroppers_of`, in noise units: [B, (F,) E, S]."""
    configuration, links = matched(system, configuration), system.links(eavesdroppers=True)
    scale = for_all(system, links.noise).rsqrt()[..., None, None, None]
    channels = effective_channels(links, configuration.compact) * scale
    precoders = to_streams(system, configuration.precoders, -2)
    return eavesdropped_gains(channels, precoders, links.streams, eavesdroppers_of(system))


def has_eavesdroppers(system: System) -> bool:
    """Whether a receiver that no stream is meant for listens to any."""
    return bool(len(listeners_of(system[:0].links(eavesdroppers=True)).targets))


def eavesdroppers_of(system: System) -> Overhearing:
    """The listeners of a system that must have eavesdroppers."""
    if not has_eavesdroppers(system):
        raise InputError(
            "external secrecy needs eavesdroppers, and these channels have none; give eve_ris, "
            "eve_angles in the scenario, or on Links a receiver that no stream is meant for"
        )
    return listeners_of(system[:0].links(eavesdroppers=True))


def for_all(system: System, levels: Tensor) -> Tensor:
    """`levels` [B, ·], such as powers, so that they broadcast along the axis F if there is one."""
    return levels.unsqueeze(1) if system.many else levels


def unconfigured(links: Links) -> Tensor:
    """The part of H that Φ does not touch: `direct`, less the structural scattering."""
    if not links.structural_scattering:
        return links.direct
    return links.direct - reflected(receiving_side(links), None, links.to_surface)


def effective_channels(system: System, scattering: Scattering) -> Tensor:
    """H, [B, (F,) R, T, Nr, Nt]. Differentiable."""
    links = system.links()
    acting = effective_scattering(scattering, coupling_of(links), band_of(links))
    return unconfigured(links) + reflected(receiving_side(links), acting, links.to_surface)


def matched(system: System, configuration: Configuration) -> Configuration:
    """`configuration` in the precision of `system`, once their sizes are known to agree."""
    if not isinstance(system, System) or not isinstance(configuration, Configuration):
        raise InputError(
            "expected Channels or Links and then a Configuration, "
            f"got {type(system).__name__} and {type(configuration).__name__}"
        )
    sizes = system.sizes
    axes = (sizes.draws, *[sizes.samples] * system.many, sizes.streams)
    expected = ((*axes, sizes.transmit_antennas), (*axes, sizes.receive_antennas), sizes.elements)
    beams = (configuration.precoders.shape, configuration.combiners.shape)
    if (*beams, configuration.compact.elements) != expected:
        raise InputError(f"{configuration} does not fit {system}; their sizes must agree")
    same = configuration.precoders.dtype == system.dtype
    return configuration if same else configuration.to(system.dtype)

"""From Φ to the gain matrix and the SINR. Every rate in the library goes through these functions.

Gains are by stream: [s, j] runs from stream j's precoder to stream s's combiner, so the wanted
gains are the diagonal.
"""

import math

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from risnet.surface.forms.scattering import Scattering
from risnet.system.arrays import in_double, inverse_root, squared_magnitude
from risnet.system.overhearing import Overhearing
from risnet.system.streams import Streams


def as_rows(channels: Tensor) -> Tensor:
    """[..., K, M, N] to one row for each antenna, [..., KN, M]."""
    return channels.squeeze(-1) if channels.shape[-1] == 1 else channels.mT.flatten(-3, -2)


def reflected(receivers: Tensor, scattering: Scattering | None, senders: Tensor) -> Tensor:
    """receivers[r]ᵀ Φ senders[t], with Φ = I for None.

    Args:
        receivers: [B, (F,) R, M, Nr].
        scattering: B matrices, or B·F if they differ along F.
        senders: [B, (F,) T, M, Nt].

    Returns:
        [B, (F,) R, T, Nr, Nt].
    """
    right = as_rows(senders)
    left = right if receivers is senders else as_rows(receivers)
    if scattering is not None and right.ndim == 3:
        flat = scattering.couple(left, right)
    else:
        flat = left @ (right if scattering is None else scattering.apply_to_all(right)).mT
    if receivers.shape[-1] == senders.shape[-1] == 1:
        return flat.view(*flat.shape, 1, 1)
    shape = (*flat.shape[:-2], *receivers.shape[-3::2], *senders.shape[-3::2])
    return flat.reshape(shape).transpose(-3, -2)


def arrivals(effective: Tensor, precoders: Tensor) -> Tensor:
    """H[s, j] v[j], what the antennas of stream s's receiver hear of stream j: [..., S, S, Nr]."""
    if effective.shape[-1] == 1:
        return effective.squeeze(-1) * precoders.unsqueeze(-3)
    return (effective * precoders[..., None, :, None, :]).sum(-1)


def gain_matrix(effective: Tensor, precoders: Tensor, combiners: Tensor) -> Tensor:
    """G[s, j] = w[s]ᴴ H[s, j] v[j], from H [..., S, S, Nr, Nt], v [..., S, Nt], w [..., S, Nr]."""
    if effective.shape[-2] == 1:
        return combiners.conj() * arrivals(effective, precoders).squeeze(-1)
    return (combiners.conj().unsqueeze(-2) * arrivals(effective, precoders)).sum(-1)


def signal_and_interference(powers: Tensor) -> tuple[Tensor, Tensor]:
    """The diagonal of powers [..., S, S], and the sum of the rest of each row: [..., S] each.

    A single row [..., 1, S] stands for one receiver that tries each stream in turn.
    """
    own = torch.eye(powers.shape[-1], dtype=torch.bool, device=powers.device)
    # Summing the others, where subtracting from the total would lose a deep null to rounding.
    others = torch.where(own, 0, powers).sum(-1)
    return (powers.squeeze(-2) if powers.shape[-2] == 1 else powers.diagonal(0, -2, -1)), others


def sinr(powers: Tensor, noise: Tensor | float = 1.0) -> Tensor:
    """The SINR of each stream, [..., S], from the powers |G|², [..., S, S]."""
    signal, interference = signal_and_interference(powers)
    return signal / (interference + noise)


def link_rates(gains: Tensor) -> Tensor:
    """log2(1 + SINR), [..., S], from gains [..., S, S] in units of the noise amplitude."""
    return torch.log1p(sinr(squared_magnitude(gains))) / math.log(2)


def overheard_rates(gains: Tensor, listeners: NDArray[np.bool_]) -> Tensor:
    """For each stream, the summed rate at which the rows of `gains` [..., L, S] decode it.

    Only those count that `listeners` [L, S] marks.
    """
    mask = torch.from_numpy(listeners).to(gains.device)
    return (link_rates(gains.unsqueeze(-2)) * mask).sum(-2)


def mean_over_many(values: Tensor, weights: Tensor) -> Tensor:
    """`values` [..., (F,) S] without the axis F, which the streams' `weights` [..., S] lack."""
    return values.mean(-2) if values.ndim > weights.ndim else values


def best_combiners(effective: Tensor, precoders: Tensor) -> Tensor:
    """The unit-norm MMSE combiners [..., S, Nr], for H by stream in units of the noise."""
    if effective.shape[-2] == 1:
        return torch.ones_like(precoders[..., :1])
    return mmse_combiners(arrivals(effective, precoders), np.arange(precoders.shape[-2]))


def mmse_combiners(heard: Tensor, wanted: NDArray[np.int64]) -> Tensor:
    """The unit-norm combiners [..., L, Nr] with which L listeners best decode `wanted` [L].

    Args:
        heard: [..., L, S, Nr], what each listener's antennas hear of each stream, over the noise.
            One that hears nothing of its stream listens on the first antenna.
    """
    # In single precision the noise would vanish beside a signal 70 dB above it.
    wide, (streams, antennas) = in_double(heard), heard.shape[-2:]
    identity = torch.eye(min(streams, antennas), dtype=wide.dtype, device=wide.device)
    floor = 1 + 1e-15 * squared_magnitude(wide.detach()).sum((-2, -1))[..., None, None]
    if antennas <= streams:
        signal = wide[..., np.arange(len(wanted)), wanted, :].unsqueeze(-1)
        combiners = torch.linalg.solve(wide.mT @ wide.conj() + floor * identity, signal)
    else:  # (AAᴴ + I)⁻¹A = A(AᴴA + I)⁻¹, which is the smaller system.
        chosen = identity[wanted].unsqueeze(-1).expand(*wide.shape[:-1], 1)
        combiners = wide.mT @ torch.linalg.solve(wide.conj() @ wide.mT + floor * identity, chosen)
    energy = squared_magnitude(combiners := combiners.squeeze(-1)).sum(-1, keepdim=True)
    audible, first = energy > 1e-60, torch.eye(1, antennas, dtype=wide.dtype, device=wide.device)
    combiners = torch.where(audible, combiners * inverse_root(energy * audible), first)
    return combiners.to(heard.dtype).to(heard.device)


def eavesdropped_gains(
    channels: Tensor, precoders: Tensor, streams: Streams, listeners: Overhearing
) -> Tensor:
    """[..., E, S], through the eavesdroppers' best combiners, from H [..., R, T, Nr, Nt]."""
    tapped = streams.at_transmitters(channels[..., listeners.eavesdroppers, :, :, :], -3)
    heard = arrivals(tapped, precoders)
    if heard.shape[-1] == 1:
        return heard.squeeze(-1)
    return (mmse_combiners(heard, listeners.targets).conj().unsqueeze(-2) * heard).sum(-1)

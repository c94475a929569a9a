"""From Φ to the gain matrix and the SINR. Every rate in the library goes through these functions.

Gains are by stream: [s, j] runs from stream j's precoder to stream s's combiner, so the wanted
gains are the diagonal.
"""

import math

import torch
from torch import Tensor

from risnet.surface.forms.scattering import Scattering
from risnet.system.arrays import in_double, inverse_root, squared_magnitude


def as_rows(channels: Tensor) -> Tensor:
    """[B, K, M, N] to one row for each antenna, [B, KN, M]."""
    return channels.transpose(-1, -2).flatten(-3, -2)


def reflected(receivers: Tensor, scattering: Scattering | None, senders: Tensor) -> Tensor:
    """receivers[r]ᵀ Φ senders[t], with Φ = I for None.

    Args:
        receivers: [B, R, M, Nr].
        senders: [B, T, M, Nt].

    Returns:
        [B, R, T, Nr, Nt].
    """
    right = as_rows(senders)
    left = right if receivers is senders else as_rows(receivers)
    flat = left @ right.mT if scattering is None else scattering.couple(left, right)
    return flat.reshape(len(flat), *receivers.shape[1::2], *senders.shape[1::2]).transpose(2, 3)


def arrivals(effective: Tensor, precoders: Tensor) -> Tensor:
    """H[s, j] v[j], what the antennas of stream s's receiver hear of stream j: [..., S, S, Nr]."""
    return (effective * precoders[..., None, :, None, :]).sum(-1)


def gain_matrix(effective: Tensor, precoders: Tensor, combiners: Tensor) -> Tensor:
    """G[s, j] = w[s]ᴴ H[s, j] v[j], from H [..., S, S, Nr, Nt], v [..., S, Nt], w [..., S, Nr]."""
    return (combiners.conj().unsqueeze(-2) * arrivals(effective, precoders)).sum(-1)


def signal_and_interference(powers: Tensor) -> tuple[Tensor, Tensor]:
    """The diagonal of powers [..., S, S], and the sum of the rest of each row: [..., S] each.

    A single row [..., 1, S] stands for one receiver that tries each stream in turn.
    """
    own = torch.eye(powers.shape[-1], dtype=powers.dtype, device=powers.device)
    # Summing the others, where subtracting from the total would lose a deep null to rounding.
    return (powers * own).sum(-1), (powers * (1 - own)).sum(-1)


def sinr(powers: Tensor, noise: Tensor | float = 1.0) -> Tensor:
    """The SINR of each stream, [..., S], from the powers |G|², [..., S, S]."""
    signal, interference = signal_and_interference(powers)
    return signal / (interference + noise)


def link_rates(gains: Tensor) -> Tensor:
    """log2(1 + SINR), [..., S], from gains [..., S, S] in units of the noise amplitude."""
    return torch.log1p(sinr(squared_magnitude(gains))) / math.log(2)


def best_combiners(effective: Tensor, precoders: Tensor) -> Tensor:
    """The unit-norm MMSE combiners [..., S, Nr], for H in units of the noise amplitude.

    A stream that receives nothing listens on the first antenna.
    """
    antennas = effective.shape[-2]
    if antennas == 1:
        return torch.ones_like(precoders[..., :1])
    # In single precision the noise would vanish beside a signal 70 dB above it.
    heard = in_double(arrivals(effective, precoders))
    signal = heard.diagonal(dim1=-3, dim2=-2).mT
    identity = torch.eye(antennas, dtype=heard.dtype, device=heard.device)
    floor = 1 + 1e-15 * squared_magnitude(heard.detach()).sum((-2, -1))[..., None, None]
    covariance = heard.mT @ heard.conj() + floor * identity
    combiners = torch.linalg.solve(covariance, signal.unsqueeze(-1)).squeeze(-1)
    energy = squared_magnitude(combiners).sum(-1, keepdim=True)
    audible = energy > 1e-60
    combiners = torch.where(audible, combiners * inverse_root(energy * audible), identity[0])
    return combiners.to(precoders.dtype).to(precoders.device)

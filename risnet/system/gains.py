"""From Φ to the gain matrix. Every rate in the library goes through these functions."""

import torch
from torch import Tensor

from risnet.surface.scattering import CompactScattering
from risnet.system.arrays import inverse_root, squared_magnitude


def as_rows(channels: Tensor) -> Tensor:
    """[B, K, M, N] to one row for each antenna, [B, KN, M]."""
    return channels.transpose(-1, -2).flatten(-3, -2)


def reflected(receivers: Tensor, scattering: CompactScattering | None, senders: Tensor) -> Tensor:
    """receivers[k]ᵀ Φ senders[i], with Φ = I for None.

    Args:
        receivers: [B, K, M, R].
        senders: [B, K, M, N].

    Returns:
        [B, K, K, R, N].
    """
    right = as_rows(senders)
    left = right if receivers is senders else as_rows(receivers)
    flat = left @ right.mT if scattering is None else scattering.couple(left, right)
    users = senders.shape[1]
    tiles = flat.reshape(len(flat), users, receivers.shape[-1], users, senders.shape[-1])
    return tiles.transpose(2, 3)


def arrivals(effective: Tensor, precoders: Tensor) -> Tensor:
    """H[k, i] v[i], what each user's antennas hear of each sender: [..., K, K, N]."""
    return (effective * precoders[..., None, :, None, :]).sum(-1)


def gain_matrix(effective: Tensor, precoders: Tensor, combiners: Tensor) -> Tensor:
    """G[k, i] = w[k]ᴴ H[k, i] v[i], from H [..., K, K, N, N], v and w [..., K, N]."""
    return (combiners.conj().unsqueeze(-2) * arrivals(effective, precoders)).sum(-1)


def wanted(matrix: Tensor) -> Tensor:
    """Entry [k, k−1] of [..., K, K] for each link k: [..., K]."""
    return matrix.roll(1, -1).diagonal(dim1=-2, dim2=-1)


def best_combiners(effective: Tensor, precoders: Tensor) -> Tensor:
    """The unit-norm MMSE combiners [..., K, N], for H in units of the noise amplitude.

    A link that receives nothing listens on its first antenna.
    """
    antennas = precoders.shape[-1]
    if antennas == 1:
        return torch.ones_like(precoders)
    # In single precision the noise would vanish beside a signal 70 dB above it.
    heard = arrivals(effective, precoders).to(torch.complex128)
    signal = wanted(heard.movedim(-1, -3)).mT
    identity = torch.eye(antennas, dtype=heard.dtype, device=heard.device)
    floor = 1 + 1e-15 * squared_magnitude(heard.detach()).sum((-2, -1))[..., None, None]
    covariance = heard.mT @ heard.conj() + floor * identity
    combiners = torch.linalg.solve(covariance, signal.unsqueeze(-1)).squeeze(-1)
    energy = squared_magnitude(combiners).sum(-1, keepdim=True)
    audible = energy > 1e-60
    return torch.where(audible, combiners * inverse_root(energy * audible), identity[0]).to(
        precoders.dtype
    )

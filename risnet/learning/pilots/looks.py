"""The looks as a function of both sides' channels, and steps that fit those to given looks.

Looks are [B, K, N, P, L, J], for K users with N antennas, P frames and L stations with J antennas.
"""

from typing import NamedTuple

import torch
from torch import Tensor

from risnet.system.arrays import in_double

_TINY = 1e-12


class Covariances(NamedTuple):
    """What is left open once both sides have a first guess."""

    of_users: Tensor  # The variance of each entry of a user's channel.
    of_stations: Tensor
    errors: Tensor  # [K, L, P, P], of the looks' errors and the direct link, over the frames.
    overlaps: Tensor  # [P, P], of the looks of a white cascade.


def fitted(
    looks: Tensor,
    patterns: Tensor,
    users: Tensor,
    stations: Tensor,
    covariances: Covariances,
    factors: Tensor,
    tied: bool,
) -> tuple[Tensor, Tensor]:
    """Both sides, moved towards their most probable values under white priors around them.

    They move by variance · Jᴴ λ, where J is the looks' derivative, until what is left of the
    looks is `errors` λ. The steps on λ are conjugate gradients, preconditioned over the frames.

    Args:
        factors: [steps, 3], on each step's length, its share of `errors` λ and its momentum.
        tied: Whether both sides are one array.
    """
    of_users, of_stations, errors, overlaps = covariances
    whitener = inverse_factor(errors + 2 * (of_users + of_stations) * overlaps, looks)
    inverse, errors = whitener.mH @ whitener, errors.to(looks)
    direction, last = torch.zeros_like(looks), torch.ones_like(of_users)
    for step, shrink, momentum in factors:
        turned = times_patterns(users, patterns)
        residual = looks - cascade_looks(turned, stations)
        preconditioned = over_frames(inverse, residual)
        size = _inner(residual, preconditioned) + _TINY
        direction, last = preconditioned + momentum * size / last * direction, size
        by_users, by_stations = _back_projected(direction, turned, stations, patterns)
        by_errors = over_frames(errors, direction)
        curvature = _inner(direction, by_errors) + _TINY
        if tied:
            by_users = by_stations = by_users + by_stations
        else:
            curvature = curvature + of_stations * _inner(by_stations, by_stations)
        curvature = curvature + of_users * _inner(by_users, by_users)
        length = step * _inner(residual, direction) / curvature
        looks = looks - shrink * length * by_errors
        users = users + of_users * length.view(-1, 1, 1, 1) * by_users
        stations = stations + of_stations * length.view(-1, 1, 1, 1) * by_stations
    return users, stations


def inverse_factor(covariance: Tensor, like: Tensor) -> Tensor:
    """L⁻¹ for `covariance` = L Lᴴ. A strong direct link needs double precision here."""
    factor = torch.linalg.cholesky_ex(in_double(covariance)).L
    identity = torch.eye(factor.shape[-1], dtype=factor.dtype, device=factor.device)
    return torch.linalg.solve_triangular(factor, identity, upper=False).to(like)


def over_frames(matrices: Tensor, looks: Tensor) -> Tensor:
    """Each link's matrix, [K, L, Q, P], applied along the frames."""
    return torch.einsum("klqp,bknplj->bknqlj", matrices, looks)


def times_patterns(channels: Tensor, patterns: Tensor) -> Tensor:
    """Each row of `channels` [B, K, N, M] times each Ψ: [B, K, N, P, M]."""
    if patterns.shape[-1] == 1:
        return channels.unsqueeze(-2) * patterns.flatten(1)
    groups = channels.unflatten(-1, patterns.shape[1:3])
    return torch.einsum("bkngm,pgmi->bknpgi", groups, patterns).flatten(-2)


def cascade_looks(turned: Tensor, stations: Tensor) -> Tensor:
    """The cascades' part of the looks, [B, K, N, P, L, J]."""
    products = turned.flatten(1, 3) @ stations.flatten(1, 2).mT
    return products.view(*turned.shape[:4], *stations.shape[1:3])


def _back_projected(
    looks: Tensor, turned: Tensor, stations: Tensor, patterns: Tensor
) -> tuple[Tensor, Tensor]:
    """The adjoint of the looks' derivative by the users and by the stations."""
    flat = looks.flatten(1, 3).flatten(2)
    by_stations = (flat.mT @ turned.flatten(1, 3).conj()).view(stations.shape)
    waves = (flat @ stations.flatten(1, 2).conj()).view(turned.shape)
    if patterns.shape[-1] == 1:
        return (waves * patterns.flatten(1).conj()).sum(-2), by_stations
    waves = waves.unflatten(-1, patterns.shape[1:3])
    return torch.einsum("bknpgi,pgmi->bkngm", waves, patterns.conj()).flatten(-2), by_stations


def _inner(first: Tensor, second: Tensor) -> Tensor:
    """Re⟨first, second⟩ in each draw, with as many axes as the looks."""
    return torch.linalg.vecdot(first.flatten(1), second.flatten(1)).real.view(-1, 1, 1, 1, 1, 1)

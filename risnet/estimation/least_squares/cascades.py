"""From cascaded channels back to the channels that they are products of.

Within a group, R[m, a] joins element m and antenna a (of any user). The cascade from antenna b
through elements n and m to antenna a is Z[m, a, n, b] = R[m, a] R[n, b]. A reciprocal surface
shows only the mean of the two ways through it, (R[m, a] R[n, b] + R[n, a] R[m, b]) / 2.
"""

import torch
from torch import Tensor

from risnet.system.arrays import inverse_root, squared_magnitude

_ITERATIONS = 300
_TOLERANCE = {torch.complex128: 1e-8, torch.complex64: 1e-5}


def factor(cascades: Tensor, weights: Tensor, symmetric: bool) -> Tensor:
    """The R whose cascades fit noisy ones in weighted least squares, up to its sign.

    Args:
        cascades: [S, n, L, n, L], for S separate groups.
        weights: [S, L, L], the inverse noise variance from antenna b to antenna a at [a, b].
        symmetric: Whether the surface is reciprocal.

    Returns:
        [S, n, L].
    """
    size, ports = cascades.shape[1:3]
    # Each product is measured in both directions; pool the two.
    pooled = (cascades * by_antennas(weights.to(cascades), size)).flatten(3).flatten(1, 2)
    pooled = pooled.mT.contiguous().add_(pooled).view(cascades.shape)
    weights = weights + weights.mT
    links = _from_strongest(pooled, weights, symmetric)
    if symmetric:
        # A mean of two paths has a quarter of the noise and appears twice.
        pooled *= by_elements(2 - torch.eye(size, device=pooled.device).to(pooled), ports)
    pooled = pooled.flatten(3).flatten(1, 2)

    fitted, active = links.clone(), torch.arange(len(links), device=links.device)
    for _ in range(_ITERATIONS):
        step = _step(links, pooled, weights, symmetric)
        fitted[active] = links = links + step
        moving = _energy(step) > _TOLERANCE[links.dtype] ** 2 * _energy(links)
        if not moving.any():
            break
        if moving.sum() <= len(moving) // 2:
            active, links, pooled, weights = (x[moving] for x in (active, links, pooled, weights))
    return fitted


def by_antennas(factors: Tensor, size: int) -> Tensor:
    """[S, L, L] as factors of cascades. Written out along a row, where broadcasting is slow."""
    return factors[:, None, :, None, :].repeat(1, 1, 1, size, 1)


def by_elements(factors: Tensor, ports: int) -> Tensor:
    """[n, n] as factors of cascades, likewise."""
    return factors[:, None, :, None].repeat(1, 1, 1, ports)


def _from_strongest(pooled: Tensor, weights: Tensor, symmetric: bool) -> Tensor:
    """R from the cascades through its largest entry, which is exact without noise."""
    squares = torch.einsum("smama->sma", pooled) / weights.diagonal(dim1=1, dim2=2)[:, None]
    element, antenna = torch.unravel_index(squares.abs().flatten(1).argmax(1), squares.shape[1:])
    group = torch.arange(len(pooled), device=pooled.device)
    pivot = squares[group, element, antenna].sqrt()[:, None, None]
    pivot = torch.where(pivot == 0, 1, pivot)
    links = pooled[group, element, antenna] / (weights[group, antenna, None] * pivot)
    if symmetric:
        crossed = links[group, :, antenna][:, :, None] * links[group, element][:, None] / pivot
        links = 2 * links - crossed
    return links


def _step(links: Tensor, pooled: Tensor, weights: Tensor, symmetric: bool) -> Tensor:
    """Half a Gauss–Newton step with a diagonal Hessian: Heron's square root, for a matrix.

    Half, because R is both factors of every product.
    """
    measured = (pooled @ links.conj().flatten(1)[..., None]).view(links.shape)
    energy = squared_magnitude(links)
    curvature = energy.sum(1, keepdim=True) @ weights
    predicted = links * curvature
    if symmetric:
        own = energy @ weights
        predicted = predicted + links @ (weights * (links.mH @ links)) - links * own
        curvature = 2 * curvature - own
    return (measured - predicted) * inverse_root(2 * curvature).square()


def _energy(links: Tensor) -> Tensor:
    return squared_magnitude(links).sum((1, 2))

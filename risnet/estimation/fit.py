"""Channels from a few looks and a prior."""

from collections.abc import Iterator, Sequence
from typing import Any

import torch
from torch import Tensor

from risnet._progress import Progress
from risnet.errors import InputError
from risnet.estimation.gauss_newton import FactorFit
from risnet.estimation.pilots import (
    check_sounded,
    checked_patterns,
    checked_variance,
    effective_patterns,
    finest_groups,
)
from risnet.estimation.prior import Gaussian, ratio
from risnet.estimation.products import Products
from risnet.surface.linalg.maps import diagonal_blocks
from risnet.system.arrays import as_tensor, complex_dtype, in_double, squared_magnitude
from risnet.system.base import AnySystem, System, convert, map_arrays

_CHUNK_ENTRIES = 2**20  # Of the Jacobians that exist at one time.


@torch.no_grad()
def fit_channels(
    looks: Any, patterns: Any, variance: Any, prior: AnySystem, *, progress: bool = False
) -> AnySystem:
    """The most probable channels, given the looks of `sound` and other draws of the same place.

    It minimises Σ |looks − H(Φ[p])|² / variance + Σ (h − μ)ᴴ C⁻¹ (h − μ) over `direct` and each
    antenna's channel h to the surface, with the mean μ and the covariance C of the draws in
    `prior`. A circulator's two directions are one unknown.

    Looks cannot tell how a group's gain and phase are shared between its two sides, which in a
    circulator leaves a sign. No rate of a surface with the patterns' groups depends on that.

    Args:
        looks: [B, P, R, T, Nr, Nt].
        patterns: [P, M, M], the surface in each frame.
        variance: Of each look's error: a number, [R, T] or [B, R, T]. It may be zero.
        prior: Other draws: `Channels` or `Links`. Ten times M of them give a good covariance.
        progress: Show progress, if the work takes over a second.

    Returns:
        B draws with the class, streams, coupling, power, noise and weights of `prior` (the medians,
        where its draws differ), in the precision of `looks`. A circulator's eavesdroppers send no
        pilots and are left out. Gradients do not pass through.

    Example:
        >>> import risnet
        >>> place, surface = risnet.Scenario(elements=8), risnet.Architecture("nr")
        >>> truth, patterns = place.sample(2, seed=0), risnet.pilot_patterns(surface, 8, frames=8)
        >>> looks = risnet.sound(truth, patterns, variance=0)
        >>> estimate = risnet.fit_channels(looks, patterns, 0, prior=place.sample(256, seed=1))
        >>> estimate.ris.allclose(truth.ris, atol=1e-12)
        True
    """
    check_prior(prior)
    looks, sizes = as_tensor("looks", looks), prior.sizes
    expected = [
        sizes.receivers,
        sizes.transmitters,
        sizes.receive_antennas,
        sizes.transmit_antennas,
    ]
    patterns = checked_patterns(patterns, prior.elements, "the prior's")
    if list(looks.shape[1:]) != [len(patterns), *expected]:
        raise InputError(
            f"looks has shape {list(looks.shape)}, expected [B, P, R, T, Nr, Nt] = "
            f"[B, {', '.join(map(str, [len(patterns), *expected]))}], for {len(patterns)} patterns "
            f"and the prior {prior}; all three must be of one place"
        )
    looks = looks.to(complex_dtype(looks))
    variance = checked_variance(variance, len(looks), prior)
    channels = fitted_arrays([(looks, variance, prior)], patterns, progress)
    typical = map_arrays(
        prior, lambda _, array: array[:1] if array.is_complex() else _median(array)
    )
    return with_channels(typical[[0] * len(looks)].to(looks.dtype).to(looks.device), channels)


def check_prior(prior: System) -> None:
    """Refuse a prior that has no statistics to give."""
    if not isinstance(prior, System) or not len(prior):
        raise InputError(
            f"prior must be Channels or Links with one or more other draws, got {prior!r}; "
            "pass scenario.sample(4096, seed=1), say"
        )
    check_sounded("a prior", prior)


def fitted_arrays(
    parts: Sequence[tuple[Tensor, Tensor, System]], patterns: Tensor, progress: bool
) -> list[Tensor]:
    """`to_surface`, `from_surface` and `direct` for each (looks, variance, prior) in turn."""
    found = []
    with Progress("pilots", sum(len(looks) for looks, *_ in parts), "draws", progress) as bar:
        for looks, variance, prior in parts:
            for arrays in _fit_in_chunks(looks, variance, prior, patterns):
                found.append(arrays)
                bar.advance(len(arrays[0]))
    return [torch.cat(arrays) for arrays in zip(*found, strict=True)]


def with_channels(system: AnySystem, arrays: Sequence[Tensor]) -> AnySystem:
    """`system` with the channels of `fitted_arrays` in place of all its own."""
    to_surface, from_surface, direct = (array.to(system.direct) for array in arrays)
    known: dict[str, Any] = {"ris": to_surface, "eve_ris": None, "direct": direct}
    known |= {"to_surface": to_surface, "from_surface": from_surface}
    return system.replace(**{name: known[name] for name in known if hasattr(system, name)})


def _fit_in_chunks(
    looks: Tensor, variance: Tensor, prior: System, patterns: Tensor
) -> Iterator[tuple[Tensor, Tensor, Tensor]]:
    """The arrays of `fitted_arrays`, for a few draws at a time."""
    # Rounding is an error too, and keeps noise-free looks from being fitted past their last digit.
    rounding = (8 * torch.finfo(looks.dtype).eps) ** 2
    looks, frames = in_double(looks), len(patterns)
    variance = variance.to(looks.real).maximum(rounding * squared_magnitude(looks).mean((1, 4, 5)))
    links = convert(prior, lambda array: in_double(array).to(looks.device)).links()
    sizes, elements = links.sizes, links.elements
    hearing = (sizes.receivers, sizes.receive_antennas)
    sending = (sizes.transmitters, sizes.transmit_antennas)

    def by_antenna(values: Tensor) -> Tensor:
        """[B, P, R, T, Nr or 1, Nt or 1] to [B, I, P, J]."""
        values = values.expand(*values.shape[:4], hearing[1], sending[1])
        return values.permute(0, 2, 4, 1, 3, 5).flatten(4).flatten(1, 2).contiguous()

    rows = Gaussian.learn(links.from_surface)
    if not links.from_surface.equal(links.to_surface.mT):
        rows = Gaussian(
            *map(torch.cat, zip(rows, Gaussian.learn(links.to_surface.mT), strict=True))
        )
    direct = Gaussian.learn(links.direct.flatten(3).flatten(1, 2).unsqueeze(-1))
    direct_mean, direct_variance = (
        by_antenna(each.view(1, 1, *links.direct.shape[1:]))
        for each in (direct.mean, direct.variances)
    )

    # After a DFT over the frames only the first holds the direct channel, and there it is noise.
    patterns = effective_patterns(links, patterns.to(looks))
    blocks = diagonal_blocks(patterns, finest_groups(patterns))
    blocks = blocks - links.structural_scattering * torch.eye(blocks.shape[-1], device=looks.device)
    blocks = torch.fft.fft(blocks, dim=0, norm="ortho").contiguous()
    offsets = torch.nn.functional.pad(frames * direct_variance[0], (0, 0, 0, frames - 1))
    products = Products(blocks, len(offsets), offsets.shape[-1])
    fit = FactorFit(products, rows, offsets)

    size = max(1, _CHUNK_ENTRIES // (frames * elements * (products.hearing + products.sending)))
    for part, levels in zip(looks.split(size), variance.split(size), strict=True):
        part, levels = by_antenna(part), by_antenna(levels[:, None, :, :, None, None])
        if not len(part):
            x, found = rows.mean.expand(0, -1, -1), part[:, :, 0]
        else:
            part = torch.fft.fft(part - direct_mean, dim=2, norm="ortho").contiguous()
            x = fit(part, levels)
            unexplained = (part - products(x))[:, :, :1] / frames**0.5
            share = ratio(direct_variance, direct_variance + levels / frames)
            found = direct_mean + share * unexplained
        yield (
            x[:, -products.sending :].unflatten(1, sending).mT,
            x[:, : products.hearing].unflatten(1, hearing),
            found.reshape(len(x), *hearing, *sending).transpose(2, 3),
        )


def _median(levels: Tensor) -> Tensor:
    # On an expanded tensor torch's median returns NaN.
    return levels.contiguous().median(0, keepdim=True).values

"""Frames of pilots: the patterns that a surface holds, the looks that they give, and their cost."""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from risnet.errors import InfeasibleError, InputError, check_count
from risnet.estimation.errors import error_generator, unit_errors
from risnet.estimation.products import bilinear
from risnet.surface.forms.scattering import CompactScattering
from risnet.surface.linalg.maps import diagonal_blocks
from risnet.surface.sets.base import SurfaceSet
from risnet.system.arrays import as_tensor, complex_dtype, in_double
from risnet.system.base import System, check_system, coupling_of
from risnet.system.coupling.forms import effective_scattering
from risnet.system.rates import unconfigured

_PASSIVE = 1 + 1e-3  # The largest power gain of a pattern, with room for one stored to four digits.


def pilot_patterns(
    architecture: SurfaceSet, elements: int, frames: int, seed: int | None = 0
) -> Tensor:
    """Random feasible scattering matrices, one for each frame of pilots: [P, M, M], complex128.

    A unitary block is uniform (Haar), and a symmetric one is U Uᵀ. With one seed, more frames
    begin with the patterns of fewer.

    Args:
        architecture: The constraint on Φ: an `Architecture` or a `Circuit`.
        elements: M.
        frames: P.
        seed: Fixes the patterns. torch's global generator is never used.

    Example:
        >>> import risnet
        >>> risnet.pilot_patterns(risnet.Architecture("d"), elements=16, frames=5, seed=0).shape
        torch.Size([5, 16, 16])
    """
    if not isinstance(architecture, SurfaceSet):
        raise InputError(
            f"pilot_patterns takes an Architecture or a Circuit, got {architecture!r}; "
            "pass one such as Architecture('d')"
        )
    elements, frames = check_count("elements", elements), check_count("frames", frames)
    size = architecture.block_size(elements)
    coordinates = architecture.coordinates(elements // size, size, size, size)
    # NumPy's numbers do not depend on how many are asked for; torch's do.
    random = np.random.default_rng([error_generator(seed).initial_seed(), 1])
    parts = random.normal(scale=0.5**0.5, size=(frames, coordinates.size, 2))
    normal = torch.view_as_complex(torch.from_numpy(parts))
    blocks = architecture.project(coordinates.to_blocks(coordinates.from_normal(normal)))
    return architecture.scattering(blocks).dense()


def sound(channels: System, patterns: Any, variance: Any, seed: int | None = None) -> Tensor:
    """A noisy look at every effective channel under each pattern. Differentiable.

        looks[p, r, t] = direct[r, t] + from_surface[r] Φ[p] to_surface[t] + error

    with structural scattering and coupling as in `rates`, and independent CN(0, variance) errors.
    K terminals that send orthogonal pilots at power P into noise σ² give the variance σ² / (K P).

    Looks and patterns are always written from the transmitters to the receivers. Where the
    receivers send the pilots, as in a downlink, the surface holds Φ[p]ᵀ and the transmitters
    measure the transposed look. Only a non-reciprocal surface can tell Φ from Φᵀ.

    Args:
        channels: The true `Channels` or `Links`. In a circulator R = T = K.
        patterns: [P, M, M], the surface in each frame, the same for all draws.
        variance: Of each entry's error: a number, [R, T] or [B, R, T]. It may be zero.
        seed: Fixes the errors. torch's global generator is never used.

    Returns:
        [B, P, R, T, Nr, Nt], in the precision of `channels`.

    Raises:
        InfeasibleError: If a pattern amplifies some wave, which no passive surface does.

    Example:
        >>> import risnet
        >>> channels = risnet.Scenario(elements=16).sample(4, seed=0)
        >>> patterns = risnet.pilot_patterns(risnet.Architecture("nr"), 16, frames=5, seed=0)
        >>> risnet.sound(channels, patterns, variance=1e-11 / (3 * 0.1), seed=0).shape
        torch.Size([4, 5, 3, 3, 1, 1])
    """
    check_sounded("sound", channels)
    patterns = checked_patterns(patterns, channels.elements)
    variance = checked_variance(variance, len(channels), channels)
    # Zeros off the blocks may be skipped only if nobody asks for their derivatives.
    size = None if patterns.requires_grad else finest_groups(patterns)
    return add_errors(exact_looks(channels, patterns, size), variance, error_generator(seed))


def exact_looks(system: System, patterns: Tensor, group_size: int | None = None) -> Tensor:
    """`sound` with no errors and no checks, for patterns that are zero off their groups' blocks."""
    links, size = system.links(), group_size or system.elements
    if system.coupling is not None:
        patterns, size = effective_patterns(system, patterns), system.elements
    blocks = diagonal_blocks(patterns, size).to(links.direct)
    through = bilinear(links.from_surface.flatten(1, 2), blocks, links.to_surface.mT.flatten(1, 2))
    through = through.unflatten(3, (links.sizes.transmitters, -1))
    through = through.unflatten(1, (links.sizes.receivers, -1)).permute(0, 3, 1, 4, 2, 5)
    return (unconfigured(links).unsqueeze(1) + through).contiguous()


def add_errors(looks: Tensor, variance: Tensor, generator: torch.Generator) -> Tensor:
    """`looks` with independent errors of `variance` [B, R, T]."""
    # Single precision is several times quicker, and gives both precisions the same errors.
    errors = unit_errors(looks.shape, generator, torch.complex64)
    return looks + variance.sqrt().to(looks.real)[:, None, :, :, None, None] * errors.to(looks)


def receivers_send(system: System) -> bool:
    """Whether the pilots come from the receivers, as they do if those have fewer antennas."""
    sizes = system.sizes
    return pilots_per_frame(system) < sizes.transmitters * sizes.transmit_antennas


def pilots_per_frame(system: System) -> int:
    """The symbols that a frame takes: one for each antenna of the side that sends."""
    sizes = system.sizes
    return min(
        sizes.receivers * sizes.receive_antennas, sizes.transmitters * sizes.transmit_antennas
    )


def look_variance(system: System, pilot_power: Any = None, pilot_noise: Any = None) -> Tensor:
    """σ² / (K P), the variance of the looks when K terminals send orthogonal pilots: [B, R, T].

    A terminal's N antennas share its power and take N times the symbols, so N drops out.

    Args:
        system: The links that are sounded.
        pilot_power: Of each terminal that sends, in watts: a number, [K] or [B, K]. By default a
            transmitter's budget, and for a receiver the mean of those budgets.
        pilot_noise: At each terminal that listens, likewise. By default a receiver's noise, and
            for a transmitter the mean of those.
    """
    check_sounded("pilots", system)
    power, noise, reverse = in_double(system.power), in_double(system.noise), receivers_send(system)
    if reverse:
        power, noise = (
            power.mean(1, keepdim=True).expand_as(noise),
            noise.mean(1, keepdim=True).expand_as(power),
        )
    if pilot_power is not None:
        power = _levels("pilot_power", pilot_power, power.shape, "K")
    if pilot_noise is not None:
        noise = _levels("pilot_noise", pilot_noise, noise.shape, "listeners")
    if (power == 0).any():
        raise InputError(
            "a terminal with zero power cannot send pilots; pass a positive pilot_power in watts"
        )
    power, noise = power.to(in_double(system.power)), noise.to(in_double(system.power))
    variance = noise.unsqueeze(2) / (power.shape[1] * power.unsqueeze(1))
    return variance.mT if reverse else variance


def effective_patterns(system: System, patterns: Tensor) -> Tensor:
    """The matrices [P, M, M] that take the patterns' place in H: themselves, without coupling."""
    if (coupling := coupling_of(system)) is None:
        return patterns
    surfaces = CompactScattering(patterns.to(system.direct).unsqueeze(1))
    return effective_scattering(surfaces, coupling).dense()


def finest_groups(patterns: Tensor) -> int:
    """The smallest group size at which all of `patterns` [P, M, M] are block diagonal."""
    rows, columns = (patterns != 0).any(0).nonzero().T
    elements = patterns.shape[-1]
    sizes = (size for size in range(1, elements + 1) if elements % size == 0)
    return next(size for size in sizes if (rows // size).equal(columns // size))


def check_sounded(caller: str, system: System) -> None:
    """Refuse what has no looks of the shape [B, P, R, T, Nr, Nt]."""
    check_system(caller, system)
    if system.many:
        raise InputError(
            f"{caller} takes one channel in each draw, and these have the axis F of frequencies "
            "or fading; take a single subcarrier or sample, or model the error with perturb"
        )


def checked_patterns(patterns: Any, elements: int, whose: str = "the channels'") -> Tensor:
    """A user's patterns as a complex tensor, if they fit the surface and are passive."""
    patterns = as_tensor("patterns", patterns)
    if patterns.shape[1:] != (elements, elements) or not len(patterns):
        raise InputError(
            f"patterns has shape {list(patterns.shape)}, expected [P, M, M] = "
            f"[P, {elements}, {elements}], a scattering matrix for each frame on {whose} "
            f"{elements} elements"
        )
    patterns = patterns.to(complex_dtype(patterns))
    blocks = in_double(diagonal_blocks(patterns.detach(), finest_groups(patterns)))
    margin = _PASSIVE * torch.eye(blocks.shape[-1], device=blocks.device) - blocks.mH @ blocks
    if torch.linalg.cholesky_ex(margin).info.any():
        gains = torch.linalg.matrix_norm(blocks, 2).amax(1)
        raise InfeasibleError(
            f"patterns[{int(gains.argmax())}] amplifies a wave {gains.max():.4g} times, and a "
            "passive surface at most 1; take feasible patterns, as from pilot_patterns"
        )
    return patterns


def checked_variance(variance: Any, draws: int, system: System) -> Tensor:
    """A user's variance as [B, R, T], for `draws` draws of the size of `system`."""
    sizes = system.sizes
    return _levels("variance", variance, (draws, sizes.receivers, sizes.transmitters), "R, T")


def _levels(name: str, value: Any, shape: tuple[int, ...], axes: str) -> Tensor:
    """Powers that were given as one number, for each terminal or link, or for each draw too."""
    tensor = as_tensor(name, value)
    fits = tensor.ndim in (len(shape) - 1, len(shape)) and all(
        given in (1, size) for given, size in zip(tensor.shape[::-1], shape[::-1], strict=False)
    )
    if not fits and tensor.shape not in ((), (1,)):
        raise InputError(
            f"{name} has shape {list(tensor.shape)}, expected a number, [{axes}] = "
            f"{list(shape[1:])} or [B, {axes}] = {list(shape)}"
        )
    if tensor.is_complex() or (tensor < 0).any():
        raise InputError(
            f"{name} must be real, and zero or more, got {tensor.real.min():g}; "
            "convert decibels to linear units first"
        )
    return in_double(tensor if tensor.is_floating_point() else tensor.float()).expand(shape)

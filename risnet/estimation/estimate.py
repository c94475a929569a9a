"""A simulated training phase: from the true channels to what the terminals would know."""

from typing import Any, cast

import torch

from risnet.errors import InputError, check_count
from risnet.estimation.fit import check_prior, fitted_arrays, with_channels
from risnet.estimation.least_squares.training import least_squares
from risnet.estimation.pilots import check_sounded, look_variance, pilot_patterns, sound
from risnet.surface.sets.architecture import Architecture
from risnet.surface.sets.base import SurfaceSet
from risnet.system.base import AnySystem, System, coupling_of

_MOST_FOLDS = 8
_SMALLEST_FOLD = 32  # Draws. Smaller batches are slow to fit.


@torch.no_grad()
def estimate_channels(
    channels: AnySystem,
    architecture: SurfaceSet,
    *,
    frames: int | None = None,
    prior: System | None = None,
    repeats: int = 1,
    pilot_power: Any = None,
    pilot_noise: Any = None,
    noisy: bool = True,
    seed: int | None = None,
    progress: bool = False,
) -> AnySystem:
    """Simulate a training phase, and return the channels that the terminals would infer from it.

    With `frames`, it is `pilot_patterns`, `sound` and `fit_channels` in one. The K terminals of the
    side with fewer antennas send orthogonal pilots, so looks have the variance σ² / (K P repeats).

    Without, it is least squares on every cascaded channel of a circulator, with no prior. For G
    groups of n elements that takes n(M + 1) frames, or n(G(⌊n/2⌋ + 1) + 1) for "r".

    Args:
        channels: The true `Channels`, or with `frames` also `Links`.
        architecture: The surface that is trained: an `Architecture`, or with `frames` any.
        frames: How many patterns the surface holds in turn.
        prior: With `frames`: other draws from the same place. By default each draw's prior is
            learned from other draws of `channels`; a lone draw gives only its mean gains.
        repeats: How often each pilot is sent. The error's variance falls in proportion.
        pilot_power: P of each terminal that sends, in watts: a number, [K] or [B, K]. By default a
            transmitter's budget, and for a receiver the mean of those budgets.
        pilot_noise: With `frames`: σ² at each terminal that listens, likewise. By default a
            receiver's noise, and for a transmitter the mean of those.
        noisy: Whether the pilots are received in noise.
        seed: Fixes the patterns and the noise. torch's global generator is never used.
        progress: Show progress, if the work takes over a second.

    Returns:
        `channels` with estimates in place of the channels. They hold for surfaces whose groups lie
        within those of `architecture`. A circulator's eavesdroppers send no pilots and are left
        out. Gradients do not pass through.

    Raises:
        InputError: Without `frames`, if a draw has over 2²⁶ cascaded channels; it has M n (KN)².

    Example:
        >>> import risnet
        >>> truth = risnet.Scenario(elements=8).sample(16, seed=0)
        >>> risnet.estimate_channels(truth, risnet.Architecture("nr"), frames=4, seed=0).ris.shape
        torch.Size([16, 3, 8, 1])
    """
    check_sounded("estimate_channels", channels)
    share = bool(noisy) / check_count("repeats", repeats)
    if frames is None:
        if prior is not None or pilot_noise is not None:
            name = "pilot_noise" if prior is None else "prior"
            raise InputError(f"{name} came without frames, and least squares takes none; pass both")
        surface = cast(Architecture, architecture)  # It refuses any other.
        estimate = least_squares(channels, surface, pilot_power, share, seed, progress)
        return cast(AnySystem, estimate)

    if prior is not None:
        _check_alike(prior, channels)
    variance = share * look_variance(channels, pilot_power, pilot_noise)
    patterns = pilot_patterns(architecture, channels.elements, frames, seed)
    looks = sound(channels, patterns, variance, seed)
    folds = _folds(channels) if prior is None else [(slice(None), prior)]
    parts = [(looks[draws], variance[draws], others) for draws, others in folds]
    if not len(channels):
        links = channels.links()
        return with_channels(channels, (links.to_surface, links.from_surface, links.direct))
    return with_channels(channels, fitted_arrays(parts, patterns, progress))


def _folds(system: System) -> list[tuple[slice, System]]:
    """Parts of the draws, each with all the others as its prior, so that no truth is in it."""
    draws = len(system)
    if draws < 2:
        return [(slice(None), system)]
    count = min(_MOST_FOLDS, max(2, draws // _SMALLEST_FOLD))
    bounds = ((fold * draws // count, (fold + 1) * draws // count) for fold in range(count))
    return [(slice(low, high), system[[*range(low), *range(high, draws)]]) for low, high in bounds]


def _check_alike(prior: System, system: System) -> None:
    check_prior(prior)

    def traits(each: System) -> dict[str, Any]:
        return {
            "sizes": each.sizes._replace(draws=0, streams=0),
            "structural scattering": each.structural_scattering,
            "coupling": coupling_of(each[:0].to(torch.complex64).to("cpu")),
        }

    ours = traits(system)
    for name, theirs in traits(prior).items():
        if theirs != ours[name]:
            raise InputError(
                f"the prior {prior} and the channels {system} differ in their {name}; "
                "a prior is other draws from the same place"
            )

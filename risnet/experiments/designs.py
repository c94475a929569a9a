"""Designs for simpler hardware than they are put on."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from risnet.experiments.methods import configure
from risnet.solvers.beamform import beamform
from risnet.surface.sets.base import SurfaceSet
from risnet.system.base import System, band_of
from risnet.system.configuration import Configuration, Solution, as_solution


def configure_ideally(channels: System, architecture: SurfaceSet, **settings: Any) -> Configuration:
    """Configure without coupling, steps or loss, and take the nearest surface that can be built.

    The precoders and combiners stay those of the ideal design.
    """
    found = configure(channels.replace(coupling=None), architecture.ideal(), **settings)
    if architecture.ideal() == architecture:
        return found
    built = architecture.scattering(architecture.blocks(found.compact)).for_band(band_of(channels))
    return _accounted(Configuration(built, found.precoders, found.combiners), found)


def configure_flat(channels: System, architecture: Any, **settings: Any) -> Configuration:
    """Configure as if the varactors gave every subcarrier the Φ of the band's centre.

    The antennas are then set for the Φ that they do give, so only the surface is misjudged.
    """
    if (band := band_of(channels)) is None or "lossy" not in architecture.traits:
        return configure(channels, architecture, **settings)
    at_centre = replace(architecture.component, frequency=(min(band) + max(band)) / 2)
    # Samples of fading share one Φ, as subcarriers would.
    samples = channels.replace(frequencies=None, fading=True)
    found: Any = configure(samples, replace(architecture, component=at_centre), **settings)
    built = replace(found.compact, component=architecture.component)
    task = {key: settings[key] for key in settings.keys() & {"objective", "power_control", "seed"}}
    return _accounted(beamform(channels, built, **task), found)


def _accounted(built: Configuration, design: Configuration) -> Configuration:
    """What was built, with the account of its design's solve."""
    if not isinstance(design, Solution):
        return built
    return as_solution(built, design.history, design.converged)


DESIGNS: dict[str, Callable[..., Configuration]] = {
    "aware": configure,
    "ideal": configure_ideally,
    "flat": configure_flat,
}

"""Designs that know the hardware, and designs for ideal hardware that are put on it."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from risnet.experiments.methods import configure
from risnet.surface.circuit import Circuit
from risnet.system.base import System
from risnet.system.configuration import Configuration


def configure_ideally(channels: System, architecture: Any, **settings: Any) -> Configuration:
    """Configure without coupling, steps or loss, and take the nearest surface that can be built.

    The precoders and combiners stay those of the ideal design.
    """
    ideal = replace(
        architecture, **{"component" if isinstance(architecture, Circuit) else "bits": None}
    )
    found = configure(channels.replace(coupling=None), ideal, **settings)
    if ideal == architecture:
        return found
    built = architecture.scattering(architecture.blocks(found.compact))
    return Configuration(built, found.precoders, found.combiners)


DESIGNS: dict[str, Callable[..., Configuration]] = {"aware": configure, "ideal": configure_ideally}

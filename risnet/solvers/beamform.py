"""The best precoders, powers and combiners for a surface that is given, or for none."""

from functools import partial
from typing import Any

import torch

from risnet.errors import InputError
from risnet.solvers import lbfgs
from risnet.solvers.antennas import NO_SURFACE
from risnet.solvers.driver import (
    Request,
    check_options,
    chunk_of,
    chunks,
    drive,
    in_precision_of,
    on_device,
)
from risnet.solvers.many import search_many
from risnet.surface.forms.scattering import CompactScattering, Scattering
from risnet.system.arrays import in_double
from risnet.system.base import System, band_of, check_system, from_streams, map_channels
from risnet.system.configuration import Configuration, Solution, as_scattering, as_solution
from risnet.system.links import Links
from risnet.system.objectives import ObjectiveLike, get_objective
from risnet.system.rates import effective_channels


def beamform(
    channels: System,
    scattering: Any = None,
    objective: ObjectiveLike = "sum_rate",
    seed: int = 0,
    *,
    power_control: bool = True,
    progress: bool = False,
    **options: Any,
) -> Solution:
    """Maximise an objective over the precoders, powers and combiners, with Φ held.

    This is the fair way to score a random surface, no surface, or a Φ on fresh fading samples.

    Args:
        channels: `Channels` or `Links`. The answer has their precision and device, and no gradient.
        scattering: Φ, as [B, M, M], as [M, M] for all draws, or as the `Configuration` that holds
            it. None is no surface: Φ = I with structural scattering, and Φ = 0 without.
        objective: As in `solve`.
        seed: Fixes the random starts.
        power_control: False holds every transmitter at full power.
        progress: Show a progress bar.
        **options: Those of the method "lbfgs".

    Example:
        >>> import risnet
        >>> links = risnet.LinkScenario("downlink", direct_links=True).sample(4, seed=0)
        >>> alone = risnet.rates(links, risnet.beamform(links)).sum()
        >>> bool(alone < risnet.rates(links, risnet.solve(links, risnet.Architecture("d"))).sum())
        True
    """
    check_system("beamform", channels)
    check_options("beamform", lbfgs.run, options, ["objective", "power_control", "progress"])
    goal = get_objective(objective, channels)
    request = Request("beamform", seed, goal, power_control, progress=progress)
    sizes = channels.sizes
    if scattering is None:
        level = float(channels.structural_scattering)
        entries = channels.direct.new_full((sizes.draws, sizes.elements, 1, 1), level)
        return best_antennas(channels, CompactScattering(entries), request, options, absent=True)
    given = scattering.compact if isinstance(scattering, Configuration) else scattering
    held = as_scattering(given, (sizes.draws, *[sizes.samples] * channels.many))
    if held.elements != sizes.elements:
        raise InputError(
            f"scattering is for {held.elements} elements, expected the channels' {sizes.elements}"
        )
    return best_antennas(channels, held, request, options)


def best_antennas(
    system: System,
    held: Scattering,
    request: Request,
    options: dict[str, Any],
    absent: bool = False,
) -> Solution:
    """`beamform`, for checked arguments. `absent` says that only the direct channels are left."""
    held = held.map(torch.Tensor.detach).map(lambda tensor: in_double(tensor.to(system.device)))

    def held_links(draws: slice) -> Links:
        links = chunk_of(system, draws).links(request.objective.needs_eavesdroppers)
        surface = held.map(lambda tensor: tensor[draws])
        arrays = {
            "to_surface": torch.zeros_like(links.to_surface[..., :1, :]),
            "from_surface": torch.zeros_like(links.from_surface[..., :1]),
            "direct": links.direct if absent else effective_channels(links, surface),
        }
        links = map_channels(links, lambda name, _: arrays[name])
        links.coupling = None
        return links

    with torch.no_grad(), on_device(system):
        links = System.cat([held_links(draws) for draws in chunks(system, NO_SURFACE)])
        run = partial(search_many, lbfgs.run)
        found = drive(run, links, NO_SURFACE, request, options, shortcuts=True)
        precoders = from_streams(system, found.precoders, -2)
        built = Configuration(held.for_band(band_of(system)), precoders, found.combiners)
    answer = as_solution(built, found.history, found.converged, found.agreeing)
    return in_precision_of(system, answer)

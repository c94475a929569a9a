"""The sizes that the commands take on. Past them a run would need hours, or all the memory."""

import math
from collections.abc import Mapping
from typing import Any

from risnet.errors import InputError
from risnet.io.limits import in_units, usable_memory
from risnet.scenarios.base import BaseScenario
from risnet.solvers.circuits.equations import realizable_architecture
from risnet.solvers.driver import check_size
from risnet.solvers.table import SOLVERS, traits_of
from risnet.surface.sets.base import SurfaceSet
from risnet.system.base import CHANNELS, System

MOST_STREAMS = 128
MOST_IN_SCENARIO = {
    "elements": 2**20,
    "users": MOST_STREAMS,
    "antennas": 1024,
    "base_antennas": 1024,
    "subcarriers": 2**16,
    "fading_samples": 2**16,
}
MOST_STREAMS_OF = {"learned": 32, "bcd_pdd": 32}  # Each solves a system among the S² gains.
MOST_PDD_GROUPS = 512  # PDD takes them one after another, in every iteration.
MOST_COUPLED = 4096  # Elements of a simulated array, whose impedance matrix is dense.
MOST_SEARCHED = 512  # Coupled elements on a surface that cannot absorb the coupling.
MOST_UNREDUCED = 1024  # Elements in a group.


def check_sample(scenario: Any, draws: int) -> None:
    """Refuse to sample what is past a limit, or what memory cannot hold."""
    if not isinstance(scenario, BaseScenario):  # A user's own class tells nothing of its size.
        return
    for name, most in MOST_IN_SCENARIO.items():
        if isinstance(size := getattr(scenario, name, None), int) and size > most:
            raise InputError(f"scenario.{name}={size} is past the limit of {most:,}")
    if scenario.coupling is not None and (size := getattr(scenario, "elements", 0)) > MOST_COUPLED:
        raise InputError(
            f"scenario.elements={size} is past the limit of {MOST_COUPLED:,} with coupling"
        )
    empty = scenario.sample(0, seed=0)
    check_system(empty)
    arrays = [array for name in CHANNELS if (array := getattr(empty, name, None)) is not None]
    each = sum(math.prod(array.shape[1:]) * array.element_size() for array in arrays)
    if draws * each > (room := usable_memory()):
        many = f" on {empty.sizes.samples} subcarriers or fading samples" * empty.many
        raise InputError(
            f"draws={draws} take {in_units(draws * each)} with {empty.elements} elements{many}, "
            f"past the {in_units(room)} that memory has room for; "
            f"{int(room // each):,} would fit. Sweep the seed for more: -m seed=0,1,2"
        )


def check_system(system: System) -> None:
    """Refuse channels with more streams than any method serves."""
    if (streams := system.sizes.streams) > MOST_STREAMS:
        raise InputError(f"{streams} streams are past the limit of {MOST_STREAMS}")


def check_method(options: Mapping[str, Any], system: System, surfaces: SurfaceSet) -> None:
    """Refuse a size that is past the limits of the method that `options` describe."""
    method, streams = str(options["method"]), system.sizes.streams
    size = surfaces.block_size(system.elements)
    if streams > (most := MOST_STREAMS_OF.get(method, MOST_STREAMS)):
        raise InputError(
            f"{streams} streams (one for each user, as a rule) are past {method}'s limit of "
            f"{most}; lbfgs takes up to {MOST_STREAMS}"
        )
    if method == "bcd_pdd" and size > 1 and (groups := system.elements // size) > MOST_PDD_GROUPS:
        raise InputError(
            f"{groups} groups are past bcd_pdd's limit of {MOST_PDD_GROUPS}; "
            "choose a larger group_size, or lbfgs"
        )
    if method in SOLVERS and SOLVERS[method].configure is None:  # It searches for the surface.
        check_size(system, surfaces)
        if system.elements > MOST_SEARCHED and _searches_with_coupling(system, surfaces):
            raise InputError(
                f"{system.elements} coupled elements are past the limit of {MOST_SEARCHED} for "
                f"{surfaces}, on which a step costs M³; choose a fully connected surface"
            )
    if options.get("reduce") is False and size > MOST_UNREDUCED:
        raise InputError(
            f"groups of {size} elements are past the limit of {MOST_UNREDUCED:,} for "
            "reduce=false; leave the reduction on, which loses nothing"
        )


def _searches_with_coupling(system: System, surfaces: Any) -> bool:
    """Whether the coupling stays in the search. A wide circuit is searched as an Architecture."""
    if "circuit" in surfaces.traits:
        surfaces = realizable_architecture(system, surfaces) or surfaces
    return "coupling" in traits_of(system, surfaces)

"""The one check that an answer can be built and sent. `rates` itself scores anything."""

from typing import NamedTuple

import torch
from torch import Tensor

from risnet.errors import InfeasibleError
from risnet.surface.sets.base import SurfaceSet
from risnet.system.arrays import in_double, squared_magnitude
from risnet.system.base import System, band_of, to_streams
from risnet.system.configuration import Configuration
from risnet.system.rates import for_all, matched

TOLERANCE = 1e-4  # Lets an answer that was computed in single precision through.


class Violations(NamedTuple):
    """How far each draw's answer is from feasible, [B] each. NaN counts as infinitely far."""

    surface: Tensor  # The largest error in any entry of Φ.
    power: Tensor  # The largest share by which a transmitter misses its budget.


@torch.no_grad()
def violations(
    system: System,
    configuration: Configuration,
    surfaces: SurfaceSet | None,
    power_control: bool = True,
) -> Violations:
    """Measure `configuration`. Without `power_control`, a budget must be spent in full."""
    matched(system, configuration)
    streams = system[:0].links().streams
    powers = squared_magnitude(in_double(to_streams(system, configuration.precoders, -2))).sum(-1)
    budget = for_all(system, in_double(streams.at_transmitters(system.power)))
    excess = streams.spent(powers, system.frequencies is not None) - budget
    excess = excess.clamp(min=0) if power_control else excess.abs()
    power = (excess / budget).where(excess != 0, 0).flatten(1).amax(1)
    surface = torch.zeros_like(power)
    if surfaces is not None:
        surface = surfaces.violation_over(configuration.compact, band_of(system))
    return Violations(*(each.nan_to_num(torch.inf, torch.inf) for each in (surface, power)))


def check_feasible(
    system: System,
    configuration: Configuration,
    surfaces: SurfaceSet | None,
    power_control: bool = True,
    subject: str = "the answer",
) -> None:
    """Raise `InfeasibleError` unless Φ is in `surfaces` (if given) and the budgets are kept."""
    surface, power = violations(system, configuration, surfaces, power_control)
    if (surface > TOLERANCE).any():
        raise InfeasibleError(
            f"{subject} is not feasible: the scattering matrix of draw {int(surface.argmax())} is "
            f"{surface.max():.2g} away from {surfaces}, and at most {TOLERANCE:g} is allowed"
        )
    if (power > TOLERANCE).any():
        rule = "at most" if power_control else "with power_control=False, exactly"
        mean = ", on average over the subcarriers" if system.frequencies is not None else ""
        raise InfeasibleError(
            f"{subject} is not feasible: the precoders of draw {int(power.argmax())} break the "
            f"power budget by {100 * power.max():.3g}%. They are in √W, and their squared norms at "
            f"each transmitter must add up to {rule} its power{mean}"
        )

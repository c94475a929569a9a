"""The one entry to every method: check the request, run the method, check its answer."""

from typing import Any, cast

import torch

from risnet.errors import InputError
from risnet.solvers.driver import Request, check_options
from risnet.solvers.own import as_method
from risnet.solvers.table import refuse
from risnet.surface.sets.base import SurfaceSet
from risnet.system.base import System
from risnet.system.configuration import Configuration, Solution, as_solution
from risnet.system.feasibility import check_feasible
from risnet.system.objectives import Objective, ObjectiveLike, get_objective, objective_value
from risnet.system.rates import matched

_SHARED = ["objective", "power_control", "initial", "reduce", "progress"]


def solve(
    channels: System,
    architecture: SurfaceSet,
    method: Any = "lbfgs",
    seed: int = 0,
    *,
    objective: ObjectiveLike = "sum_rate",
    power_control: bool = True,
    initial: Configuration | None = None,
    reduce: bool = True,
    progress: bool = False,
    **options: Any,
) -> Solution:
    """Find Φ, precoders and combiners that maximise an objective in each draw.

    Args:
        channels: `Channels` or `Links`. The answer has their precision and device, and no gradient.
        architecture: The constraint on Φ: an `Architecture` or a `Circuit`.
        method: "lbfgs" (multi-start L-BFGS), "bcd_pdd" (Liu and Clerckx), "pp_admm" (Wu and
            Clerckx, for circuits), "pgd" (projected gradient) or "random" (a surface that ignores
            the channels, with the best antennas for it). Or your own function from `channels` to
            a `Configuration`, or a configurator.
        seed: Fixes the random starts.
        objective: "sum_rate", "min_rate", "proportional_fair", "internal_secrecy",
            "external_secrecy", or a differentiable function from `risnet.gains` to values [B].
        power_control: False holds every transmitter at full power.
        initial: A feasible configuration to start from. The answer is never worse.
        reduce: False works on the full matrix, and not on its exact, smaller equivalent.
        progress: Show a progress bar.
        **options: The method's own settings, such as `starts` and `iterations`.

    Returns:
        For each draw, the best point found for the objective, by default Σ α[k] R[k], with Φ in
        `architecture` and Σ ‖v‖² ≤ P at each transmitter. Φ is [B, M, M], and the precoders v and
        the combiners are [B, K, N], or by stream for `Links`.

    Raises:
        InfeasibleError: If `initial`, or your own method's answer, breaks either constraint.

    Example:
        >>> import risnet
        >>> channels = risnet.Scenario(elements=32).sample(4, seed=0)
        >>> solution = risnet.solve(channels, risnet.Architecture("nr"))
        >>> risnet.rates(channels, solution).shape
        torch.Size([4, 3])
    """
    if not isinstance(channels, System) or not isinstance(architecture, SurfaceSet):
        raise InputError(
            "solve takes Channels or Links and then an Architecture, such as Architecture('nr'); "
            f"got {type(channels).__name__} and {type(architecture).__name__}"
        )
    name, row = as_method(method)
    check_options(name, row.run, options, _SHARED)
    goal = get_objective(objective, channels)
    refuse(name, channels, architecture, goal, row.takes)
    if initial is not None:
        initial = matched(channels, initial).detach()
    request = Request(name, seed, goal, power_control, initial, reduce, progress)
    if initial is not None:
        check_feasible(channels, initial, architecture, power_control, "the initial configuration")

    found = row(channels, architecture, request, options)
    if not isinstance(found, Configuration):
        raise InputError(f"{name} returned {type(found).__name__}, expected a Configuration")
    if row.own or "own" in architecture.traits:  # The rest are feasible by construction.
        check_feasible(channels, found, architecture, power_control, f"the answer of {name}")
    if row.configure is None:
        return cast(Solution, found)
    solution = _scored(channels, matched(channels, found).detach(), goal)
    if initial is None:
        return solution
    held = _scored(
        channels, Configuration(initial.compact, initial.precoders, initial.combiners), goal
    )
    wins = objective_value(channels, solution, goal) > held.history[:, -1]
    rows = torch.arange(len(channels), device=wins.device) + len(channels) * wins
    return cast(Solution, Configuration.cat([held, solution])[rows])


def _scored(system: System, found: Configuration, objective: Objective) -> Solution:
    """`found` as a solution. One that gives no account of itself counts as finished."""
    if isinstance(found, Solution):
        return found
    with torch.no_grad():
        value = objective_value(system, found, objective)
    return as_solution(found, value.unsqueeze(1), torch.ones_like(value, dtype=torch.bool))

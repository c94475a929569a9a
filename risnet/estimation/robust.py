"""Solve on estimated channels, with the expected error counted as noise."""

from typing import Any, cast

import torch
from torch import Tensor

from risnet.estimation.uncertainty import error_powers, expected_channels
from risnet.solvers.solve import solve
from risnet.surface.sets.base import SurfaceSet
from risnet.system.arrays import inverse_root, squared_magnitude
from risnet.system.base import System, check_system, map_arrays, to_streams
from risnet.system.configuration import Configuration, Solution
from risnet.system.objectives import objective_value


@torch.no_grad()
def solve_robust(
    estimate: System, architecture: SurfaceSet, nmse_db: float, **options: Any
) -> Solution:
    """`solve`, for channels that are known with the error of `perturb`.

    The channels shrink to ĥ / (1 + ε), and each receiver's noise grows by Σ P[t] E|G − Ĝ|². That
    depends on the powers which are found. So it solves with no error, with that of full power, and
    with that of the better answer's powers, and returns the best under its own powers' error.

    Args:
        estimate: `Channels` or `Links`.
        architecture: The constraint on Φ.
        nmse_db: The error ε in dB.
        **options: The other arguments of `solve`.

    Example:
        >>> import risnet
        >>> truth = risnet.Scenario(power_dbm=40).sample(32, seed=0)
        >>> estimate, surface = risnet.perturb(truth, -5, seed=0), risnet.Architecture("nr")
        >>> wary = risnet.rates(truth, risnet.solve_robust(estimate, surface, nmse_db=-5))
        >>> bool(wary.mean() > risnet.rates(truth, risnet.solve(estimate, surface)).mean())
        True
    """
    check_system("solve_robust", estimate)
    expected = expected_channels(estimate, nmse_db)
    errors, streams = error_powers(expected, nmse_db), expected.links().streams
    # A stream's own error does not disturb it. A receiver's noise is the mean over its streams.
    others = streams.between(errors) * (1 - torch.eye(len(streams)).to(errors))
    heard = streams.at_receivers(torch.eye(errors.shape[1]).to(errors), 0)
    heard = heard / heard.sum(0).clamp(min=1)

    def at(shares: Tensor) -> System:
        added = (others * shares.unsqueeze(1)).sum(-1) @ heard
        return map_arrays(
            expected, lambda name, level: level * (1 + added) if name == "noise" else level
        )

    def shares_of(found: Configuration) -> Tensor:
        spent = squared_magnitude(to_streams(expected, found.precoders, -2)).sum(-1)
        return spent * inverse_root(streams.at_transmitters(expected.power)).square()

    def value(found: Configuration) -> Tensor:
        return objective_value(at(shares_of(found)), found, options.get("objective", "sum_rate"))

    def better(challenger: Configuration, holder: Configuration) -> Configuration:
        rows = torch.arange(len(expected), device=expected.device)
        wins = value(challenger) > value(holder)
        return Configuration.cat([holder, challenger])[rows + len(expected) * wins]

    full = 1 / streams.totals(torch.ones_like(expected.weights))
    best: Configuration = solve(at(full), architecture, **options)
    if options.get("method") == "random" or not errors.any():
        return cast(Solution, best)
    best = better(solve(expected, architecture, **options), best)
    options["initial"] = best
    again = solve(at(shares_of(best)), architecture, **options)
    return cast(Solution, better(again, best))

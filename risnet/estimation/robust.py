"""Solve on estimated channels, with the expected error counted as noise."""

from collections.abc import Sequence
from typing import Any, cast

import torch
from torch import Tensor

from risnet.estimation.errors import error_generator, unit_errors, with_errors
from risnet.estimation.uncertainty import error_powers, expected_channels
from risnet.solvers.beamform import beamform
from risnet.solvers.solve import solve
from risnet.surface.sets.base import SurfaceSet
from risnet.system.arrays import inverse_root, squared_magnitude
from risnet.system.base import System, check_system, map_arrays, to_streams
from risnet.system.configuration import Configuration, Solution
from risnet.system.objectives import ObjectiveLike, objective_value

_SAMPLES = 64  # Of the true channels, for each draw.
_SAMPLES_SEED = 2**40  # Far from the seeds that people type, which may have made the real errors.
_CHUNK_ENTRIES = 2**20


@torch.no_grad()
def solve_robust(
    estimate: System, architecture: SurfaceSet, nmse_db: float, **options: Any
) -> Solution:
    """`solve`, for channels that are known with the error of `perturb`.

    It starts from the answer of `solve`. Two more solves shrink the channels to ĥ / (1 + ε) and add
    Σ P[t] E|G − Ĝ|² to each receiver's noise: at full power, and at the best answer's powers. That
    noise is an approximation, so an answer replaces the best only if its objective is higher, by a
    standard error, on 64 samples of the channels that may lie behind the estimate.

    Args:
        estimate: `Channels` or `Links`.
        architecture: The constraint on Φ.
        nmse_db: The error ε in dB.
        **options: The other arguments of `solve`.

    Example:
        >>> import risnet
        >>> truth = risnet.Scenario(power_dbm=40).sample(32, seed=0)
        >>> estimate, surface = risnet.perturb(truth, -5, seed=0), risnet.Architecture("nr")
        >>> robust = risnet.rates(truth, risnet.solve_robust(estimate, surface, nmse_db=-5))
        >>> bool(robust.mean() > risnet.rates(truth, risnet.solve(estimate, surface)).mean())
        True
    """
    check_system("solve_robust", estimate)
    expected = expected_channels(estimate, nmse_db)
    errors, objective = error_powers(expected, nmse_db), options.get("objective", "sum_rate")
    best: Configuration = solve(estimate, architecture, **options)
    if not errors.any():
        return cast(Solution, best)

    rows = torch.arange(len(expected), device=expected.device)
    shares = 1 / expected.links().streams.totals(torch.ones_like(expected.weights))
    for _ in range(2):
        noisy = _with_error_noise(expected, errors, shares)
        if options.get("method") == "random":  # The best of three surfaces would not be random.
            kept = {
                name: options[name] for name in options.keys() - {"method", "initial", "reduce"}
            }
            challenger = beamform(noisy, best, **kept)
        else:
            challenger = solve(noisy, architecture, **options)
        wins = _wins(challenger, best, expected, nmse_db, objective)
        best = Configuration.cat([best, challenger])[rows + len(rows) * wins]
        shares, options["initial"] = _power_shares(expected, best), best
    return cast(Solution, best)


def _power_shares(system: System, found: Configuration) -> Tensor:
    """The share of its transmitter's budget that each stream takes, [B, S]."""
    spent = squared_magnitude(to_streams(system, found.precoders, -2)).sum(-1)
    spent = spent.mean(1) if system.many else spent
    return spent * inverse_root(system.links().streams.at_transmitters(system.power)).square()


def _with_error_noise(system: System, errors: Tensor, shares: Tensor) -> System:
    """`system`, with the `error_powers` of streams that take `shares` [B, S] added to its noise."""
    streams = system.links().streams
    # A stream's own error does not disturb it. A receiver's noise is the mean over its streams.
    others = streams.between(errors) * (1 - torch.eye(len(streams), device=errors.device))
    own = torch.eye(system.sizes.receivers, dtype=errors.dtype, device=errors.device)
    heard = streams.at_receivers(own, 0)
    added = (others * shares.unsqueeze(1)).sum(-1) @ (heard / heard.sum(0).clamp(min=1))
    return map_arrays(system, lambda name, level: level * (1 + added) if name == "noise" else level)


def _wins(
    challenger: Configuration,
    holder: Configuration,
    expected: System,
    nmse_db: float,
    objective: ObjectiveLike,
) -> Tensor:
    """Whether `challenger` scores clearly higher on samples of the true channels, [B]."""
    sizes, margins = expected.sizes, []
    antennas = (
        sizes.receivers * sizes.receive_antennas + sizes.transmitters * sizes.transmit_antennas
    )
    size = max(1, _CHUNK_ENTRIES // (_SAMPLES * sizes.samples * antennas * sizes.elements))
    for draws in torch.arange(len(expected), device="cpu").split(size):
        # Every draw gets the same numbers, so that its answer does not depend on its batch.
        generator, repeated = error_generator(_SAMPLES_SEED), draws.repeat_interleave(_SAMPLES)

        def normal(shape: Sequence[int], generator: torch.Generator = generator) -> Tensor:
            errors = unit_errors((_SAMPLES, *shape[1:]), generator)
            return errors.expand(shape[0] // _SAMPLES, *errors.shape).flatten(0, 1)

        samples = with_errors(expected[repeated], nmse_db, normal)
        ours, theirs = (
            objective_value(samples, each[repeated], objective) for each in (challenger, holder)
        )
        gains = (ours - theirs).view(-1, _SAMPLES)
        margins.append(gains.mean(1) - gains.std(1) / _SAMPLES**0.5)
    return torch.cat(margins) > 0

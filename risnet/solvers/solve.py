"""The one entry to every solver: check, scale, reduce, run, lift."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from importlib import import_module
from importlib.util import find_spec
from pkgutil import iter_modules
from types import ModuleType
from typing import Any, cast

import torch
from tqdm import tqdm

from risnet import solvers
from risnet.errors import InfeasibleError, InputError, check_count, check_flag, unknown
from risnet.solvers.task import Task
from risnet.surface.sets.base import SurfaceSet
from risnet.system.arrays import double_device, in_double, squared_magnitude
from risnet.system.base import System
from risnet.system.configuration import Configuration, Solution
from risnet.system.objectives import ObjectiveLike, get_objective
from risnet.system.problem.problem import Problem
from risnet.system.problem.reduction import Reduction
from risnet.system.rates import matched

_CHUNK_DRAWS = 1024
_CHUNK_ENTRIES = 2**21  # Of a chunk's largest array: 32 MB, so memory does not grow with the batch.
_FEASIBLE = 1e-4  # Lets a start that was computed in single precision through.


def solve(
    channels: System,
    architecture: SurfaceSet,
    method: str = "lbfgs",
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
            the channels).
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
    power_control, reduce = check_flag("power_control", power_control), check_flag("reduce", reduce)
    module = _find_method(method, options)
    seed, objective = check_count("seed", seed, minimum=0), get_objective(objective, channels)
    if initial is not None:
        initial = matched(channels, initial).detach()
        _check_feasible(initial, channels, architecture, power_control)
    device = double_device(channels.device)

    def pose(draws: slice) -> Reduction:
        chunk = channels[draws] if len(channels) > draws.stop - draws.start else channels
        chunk = chunk._convert(lambda tensor: in_double(tensor.detach()))
        arguments = (architecture, reduce, objective.needs_eavesdroppers)
        return getattr(module, "pose", Reduction)(chunk, *arguments)

    def solve_chunk(draws: slice, report: Callable[[float], None]) -> Solution:
        reduction = pose(draws)
        problem = reduction.problem
        start = None if initial is None else reduction.lower(initial[draws].to(device))
        task = Task(seed, objective, power_control, start, reduction, report)
        outcome = module.run(problem, task, **options).or_better(problem, objective, start)
        point, history, converged, agreeing = outcome
        agreeing = torch.ones_like(converged, dtype=torch.int64) if agreeing is None else agreeing
        found = Solution._of(reduction.lift(point), history, converged, agreeing)
        return (
            found
            if channels.dtype == torch.complex128
            else found.to(channels.dtype).to(channels.device)
        )

    with torch.no_grad(), torch.autocast(device.type, enabled=False):
        size = _chunk_size(pose(slice(0, 1)).problem) if len(channels) > 1 else 1
        with _chunks(len(channels), size, method if progress else None) as chunks:
            return cast(Solution, Configuration.cat([solve_chunk(*chunk) for chunk in chunks]))


def _find_method(method: str, options: dict[str, Any]) -> ModuleType:
    module = _method_module(method) if isinstance(method, str) else None
    if module is None:
        names = (
            found.name
            for found in iter_modules([*solvers.__path__, solvers.__path__[0] + "/baselines"])
        )
        raise unknown("method", method, filter(_method_module, names))
    for name in options:
        if name not in (known := _options(module.run)):
            shared = ["objective", "power_control", "initial", "reduce", "progress"]
            raise unknown(f"option for {method}:", name, known + shared)
    return module


def _method_module(name: str) -> ModuleType | None:
    """A method is a module of this package with `run(problem, task, **options)`.

    If `Reduction` does not suit it, it also has a function `pose`, with the same arguments.
    """
    path = f"{solvers.__name__}.{name}"
    if name.isidentifier() and not find_spec(path):
        path = f"{solvers.__name__}.baselines.{name}"
    module = import_module(path) if name.isidentifier() and find_spec(path) else None
    return module if hasattr(module, "run") else None


@cache
def _options(run: Callable[..., Any]) -> list[str]:
    return list(inspect.signature(run).parameters)[2:]


def _chunk_size(problem: Problem) -> int:
    sending, hearing = (
        side.shape[1] * side.shape[3] for side in (problem.senders, problem.receivers)
    )
    entries = max(
        problem.groups * problem.group_size * max(sending, hearing),
        problem.coordinates().size,
        (problem.groups * problem.group_size) ** 2 * 8 if problem.coupling else 0,
        len(problem.streams) ** 2 * problem.direct.shape[3:].numel(),
    )
    return max(1, min(_CHUNK_DRAWS, _CHUNK_ENTRIES // entries))


@contextmanager
def _chunks(
    draws: int, size: int, label: str | None
) -> Iterator[list[tuple[slice, Callable[[float], None]]]]:
    """Slices of the draws, each with a function that moves the progress bar, if there is one."""
    firsts = range(0, max(draws, 1), size)
    if label is None:
        yield [(slice(first, first + size), lambda share: None) for first in firsts]
        return
    layout = "{l_bar}{bar}| {elapsed}<{remaining}"
    with tqdm(total=draws, desc=label, leave=False, bar_format=layout, miniters=0, delay=1) as bar:

        def report(first: int, share: float) -> None:
            bar.update(max(0, first + share * min(size, draws - first) - bar.n))

        yield [(slice(first, first + size), partial(report, first)) for first in firsts]


def _check_feasible(
    initial: Configuration, system: System, surfaces: SurfaceSet, power_control: bool
) -> None:
    error = initial.constraint_error(surfaces)
    if (error > _FEASIBLE).any():
        raise InfeasibleError(
            f"the initial scattering matrix of draw {int(error.argmax())} is {error.max():.2g} "
            f"away from {surfaces}; start from a feasible one"
        )
    streams = system.links().streams
    budget = streams.at_transmitters(system.power)
    spent = squared_magnitude(system._to_streams(initial.precoders, 1)).sum(-1)
    excess = streams.totals(spent) - budget
    if ((excess if power_control else excess.abs()) > _FEASIBLE * budget).any():
        rule = "at most" if power_control else "with power_control=False, exactly"
        raise InfeasibleError(
            "the initial precoders break the power budget; their squared norms at each "
            f"transmitter must add up to {rule} its power"
        )

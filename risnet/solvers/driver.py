"""What every method on a `Problem` is wrapped in: chunks of draws, scaled, reduced and lifted."""

import inspect
import math
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError
from contextlib import nullcontext
from dataclasses import dataclass
from threading import Event
from typing import Any, cast

import torch

from risnet._parallel import side_by_side
from risnet._progress import Progress
from risnet.errors import InputError, check_count, check_flag, unknown
from risnet.solvers.task import Run, Task
from risnet.surface.sets.base import SurfaceSet
from risnet.system.arrays import double_device, in_double
from risnet.system.base import System, convert
from risnet.system.configuration import Configuration, Solution, as_solution
from risnet.system.objectives import Objective
from risnet.system.problem.antennas import FewerAntennas
from risnet.system.problem.reduction import Reduction

_CHUNK_DRAWS = 1024
_CHUNK_ENTRIES = 2**21  # Of a chunk's largest array: 32 MB, so memory does not grow with the batch.
_FEWEST_SHARED = 32  # Draws for each thread.
_LIGHT = 512  # Rows of the reduced surface times antennas.
MOST_WAVES = 2**22  # F S M. The search keeps 256 bytes for each, in every thread.
MOST_PAIRS = 2**26  # F M², where each subcarrier needs a dense matrix of its own.


@dataclass(frozen=True)
class Request:
    """The checked arguments of `solve` that every method shares."""

    name: str
    seed: int
    objective: Objective
    power_control: bool = True
    initial: Configuration | None = None
    reduce: bool = True
    progress: bool = False

    def __post_init__(self) -> None:
        vars(self)["seed"] = check_count("seed", self.seed, minimum=0)
        for flag in ("power_control", "reduce"):
            vars(self)[flag] = check_flag(flag, getattr(self, flag))


def drive(
    run: Run,
    system: System,
    surfaces: SurfaceSet,
    request: Request,
    options: dict[str, Any],
    shortcuts: bool = False,
) -> Solution:
    """The answer of `run` in every draw, in the precision and on the device of `system`.

    Args:
        shortcuts: Whether `run` may be given fewer antennas, and be called from several threads.
    """
    objective, initial, device = request.objective, request.initial, double_device(system.device)
    check_size(system, surfaces)
    bar, abandoned = Progress(request.name, len(system), show=request.progress), Event()
    done: dict[int, float] = {}

    @torch.no_grad()
    def solve_chunk(draws: slice) -> Solution:
        chunk, fewer = chunk_of(system, draws), None
        if shortcuts and request.reduce and initial is None:
            chunk = (fewer := FewerAntennas(chunk, surfaces)).system
        reduction = Reduction(chunk, surfaces, request.reduce, objective.needs_eavesdroppers)
        problem = reduction.problem
        start = None if initial is None else reduction.lower(initial[draws].to(device))

        def report(share: float) -> None:
            if abandoned.is_set():
                raise CancelledError
            done[draws.start] = share * len(problem)
            bar.reach(sum(done.copy().values()))

        task = Task(request.seed, objective, request.power_control, start, reduction, report)
        outcome = run(problem, task, **options).or_better(problem, objective, start)
        point, history, converged, agreeing = outcome
        agreeing = torch.ones_like(converged, dtype=torch.int64) if agreeing is None else agreeing
        found = as_solution(reduction.lift(point), history, converged, agreeing)
        report(1)
        return in_precision_of(system, found if fewer is None else fewer.lift(found))

    with _without_autocast(device), on_device(system), bar:
        if shortcuts and _is_light(system, surfaces, objective, options):
            slices = chunks(system, surfaces, torch.get_num_threads())
            parts = side_by_side(solve_chunk, slices, abandoned)
        else:
            parts = [solve_chunk(draws) for draws in chunks(system, surfaces)]
        return cast(Solution, Configuration.cat(parts))


def _is_light(
    system: System, surfaces: SurfaceSet, objective: Objective, options: dict[str, Any]
) -> bool:
    """Whether many draws are so quick that the work between the kernels counts.

    Heavier ones share each kernel's call among the threads, which balances them better.
    """
    if len(system) < _FEWEST_SHARED * torch.get_num_threads() or options.get("backend") == "torch":
        return False
    if options.get("iterations", 0) not in range(1001):  # Ctrl-C waits for the stage under way.
        return False
    sizes, size = system.sizes, surfaces.block_size(system.elements)
    antennas = (
        sizes.receivers * sizes.receive_antennas + sizes.transmitters * sizes.transmit_antennas
    )
    rows = sizes.elements // size * min(size, antennas)
    plain = surfaces.traits == {"unitary"} and system.coupling is None and not system.many
    built_in = type(objective).__module__ == Objective.__module__ and objective.of_rates
    return plain and built_in and system.device.type == "cpu" and rows * antennas <= _LIGHT


def check_options(
    name: str, run: Callable[..., Any], options: Iterable[str], shared: list[str]
) -> None:
    """Refuse an option that is not a keyword of `run`, unless that takes any."""
    for option in options:
        parameters = inspect.signature(run).parameters.values()
        known = [
            each.name
            for each in parameters
            if each.default is not each.empty or each.kind is each.KEYWORD_ONLY
        ]
        if option not in known and all(each.kind is not each.VAR_KEYWORD for each in parameters):
            raise unknown(f"option for {name}:", option, dict.fromkeys(known + shared))


def on_device(system: System) -> Any:
    """A context in which new tensors are made beside those of `system`, whatever the default."""
    usual = torch.get_default_device().type == "cpu"
    return nullcontext() if usual else double_device(system.device)


def _without_autocast(device: torch.device) -> Any:
    enabled = torch.is_autocast_enabled(device.type)
    return torch.autocast(device.type, enabled=False) if enabled else nullcontext()


def in_precision_of(system: System, found: Solution) -> Solution:
    """`found`, from double precision back to the dtype and the device of `system`."""
    return found if system.dtype == torch.complex128 else found.to(system.dtype).to(system.device)


def chunks(system: System, surfaces: SurfaceSet, threads: int = 1) -> list[slice]:
    """Parts of the draws that are small enough to work on at once, as many for each thread."""
    draws = len(system)
    size = _chunk_size(system, surfaces) if draws > 1 else 1
    if threads > 1:
        size = math.ceil(draws / (threads * math.ceil(draws / (threads * size))))
    return [slice(first, first + size) for first in range(0, max(draws, 1), size)]


def chunk_of(system: System, draws: slice) -> System:
    """Those draws, in double precision and without gradients."""
    chunk = system if draws.stop - draws.start >= len(system) else system[draws]
    return convert(chunk, lambda x: in_double(x.detach() if x.requires_grad else x))


def check_size(system: System, surfaces: SurfaceSet) -> None:
    """Refuse at once a surface for so many channels that its search would fill the memory."""
    if not system.many:
        return
    sizes, traits = system.sizes, surfaces.traits
    counts = {
        "F × streams × elements": (sizes.samples * sizes.streams * sizes.elements, MOST_WAVES)
    }
    coupled = system.coupling is not None and not traits.isdisjoint({"lossy", "discrete"})
    if coupled or {"circuit", "discrete"} <= traits:
        counts["F × elements²"] = (sizes.samples * sizes.elements**2, MOST_PAIRS)
    for name, (count, limit) in counts.items():
        if count > limit:
            raise InputError(
                f"{name} is {count:,}, past the limit of {limit:,} for one surface; solve on fewer "
                "subcarriers or fading samples, and then call beamform on all of them"
            )


def _chunk_size(system: System, surfaces: SurfaceSet) -> int:
    sizes, size = system.sizes, surfaces.block_size(system.elements)
    sending = sizes.transmitters * sizes.transmit_antennas
    hearing = sizes.receivers * sizes.receive_antennas
    rank = min(size, sizes.samples * (sending + hearing)) if "unitary" in surfaces.traits else size
    entries = max(
        sizes.samples * sizes.elements * max(sending, hearing),
        surfaces.coordinates(sizes.elements // size, min(size, 2 * rank), rank, rank).size,
        0 if system.coupling is None else 8 * sizes.elements**2,
        sizes.samples * sizes.streams**2 * sizes.transmit_antennas * sizes.receive_antennas,
    )
    return max(1, min(_CHUNK_DRAWS, _CHUNK_ENTRIES // entries))

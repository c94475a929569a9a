"""What every method on a `Problem` is wrapped in: chunks of draws, scaled, reduced and lifted."""

import inspect
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any, cast

import torch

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
    fewer_antennas: bool = False,
) -> Solution:
    """The answer of `run` in every draw, in the precision and on the device of `system`."""
    objective, initial, device = request.objective, request.initial, double_device(system.device)
    check_size(system, surfaces)

    def solve_chunk(draws: slice, chunk: System, bar: Progress) -> Solution:
        fewer = None
        if fewer_antennas and request.reduce and initial is None:
            chunk = (fewer := FewerAntennas(chunk, surfaces)).system
        reduction = Reduction(chunk, surfaces, request.reduce, objective.needs_eavesdroppers)
        problem = reduction.problem
        start = None if initial is None else reduction.lower(initial[draws].to(device))

        def report(share: float) -> None:
            bar.reach(draws.start + share * len(chunk))

        task = Task(request.seed, objective, request.power_control, start, reduction, report)
        outcome = run(problem, task, **options).or_better(problem, objective, start)
        point, history, converged, agreeing = outcome
        agreeing = torch.ones_like(converged, dtype=torch.int64) if agreeing is None else agreeing
        found = as_solution(reduction.lift(point), history, converged, agreeing)
        report(1)
        return in_precision_of(system, found if fewer is None else fewer.lift(found))

    bar = Progress(request.name, len(system), show=request.progress)
    with torch.no_grad(), _without_autocast(device), on_device(system), bar:
        parts = [solve_chunk(*chunk, bar) for chunk in in_chunks(system, surfaces)]
        return cast(Solution, Configuration.cat(parts))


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


def in_chunks(system: System, surfaces: SurfaceSet) -> Iterator[tuple[slice, System]]:
    """Parts of the draws that are small enough to work on at once, in double precision."""
    size = _chunk_size(system, surfaces) if len(system) > 1 else 1
    for first in range(0, max(len(system), 1), size):
        draws = slice(first, first + size)
        chunk = system[draws] if len(system) > size else system
        yield draws, convert(chunk, lambda x: in_double(x.detach() if x.requires_grad else x))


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

"""Solvers and learned configurators behind one call, so that an experiment can take either."""

import copy
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

import torch

import risnet
from risnet._progress import with_progress
from risnet.errors import InputError, check_count, unknown
from risnet.estimation.robust import solve_robust
from risnet.solvers.baselines.random import random_surface
from risnet.solvers.beamform import beamform
from risnet.solvers.circuits.equations import realizable_architecture
from risnet.solvers.circuits.realize import realize
from risnet.solvers.solve import solve
from risnet.solvers.table import refuse
from risnet.surface.sets.architecture import Architecture
from risnet.surface.sets.base import SurfaceSet
from risnet.system.base import System, map_arrays
from risnet.system.configuration import Configuration
from risnet.system.feasibility import check_feasible
from risnet.system.objectives import ObjectiveLike

if TYPE_CHECKING:
    from risnet.learning.configurator import Configurator

LEARNED = "learned"
_OF_LEARNED = ("checkpoint", "refine", "progress", "nmse_db", "pilot_levels")
_DRAWS_AT_ONCE, _ELEMENTS_AT_ONCE, _WORK = 1024, 2**18, 2**28

Method = Callable[[System], Configuration]


def configure(channels: System, architecture: SurfaceSet, **settings: Any) -> Configuration:
    """A feasible configuration for every draw, with the keywords of `prepare`."""
    answer = prepare(architecture, **settings)(channels)
    check_feasible(channels, answer, architecture, settings.get("power_control", True))
    return answer


def prepare(
    architecture: SurfaceSet,
    method: Any = "lbfgs",
    seed: int = 0,
    objective: ObjectiveLike = "sum_rate",
    power_control: bool = True,
    truth: System | None = None,
    **options: Any,
) -> Method:
    """A method as a function of the channels alone, with any weights already loaded.

    Args:
        method: a method of `solve`, the dotted name of a function, or "learned".
        truth: the channels on which the answer is scored, if the method is given an estimate.
            Only "random" uses them: a large surface is drawn for the waves that meet it.
        options: those of the method. For "learned": `checkpoint` (default: the shipped model of
            this kind), `refine`, a number of solver steps after the network, and a pilot network's
            `pilot_levels`. None leaves an option at its default. `nmse_db` gives any method the
            size of its channels' error.
    """
    options = {name: value for name, value in options.items() if value is not None}
    task: dict[str, Any] = {"seed": seed, "objective": objective, "power_control": power_control}
    if method == LEARNED or hasattr(method, "takes_error"):
        for name in options.keys() - _OF_LEARNED:
            raise unknown("option for a configurator:", name, _OF_LEARNED)
        options |= {} if method == LEARNED else {"model": method}
        learned = _learned_on_circuit if "circuit" in architecture.traits else _learned
        refuse(LEARNED, truth, architecture, objective)
        return learned(architecture, **task, **options)
    if method == "random" and truth is not None:
        options.pop("nmse_db", None)
        draw = partial(random_surface, truth, architecture, seed, options.pop("reduce", True))
        return lambda known: beamform(known, draw(), **task, **options)
    if isinstance(method, str) and "." in method:
        method = _imported(method)
    solver = solve_robust if "nmse_db" in options else solve
    run = partial(solver, architecture=architecture, method=method, **task, **options)
    if isinstance(method, str):
        return run
    # The other methods must see the same channels, whatever the user's code writes to its own.
    return lambda known: run(map_arrays(known, lambda _, array: array.clone()))


def _imported(name: str) -> Any:
    try:
        return resolve_name(name)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(f"cannot import the method {name}: {error}; give code=<file>") from error


def load_for(checkpoint: str | Path, kind: str | None, **settings: Any) -> "Configurator":
    """`load_configurator`, refusing one that was trained for another kind of surface."""
    model = risnet.load_configurator(checkpoint, **settings)
    if kind not in (None, trained := model.architecture.kind):
        raise InputError(
            f"{checkpoint} was trained for architecture={trained}, not architecture={kind}; "
            f"choose {trained}, or a checkpoint trained for {kind}"
        )
    return model


def _learned_on_circuit(circuit: Any, **options: Any) -> Method:
    """A configurator's answer, as the circuit with exactly its rates."""
    ideal = Architecture("nr" if circuit.gyrators else "r", circuit.group_size)
    if options.keys() & {"checkpoint", "model"}:
        trained = (options.get("model") or load_for(options["checkpoint"], None)).architecture
        size = trained.group_size or circuit.group_size
        ideal = trained if trained.kind == "d" else replace(trained, group_size=size)
    elif circuit.width == 0:
        ideal = Architecture("d")
    network = _learned(ideal, **options)

    def run(channels: System) -> Configuration:
        whole = ideal.block_size(channels.elements) == circuit.block_size(channels.elements) > 1
        if whole and realizable_architecture(channels, circuit) is None:
            streams = channels.sizes.streams
            raise InputError(
                f"{circuit} is too small for a configurator's answers: {streams} streams take a "
                f"width of {2 * streams - 1}, and for nr also {streams * (streams - 1)} gyrators; "
                "choose those, or the method lbfgs"
            )
        return realize(channels, network(channels), circuit)

    return run


def _learned(
    architecture: Any,
    seed: int,
    objective: ObjectiveLike,
    power_control: bool,
    model: Any = None,
    checkpoint: str | Path | None = None,
    refine: int = 0,
    progress: bool = False,
    nmse_db: float | None = None,
    pilot_levels: tuple[float | None, float | None] | None = None,
) -> Method:
    if model is None:
        source, kind, size = (
            checkpoint or architecture.kind,
            architecture.kind,
            architecture.group_size,
        )
        model = load_for(source, kind, group_size=size, objective=objective)
    elif checkpoint is not None:
        raise InputError("a configurator has its weights already; leave checkpoint out")
    if model.power_control != power_control:
        raise InputError(
            f"the configurator was trained with power_control={model.power_control}; "
            f"train one with power_control={power_control}, or use a solver"
        )
    model = copy.copy(model)  # It shares the weights, and leaves the user's settings alone.
    model.refine = check_count("refine", refine, minimum=0) or model.refine
    if pilot_levels is not None:
        model.pilot_power_dbm, model.pilot_noise_dbm = pilot_levels
    error = {"nmse_db": nmse_db} if nmse_db is not None and model.takes_error else {}

    @torch.no_grad()
    def run(channels: System) -> Configuration:
        # A part takes seconds at most, though a draw costs up to the sixth power of its streams.
        sizes = channels.sizes
        size = min(_ELEMENTS_AT_ONCE // sizes.elements, _WORK // sizes.streams**6) // sizes.samples
        parts = with_progress(channels.split(min(max(size, 8), _DRAWS_AT_ONCE)), LEARNED, progress)
        # Each part's pilots meet noise of their own.
        return Configuration.cat(
            [
                model(part, **{"seed": seed + index} if getattr(model, "pilots", 0) else error)
                for index, part in enumerate(parts)
            ]
        )

    return run

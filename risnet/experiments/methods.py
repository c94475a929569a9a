"""Solvers and learned configurators behind one call, so that an experiment can take either."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import torch

import risnet
from risnet._progress import with_progress
from risnet.errors import InputError
from risnet.estimation.robust import solve_robust
from risnet.solvers.baselines.random import LARGEST_WHOLE
from risnet.solvers.circuits.equations import realizable_architecture
from risnet.solvers.circuits.realize import realize
from risnet.solvers.solve import solve
from risnet.solvers.starts import aim_antennas
from risnet.surface.circuit import Circuit
from risnet.surface.sets.architecture import Architecture
from risnet.surface.sets.base import SurfaceSet
from risnet.system.base import System
from risnet.system.configuration import Configuration
from risnet.system.problem.reduction import Reduction

if TYPE_CHECKING:
    from risnet.learning.configurator import Configurator

LEARNED = "learned"
_DRAWS_AT_ONCE, _ELEMENTS_AT_ONCE, _WORK = 1024, 2**18, 2**28

Method = Callable[[System], Configuration]


def configure(channels: System, architecture: SurfaceSet, **settings: Any) -> Configuration:
    """Configure the surface and the users for every draw, with the keywords of `prepare`."""
    return prepare(architecture, **settings)(channels)


def prepare(
    architecture: SurfaceSet,
    method: str = "lbfgs",
    seed: int = 0,
    objective: str = "sum_rate",
    power_control: bool = True,
    truth: System | None = None,
    **options: Any,
) -> Method:
    """A method as a function of the channels alone, with any weights already loaded.

    Args:
        method: a method of `solve`, or "learned".
        truth: the channels on which the answer is scored, if the method is given an estimate.
            Only "random" uses them, to draw its surface.
        options: those of the method. For "learned": `checkpoint` (default: the shipped model of
            this kind) and `refine`, a number of solver steps after the network. None leaves an
            option at its default. `nmse_db` tells any method the size of its channels' error.
    """
    options = {name: value for name, value in options.items() if value is not None}
    if method == LEARNED:
        if isinstance(architecture, Circuit):
            return _learned_on_circuit(architecture, objective, power_control, **options)
        if not isinstance(architecture, Architecture):
            raise InputError(f"no configurator serves {architecture}; choose the method lbfgs")
        return _learned(architecture, objective, power_control, **options)
    run = partial(
        solve_robust if "nmse_db" in options else solve,
        architecture=architecture,
        method=method,
        seed=seed,
        objective=objective,
        power_control=power_control,
        **options,
    )
    if method == "random" and truth is not None:
        return partial(_random_for, truth, run, architecture)
    return run


def _random_for(truth: System, run: Method, surfaces: SurfaceSet, known: System) -> Configuration:
    """A random surface, with the antennas aimed by the estimate `known`.

    A large one is drawn only for the waves that meet it, so these must be the true ones.
    """
    if known is truth or surfaces.block_size(truth.elements) <= LARGEST_WHOLE:
        return run(known)
    drawn, reduction = run(truth), Reduction(known.to(torch.complex128), surfaces)
    aimed = reduction.lift(aim_antennas(reduction.problem, reduction.lower(drawn).blocks))
    return Configuration(drawn.compact, aimed.precoders, aimed.combiners)


def load_for(checkpoint: str | Path, kind: str | None, **settings: Any) -> "Configurator":
    """`load_configurator`, refusing one that was trained for another kind of surface."""
    model = risnet.load_configurator(checkpoint, **settings)
    if kind not in (None, trained := model.architecture.kind):
        raise InputError(
            f"{checkpoint} was trained for architecture={trained}, not architecture={kind}; "
            f"choose {trained}, or a checkpoint trained for {kind}"
        )
    return model


def _learned_on_circuit(circuit: Circuit, *task: Any, **options: Any) -> Method:
    """A configurator's answer, as the circuit with exactly its rates."""
    if circuit.component is not None:
        raise InputError(
            f"a configurator cannot keep to the range and loss of {circuit.component}; "
            "choose the method lbfgs"
        )
    ideal = Architecture("nr" if circuit.gyrators else "r", circuit.group_size)
    if "checkpoint" in options:
        trained = load_for(options["checkpoint"], None).architecture
        size = trained.group_size or circuit.group_size
        ideal = trained if trained.kind == "d" else replace(trained, group_size=size)
    elif circuit.width == 0:
        ideal = Architecture("d")
    network = _learned(ideal, *task, **options)

    def run(channels: System) -> Configuration:
        whole = ideal.block_size(channels.elements) == circuit.block_size(channels.elements) > 1
        if whole and realizable_architecture(channels, circuit) is None:
            streams = channels.weights.shape[1]
            raise InputError(
                f"{circuit} is too small for a configurator's answers: {streams} streams take a "
                f"width of {2 * streams - 1}, and for nr also {streams * (streams - 1)} gyrators; "
                "choose those, or the method lbfgs"
            )
        return realize(channels, network(channels), circuit)

    return run


def _learned(
    architecture: Architecture,
    objective: str,
    power_control: bool,
    checkpoint: str | Path | None = None,
    refine: int = 0,
    progress: bool = False,
    nmse_db: float | None = None,
) -> Method:
    if architecture.bits is not None:
        raise InputError(
            f"a configurator sets continuous phases, and cannot keep to bits={architecture.bits}; "
            "choose the method lbfgs"
        )
    source = checkpoint or architecture.kind
    model = load_for(
        source,
        architecture.kind,
        group_size=architecture.group_size,
        refine=refine,
        objective=objective,
    )
    if model.power_control != power_control:
        raise InputError(
            f"the configurator {source} was trained with power_control={model.power_control}; "
            f"train one with power_control={power_control}, or use a solver"
        )

    told = {"nmse_db": nmse_db} if nmse_db is not None and model.takes_error else {}

    @torch.no_grad()
    def run(channels: System) -> Configuration:
        # A part takes seconds at most, though a draw costs up to the sixth power of its streams.
        streams = channels.weights.shape[1]
        size = min(_DRAWS_AT_ONCE, _ELEMENTS_AT_ONCE // channels.elements, _WORK // streams**6)
        parts = with_progress(channels.split(max(size, 8)), LEARNED, progress)
        return Configuration.cat([model(part, **told) for part in parts])

    return run

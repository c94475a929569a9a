"""Partially proximal ADMM (Wu and Clerckx): the sum-rate on any reciprocal circuit.

With Y = jB and the receivers' vectors c, the gains are linear in u = Φᵀc. That becomes a variable
under the constraint (I + jB)u = (I − jB)c, which is linear in each of B and u. One iteration
updates the fractional-programming variables, the precoders, the combiners, B, u and the
multiplier, each exactly.
"""

from itertools import count
from numbers import Real
from typing import cast

import numpy as np
from torch import Tensor
from torch.nn.functional import pad

from risnet.errors import InputError
from risnet.solvers.baselines.iterate import Step, check_fraction, iterate
from risnet.solvers.baselines.pp_admm.cycle import AdmmVariables, cycle, receiving_vectors
from risnet.solvers.seeding import complex_normal
from risnet.solvers.starts import aim_antennas
from risnet.solvers.task import Outcome, Task
from risnet.surface.circuit import Circuit
from risnet.surface.circuit.components import to_entries
from risnet.surface.circuit.graph import Graph
from risnet.system.problem.problem import Problem

_PATIENCE = 50
_HELD = 15  # Cycles at full power. On a random surface, the precoders would give up good streams.


def run(
    problem: Problem,
    task: Task,
    *,
    iterations: int = 1000,
    tolerance: float = 1e-4,
    penalty: float = 0.2,
    proximal: float = 0.1,
) -> Outcome:
    """Iterate from one start, and return the best circuit that was passed through.

    Args:
        iterations: The most cycles.
        tolerance: A draw has converged when 50 cycles raise its rate by less than this fraction.
        penalty: ρ, in units of ln(1 + the links' peak SNR) / ‖c‖², so that one value suits any SNR.
        proximal: The weight that holds B near its last value, in units of ρ‖c‖²/M.
    """
    circuit = cast(Circuit, problem.surfaces)
    check_fraction("tolerance", tolerance)
    for name, weight in (("penalty", penalty), ("proximal", proximal)):
        if not isinstance(weight, Real) or not 0 < float(weight) < np.inf:
            raise InputError(f"{name}={weight!r} must be a positive number")
    graph = circuit.graph_for(problem.block_size)
    cycles = count(0 if task.initial is None else _HELD)

    def advance(problem: Problem, state: AdmmVariables) -> Step[AdmmVariables]:
        state, point = cycle(problem, task, graph, state, penalty, proximal, next(cycles) < _HELD)
        value = problem.value(task.objective, point)
        rose = value > state.record * (1 + tolerance)
        state = state._replace(
            record=value.where(rose, state.record), idle=(state.idle + 1) * ~rose
        )
        return Step(state, point, state.idle >= _PATIENCE)

    start = task.initial or aim_antennas(problem, _random_diagonal(problem, graph, task.seed))
    scattered = circuit.scattering(start.blocks).apply(receiving_vectors(problem, start.combiners))
    entries = to_entries(graph, None, start.blocks).imag[..., : len(graph.ports)]
    value = problem.value(task.objective, start)
    state = AdmmVariables(entries, *start[1:], scattered, 0 * scattered, value, (0 * value).long())
    return iterate(problem, task, start, state, advance, iterations)


def _random_diagonal(problem: Problem, graph: Graph, seed: int) -> Tensor:
    # At B = 0, structural scattering would cancel every gain. A small start ends at the highest
    # rates, but with several antennas the first precoders need larger gains to point along.
    spread = 0.2 if problem.direct.shape[3:] == (1, 1) else 1.0
    grounded = complex_normal(problem, seed, (problem.groups, graph.size)).real * spread
    return pad(grounded, (0, len(graph.edges)))

"""From an ideal configuration to a circuit with the same rates."""

import torch
from torch import Tensor

from risnet.errors import InfeasibleError, InputError
from risnet.solvers.circuits.equations import ATTEMPTS, directions, equations, port_waves
from risnet.surface.circuit import Circuit
from risnet.surface.circuit.fitting import fit_values
from risnet.surface.forms.scattering import join_groups, split_groups
from risnet.system.arrays import squared_magnitude
from risnet.system.base import System
from risnet.system.configuration import Configuration, Solution, as_solution
from risnet.system.gains import link_rates
from risnet.system.rates import eavesdropper_gains, has_eavesdroppers, matched, stream_gains

# By the precision that Φ came in: the tolerance on the rates, the slack of the linear solve, and
# the share of the strongest wave below which a direction is only rounding.
_ACCURACY = {torch.complex128: (1e-6, 1e-13, 1e-12), torch.complex64: (1e-4, 1e-9, 1e-6)}


def realize(channels: System, configuration: Configuration, circuit: Circuit) -> Configuration:
    """The values of `circuit` that give every rate of `configuration`, by one linear solve.

    They meet Y (a + Φa) = a − Φa for each stream's incident wave a, with the least norm. Φ itself
    changes, so the answer holds for these channels and precoders only. For S streams, a reciprocal
    Φ takes a band or stem of width 2S − 1. Any other takes that with S(S − 1) gyrators, or width S
    with a gyrator on every edge. Over F channels, there are up to F·S waves.

    Args:
        channels: `Channels` or `Links`, with B draws.
        configuration: A lossless one for each draw, from a solver or a network.
        circuit: Of ideal components.

    Returns:
        A configuration with the same precoders and combiners, whose `admittance` is the circuit's.
        Every rate, an eavesdropper's too, is within 1e-6 bit/s/Hz, or 1e-4 in single precision.
        It has no gradient.

    Raises:
        InfeasibleError: If the circuit is too small for some draw. The message says what would do.

    Example:
        >>> import torch, risnet
        >>> channels = risnet.Scenario(elements=32).sample(4, seed=0)
        >>> ideal = risnet.solve(channels, risnet.Architecture("nr"))
        >>> built = risnet.realize(channels, ideal, risnet.Circuit("stem", width=5, gyrators=6))
        >>> torch.allclose(risnet.rates(channels, built), risnet.rates(channels, ideal))
        True
    """
    if not isinstance(circuit, Circuit):
        raise InputError(f"realize builds a Circuit, such as Circuit('stem', 5); got {circuit!r}")
    if circuit.component is not None:
        raise InputError(
            f"realize is exact, so it takes ideal components, and {circuit.component} has a "
            "limited range; call solve(channels, circuit) to search on the capacitances"
        )
    built, errors = try_to_realize(channels, configuration, circuit)
    if (failed := errors > 0).any():
        worst = int(errors.argmax())
        raise InfeasibleError(
            f"{circuit} cannot give the rates of {int(failed.sum())} of {len(errors)} draws (draw "
            f"{worst} is off by {errors[worst]:.2g} bit/s/Hz); "
            + _advice(channels[worst], configuration[worst], circuit)
        )
    if isinstance(configuration, Solution):
        configuration = configuration.to(channels.dtype)
        return as_solution(
            built, configuration.history, configuration.converged, configuration.agreeing
        )
    return built


@torch.no_grad()
def try_to_realize(
    system: System, configuration: Configuration, circuit: Circuit
) -> tuple[Configuration, Tensor]:
    """The closest that `circuit` comes, and [B] the error in the rates; 0 within the tolerance."""
    given, dtype = matched(system, configuration).detach(), system.dtype
    tolerance, slack, rounding = _ACCURACY[
        dtype if configuration.precoders.dtype == dtype else torch.complex64
    ]
    system, given = system.to(torch.complex128), given.to(torch.complex128)
    graph = circuit.graph_for(circuit.block_size(system.elements))
    groups, wanted = system.elements // graph.size, _all_rates(system, given)
    # Where every rate is tiny, any circuit would pass an absolute tolerance.
    allowed = tolerance * (100 * wanted.diagonal(dim1=-2, dim2=-1).flatten(1).amax(1)).clamp(
        1e-6, 1
    )
    values = wanted.new_zeros(len(system), groups, len(graph.ports))
    errors, left = (
        torch.full_like(allowed, torch.inf),
        torch.arange(len(system), device=values.device),
    )
    for attempt in ATTEMPTS:
        if not len(left):
            break
        part, target = system[left], given[left]
        voltages, currents = equations(part, target, groups, attempt, rounding)
        found = fit_values(graph, voltages.flatten(0, 1), currents.flatten(0, 1), slack)
        found = found.unflatten(0, (len(left), groups)).nan_to_num(0, 0, 0)
        built = Configuration(circuit.scattering(found), target.precoders, target.combiners)
        error = (
            (_all_rates(part, built) - wanted[left]).abs().flatten(1).amax(1).nan_to_num(torch.inf)
        )
        closer = error < errors[left]
        values[left[closer]], errors[left[closer]] = found[closer], error[closer]
        left = left[errors[left] > allowed[left]]
    built = Configuration(circuit.scattering(values), given.precoders, given.combiners)
    return built.to(dtype), errors.where(errors > allowed, 0)


def _all_rates(system: System, configuration: Configuration) -> Tensor:
    """The rate at which each receiver, and then each eavesdropper, decodes each stream."""
    gains = stream_gains(system, configuration)
    if has_eavesdroppers(system):
        gains = torch.cat([gains, eavesdropper_gains(system, configuration)], -2)
    return link_rates(gains.unsqueeze(-2))


def _advice(system: System, configuration: Configuration, circuit: Circuit) -> str:
    """What would realise this one draw."""
    search = "or call solve(channels, circuit) for the best that this circuit can do"
    system, configuration = system.to(torch.complex128), configuration.to(torch.complex128)
    size = circuit.block_size(system.elements)
    waves = join_groups(directions(port_waves(system, configuration), 1, 1e-12))
    leaving = configuration.compact.apply(waves)
    if (leaving @ leaving.mH - waves @ waves.mH).abs().max() > 1e-4:
        return f"its Φ is not lossless, and ideal components are: start from a unitary Φ, {search}"
    waves, leaving = (split_groups(side, system.elements // size) for side in (waves, leaving))
    if (squared_magnitude(leaving).sum(-1) - squared_magnitude(waves).sum(-1)).abs().max() > 1e-4:
        return f"its Φ joins elements of different groups: choose a larger group_size, {search}"

    count, overlaps = waves.shape[2], waves @ leaving.mT
    shape = circuit.graph if isinstance(circuit.graph, str) else "stem"
    reciprocal = (overlaps - overlaps.mT).abs().max() < 1e-6
    least = Circuit(shape, min(2 * count, size) - 1, circuit.group_size)
    edges = len(least.graph_for(size).edges)
    options = [least]
    if not reciprocal:
        options = [
            Circuit("stem", least.width, circuit.group_size, min(count * (count - 1), edges)),
            Circuit(shape, min(count, size - 1), circuit.group_size, "all"),
        ]
    enough = [o for o in options if not try_to_realize(system, configuration, o)[1].any()]
    if not enough:
        enough = [
            Circuit(
                "stem", min(2 * count + 1, size - 1), circuit.group_size, 0 if reciprocal else "all"
            )
        ]
    kind = "a reciprocal" if reciprocal else "a non-reciprocal"
    return f"for {kind} Φ and {count} active streams, use {' or '.join(map(str, enough))}; {search}"

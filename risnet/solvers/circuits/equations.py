"""What a circuit must do to stand in for a configuration.

Every rate sees Φ only through the S (or F·S) waves a that the streams put on the surface. A circuit
scatters them alike if Y (a + Φa) = a − Φa, and that is linear in its components (Wu and Clerckx).
"""

import cmath
import math
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from risnet.surface.circuit import Circuit
from risnet.surface.forms.scattering import join_groups, split_groups
from risnet.surface.sets.architecture import Architecture
from risnet.surface.sets.frames import unit
from risnet.system.base import System, coupling_of, to_streams
from risnet.system.configuration import Configuration
from risnet.system.coupling.forms import effective_scattering
from risnet.system.links import listeners_of


class Attempt(NamedTuple):
    """A change that leaves the rates alone, or nearly, and may make the equations solvable."""

    weakest: float = 0  # Directions below this share of the strongest wave get no equation.
    unheard: float = 0  # Radians by which to turn the part of the waves that nobody receives.
    detuning: float = 0  # Radians by which to disturb the elements' phases.


# An eigenvalue of −1 is a short circuit, which has no Y. A phase shift of the waves that nobody
# receives removes it at no cost. If they are received, a slightly different Φ is realised instead.
ATTEMPTS = (
    Attempt(),
    Attempt(unheard=1.0),
    *(Attempt(weakest=share) for share in (1e-6, 1e-4, 1e-2)),
    *(Attempt(detuning=radians) for radians in (1e-8, 1e-9, 1e-7, 3e-8, 3e-9)),
)


def realizable_architecture(system: System, circuit: Circuit) -> Architecture | None:
    """The architecture whose every answer `circuit` has enough components to realise, if any."""
    size = circuit.block_size(system.elements)
    graph, waves = circuit.graph_for(size), min(_independent_waves(system), size)
    # The real numbers that say where a unitary block sends the waves, and a symmetric one.
    unitary, parts = waves * (2 * size - waves), min(2 * waves, size)
    symmetric = parts * (2 * size - parts + 1) // 2
    gyrators = len(graph.gyrators)
    if circuit.component is not None or len(graph.ports) < (unitary if gyrators else symmetric):
        return None
    if size == 1 or not gyrators:
        return Architecture("r" if size > 1 else "d", size)
    return Architecture("nr", size) if gyrators >= unitary - symmetric else None


def _independent_waves(system: System) -> int:
    sizes, senders = system.sizes, system.links().streams.transmitters.tolist()
    each = (min(senders.count(sender), sizes.transmit_antennas) for sender in set(senders))
    return sizes.samples * sum(each)


def port_waves(system: System, configuration: Configuration) -> Tensor:
    """The wave that each stream sends into the circuit's ports, [B, (F) S, M]."""
    links, precoders = system.links(), to_streams(system, configuration.precoders, -2)
    incident = links.streams.at_transmitters(links.to_surface, -3) @ precoders[..., None]
    incident = incident[..., 0].flatten(1, -2)
    if (coupling := coupling_of(system)) is None:
        return incident
    # A coupled array sends part of what the circuit scatters back into it.
    currents = incident - effective_scattering(configuration.compact, coupling).apply(incident)
    return incident + (currents - currents @ coupling.impedance.to(currents.device)) / 2


def _listeners(system: System, configuration: Configuration) -> Tensor:
    """The rows b with which each combiner and each eavesdropping antenna hears bᵀΦa, [B, L, M]."""
    links, weights = system.links(eavesdroppers=True), configuration.combiners.conj().unsqueeze(-2)
    combined = weights @ links.streams.at_receivers(links.from_surface, -3)
    tapped = links.from_surface[..., np.unique(listeners_of(links).eavesdroppers), :, :]
    return torch.cat([combined.flatten(1, -2), tapped.flatten(1, -2)], 1)


def directions(waves: Tensor, groups: int, weakest: float) -> Tensor:
    """An orthonormal basis of the waves in each group, [B, G, S, n], with zeros for the weak."""
    _, strengths, basis = torch.linalg.svd(split_groups(waves, groups), full_matrices=False)
    kept = strengths > weakest * strengths.amax((1, 2), keepdim=True)
    return (basis * kept.unsqueeze(-1))[:, :, : max(1, int(kept.sum(-1).max()))]


def equations(
    system: System, configuration: Configuration, groups: int, attempt: Attempt, rounding: float
) -> tuple[Tensor, Tensor]:
    """The voltages and currents [B, G, S, n] at the ports, mixed so that all count alike."""
    waves = directions(port_waves(system, configuration), groups, max(attempt.weakest, rounding))
    ports = torch.arange(system.elements, dtype=torch.float64, device=waves.device)
    turns = (1j * attempt.detuning * (0.5 + ports * (math.sqrt(5) - 1) / 2 % 1)).exp()
    leaving = split_groups(turns * configuration.compact.apply(turns * join_groups(waves)), groups)
    if attempt.unheard:
        # The incident waves count as listeners, which keeps a reciprocal Φ reciprocal.
        listeners = torch.cat([join_groups(waves), _listeners(system, configuration)], 1)
        basis = directions(unit(listeners).conj(), groups, rounding)
        heard = leaving @ basis.mH @ basis
        leaving = heard + cmath.exp(1j * attempt.unheard) * (leaving - heard)
    mixing, strengths, _ = torch.linalg.svd(waves + leaving, full_matrices=False)
    mixing = mixing.mH / strengths.where(strengths > 1e-10, 1).unsqueeze(-1)
    return mixing @ (waves + leaving), mixing @ (waves - leaving)

"""One iteration of pp-ADMM."""

from typing import NamedTuple

import torch
from torch import Tensor

from risnet.solvers.baselines.fractional import Surrogate, best_precoders, surrogate
from risnet.solvers.baselines.pp_admm.susceptance import both_triangles, multiply, ridge_fit
from risnet.solvers.task import Task
from risnet.surface.circuit.components import to_values
from risnet.surface.circuit.graph import Graph
from risnet.system.arrays import inverse_root, squared_magnitude
from risnet.system.gains import arrivals, best_combiners
from risnet.system.problem.problem import Point, Problem

_BEAM_PROXIMAL = 0.1  # Holds the precoders near their last values, in units of ρ‖c‖².
_TINY = 1e-100


class AdmmVariables(NamedTuple):
    entries: Tensor  # [B, G, n + E], of B: the diagonal, then the edges
    precoders: Tensor
    combiners: Tensor
    scattered: Tensor  # [B, S, M], u
    multiplier: Tensor  # [B, S, M], over the penalty
    record: Tensor  # [B], the rate when it last rose by the tolerance
    idle: Tensor  # [B], iterations since then


def receiving_vectors(problem: Problem, combiners: Tensor) -> Tensor:
    """c, [B, S, M]."""
    return (problem.streams.at_receivers(problem.receivers) @ combiners.conj()[..., None])[..., 0]


def cycle(
    problem: Problem,
    task: Task,
    graph: Graph,
    state: AdmmVariables,
    penalty: float,
    proximal: float,
    hold: bool,
) -> tuple[AdmmVariables, Point]:
    """The next state, and the feasible point that it stands for. `hold` keeps the precoders."""
    streams = problem.streams
    senders, direct = streams.at_transmitters(problem.senders), streams.between(problem.direct)
    collected = squared_magnitude(streams.at_receivers(problem.receivers)).sum((2, 3))
    peaks = collected * squared_magnitude(senders).sum((2, 3))
    energy = collected.mean(1)[:, None, None] / direct.shape[3] + _TINY
    rho = penalty * (problem.weights * peaks.log1p()).sum(1)[:, None, None] / energy + _TINY

    heard = (state.combiners.conj()[:, :, None, :, None] * direct).sum(-2)
    heard = heard + torch.einsum("bkm,bjmn->bkjn", state.scattered, senders)
    fit = surrogate((heard * state.precoders.unsqueeze(1)).sum(-1), problem.weights)
    weight = (_BEAM_PROXIMAL * rho * energy).sqrt()
    precoders = state.precoders
    if not hold:
        precoders = _update_precoders(problem, task, precoders, heard, fit, weight)
    incident, arriving = (senders @ precoders[..., None])[..., 0], arrivals(direct, precoders)
    if direct.shape[3] > 1:
        state, fit = _update_combiners(problem, graph, state, fit, incident, arriving, rho)
    entries, _, combiners, scattered, multiplier = state[:5]
    receiving = receiving_vectors(problem, combiners)

    # B(u + c) = j(u − c + λ), by ridge least squares around the last B.
    voltages = scattered + receiving
    residual = 1j * (scattered - receiving + multiplier) - multiply(graph, entries, voltages)
    entries = entries + ridge_fit(graph, voltages, residual, proximal * energy / voltages.shape[-1])
    blocks = to_values(graph, None, 1j * both_triangles(graph, entries))
    circuit = problem.surfaces.scattering(blocks)

    # In z = (I + jB)u the penalty is ρ‖z − aim‖², and the gains see only S directions of z.
    directions = (circuit.apply(incident) + incident) / 2
    aim = receiving - 1j * multiply(graph, entries, receiving) - multiplier
    gains = (combiners.conj().unsqueeze(2) * arriving).sum(-1) + aim @ directions.mT
    overlaps = (directions @ directions.mH).unsqueeze(1) * fit.scales.square().unsqueeze(-1)
    damped = overlaps + rho.unsqueeze(-1) * torch.eye(len(streams)).to(overlaps)
    missing = fit.scales * (fit.targets - fit.scales * gains)
    multiplier = torch.linalg.solve(damped, missing[..., None])[..., 0] @ directions.conj()
    found = aim + multiplier  # The new multiplier is what z differs from its aim by.
    scattered = (circuit.apply(found) + found) / 2

    state = AdmmVariables(entries, precoders, combiners, scattered, multiplier, *state[5:])
    if direct.shape[3] > 1:
        combiners = best_combiners(problem.effective(blocks), precoders)
    return state, Point(blocks, precoders, combiners)


def _update_precoders(
    problem: Problem, task: Task, precoders: Tensor, heard: Tensor, fit: Surrogate, weight: Tensor
) -> Tensor:
    """The proximal term enters as one more listener for each antenna."""
    draws, streams, antennas = precoders.shape
    identity = torch.eye(antennas).to(heard)[:, None].expand(draws, -1, streams, -1)
    fit = Surrogate(
        torch.cat([fit.scales, weight.expand(-1, antennas, -1)], 1),
        torch.cat([fit.targets, weight * precoders.mT], 1),
    )
    return best_precoders(torch.cat([heard, identity], 1), fit, problem.streams, task.power_control)


def _update_combiners(
    problem: Problem,
    graph: Graph,
    state: AdmmVariables,
    fit: Surrogate,
    incident: Tensor,
    arriving: Tensor,
    rho: Tensor,
) -> tuple[AdmmVariables, Surrogate]:
    """Least squares in conj(w), with the noise that it collects. Its length then goes into τ."""
    entries, _, combiners, scattered, multiplier = state[:5]
    antennas = problem.streams.at_receivers(problem.receivers).mT
    columns = antennas - 1j * multiply(graph, entries, antennas.flatten(1, 2)).view_as(antennas)
    aim = scattered + 1j * multiply(graph, entries, scattered) + multiplier
    scales = fit.scales.unsqueeze(-1)
    rows = torch.cat([rho.sqrt().unsqueeze(-1) * columns.mT, scales * arriving], 2)
    missing = fit.targets - fit.scales * (scattered @ incident.mT)
    wanted = torch.cat([rho.sqrt() * aim, missing], 2).unsqueeze(-1)
    normal = rows.mH @ rows
    floor = 1e-12 * normal.abs().amax((2, 3), keepdim=True) + _TINY  # Silent streams are singular.
    normal = normal + torch.eye(combiners.shape[-1]).to(aim) * (scales.square() + floor)
    found = torch.linalg.solve(normal, rows.mH @ wanted).squeeze(-1).conj()

    shrink = inverse_root(squared_magnitude(found).sum(-1, keepdim=True))
    combiners, shrink = (found * shrink).where(shrink > 0, combiners), shrink.where(shrink > 0, 1)
    state = state._replace(
        combiners=combiners, scattered=scattered * shrink, multiplier=multiplier * shrink
    )
    return state, fit._replace(scales=fit.scales / shrink)

"""Tabu search on the surface, with the antennas held: its rules, and its torch backend.

Each step moves one component up or down a level: the best such move, even if it loses. That
component then rests for some steps, unless moving it would beat the best so far. So the search
leaves a local optimum and does not fall straight back (Glover, "Tabu search, part I").

Changing a reflection coefficient by δ changes the gains by δ / (1 − δ Q[c, c]) · b[c] a[c]ᵀ. Here
a and b are the waves at the components, Q = (I − SΓ)⁻¹ S, and all three follow by rank-one updates.
"""

from typing import NamedTuple

import torch
from torch import Tensor

from risnet.solvers.grid.network import CHUNK_ENTRIES, Network
from risnet.system.objectives import Objective

GAIN = 2e-6  # A smaller rise of the logarithmic surrogate may be single-precision rounding.


class Walks(NamedTuple):
    """N searches, for S streams and L listeners: the streams' receivers, then any eavesdroppers."""

    draws: Tensor  # [N]
    levels: Tensor  # [N, C]
    precoders: Tensor  # [N, F, S, A], over all antennas that send
    combiners: Tensor  # [N, F, L, P], conjugated, over all that listen
    rests: Tensor  # [N], the steps for which a component rests after a move


class Limits(NamedTuple):
    """When a search stops, and how closely it follows the objective."""

    steps: int
    patience: int  # Steps without a new best.
    sharpness: float


def walk(
    network: Network, objective: Objective, weights: Tensor, walks: Walks, limits: Limits
) -> tuple[Tensor, Tensor]:
    """The best levels [N, C] that each search met, and whether it ran out of patience [N]."""
    count, (samples, listeners) = walks.levels.shape[1], walks.combiners.shape[1:3]
    entries = max(2 * listeners * weights.shape[1], 0 if network.between is None else count)
    entries *= count * samples
    parts = zip(*(field.split(max(1, CHUNK_ENTRIES // entries)) for field in walks), strict=True)
    found = [_walk(network, objective, weights, Walks(*part), limits) for part in parts]
    levels, settled = zip(*found, strict=True)
    return torch.cat(levels), torch.cat(settled)


def _walk(
    network: Network, objective: Objective, weights: Tensor, walks: Walks, limits: Limits
) -> tuple[Tensor, Tensor]:
    table, levels, streams = network.reflections.mT, walks.levels.clone(), weights.shape[1]
    state, weights = _Waves(network, walks), weights[walks.draws]
    moves = torch.tensor([1, -1][: len(table) - 1], device=levels.device)
    rows = torch.arange(len(levels), device=levels.device)

    def score(gains: Tensor) -> Tensor:  # [N, K, F, L, S] to [N, K]
        gains = gains if network.many else gains.squeeze(2)
        overheard = gains[..., streams:, :] if gains.shape[-2] > streams else None
        each = weights.unsqueeze(1).expand(-1, gains.shape[1], -1)
        values = objective.surrogate(gains[..., :streams, :], each, overheard, limits.sharpness)
        return values.nan_to_num(-torch.inf, neginf=-torch.inf)

    best, record = levels.clone(), score(state.gains.unsqueeze(1)).squeeze(1)
    free_from, idle = torch.zeros_like(levels), torch.zeros_like(rows)
    for step in range(limits.steps):
        if (idle >= limits.patience).all():
            break
        targets = (levels.unsqueeze(-1) + moves) % len(table)
        changes = table[targets] - table[levels].unsqueeze(-2)
        values = score(state.after(changes).flatten(1, 2)).view(targets.shape)
        # A user's objective has no known scale, and double precision allows a finer margin.
        bar = (record + 1e-12 * record.abs()).nan_to_num(-torch.inf)
        allowed = (free_from <= step).unsqueeze(-1) | (values > bar[:, None, None])
        top, choice = values.masked_fill(~allowed, -torch.inf).flatten(1).max(1)

        component, move = choice // len(moves), choice % len(moves)
        state.change(component, changes[rows, component, move])
        levels[rows, component] = targets[rows, component, move]
        free_from[rows, component] = step + 1 + walks.rests
        better = (top > bar) & (idle < limits.patience)
        best[better], record[better] = levels[better], top[better]
        idle = torch.where(better, 0, idle + 1)
    return best, idle >= limits.patience


class _Waves:
    """The present gains [N, F, L, S], a [N, F, C, S], b [N, F, C, L] and Q [N, F, C, C]."""

    def __init__(self, network: Network, walks: Walks) -> None:
        draws, loads = walks.draws, network.reflections.mT[walks.levels].mT.unsqueeze(-1)
        self.sent = (walks.precoders @ network.senders[draws]).mT
        self.heard = collected = (walks.combiners @ network.receivers[draws]).mT
        self.between = None
        if network.between is not None:
            identity = torch.eye(len(network.between)).to(loads)
            echoes = torch.linalg.inv(identity - network.between * loads.mT)
            self.sent, self.heard = echoes @ self.sent, echoes @ self.heard
            self.between = echoes @ network.between
        fixed = walks.combiners @ network.fixed[draws] @ walks.precoders.mT
        self.gains = fixed + collected.mT @ (loads * self.sent)

    def after(self, changes: Tensor) -> Tensor:
        """The gains [N, C, K, F, L, S] after each of K `changes` [N, C, K, F] to each component."""
        if self.between is not None:
            own = self.between.diagonal(dim1=2, dim2=3).mT.unsqueeze(2)
            changes = changes / (1 - changes * own)
        paths = (self.heard.unsqueeze(-1) * self.sent.unsqueeze(-2)).transpose(1, 2)
        return self.gains[:, None, None] + changes[..., None, None] * paths.unsqueeze(2)

    def change(self, component: Tensor, change: Tensor) -> None:
        """Add `change` [N, F] to the reflection coefficient of `component` [N]."""
        index = (torch.arange(len(change)).to(component), slice(None), component)
        sent, heard = self.sent[index].unsqueeze(2), self.heard[index].unsqueeze(2)
        change = change[..., None, None]
        if self.between is not None:
            row = self.between[index].unsqueeze(2)
            change = change / (1 - change * self.between[*index, component][..., None, None])
            column = change * row.mT
            self.sent, self.heard = self.sent + column * sent, self.heard + column * heard
            self.between = self.between + column * row
        self.gains = self.gains + change * heard.mT * sent

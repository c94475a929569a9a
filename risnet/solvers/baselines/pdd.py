"""Algorithm 2 of Liu and Clerckx: the scattering step, by penalty dual decomposition (PDD).

The paper maximises 2 Re tr(CΦ) - tr(AΦBΦᴴ) through an n²×n² Kronecker system. That objective is a
constant minus ‖Jφ - t‖², where φ = vec Φ and J has one row for each of the S² gains. So the system
is a multiple of the identity plus a term of rank S², and one small eigendecomposition solves it for
every penalty ρ, with or without symmetry. The iterates are the paper's.

With F channels J has F S² rows. Where both its sides are long, the same equation is solved by
conjugate gradients, which need only products with J.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import torch
from torch import Tensor

from risnet.solvers.baselines.block_fit import block_gains, energy_of, least_squares
from risnet.solvers.baselines.fractional import surrogate
from risnet.solvers.baselines.iterate import select
from risnet.surface.linalg.maps import project
from risnet.system.problem.problem import Point, Problem

SHRINK = 0.8
FIRST_PENALTY = 10.0
FIRST_GATE = 0.1
GATE_FACTOR = 0.9
FINAL_GAP = 1e-6
INNER_TOLERANCE = 1e-3
MAX_INNER = 20
MAX_OUTER = 400

_MAX_ENTRIES = 2**21  # Of J, over the draws that are worked on at once.

Observer = Callable[[Tensor, Tensor], None]
"""Given Φ and Ψ, each [b, n, n], of the draws that have just ended an outer iteration."""


def scattering_step(
    problem: Problem, point: Point, shrink: float = SHRINK, observe: Observer | None = None
) -> Tensor:
    """Improve the blocks [B, G, n, n] one group after another; the surrogate never gets worse.

    Args:
        problem: the scaled problem.
        point: the current blocks, precoders and combiners.
        shrink: the paper's c, by which the penalty ρ shrinks.
        observe: called as the outer loop goes.
    """
    size, streams = problem.block_size, problem.streams
    entries = problem.sizes.samples * (len(streams) * size) ** 2
    if len(problem) > 1 and len(problem) * entries > _MAX_ENTRIES:
        halves = torch.arange(len(problem), device=point.blocks.device).chunk(2)
        return torch.cat(
            [
                scattering_step(problem[half], select(point, half), shrink, observe)
                for half in halves
            ]
        )

    gains = problem.gains(point)
    scales, targets = surrogate(gains, problem.weights)
    residual = (targets - scales * gains).flatten(1)[..., None]
    sent = streams.at_transmitters(problem.senders, -3) @ point.precoders[..., None]
    heard = streams.at_receivers(problem.receivers, -3) @ point.combiners.conj()[..., None]
    shape = (len(problem), problem.sizes.samples, len(streams), problem.sizes.elements)
    sent, heard = sent.reshape(shape), (scales * heard.squeeze(-1)).reshape(shape)
    if size == 1:
        return _phase_sweep(heard, sent, residual, point.blocks)

    blocks = []
    for old, b, a in zip(
        point.blocks.unbind(1), heard.split(size, -1), sent.split(size, -1), strict=True
    ):
        target = residual + block_gains(b, old, a)
        new = _fit_block(b, a, target, old, problem.symmetric, shrink, observe)
        # PDD finds a stationary point, which now and then is worse than where it began.
        remaining = target - block_gains(b, new, a)
        better = energy_of(remaining) < energy_of(residual)
        residual = torch.where(better, remaining, residual)
        blocks.append(torch.where(better, new, old))
    return torch.stack(blocks, dim=1)


def _phase_sweep(heard: Tensor, sent: Tensor, residual: Tensor, blocks: Tensor) -> Tensor:
    """Blocks of size one need no PDD: each phase in turn is exp(-j arg C_g), in O(S²)."""
    columns = (heard[:, :, :, None] * sent[:, :, None]).flatten(1, 3).permute(2, 0, 1).contiguous()
    energies = torch.view_as_real(columns).square().sum((-2, -1))[..., None]
    residual = residual.squeeze(-1)
    phases = []
    for old, column, energy in zip(blocks.flatten(2).unbind(1), columns, energies, strict=True):
        pull = torch.addcmul((column.conj() * residual).sum(-1, keepdim=True), energy, old)
        phases.append(torch.polar(torch.ones_like(energy), pull.angle()))
        residual = torch.addcmul(residual, column, old - phases[-1])
    return torch.stack(phases, dim=1)[..., None]


class _Iterate(NamedTuple):
    """The draws still in PDD. Each has its own place in the two loops, so none waits."""

    draws: Tensor
    fit: Any  # What `least_squares` returns.
    unitary: Tensor  # Ψ
    dual: Tensor  # ρΛ
    penalty: Tensor  # ρ
    gate: Tensor
    inner: Tensor
    outer: Tensor


@torch.inference_mode()  # The loop is thousands of small operations; this trims each of them.
def _fit_block(
    heard: Tensor,
    sent: Tensor,
    target: Tensor,
    start: Tensor,
    symmetric: bool,
    shrink: float,
    observe: Observer | None,
) -> Tensor:
    """Minimise ‖Jφ - target‖² over feasible Φ [B, n, n], from `start`."""
    answer = start.clone()
    state = _first_iterate(least_squares(heard, sent, target, symmetric), start)
    while len(state.draws):
        centre = state.unitary - state.dual
        if symmetric:
            centre = (centre + centre.mT) / 2
        free = centre + state.fit.pull(centre, 0.5 / state.penalty, symmetric)
        shifted = free + state.dual
        unitary = project(shifted, False)

        # The next update of Φ lowers the augmented Lagrangian by up to ‖ΔΨ‖² / 2ρ.
        settled = energy_of(unitary - state.unitary) < 2 * INNER_TOLERANCE * state.penalty
        ended = settled | (state.inner >= MAX_INNER)
        gap = (free - unitary).abs().amax((1, 2), keepdim=True)
        factor = torch.where(ended & (gap >= state.gate), gap.new_tensor(shrink), 1.0)
        state = state._replace(
            unitary=unitary,
            dual=torch.where(ended & (gap < state.gate), shifted - unitary, factor * state.dual),
            penalty=factor * state.penalty,
            gate=torch.where(ended, GATE_FACTOR * gap, state.gate),
            inner=torch.where(ended, 1, state.inner + 1),
            outer=state.outer + ended,
        )
        if observe is not None and ended.any():
            observe(free[ended.flatten()], unitary[ended.flatten()])

        done = ((ended & (gap < FINAL_GAP)) | (state.outer >= MAX_OUTER)).flatten()
        if done.any():
            answer[state.draws[done]] = unitary[done]
            state = select(state, (~done).nonzero().flatten())
    return project(answer, True) if symmetric else answer


def _first_iterate(fit: Any, start: Tensor) -> _Iterate:
    scale = start.real[:, :1, :1]
    return _Iterate(
        draws=torch.arange(len(start), device=start.device),
        fit=fit,
        unitary=start,
        dual=torch.zeros_like(start),
        penalty=torch.full_like(scale, FIRST_PENALTY),
        gate=torch.full_like(scale, FIRST_GATE),
        inner=torch.ones_like(scale, dtype=torch.int64),
        outer=torch.zeros_like(scale, dtype=torch.int64),
    )

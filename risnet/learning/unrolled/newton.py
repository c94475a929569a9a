"""A damped Gauss–Newton step, solved among the S² gains and so at one cost for every M.

The gradient of any function of the gains is Jᵀc for S² coefficients c, where J maps a step to the
change of the gains. With damping λ, the step δ = Jᵀc / λ maximises

    2 Re⟨g, Jδ⟩ − Σ q |G + Jδ|² − λ ‖δ‖²,

which moves the wanted gains along their gradient g and holds the others at zero with the penalty q,
if c = g on the wanted gains and (J Jᵀ / λ + 1 / q) c = −(G + J Jᵀ g / λ) on the others.
An exact solve of that costs S⁶, and an iteration of conjugate gradients S³.
"""

from typing import NamedTuple

import torch
from torch import Tensor

from risnet.learning.unrolled.view import View, interfering, product
from risnet.system.arrays import squared_magnitude

SLACK = 1e-5  # Share of its diagonal added to the system, which is singular where gains coincide.
LEAST_RESIDUAL = 1e-18


class Step(NamedTuple):
    """The terms of one step."""

    view: View
    blocks: Tensor
    symmetric: bool
    step_size: Tensor  # [B, G], 1 / λ of each group
    beam_step_size: Tensor  # [B, S], 1 / λ of each stream's precoder and combiner
    gains: Tensor  # [B, S, S], G with the part that momentum adds
    gradient: Tensor  # [B, S], g
    inverse_penalty: Tensor  # [B, S, S], 1 / q


def solve_exactly(step: Step) -> tuple[Tensor, Tensor]:
    """c [B, S, S], and what the linear model leaves of each interfering gain."""
    plain, conjugate = _surface_metric(step)
    if step.view.has_beams:
        plain = plain + _beam_metric(step.view, step.beam_step_size)
    others = interfering(step.inverse_penalty).flatten().nonzero().squeeze(-1)
    signal_slopes = step.gradient.diag_embed().flatten(1)
    plain, conjugate = (
        part.flatten(1, 2).flatten(2).index_select(1, others) for part in (plain, conjugate)
    )
    from_wanted = plain @ signal_slopes.unsqueeze(-1) + conjugate @ signal_slopes.conj().unsqueeze(
        -1
    )
    residual = step.gains.flatten(1).index_select(1, others) + from_wanted.squeeze(-1)

    plain, conjugate = plain.index_select(2, others), conjugate.index_select(2, others)
    inverse_penalty = step.inverse_penalty.flatten(1).index_select(1, others)
    inverse_penalty = inverse_penalty + SLACK * plain.diagonal(0, 1, 2).real
    plain = plain + inverse_penalty.diag_embed()
    by_real, by_imag = plain + conjugate, plain - conjugate
    system = torch.cat(
        [torch.cat([by_real.real, -by_imag.imag], 2), torch.cat([by_real.imag, by_imag.real], 2)], 1
    )
    solved = torch.linalg.solve_ex(system, -torch.cat([residual.real, residual.imag], 1)).result
    found = torch.complex(solved[:, : len(others)], solved[:, len(others) :])
    left = torch.zeros_like(signal_slopes).index_add(1, others, found * inverse_penalty)
    return signal_slopes.index_add(1, others, found).view(step.gains.shape), left.view(
        step.gains.shape
    )


def solve_iteratively(step: Step, multipliers: Tensor, iterations: int) -> tuple[Tensor, Tensor]:
    """The same by conjugate gradients, scaled by the diagonal and begun at the last step's c."""
    view, beams = step.view, step.beam_step_size
    diagonal = (view.heard_energy * step.step_size.unsqueeze(-1)).mT @ view.sent_energy / 2
    if view.has_beams:
        diagonal = diagonal + squared_magnitude(view.precoder_slopes).sum(-1) * beams.unsqueeze(1)
        diagonal = diagonal + squared_magnitude(view.combiner_slopes).sum(-1) * beams.unsqueeze(2)
    inverse_penalty = step.inverse_penalty + SLACK * diagonal
    scale = interfering(diagonal) / (diagonal + inverse_penalty)

    def total(values: Tensor) -> Tensor:
        return values.sum((1, 2), keepdim=True) + LEAST_RESIDUAL

    found = multipliers + step.gradient.diag_embed()
    residual = -(step.gains + _respond(step, found) + inverse_penalty * found)
    direction, size = residual * scale, total(squared_magnitude(residual) * scale)
    for _ in range(iterations):
        response = _respond(step, direction) + inverse_penalty * direction
        length = size / total((direction.conj() * response).real)
        found, residual = found + length * direction, residual - length * response
        size, last = total(squared_magnitude(residual) * scale), size
        direction = residual * scale + (size / last) * direction
    return found, found * inverse_penalty * interfering(diagonal)


def beam_gradients(view: View, weights: Tensor) -> tuple[Tensor, Tensor]:
    """The parts of Jᵀc that turn the precoders, [B, S, Nt], and the combiners, [B, S, Nr]."""
    return (
        (weights.unsqueeze(-1) * view.precoder_slopes.conj()).sum(1),
        (weights.conj().unsqueeze(-1) * view.combiner_slopes).sum(2),
    )


def surface_gradient(view: View, blocks: Tensor, weights: Tensor, symmetric: bool) -> Tensor:
    """ΦᴴE for E = Σ c[s, j] conj(b[s]) a[j]ᴴ, [B, G, n, n]. Its skew part is Jᵀc."""

    def spread(left: Tensor, right: Tensor) -> Tensor:
        mixed = (left.flatten(1, 2) @ weights.conj()).view(left.shape)
        return (mixed * right).sum(-1, keepdim=True) if left.shape[2] == 1 else mixed @ right.mT

    if not symmetric:
        return spread(view.returned, view.sent).conj()
    free = spread(view.heard, view.sent)
    return product(blocks.mT, (free + free.mT) / 2).conj()


def _respond(step: Step, weights: Tensor) -> Tensor:
    """J Jᵀ c / λ, without the matrix."""
    view = step.view
    gradient = surface_gradient(view, step.blocks, weights, step.symmetric)
    turn = (gradient - gradient.mH) * (step.step_size / 2)[..., None, None]
    change = view.through(product(turn, view.sent))
    if not view.has_beams:
        return change
    sending, hearing = (
        f * step.beam_step_size.unsqueeze(-1) for f in beam_gradients(view, weights)
    )
    change = change + (view.precoder_slopes * sending.unsqueeze(1)).sum(-1)
    return change + (view.combiner_slopes * hearing.conj().unsqueeze(2)).sum(-1)


def _surface_metric(step: Step) -> tuple[Tensor, Tensor]:
    """J Jᵀ / λ for the surface, as the map c ↦ Pc + Q conj(c). P and Q are [B, S, S, S, S]."""
    view, blocks, symmetric, step_size = step[:4]
    sent, heard, returned = view.sent, view.heard, view.returned
    if blocks.shape[-1] == 1:
        paths = returned[:, :, 0, :, None] * sent
        weighted = paths * (step_size / 2)[..., None, None]
        plain = torch.einsum("bgki,bglj->bkilj", weighted, paths.conj())
        return plain, -torch.einsum("bgki,bglj->bkilj", weighted, paths)

    def pair(pattern: str, left: Tensor, right: Tensor) -> Tensor:
        weighted = left * (step_size / (4 if symmetric else 2))[..., None, None]
        return torch.einsum(f"{pattern}->bkilj", weighted, right)

    coupling = returned.mT @ sent
    plain = pair("bgkl,bgji", heard.mT @ heard.conj(), sent.mH @ sent)
    conjugate = pair("bgkj,bgli", coupling, coupling)
    if symmetric:  # The step is the mean of a free one and its transpose.
        overlap = heard.mT @ sent.conj()
        plain = plain + pair("bgkj,bgli", overlap, overlap.conj())
        conjugate = conjugate + pair("bgkl,bgji", returned.mT @ heard, sent.mT @ blocks @ sent)
    return plain, -conjugate


def _beam_metric(view: View, step_size: Tensor) -> Tensor:
    """What precoders and combiners add to P, for a 1 / λ of each stream, [B, S]."""
    identity = 1 - interfering(step_size)
    sending, hearing = view.precoder_slopes, view.combiner_slopes
    columns = torch.einsum("bkip,blip->bkil", sending, sending.conj())
    rows = (hearing @ hearing.mH) * step_size[..., None, None]
    columns = columns * step_size[:, None, :, None]
    return columns[..., None] * identity[:, None] + rows[:, :, :, None] * identity[:, None, :, None]

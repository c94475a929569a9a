"""The downlink's usual peer: weighted MMSE (Shi, Razaviyayn, Luo and He), in turn with the phases.

It is tuned for single-antenna users. The precoders lie in the span of the K effective channels,
with the budget folded into the noise, so a step is one K×K solve with no bisection (Zhao, Lu, Shi
and Luo). The phases then take a Barzilai–Borwein step on the rate itself, which converges many
times sooner than minimising the MSE bound. All draws and starts go at once.
"""

import torch
from torch import Tensor

from risnet import Configuration, Links

PATIENCE = 10


@torch.inference_mode()
def solve(
    links: Links, starts: int = 2, iterations: int = 400, tolerance: float = 1e-4
) -> Configuration:
    """A diagonal surface and precoders for a downlink with equal weights."""
    scale = (links.power / links.noise).sqrt().unsqueeze(-1)
    arrays = (
        links.to_surface[:, 0],
        links.from_surface[:, :, 0] * scale,
        links.direct[:, :, 0, 0] * scale,
    )
    sending, hearing, direct = (array.repeat_interleave(starts, 0) for array in arrays)
    count, users, elements = hearing.shape
    identity = torch.eye(users, dtype=torch.float64)

    def channels(angles: Tensor) -> Tensor:
        return direct + (hearing * (1j * angles).exp().unsqueeze(1)) @ sending

    def measure(gains: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Each user's total and disturbing power, and the sum-rate in nats."""
        powers = gains.real.square() + gains.imag.square()
        disturbance = 1 + (powers * (1 - identity)).sum(-1)
        total = disturbance + powers.diagonal(dim1=1, dim2=2)
        return total, disturbance, (total / disturbance).log().sum(-1)

    def precode(effective: Tensor, precoders: Tensor) -> Tensor:
        gains = effective @ precoders
        total, disturbance, _ = measure(gains)
        pull = gains.diagonal(dim1=1, dim2=2) / disturbance
        costs = 1 / disturbance - 1 / total
        system = (
            costs.unsqueeze(-1) * (effective @ effective.mH)
            + costs.sum(-1)[:, None, None] * identity
        )
        return _at_full_power(effective.mH @ torch.linalg.solve(system, pull.diag_embed()))

    generator = torch.Generator().manual_seed(0)
    angles = 2 * torch.pi * torch.rand(count, elements, generator=generator, dtype=torch.float64)
    effective = channels(angles)
    precoders = _at_full_power(
        effective.mH @ torch.linalg.inv(effective @ effective.mH + users * identity)
    )
    best, record = [angles, precoders], angles.new_full((count,), -torch.inf)
    last_angles, last_slope, checkpoint = angles, torch.zeros_like(angles), record
    for iteration in range(iterations):
        precoders = precode(effective, precoders)
        gains = effective @ precoders
        total, disturbance, rate = measure(gains)
        better = rate > record
        best = [
            new.where(better.view(-1, *[1] * (new.ndim - 1)), old)
            for new, old in zip((angles, precoders), best, strict=True)
        ]
        record = record.maximum(rate)
        if iteration % PATIENCE == PATIENCE - 1:
            if (record - checkpoint).sum() < tolerance * record.sum():
                break
            checkpoint = record
        forces = gains.conj() * (
            1 / total.unsqueeze(-1) - (1 - identity) / disturbance.unsqueeze(-1)
        )
        slope = (
            -2 * ((1j * angles).exp() * (hearing.mT @ forces * (sending @ precoders)).sum(-1)).imag
        )
        moved, longest = (
            angles - last_angles,
            1 / slope.abs().amax(1, keepdim=True).clamp(min=1e-12),
        )
        curvature = (moved * (last_slope - slope)).sum(1, keepdim=True)
        step = (moved.square().sum(1, keepdim=True) / curvature).where(curvature > 0, longest)
        last_angles, last_slope, angles = angles, slope, angles + step.minimum(longest) * slope
        effective = channels(angles)

    winners = record.view(-1, starts).argmax(1) + torch.arange(0, count, starts)
    precoders = best[1][winners].mT * links.power.sqrt().unsqueeze(-1)
    return Configuration(
        (1j * best[0][winners]).exp().diag_embed(), precoders, torch.ones_like(precoders[..., :1])
    )


def _at_full_power(precoders: Tensor) -> Tensor:
    return precoders / torch.linalg.matrix_norm(precoders, keepdim=True)

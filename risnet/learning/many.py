"""A configurator for one surface and many channels: a band's subcarriers, or fading samples."""

from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import interpolate

from risnet.errors import InputError, check_count
from risnet.learning.configurator import Configurator
from risnet.learning.unrolled.powers import LEAST_PRICE, favour_weak_streams, water_levels
from risnet.learning.unrolled.slopes import Slopes
from risnet.learning.unrolled.starts import random_starts
from risnet.learning.unrolled.state import EPSILON
from risnet.learning.unrolled.view import departures, interfering, product
from risnet.surface.forms.scattering import CompactScattering, split_groups
from risnet.surface.linalg.maps import cayley
from risnet.surface.sets.architecture import Architecture
from risnet.surface.sets.frames import restore
from risnet.system.arrays import double_device, squared_magnitude
from risnet.system.base import System
from risnet.system.configuration import Configuration
from risnet.system.gains import best_combiners, mmse_combiners, sinr
from risnet.system.objectives import get_objective
from risnet.system.problem.problem import Point, Problem
from risnet.system.problem.reduction import Reduction

_CHUNK_ENTRIES = 2**21
_KNOTS = 4  # Depths at which the settings are learned. Layers between them interpolate.
_IDLE = 1e-3  # A silent stream aims as if it had this share of its power.
_LONGEST_STEP = 2.0  # Root mean square of the angles in Ω.


class Settings(NamedTuple):
    """What a layer learns, each as a logarithm or a logit."""

    noise: Tensor  # More noise than there is keeps streams alive while the surface is still poor.
    relaxation: Tensor  # The share of the way that the powers move to their water-filling levels.
    price: Tensor  # Of the interference that a stream causes.
    damping: Tensor  # Of the surface's step, by the curvature of the unitary matrices,
    penalty: Tensor  # and by that of the interference.
    momentum: Tensor
    growth: Tensor  # Of the step size.


class Iterate(NamedTuple):
    """The candidates between two layers."""

    blocks: Tensor  # [B, G, n, n]
    velocity: Tensor  # [B, G, n, n], the generator Ω of the last step
    log_step: Tensor  # [B, 1, 1, 1]
    beams: Tensor  # [B, F, S, Nt], of norm 1
    powers: Tensor  # [B, F, S]
    weights: Tensor  # [B, 1, S], of the sum of rates that the next layer raises
    priorities: Tensor  # [B, 1, S], as in `favour_weak_streams`

    @property
    def precoders(self) -> Tensor:
        """The beams at their powers."""
        return self.beams * (self.powers + EPSILON).sqrt().unsqueeze(-1)


class ManyChannels(Configurator):
    """Unrolled weighted MMSE for a band or for fading samples, with learned step settings.

    Each layer aims the beams of every channel by MMSE, and moves the powers toward water-filling,
    on a band across the subcarriers. It then takes one step Φ ← Φ cayley(Ω), with momentum, along
    the gradient of the mean rate over all channels. The second half of the layers learns its
    settings, which fit any size of system. Gradients pass through that half only.

    Args:
        architecture: The constraint on Φ.
        objective: "sum_rate", "min_rate" or "proportional_fair".
        power_control: False spends every budget.
        layers: The depth.
        heads: The random starts. After half of the layers only the best goes on.

    Example:
        >>> import risnet
        >>> from risnet.learning import ManyChannels
        >>> band = risnet.Scenario(subcarriers=4, bandwidth=20e6).sample(2, seed=0)
        >>> ManyChannels(risnet.Architecture("d"))(band).precoders.shape
        torch.Size([2, 4, 3, 1])
    """

    serves_many = True

    def __init__(
        self,
        architecture: Architecture,
        objective: str = "sum_rate",
        power_control: bool = True,
        *,
        layers: int = 32,
        heads: int = 4,
    ) -> None:
        layers, heads = check_count("layers", layers), check_count("heads", heads)
        super().__init__(architecture, objective, power_control, layers=layers, heads=heads)
        if not get_objective(objective).mmse_is_best:
            raise InputError(
                f"ManyChannels only raises rates, and cannot serve {objective}; use solve"
            )
        self.corrections = nn.Parameter(torch.zeros(_KNOTS, len(Settings._fields)))

    def configure(self, channels: System) -> Configuration:
        if not channels.many:
            raise InputError(
                "ManyChannels is for channels with subcarriers or fading samples, and these have "
                "neither; use Unrolled, such as load_configurator('nr')"
            )
        sizes = channels.sizes
        antennas = sizes.transmit_antennas + sizes.receive_antennas
        entries = sizes.elements * (sizes.samples * sizes.streams * antennas + sizes.elements)
        parts = channels.to(double_device(channels.device)).split(
            max(1, _CHUNK_ENTRIES // (entries * self.options["heads"]))
        )
        return Configuration.cat([self._configure(part) for part in parts]).to(channels.device)

    def _configure(self, channels: System) -> Configuration:
        reduction, objective = Reduction(channels, self.architecture), get_objective(self.objective)
        problem, layers, heads = reduction.problem, self.options["layers"], self.options["heads"]
        searching = layers // 2
        with torch.no_grad():  # Which optimum a head falls into has no useful gradient.
            every = problem.repeat(heads)
            now = _start(every, heads)
            for layer in range(searching):
                now = self._layer(every, now, _untrained(layer / searching), False)
            values = every.value(objective, _point(every, now)).unflatten(0, (-1, heads))
            rows = values.argmax(-1) + heads * torch.arange(len(values), device=values.device)
            now = Iterate(*(part[rows] for part in now))
        knots = self.corrections.to(now.powers).T.unsqueeze(0)
        learned = interpolate(knots, layers - searching, mode="linear", align_corners=True)[0].T
        for layer, settings in enumerate(learned + learned.new_tensor(_untrained(1)), searching):
            now = self._layer(problem, now, settings, layer >= layers - 2)
        now = now._replace(blocks=restore(now.blocks, problem.symmetric))
        return reduction.lift(_point(problem, now))

    def _layer(self, problem: Problem, now: Iterate, given: Any, hold_surface: bool) -> Iterate:
        real = now.powers
        settings = Settings(*torch.as_tensor(given, dtype=real.dtype, device=real.device))
        softening, control = (-settings.noise / 2).exp(), self.power_control
        effective = problem.effective(now.blocks) * softening
        now, combiners, gains = _move_antennas(problem, now, effective, settings, control)
        if get_objective(self.objective).serves_all:
            now = _favour_weak(problem, now, gains, lasting=self.objective == "min_rate")
        if hold_surface:  # In the last layers, so that the antennas catch up.
            return now
        return _move_surface(problem, now, combiners * softening, gains, settings)


def _untrained(progress: float) -> tuple[float, ...]:
    """The `Settings` of a layer this far through the first half, and at 1 those after it."""
    early = 1 - progress
    return 2 * early, 0.8 - 6 * early, 0.0, -0.7, -1.5, 1.4, 0.15


def _start(problem: Problem, heads: int) -> Iterate:
    sizes, shape = problem.sizes, (problem.groups, problem.block_size, problem.symmetric)
    antennas = sizes.transmit_antennas, sizes.receive_antennas
    starts = random_starts(heads, sizes.streams, *antennas, *shape)[:2]
    index = torch.arange(sizes.draws, device="cpu") % heads
    blocks, beams = (part[index].to(problem.direct) for part in starts)
    beams = beams.unsqueeze(1).expand(-1, sizes.samples, -1, -1)
    powers, weights = torch.ones_like(beams.real[..., 0]), problem.weights.unsqueeze(1)
    at_rest = torch.zeros_like(blocks), powers.new_zeros(sizes.draws, 1, 1, 1)
    return Iterate(blocks, *at_rest, beams, powers / problem.spent(powers), weights, 0 * weights)


def _point(problem: Problem, now: Iterate) -> Point:
    precoders = now.precoders
    return Point(now.blocks, precoders, best_combiners(problem.effective(now.blocks), precoders))


def _favour_weak(problem: Problem, now: Iterate, gains: Tensor, lasting: bool) -> Iterate:
    """Weigh the streams by their mean rates, and if `lasting` also by how long they have lagged."""
    rates = sinr(squared_magnitude(gains) * now.powers.unsqueeze(-2)).log1p().mean(1, keepdim=True)
    weights, priorities = favour_weak_streams(
        problem.weights[:, None], rates.expm1(), now.priorities
    )
    return now._replace(weights=weights, priorities=priorities if lasting else now.priorities)


def _move_antennas(
    problem: Problem, now: Iterate, effective: Tensor, settings: Settings, power_control: bool
) -> tuple[Iterate, Tensor, Tensor]:
    """New beams and powers, with the combiners, and the gains [B, F, S, S] at unit power."""
    beams, powers, others = now.beams, now.powers, interfering(now.powers)
    combiners = best_combiners(effective, now._replace(powers=powers + _IDLE**2).precoders)
    leaving = departures(effective, combiners)

    def evaluate() -> tuple[Tensor, Slopes]:
        gains = (leaving * beams.unsqueeze(-3)).sum(-1)
        return gains, Slopes(squared_magnitude(gains), powers, now.weights, 1.0)

    gains, slopes = evaluate()
    if beams.shape[-1] > 1:  # Weighted MMSE precoders are the combiners of the reverse links.
        cost = slopes.cost + _IDLE * slopes.benefit * slopes.strength / slopes.disturbance
        budget = problem.spent(powers) / (problem.spent(cost) + LEAST_PRICE)
        reverse = cost.unsqueeze(-2) * budget.unsqueeze(-1) * others + (1 - others)
        heard = leaving.conj().transpose(-3, -2) * (reverse + EPSILON).sqrt().unsqueeze(-1)
        beams = mmse_combiners(heard, np.arange(len(others)))
        gains, slopes = evaluate()

    price = settings.price.exp() * slopes.interference_price()
    levels = water_levels(slopes, now.weights, price, problem.streams, problem.band is not None)
    powers = torch.lerp(powers, levels, settings.relaxation.sigmoid())
    if not power_control or problem.sizes.transmitters == 1:  # Alone, it gains by any power.
        powers = (powers + EPSILON) / problem.spent(powers + EPSILON)
    return now._replace(beams=beams, powers=powers), combiners, gains


def _move_surface(
    problem: Problem, now: Iterate, combiners: Tensor, gains: Tensor, settings: Settings
) -> Iterate:
    """One step along the gradient, as long as the curvature in that direction allows."""
    streams, powers, blocks = problem.streams, now.powers, now.blocks
    sent = (streams.at_transmitters(problem.senders, 2) @ now.beams[..., None])[..., 0]
    heard = (streams.at_receivers(problem.receivers, 2) @ combiners.conj()[..., None])[..., 0]
    slopes = Slopes(squared_magnitude(gains), powers, now.weights, 1.0)
    cost = slopes.cost.unsqueeze(-1) * interfering(powers) * powers.unsqueeze(-2)
    by_gain = ((slopes.benefit * powers).diag_embed() - cost) * gains
    left, right = (
        split_groups(waves.flatten(1, 2), problem.groups)
        for waves in (heard, by_gain @ sent.conj())
    )
    by_block = left.mH @ right
    local = product(blocks.mH, (by_block + by_block.mT) / 2 if problem.symmetric else by_block)
    local = local / (size := _norm(local, (1, 2, 3)))  # So that no square below can underflow.
    gradient = (local - local.mH) / 2

    direction = gradient / _norm(gradient, (1, 2, 3))
    change = heard @ CompactScattering(product(blocks, direction)).apply_to_all(sent).mT
    penalty = (cost * squared_magnitude(change)).sum((1, 2, 3), keepdim=True) / size
    damping = _norm(local, (2, 3)) * problem.block_size**-0.5
    damping = settings.damping.exp() * damping + settings.penalty.exp() * penalty

    # The step grows while the gradient keeps its direction, and shrinks after going too far.
    cosine = (direction.conj() * now.velocity).real.sum((1, 2, 3), keepdim=True)
    cosine = (cosine / _norm(now.velocity, (1, 2, 3))).detach()
    log_step = (now.log_step + 0.7 * cosine + settings.growth).clamp(max=3)
    momentum = settings.momentum.sigmoid() * (1 + cosine.clamp(max=0))
    velocity = gradient * (log_step.exp() / damping) + momentum * now.velocity
    angles = _norm(velocity, (2, 3)).square() / problem.block_size
    velocity = velocity * (1 + angles / _LONGEST_STEP**2).rsqrt()
    return now._replace(
        blocks=product(blocks, cayley(velocity)), velocity=velocity, log_step=log_step
    )


def _norm(values: Tensor, axes: tuple[int, ...]) -> Tensor:
    return (squared_magnitude(values).sum(axes, keepdim=True) + EPSILON).sqrt()

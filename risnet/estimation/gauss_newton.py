"""The most probable channels behind some looks, under a Gaussian prior.

Damped Gauss–Newton steps, each solved by conjugate gradients, so that no system is ever formed.
The looks' variance starts above their own power and is annealed to its true value. The first steps
are then power iterations on the matched filter, which is a spectral start for each group, and
noise-free looks need no case of their own.
"""

from collections.abc import Callable
from typing import NamedTuple

import torch
from torch import Tensor

from risnet.estimation.errors import error_generator, unit_errors
from risnet.estimation.prior import Gaussian, ratio
from risnet.estimation.products import Jacobian, Products
from risnet.system.arrays import squared_magnitude


class Schedule(NamedTuple):
    """How one attempt anneals. Variances are in units of the looks' power."""

    hottest: float  # The first variance.
    cooling: float  # The largest share of it that an iteration keeps.
    spread: float  # The deviation of the random start's z.

    def toward(self, other: "Schedule", share: float) -> "Schedule":
        """The schedule that lies `share` of the way to `other`."""
        return Schedule(*(a + share * (b - a) for a, b in zip(self, other, strict=True)))


# A prior's mean leads to the right minimum by itself. With none, it takes slow cooling and luck.
_WITH_MEAN = Schedule(1, 0.3, 0)
_ATTEMPTS = (Schedule(8, 0.75, 0.3), *3 * [Schedule(8, 0.9, 1)])
_SEED = 2**41  # Of the starts: far from the seeds that drew the channels and the errors.
_ITERATIONS = 100
_FASTEST_COOLING = 0.01
_STUCK = 10  # A misfit of this many variances is a local minimum, which slow cooling cannot mend.
_COLDEST = 1e-24  # The variance that stands for none, in units of the looks' power.
_TOLERANCE = 1e-3  # Of the cost's fall in one step.
_INNER_TOLERANCE = 1e-4
_STEP_SIZES = (0, 1 / 16, 1 / 4, 1 / 2, 1, 1.5)


class FactorFit:
    """Minimises Σ |look − product|² / variance + ‖z‖² over the rows x = mean + covariance^½ z.

    Args:
        products: The map from rows [B, A, M] to looks [B, I, P, J].
        prior: The law of the rows.
        offsets: [I, P, J], a further variance of the looks that is the same in every draw.
    """

    def __init__(self, products: Products, prior: Gaussian, offsets: Tensor) -> None:
        self.products, self.prior, self.offsets = products, prior, offsets
        blocks, hearing, sending = products
        power = prior.power
        self._level = power.mean(1, keepdim=True)
        self._group_power = self._by_group(power)
        gains = squared_magnitude(blocks).sum((1, 2, 3)).unsqueeze(1)
        self._look_power = self._level[:hearing, :, None] * gains * self._level[-sending:, 0]
        # The share of the looks' power that neither side's mean accounts for.
        shares = ratio(prior.variances.mean(1), power.mean(1))
        self._diffuse = float(shares[:hearing].mean() * shares[-sending:].mean())
        self._to_rows, self._to_modes = prior.bases.mT.contiguous(), prior.bases.conj_physical()

    def __call__(self, looks: Tensor, variance: Tensor) -> Tensor:
        """The rows [B, A, M], from `looks` [B, I, P, J] with errors of `variance` [B, I, 1, J]."""
        mean, generator = self.prior.mean, error_generator(_SEED)
        rows, costs = mean.repeat(len(looks), 1, 1), mean.real.new_full([len(looks)], torch.inf)
        active = torch.arange(len(looks), device=looks.device)
        count = looks.shape[1:].numel()
        for attempt in _ATTEMPTS:
            schedule = _WITH_MEAN.toward(attempt, self._diffuse)
            start = schedule.spread * unit_errors(mean.shape, generator).to(mean)
            found, cost = self._anneal(looks[active], variance[active], start, schedule)
            better = cost < costs[active]
            rows[active[better]], costs[active[better]] = found[better], cost[better]
            # At the right minimum the cost is about χ², with a degree of freedom for each look.
            active = active[costs[active] > count + 4 * count**0.5]
            if not len(active):
                break
        return rows

    def _anneal(
        self, looks: Tensor, variance: Tensor, start: Tensor, schedule: Schedule
    ) -> tuple[Tensor, Tensor]:
        """The rows and their cost, from z = `start`. Each draw stops by itself."""
        draws, variance = len(looks), variance.maximum(_COLDEST * self._look_power)
        z, active = start.expand(draws, -1, -1), torch.arange(draws, device=looks.device)
        rows, costs = torch.empty_like(z), variance.new_empty(draws)
        extra, ridge = (
            schedule.hottest * self._look_power.expand_as(looks),
            variance.new_ones(draws, 1, 1),
        )
        x = self.prior.mean + self._rows(self.prior.variances.sqrt() * self._modes(z))
        for iteration in range(_ITERATIONS):
            # A ridge on both factors is a lasso on their product, and would silence weak groups.
            # In proportion to a group's energy it is a ridge on the product, as in LMMSE.
            energy = ratio(self._by_group(squared_magnitude(x)), self._group_power)
            ridge = (ridge * (1 + self._diffuse * (energy - 1)).clamp(min=1e-3)).sqrt()
            weights = ratio(1, variance.maximum(extra) + self.offsets)
            x, z, misfit, cost, gain = self._step(x, z, looks, weights, ridge, 6 + iteration // 3)
            rows[active], costs[active] = x, cost

            going = (extra > variance).flatten(1).any(1) | (gain > _TOLERANCE * cost)
            if not going.any():
                break
            cooling = torch.where(misfit > _STUCK, 0, 3 * misfit).clamp(
                _FASTEST_COOLING, schedule.cooling
            )
            extra = extra * cooling.view(-1, 1, 1, 1)
            active, x, z, looks, variance, extra, ridge = (
                each[going] for each in (active, x, z, looks, variance, extra, ridge)
            )
        return rows, costs

    def _step(
        self, x: Tensor, z: Tensor, looks: Tensor, weights: Tensor, ridge: Tensor, inner: int
    ) -> tuple[Tensor, ...]:
        """The next x and z, their mean squared misfit and cost, and by how much that fell."""
        jacobian, variances = Jacobian(self.products, x), self.prior.variances
        residual = looks - jacobian.value

        # Random patterns make Jᴴ W J nearly a multiple of I in each row, so along the prior's
        # eigenvectors the normal equations are nearly diagonal. `scales` makes that diagonal 1.
        damping = ridge.mean(-1, keepdim=True)
        scales = (damping + jacobian.curvature(weights) * variances).rsqrt()
        gains, damping, complex_weights = (
            each.to(x) for each in (scales * variances.sqrt(), damping * scales.square(), weights)
        )

        def back(misfit: Tensor) -> Tensor:
            return gains * self._modes(jacobian.adjoint(complex_weights * misfit))

        def normal(step: Tensor) -> Tensor:
            return back(jacobian(self._rows(gains * step))) + damping * step

        step = _conjugate_gradients(normal, back(residual) - scales * self._modes(ridge * z), inner)
        x_step, z_step = self._rows(gains * step), self._rows(scales * step)
        linear, quadratic = jacobian(x_step), self.products(x_step)
        misfits = torch.stack(
            [_energy(residual - t * linear - t * t * quadratic, weights) for t in _STEP_SIZES]
        )
        costs = misfits + torch.stack([_energy(z + t * z_step, ridge) for t in _STEP_SIZES])
        cost, best = costs.min(0)
        size = cost.new_tensor(_STEP_SIZES)[best, None, None]
        misfit = misfits.gather(0, best[None])[0] / looks.shape[1:].numel()
        return x + size * x_step, z + size * z_step, misfit, cost, costs[0] - cost

    def _modes(self, rows: Tensor) -> Tensor:
        """Rows [B, A, M] in the prior's eigenvectors."""
        return (rows.transpose(0, 1) @ self._to_modes).transpose(0, 1).contiguous()

    def _rows(self, modes: Tensor) -> Tensor:
        """The inverse of `_modes`."""
        return (modes.transpose(0, 1) @ self._to_rows).transpose(0, 1).contiguous()

    def _by_group(self, powers: Tensor) -> Tensor:
        """For each element, its group's sum of `powers` [..., A, M] with all antennas alike."""
        size = self.products.blocks.shape[-1]
        sums = ratio(powers, self._level).sum(-2, keepdim=True).unflatten(-1, (-1, size)).sum(-1)
        return sums.repeat_interleave(size, -1)


def _conjugate_gradients(matrix: Callable[[Tensor], Tensor], target: Tensor, steps: int) -> Tensor:
    """Approach the solution of matrix(x) = `target` [B, A, M] in each draw."""
    solution, residual, direction = torch.zeros_like(target), target, target
    energy = _dot(residual, residual)
    enough = _INNER_TOLERANCE * energy
    for _ in range(steps):
        if not (going := energy > enough).any():
            break
        image = matrix(direction)
        length = going * ratio(energy, _dot(direction, image))
        solution, residual = solution + length * direction, residual - length * image
        energy, before = _dot(residual, residual), energy
        direction = residual + ratio(energy, before) * direction
    return solution


def _dot(first: Tensor, second: Tensor) -> Tensor:
    return (torch.view_as_real(first) * torch.view_as_real(second)).sum((1, 2, 3)).view(-1, 1, 1)


def _energy(values: Tensor, weights: Tensor) -> Tensor:
    return (weights * squared_magnitude(values)).flatten(1).sum(1)

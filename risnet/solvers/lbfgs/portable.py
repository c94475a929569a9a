"""The torch backend: the kernel's method with autograd, for any device, surface and objective."""

import numpy as np
import torch
from torch import Tensor

from risnet.solvers.autograd import differentiating
from risnet.solvers.lbfgs.stage import (
    FIRST_STEP,
    LONGEST_STEP,
    PACK,
    PATIENCE,
    SUFFICIENT,
    WINDOW,
    Ascent,
    Packs,
    Stage,
)
from risnet.solvers.lbfgs.variables import Variables
from risnet.surface.sets.frames import TINY
from risnet.system.gains import arrivals, mmse_combiners
from risnet.system.objectives import Objective
from risnet.system.problem.problem import Problem


class TorchBackend:
    """Ascends in the precision and on the device of the problem."""

    dtype: type = np.complex128

    def __init__(self, problem: Problem, variables: Variables, objective: Objective) -> None:
        self._problem, self._variables, self._objective = problem, variables, objective

    def ascend(self, packs: Packs, stage: Stage) -> Ascent:
        """Move every start uphill."""
        starts = torch.from_numpy(packs.vectors).to(self._problem.direct)
        final = torch.view_as_real(starts).flatten(2).clone()
        active, evaluate = np.arange(len(final)), self.evaluator(packs, stage)
        state = _Lbfgs(stage, final.clone(), *evaluate(final))
        values = state.value.squeeze(-1).clone()
        history = [values.amax(1)]
        for iteration in range(1, stage.iterations + 1):
            step, predicted = state.propose()
            state.update(step, predicted, *evaluate(state.position + step))
            final[active], values[active] = state.position, state.value.squeeze(-1)
            history.append(values.amax(1))
            if iteration % WINDOW == 0 and not (going := state.headroom() >= stage.tolerance).all():
                state.keep(going)
                if not len(active := active[going.numpy(force=True)]):
                    break
                softening = None if packs.softening is None else packs.softening[active]
                left = Packs(packs.draws[active], packs.vectors[active], softening)
                evaluate = self.evaluator(left, stage)
        vectors = torch.view_as_complex(final.unflatten(-1, (-1, 2)))
        ends, scores, path = (
            t.numpy(force=True) for t in (vectors, values, torch.stack(history, 1))
        )
        return Ascent(ends, scores, path, ~np.isin(np.arange(len(final)), active))

    def evaluator(self, packs: Packs, stage: Stage) -> "_Evaluator":
        """The function that L-BFGS ascends for these packs."""
        return _Evaluator(self._problem, self._variables, self._objective, packs, stage)


class _Evaluator:
    """Maps real vectors [P, PACK, 2D] to the surrogate, the true value and the gradient."""

    def __init__(
        self,
        problem: Problem,
        variables: Variables,
        objective: Objective,
        packs: Packs,
        stage: Stage,
    ) -> None:
        draws = packs.draws.repeat(PACK)
        self._variables, self._objective, self._stage = variables, objective, stage
        self._problem = problem[draws]
        self._noise_floor = torch.from_numpy(variables.noise_floor[draws]).to(problem.weights)
        held, sizes = np.zeros(variables.size, bool), problem.sizes
        held[variables.levels] = stage.hold_powers
        shared = np.tile(problem.streams.multiplexed.repeat(sizes.transmit_antennas), sizes.samples)
        held[variables.directions] = shared & stage.hold_directions
        self._held = torch.from_numpy(held).to(problem.direct.device)
        self._softening = None
        if packs.softening is not None:
            self._softening = torch.from_numpy(packs.softening).to(problem.weights).flatten(0, 1)

    def __call__(self, position: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        weights = self._problem.weights
        with differentiating(self._problem):
            leaf = position.clone().requires_grad_()
            vectors = torch.view_as_complex(leaf.view(len(weights), -1, 2))
            gains, eve_gains = self._gains(vectors)
            surrogate = self._objective.surrogate(gains, weights, eve_gains, self._stage.sharpness)
            (gradient,) = torch.autograd.grad(surrogate.sum(), leaf)
        gradient = gradient.unflatten(-1, (-1, 2))
        gradient[:, :, self._held] = 0
        value = self._objective.value(gains.detach(), weights, eve_gains)
        surrogate, value = (
            score.detach().masked_fill(score.isnan(), -torch.inf).view(-1, PACK, 1)
            for score in (surrogate, value)
        )
        return surrogate, value, gradient.flatten(2)

    def _gains(self, vectors: Tensor) -> tuple[Tensor, Tensor | None]:
        problem, variables, count = self._problem, self._variables, len(self._problem.streams)
        point = variables.point(problem, self._noise_floor, vectors)
        channels = problem.channels(point.blocks)[..., variables.receivers, :, :, :]
        heard = arrivals(problem.streams.at_transmitters(channels, -3), point.precoders)
        if self._softening is not None:
            roots = self._softening.sqrt().view(len(heard), *[1] * problem.many, -1, 1)
            heard = heard / roots.unsqueeze(-1)
        gains = heard[..., 0]
        if heard.shape[-1] > 1:
            # At the best combiners, moving them changes nothing to first order.
            combiners = mmse_combiners(heard.detach(), variables.wanted)
            if variables.free_combiners:
                combiners = torch.cat([point.combiners, combiners[..., count:, :]], -2)
            gains = (combiners.conj().unsqueeze(-2) * heard).sum(-1)
        if self._softening is not None:
            wanted = torch.from_numpy(variables.wanted[:, None] == np.arange(count))
            gains = gains * roots.where(wanted.to(gains.device), 1)
        return gains[..., :count, :], None if problem.listeners is None else gains[..., count:, :]


class _Lbfgs:
    """The state of L-BFGS in P packs. Vectors are real, [P, PACK, 2D]."""

    def __init__(
        self, stage: Stage, position: Tensor, surrogate: Tensor, value: Tensor, gradient: Tensor
    ) -> None:
        self.stage, self.position, self.gradient = stage, position, gradient
        self.surrogate, self.checkpoint, self.value = surrogate, surrogate, value
        self.scale, self.radius = torch.full_like(value, 1e6), torch.full_like(value, FIRST_STEP)
        self.pairs: list[tuple[Tensor, Tensor, Tensor]] = []

    def propose(self) -> tuple[Tensor, Tensor]:
        """The next step, by the two-loop recursion, and the gain that its slope predicts."""
        direction, shares = self.gradient, []
        for step, change, inverse in reversed(self.pairs):
            shares.append(inverse * _inner(step, direction))
            direction = direction.addcmul(shares[-1], change, value=-1)
        direction = direction * self.scale
        for (step, change, inverse), share in zip(self.pairs, reversed(shares), strict=True):
            direction = direction.addcmul(share - inverse * _inner(change, direction), step)
        fraction = self.radius * (_inner(direction, direction) + TINY).rsqrt()
        step = direction * fraction.clamp(max=1)
        return step, _inner(self.gradient, step).clamp(min=0)

    def update(
        self, step: Tensor, predicted: Tensor, surrogate: Tensor, value: Tensor, gradient: Tensor
    ) -> None:
        """Store the curvature seen along a step, and move if it gained enough."""
        finite = gradient.sum(-1, keepdim=True).isfinite()
        gain = (surrogate - self.surrogate).where(finite, -torch.inf)
        accepted = gain >= SUFFICIENT * predicted
        change = (self.gradient - gradient).nan_to_num(0, 0, 0)
        curvature = _inner(step, change)
        concave = curvature > 1e-20
        self.pairs = [*self.pairs, (step, change, (1 / curvature).where(concave, 0))]
        del self.pairs[: -self.stage.memory]
        fitted = curvature / (_inner(change, change) + TINY)
        self.scale = fitted.where(concave, (2 * self.scale).clamp(max=1e6))
        shrink = (0.5 * predicted / (predicted - gain)).nan_to_num(0).clamp(0.1, 0.5)
        shorter = shrink * _inner(step, step).sqrt()
        self.radius = (4 * self.radius).clamp(max=LONGEST_STEP).where(accepted, shorter)
        self.position = (self.position + step).where(accepted, self.position)
        self.gradient = gradient.where(accepted, self.gradient)
        self.surrogate = surrogate.where(accepted, self.surrogate)
        self.value = value.where(accepted, self.value)

    def headroom(self) -> Tensor:
        """By how much some start may yet beat the leader, at its pace since the last call: [P]."""
        projected, self.checkpoint = PATIENCE * (self.surrogate - self.checkpoint), self.surrogate
        lag = self.surrogate.amax(1, keepdim=True) - self.surrogate
        return (projected - lag).nan_to_num(-torch.inf).amax((1, 2))

    def keep(self, packs: Tensor) -> None:
        """Drop the other packs."""
        self.pairs = [(a[packs], b[packs], c[packs]) for a, b, c in self.pairs]
        for name, tensor in list(vars(self).items()):
            if isinstance(tensor, Tensor):
                setattr(self, name, tensor[packs])


def _inner(a: Tensor, b: Tensor) -> Tensor:
    return (a * b).sum(-1, keepdim=True)

"""The unrolled configurator: heads that start apart, the same layer many times, and a choice."""

from functools import partial

import torch
from torch import Tensor

from risnet.errors import InputError, check_count
from risnet.learning.configurator import Configurator
from risnet.learning.precision import restore
from risnet.learning.unrolled.controller import Controller, layer_contexts
from risnet.learning.unrolled.layer import advance
from risnet.learning.unrolled.ring import by_stream
from risnet.learning.unrolled.state import Start, initial_state, starts
from risnet.learning.unrolled.view import Scaled, View, scale
from risnet.surface.architecture import Architecture
from risnet.system.arrays import squared_magnitude
from risnet.system.channels import Channels
from risnet.system.configuration import Configuration
from risnet.system.gains import best_combiners
from risnet.system.objectives import get_objective, objective_value
from risnet.system.problem import Point, Problem
from risnet.system.reduction import Reduction

_CHUNK_ENTRIES = 2**19
_SOFTNESS = 0.02  # Heads within about this share of the best one take part in the loss.


class Unrolled(Configurator):
    """Damped Gauss–Newton steps steered by a graph network, for any M, K, N and group size.

    Args:
        layers: Steps for up to three single-antenna users and a diagonal or fully connected
            surface. Other systems converge more slowly, and get a third more.
        heads: Candidates that start differently. The best by the true objective is returned.
        width: Features of each link inside the graph network.
        regroup: The share of training steps on which a fully connected surface is cut into
            groups of 1 to 8, so that the weights serve every group size.

    Attributes:
        compiled: Whether to use the compiled kernel where it applies: on the CPU, for `sum_rate`
            and single-precision weights, when no gradient is needed.
    """

    def __init__(
        self,
        architecture: Architecture,
        objective: str = "sum_rate",
        power_control: bool = True,
        *,
        layers: int = 6,
        heads: int = 8,
        width: int = 16,
        regroup: float = 0.0,
    ) -> None:
        sizes = {"layers": layers, "heads": heads, "width": width}
        checked = {name: check_count(name, size) for name, size in sizes.items()}
        if not isinstance(regroup, int | float) or not 0 <= regroup <= 1:
            raise InputError(f"regroup={regroup!r} must be a share from 0 to 1")
        super().__init__(architecture, objective, power_control, **checked, regroup=regroup)
        self.controller = Controller(width)
        self.compiled = True

    def configure(self, channels: Channels) -> Configuration:
        entries = channels.users**4 + channels.elements * channels.users * channels.antennas
        size = max(1, _CHUNK_ENTRIES // entries)
        parts = [channels] if len(channels) <= size else channels.split(size)
        return Configuration.cat([self._configure_chunk(part) for part in parts])

    def loss(self, channels: Channels, truth: Channels | None = None) -> Tensor:
        architecture = self._practice(channels.elements)
        problem = self._reduce(channels, architecture).problem
        points, values = self._unroll(problem, channels, steady=True)
        if truth is None:
            return self.shortfall(_soft_choice(values[-1], values[-1]), channels)
        # The choice falls on what looks best on the estimate, so every later layer must be wary.
        rows = torch.arange(len(truth), device=truth.device).repeat_interleave(values.shape[-1])
        lift, repeated = self._reduce(channels[rows], architecture).lift, truth[rows]
        scores = torch.stack([objective_value(repeated, lift(p), self.objective) for p in points])
        return self.shortfall(_soft_choice(*map(_by_draw, (values, scores.view_as(values)))), truth)

    def _practice(self, elements: int) -> Architecture:
        """The architecture of one training step."""
        connected = self.architecture.kind != "d" and self.architecture.group_size is None
        if not (connected and self.options["regroup"] and torch.rand(()) < self.options["regroup"]):
            return self.architecture
        sizes = [size for size in range(1, 9) if elements % size == 0]
        return Architecture(self.architecture.kind, sizes[int(torch.randint(len(sizes), ()))])

    def _reduce(self, channels: Channels, architecture: Architecture) -> Reduction:
        eavesdroppers = get_objective(self.objective).needs_eavesdroppers
        return Reduction(channels, architecture, eavesdroppers=eavesdroppers)

    def _contexts(self, problem: Problem) -> Tensor:
        """One row for each layer that `problem` gets."""
        layers, small = (
            self.options["layers"],
            len(problem.streams) <= 3 and problem.senders.shape[3] == 1,
        )
        if not (small and 1 in (problem.groups, problem.block_size)):
            layers += layers // 3
        return layer_contexts(
            layers, len(problem.streams), problem.senders.shape[3], problem.block_size
        )

    def _configure_chunk(self, channels: Channels) -> Configuration:
        reduction = self._reduce(channels, self.architecture)
        problem = reduction.problem
        blocks, precoders, combiners = self._search(problem, channels)
        blocks = restore(blocks, problem.symmetric)
        if problem.senders.shape[3] > 1:
            energy = squared_magnitude(precoders).sum(-1, keepdim=True)
            precoders = precoders * (energy.clamp(min=1) if self.power_control else energy).rsqrt()
            combiners = best_combiners(problem.effective(blocks), precoders)
        return reduction.lift(Point(blocks, precoders, combiners))

    def _search(self, problem: Problem, channels: Channels) -> Point:
        if not self._can_use_kernel(problem):
            return _best(*self._unroll(problem, channels))
        from risnet.learning.unrolled.kernel.launch import unroll  # numba is slow to import.

        contexts, start = self._contexts(problem), self._start(problem)
        return by_stream(unroll(problem, self.controller, contexts, start, self.power_control))

    def _can_use_kernel(self, problem: Problem) -> bool:
        weights = list(self.parameters())
        tensors = [*weights, problem.senders, problem.receivers, problem.direct, problem.weights]
        return (
            self.compiled
            and self.objective == "sum_rate"
            and self.controller.width % 4 == 0
            and all(tensor.is_cpu for tensor in tensors)
            and all(weight.dtype == torch.float32 for weight in weights)
            and not (torch.is_grad_enabled() and any(tensor.requires_grad for tensor in tensors))
        )

    def _start(self, problem: Problem) -> Start:
        sizes = len(problem.streams), problem.senders.shape[3], problem.groups, problem.block_size
        silence = self.power_control and not get_objective(self.objective).serves_all
        return starts(self.options["heads"], *sizes, problem.symmetric, silence)

    def _unroll(
        self, problem: Problem, channels: Channels, steady: bool = False
    ) -> tuple[list[Point], Tensor]:
        """The points [B heads, ...] of the later layers, and their true values [L, B, heads]."""
        contexts, heads = self._contexts(problem), self.options["heads"]
        objective, repeated = get_objective(self.objective, channels), problem.repeat(heads)
        scaled = Scaled(*(tensor.repeat_interleave(heads, 0) for tensor in scale(problem)))
        state = initial_state(self._start(problem), len(problem), problem.senders)
        view, points, values = View(scaled, state), [], []
        for layer, context in enumerate(contexts.to(scaled.noise)):
            state = advance(
                scaled,
                state,
                view,
                partial(self._control, context=context, steady=steady),
                symmetric=problem.symmetric,
                set_powers=self.power_control and layer > 0,  # A random surface says nothing yet.
                fair=objective.serves_all,
            )
            view, point = View(scaled, state), by_stream(state.point)
            if 2 * (layer + 1) <= len(contexts):  # Too early to be the best.
                continue
            gains = view.gains * (scaled.amplitude * state.amplitudes).unsqueeze(1)
            points.append(point)
            values.append(
                objective.value(gains.roll(1, -1), repeated.weights, repeated.eve_gains(point))
            )
        return points, torch.stack(values).unflatten(1, (len(problem), heads))

    def _control(self, features: Tensor, context: Tensor, steady: bool) -> Tensor:
        corrections = self.controller(features.detach() if steady else features, context)
        if steady and corrections.requires_grad:
            corrections.register_hook(_clip_outliers)
        return corrections


def _by_draw(values: Tensor) -> Tensor:
    """[L, B, heads] to [B, L heads]."""
    return values.transpose(0, 1).flatten(1)


def _soft_choice(values: Tensor, scores: Tensor) -> Tensor:
    """The mean of `scores` [B, C] over the candidates whose `values` are near the best."""
    with torch.no_grad():
        shares = (values / (_SOFTNESS * values.amax(-1, keepdim=True) + 1e-30)).softmax(-1)
    return (shares * scores).sum(-1)


def _best(points: list[Point], values: Tensor) -> Point:
    """For each draw, the best point of any head after any layer."""
    _, draws, heads = values.shape
    choice = _by_draw(values.detach().nan_to_num(-1)).argmax(-1)
    rows = heads * torch.arange(draws, device=choice.device) + choice % heads
    columns = torch.arange(draws, device=choice.device)
    return Point(
        *(
            torch.stack([tensor[rows] for tensor in history])[choice // heads, columns]
            for history in zip(*points, strict=True)
        )
    )


def _clip_outliers(gradient: Tensor) -> Tensor:
    """A head on the edge between two optima has a huge gradient, which says nothing of others."""
    norms = torch.linalg.vector_norm(gradient, dim=(1, 2), keepdim=True)
    limit = 2 * norms.flatten().quantile(0.9)
    return gradient * (limit / (norms + 1e-30)).clamp(max=1)

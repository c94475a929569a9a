"""What solvers and configurators return."""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence
from typing import Any, Self

import torch
from torch import Tensor

from risnet.errors import InputError
from risnet.surface.circuit import CircuitScattering
from risnet.surface.circuit.scattering import NoComponentsError
from risnet.surface.forms.scattering import CompactScattering, Scattering
from risnet.surface.forms.selective import SelectiveScattering
from risnet.surface.sets.base import SurfaceSet
from risnet.system.arrays import as_tensor, check_shape, complex_dtype, draw_index, in_precision


class Configuration:
    """A scattering matrix, precoders and combiners for each of B draws.

    Args:
        scattering: Φ, [B, M, M]; or [M, M] for one surface that serves every draw.
        precoders: In √W, so that ‖precoders[i]‖² is a power. For `Channels` [B, K, N], indexed by
            sender; for `Links` [B, S, Nt], by stream.
        combiners: For `Channels` [B, K, N], indexed by receiver; for `Links` [B, S, Nr], by stream.

    Where the channels have the axis F, it follows B in the precoders and combiners, and in a Φ
    that depends on frequency.

    Example:
        >>> import torch, risnet
        >>> beams = torch.ones(4, 3, 1)
        >>> risnet.Configuration(-torch.eye(16), 0.1**0.5 * beams, beams).scattering.shape
        torch.Size([4, 16, 16])
    """

    def __init__(self, scattering: Any, precoders: Any, combiners: Any) -> None:
        precoders, combiners = as_tensor("precoders", precoders), as_tensor("combiners", combiners)
        if precoders.ndim not in (3, 4):
            raise InputError(
                f"precoders has shape {list(precoders.shape)}, expected [B, K, N] or [B, F, K, N]"
            )
        antennas = (combiners if combiners.ndim == precoders.ndim else precoders).shape[-1]
        axes = "[B, K, N]" if precoders.ndim == 3 else "[B, F, K, N]"
        check_shape("combiners", combiners, axes, (*precoders.shape[:-1], antennas))
        scattering = as_scattering(scattering, precoders.shape[:-2])
        self.compact: Scattering = scattering
        self.precoders: Tensor = precoders.to(scattering.device, scattering.dtype)
        self.combiners: Tensor = combiners.to(scattering.device, scattering.dtype)

    @property
    def scattering(self) -> Tensor:
        """The dense Φ, built on each request: [B, M, M], or [B, F, M, M] if it varies along F."""
        return self.compact.matrices()

    @property
    def admittance(self) -> Tensor:
        """A circuit's Y in siemens, shaped like Φ and built on each request. Zero off the graph."""
        return circuit_of(self, "admittance").admittance()

    @property
    def capacitances(self) -> Tensor:
        """Each varactor's C in farads, [B, M + edges]: to ground, then on the sorted edges."""
        return circuit_of(self, "capacitances").capacitances()

    def scatter(self, waves: Any) -> Tensor:
        """Φ applied to each row of `waves`, [B, C, M] or [B, F, C, M], without building it."""
        waves, acting = as_tensor("waves", waves).to(self.precoders), self.compact.on_own_band()
        if acting is self.compact and waves.ndim < 4:
            return acting.apply(waves)
        check_shape("waves", waves, "[B, F, C, M]", (*self.precoders.shape[:-2], *waves.shape[-2:]))
        return acting.apply_to_all(waves)

    def constraint_error(self, architecture: SurfaceSet) -> Tensor:
        """How far each Φ is from `architecture`: the largest violation in any entry, [B]."""
        return architecture.violation(self.compact)

    def to(self, target: torch.dtype | torch.device | str) -> Self:
        """The same configuration on another device, or in another precision."""
        if not isinstance(target, torch.dtype):
            return self._map(lambda tensor: tensor.to(target))
        dtype = complex_dtype(target)
        return self._map(lambda tensor: in_precision(tensor, dtype))

    def detach(self) -> Self:
        """The same configuration, cut from the autograd graph."""
        return self._map(Tensor.detach)

    def __len__(self) -> int:
        return len(self.precoders)

    def __getitem__(self, index: Any) -> Self:
        """Some of the draws. The batch axis stays, even for a single number."""
        index = draw_index(index)
        return self._map(lambda tensor: tensor[index])

    def __repr__(self) -> str:
        (draws, *many, users, sending), hearing = self.precoders.shape, self.combiners.shape[-1]
        antennas = sending if sending == hearing else (sending, hearing)
        samples = f"F={many[0]}, " if many else ""
        return (
            f"{type(self).__name__}(draws={draws}, {samples}users={users}, "
            f"elements={self.compact.elements}, antennas={antennas}, dtype={self.precoders.dtype})"
        )

    @staticmethod
    def cat(parts: Sequence[Configuration]) -> Configuration:
        """Join batches. Solutions stay solutions; a shorter history repeats its last value."""
        if len(parts) == 1:
            return parts[0]
        joined = (
            Scattering.cat([part.compact for part in parts]),
            torch.cat([part.precoders for part in parts]),
            torch.cat([part.combiners for part in parts]),
        )
        solutions = [part for part in parts if isinstance(part, Solution)]
        if len(solutions) < len(parts):
            return Configuration(*joined)
        steps = torch.arange(max(part.history.shape[1] for part in solutions), device="cpu")
        history = [
            part.history[:, steps.clamp(max=part.history.shape[1] - 1)] for part in solutions
        ]
        counts = [part.agreeing for part in solutions if part.agreeing is not None]
        agreeing = torch.cat(counts) if len(counts) == len(parts) else None
        converged = torch.cat([part.converged for part in solutions])
        return Solution(*joined, torch.cat(history), converged, agreeing)

    def _map(self, function: Callable[[Tensor], Tensor]) -> Self:
        result = copy.copy(self)
        result.compact = self.compact.map(function)
        for name, value in vars(self).items():
            if isinstance(value, Tensor):
                setattr(result, name, function(value))
        return result


class Solution(Configuration):
    """A configuration that also tells how the solve went.

    Attributes:
        history: [B, T], the objective at each iteration: by default the weighted sum-rate in
            bit/s/Hz. A draw that stopped early repeats its last value.
        converged: [B], True where the solver met its tolerance before its iteration limit.
            That makes the answer a local optimum, and says nothing of better ones elsewhere.
        agreeing: [B], how many independent starts ended at the best value found. With 1, more
            `starts` may well find a better answer. None if that is not known.

    Example:
        >>> import risnet
        >>> solution = risnet.solve(risnet.Scenario().sample(2, seed=0), risnet.Architecture("nr"))
        >>> solution.converged, solution.agreeing > 1
        (tensor([True, True]), tensor([True, True]))
    """

    def __init__(
        self,
        scattering: Any,
        precoders: Any,
        combiners: Any,
        history: Tensor,
        converged: Tensor,
        agreeing: Tensor | None = None,
    ) -> None:
        super().__init__(scattering, precoders, combiners)
        self.history = history
        self.converged = converged
        self.agreeing = agreeing


def as_solution(
    found: Configuration, history: Tensor, converged: Tensor, agreeing: Tensor | None = None
) -> Solution:
    """`found`, which has been checked already, with the account of its solve."""
    solution = Solution.__new__(Solution)
    vars(solution).update(vars(found), history=history, converged=converged, agreeing=agreeing)
    return solution


def as_scattering(scattering: Any, leading: Sequence[int]) -> Scattering:
    """A user's Φ, dense or compact, as one for each draw. `leading` is [B] or [B, F]."""
    draws = leading[0]
    if isinstance(scattering, Scattering):
        if len(scattering) not in (1, draws):
            raise InputError(
                f"scattering holds {len(scattering)} surfaces, expected one for all draws or "
                f"one for each of {draws}"
            )
        return scattering if len(scattering) == draws else scattering.expand(draws)
    dense = as_tensor("scattering", scattering)
    dense, size = dense.to(complex_dtype(dense)), dense.shape[-1] if dense.ndim else 1
    if dense.ndim == 4 and len(leading) == 2:
        check_shape("scattering", dense, "[B, F, M, M]", (*leading, size, size))
        return SelectiveScattering(dense)
    if dense.shape == (size, size):
        dense = dense.expand(draws, size, size)
    check_shape("scattering", dense, "[B, M, M]", (draws, size, size))
    return CompactScattering(dense.unsqueeze(1))


def circuit_of(configuration: Configuration, wanted: str) -> CircuitScattering:
    """The components of a configuration that must have them; `wanted` says what for."""
    if not isinstance(configuration.compact, CircuitScattering):
        raise NoComponentsError(
            f"only the configuration of a circuit has {wanted}; build one with "
            "risnet.realize(channels, configuration, circuit), or solve on a Circuit"
        )
    return configuration.compact

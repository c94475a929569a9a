"""Φ on a coupled array: what the channels see of it, and the shortcut for fully connected groups.

Write Z = R + jX and R = LLᵀ. Behind the array, the network Z_Φ = L Z_U Lᵀ − jX makes the channels
see L⁻ᵀ (U − I) L⁻¹ in place of Φ − I. So an uncoupled surface U on the channels L⁻¹h has the same
gains, and Φ is lossless or reciprocal exactly when U is (Nerini, Li and Clerckx).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import torch
from torch import Tensor

from risnet.surface.forms.scattering import CompactScattering, Scattering
from risnet.surface.sets.base import SurfaceSet
from risnet.system.coupling.array import Coupling

_CHUNK_ENTRIES = 2**21  # Of the dense matrices that exist at one time.


def effective_scattering(
    scattering: Scattering, coupling: Coupling | None, band: tuple[float, ...] | None = None
) -> Scattering:
    """The matrix that takes the place of Φ in the channel: B of them, or one for each of B·F."""
    scattering = scattering.on_subcarriers(band)
    if coupling is None:
        return scattering
    if (inner := _built_for(scattering, coupling)) is not None:
        return _Whitened(inner, coupling)
    return _Coupled(scattering, coupling)


def absorbs(surfaces: SurfaceSet, coupling: Coupling) -> bool:
    """Whether the set holds the `Compensated` Φ of each of its members."""
    return "unitary" in surfaces.traits and coupling.within_groups(
        surfaces.block_size(len(coupling.ohms))
    )


def compensated(inner: Scattering, coupling: Coupling | None) -> Scattering:
    """The Φ of U = `inner`: U itself, without coupling."""
    return inner if coupling is None else Compensated(inner, coupling)


def decoupled(scattering: Scattering, coupling: Coupling) -> Scattering:
    """The U of any Φ: the inverse of `compensated`."""
    if (inner := _built_for(scattering, coupling)) is not None:
        return inner
    factor = coupling.factor.to(scattering.device, scattering.dtype)
    identity = torch.eye(len(factor), dtype=factor.dtype, device=factor.device)
    excess = factor.mT @ (_Coupled(scattering, coupling).dense() - identity) @ factor
    return CompactScattering((identity + excess).unsqueeze(1))


def _built_for(scattering: Scattering, coupling: Coupling) -> Scattering | None:
    """U, if Φ was built from it for this very array."""
    if not isinstance(scattering, Compensated) or scattering.coupling != coupling:
        return None
    # A derivative with respect to the array must hold Φ fixed, and not U.
    moves = scattering.coupling.ohms.requires_grad or coupling.ohms.requires_grad
    return None if moves and torch.is_grad_enabled() else scattering.inner


@dataclass(frozen=True, eq=False)
class _OnArray(Scattering):
    """A function of `inner` and of an array's impedance matrix."""

    inner: Scattering
    coupling: Coupling

    @property
    def elements(self) -> int:
        return self.inner.elements

    def _in_chunks(self, apply: Callable[[Scattering, Tensor], Tensor], waves: Tensor) -> Tensor:
        """`apply` on a few draws at a time, in double precision: Z may be ill conditioned."""
        inner = self.inner.map(lambda t: t.to(torch.promote_types(t.dtype, torch.float64)))
        wide = waves.to(torch.complex128)
        if len(inner) == 1:  # One factorisation serves every draw.
            return apply(inner, wide.flatten(0, 1).unsqueeze(0)).reshape(waves.shape).to(waves)
        size = max(1, _CHUNK_ENTRIES // self.elements**2)
        if len(inner) <= size:
            return apply(inner, wide).to(waves)
        parts = (slice(first, first + size) for first in range(0, len(inner), size))
        return torch.cat([apply(_draws(inner, part), wide[part]) for part in parts]).to(waves)


def _draws(scattering: Scattering, part: slice) -> Scattering:
    return scattering.map(lambda tensor: tensor[part])


class _Coupled(_OnArray):
    """I − 2 [(I + Z) + Φ (I − Z)]⁻¹ (I − Φ), for Φ = `inner`. Finite where Φ has no admittance."""

    def apply(self, waves: Tensor) -> Tensor:
        impedance = self.coupling.impedance.to(waves.device).mT
        identity = torch.eye(self.elements, dtype=impedance.dtype, device=impedance.device)

        def scatter(inner: Scattering, waves: Tensor) -> Tensor:
            columns = inner.apply((identity - impedance).expand(len(inner), -1, -1))
            matrix = (columns + (identity + impedance)).mT
            return waves - 2 * torch.linalg.solve(matrix, (waves - inner.apply(waves)).mT).mT

        return self._in_chunks(scatter, waves)


class _Whitened(_OnArray):
    """I + L⁻ᵀ (U − I) L⁻¹, for U = `inner`."""

    def apply(self, waves: Tensor) -> Tensor:
        white = self.coupling.whiten(waves)
        return waves + self.coupling.whiten(self.inner.apply(white) - white, transposed=True)

    def couple(self, receivers: Tensor, senders: Tensor) -> Tensor:
        right = self.coupling.whiten(senders)
        left = right if receivers is senders else self.coupling.whiten(receivers)
        return receivers @ senders.mT - left @ right.mT + self.inner.couple(left, right)


class Compensated(_OnArray):
    """The Φ that acts on its array as U = `inner` does on the whitened channels.

    Φ = (P − Q)(P + Q)⁻¹, with Q = L⁻ᵀ (I − U) and P = L (I + U) − jXQ. It is built only on
    request: the rates on that array need U alone.
    """

    def apply(self, waves: Tensor) -> Tensor:
        factor = self.coupling.factor.to(waves.device, torch.complex128)
        reactance = 1j * self.coupling.impedance.imag.to(waves.device)
        identity = torch.eye(self.elements, dtype=factor.dtype, device=factor.device)

        def scatter(inner: Scattering, waves: Tensor) -> Tensor:
            columns = inner.dense().mT
            currents = self.coupling.whiten(identity - columns, transposed=True)
            voltages = (identity + columns) @ factor.mT - currents @ reactance
            return waves - 2 * torch.linalg.solve(voltages + currents, waves, left=False) @ currents

        return self._in_chunks(scatter, waves)

    def error(self, group_size: int, symmetric: bool) -> Tensor:
        if self.coupling.within_groups(group_size):
            return self.inner.error(group_size, symmetric)
        return super().error(group_size, symmetric)

    def map(self, function: Callable[[Tensor], Tensor]) -> Self:
        result, ohms = super().map(function), self.coupling.ohms
        if ohms.requires_grad and not any(tensor.requires_grad for tensor in result.tensors()):
            return replace(result, coupling=Coupling(ohms.detach()))
        return result

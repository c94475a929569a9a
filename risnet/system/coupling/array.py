"""Mutual coupling: the impedance matrix Z of the surface's array, and what it does to Φ.

With Z in units of 50 Ω, the channels see Φ − I as −2 (I − Φ) [(I + Φ) + Z (I − Φ)]⁻¹. That is
−2 (Z + Z_Φ)⁻¹, for the impedance Z_Φ = (I + Φ)(I − Φ)⁻¹ of the network behind the elements.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import torch
from torch import Tensor

from risnet._units import REFERENCE
from risnet.errors import InputError
from risnet.system.arrays import as_tensor, check_shape

_ASYMMETRY = 1e-4  # Of the largest entry, as are the next two.
_ROUNDING = 1e-6  # A lossless array's resistance may seem this negative in single precision.
_LOSSLESS = 1e-10


def check_coupling(value: Any, elements: int, structural_scattering: bool) -> Tensor:
    """`value` as the impedance matrix [M, M] of a passive, reciprocal array, in ohms."""
    impedance = as_tensor("coupling", value)
    check_shape("coupling", impedance, "one impedance matrix [M, M]", (elements, elements))
    check_structural(structural_scattering)
    impedance = impedance.to(torch.complex128)
    fixed = impedance.detach()
    scale, asymmetry = fixed.abs().max(), (fixed - fixed.mT).abs().max()
    if asymmetry > _ASYMMETRY * scale:
        raise InputError(
            f"coupling differs from its transpose by up to {asymmetry:.3g} Ω, expected a "
            "reciprocal array; if that is measurement error, pass (Z + Z.T) / 2"
        )
    resistance = (fixed.real + fixed.real.mT) / 2
    if not (resistance.diagonal() > 0).all() or not _exceeds(resistance, -_ROUNDING * scale):
        raise InputError(
            "coupling is not passive: the lowest eigenvalue of its real part is "
            f"{torch.linalg.eigvalsh(resistance)[0]:.3g} Ω, expected none below zero and a "
            "positive diagonal; give the whole matrix in ohms, with each element's own impedance"
        )
    return (impedance + impedance.mT) / 2


def check_structural(structural_scattering: bool) -> None:
    """Refuse coupling without structural scattering."""
    if not structural_scattering:
        raise InputError(
            "coupling came without structural scattering, which is part of its model; "
            "set structural_scattering to true, or leave coupling out"
        )


def _exceeds(resistance: Tensor, level: Tensor) -> bool:
    """Whether every eigenvalue is above `level`."""
    identity = torch.eye(len(resistance), device=resistance.device)
    return not torch.linalg.cholesky_ex(resistance - level.to(resistance) * identity).info


@dataclass(frozen=True, eq=False)
class Coupling:
    """An array's impedance matrix, in the forms that computations need. It has no axis of draws.

    Attributes:
        ohms: [M, M], as checked by `check_coupling`. Nothing may change it afterwards.
    """

    ohms: Tensor

    def __eq__(self, other: object) -> bool:
        """Equal in the lower of the two precisions."""
        if not isinstance(other, Coupling):
            return NotImplemented
        narrow, wide = sorted((self.ohms, other.ohms), key=Tensor.element_size)
        return narrow is wide or torch.equal(narrow, wide.to(narrow))

    # What is cached may meet autograd later, whatever the mode of its first use.
    @cached_property
    @torch.inference_mode(False)
    def impedance(self) -> Tensor:
        """Z = R + jX in units of 50 Ω, in double precision."""
        return self.ohms.to(torch.complex128) / REFERENCE

    @cached_property
    @torch.inference_mode(False)
    def factor(self) -> Tensor:
        """The lower triangular L with LLᵀ = R. Unlike R^½, it has a finite gradient at R = I."""
        resistance = self.impedance.real
        if not _exceeds(resistance.detach(), _LOSSLESS * resistance.detach().max()):
            raise InputError(
                "coupling has a mode with no resistance, so the best fully connected surface would "
                "need currents without bound; add the elements' loss to its diagonal "
                "(in a scenario, an efficiency below 1)"
            )
        return torch.linalg.cholesky(resistance)

    @cached_property
    def is_absent(self) -> bool:
        """Whether Z = I, and no gradient asks what happens away from that."""
        matched = REFERENCE * torch.eye(len(self.ohms), device=self.ohms.device).to(self.ohms)
        return not self.ohms.requires_grad and torch.equal(self.ohms, matched)

    def correlate(self, waves: Tensor) -> Tensor:
        """Give independent entries [..., M] the covariance R, scaled to a mean power of one."""
        resistance = self.impedance.real.detach()
        values, vectors = torch.linalg.eigh(resistance / resistance.diagonal().mean())
        return waves @ ((vectors * values.clamp(min=0).sqrt()) @ vectors.mT).to(waves)

    def within_groups(self, size: int) -> bool:
        """Whether only elements of the same group of `size` couple, and no gradient asks more."""
        if size == len(self.ohms):
            return True
        group = torch.arange(len(self.ohms), device=self.ohms.device) // size
        return not self.ohms.requires_grad and not self.ohms[group[:, None] != group].any()

    def whiten(self, waves: Tensor, transposed: bool = False) -> Tensor:
        """L⁻¹x, or L⁻ᵀx, for each row x of `waves` [..., M]."""
        # One real solve serves both parts of every row of every draw.
        parts = torch.stack([waves.real, waves.imag]).double()
        factor, rows = self.factor.to(waves.device), parts.flatten(0, -2)
        solved = torch.linalg.solve_triangular(
            factor if transposed else factor.mT, rows, upper=not transposed, left=False
        )
        return torch.complex(*solved.reshape(parts.shape)).to(waves.dtype)

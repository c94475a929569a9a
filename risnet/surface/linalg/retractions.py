"""Products x f(jH) of rows x and a unitary function of a Hermitian H, which is never built."""

from typing import Any

import torch
from torch import Tensor
from torch.autograd import forward_ad

# Below this size, a solve in double precision costs less than checking one in single precision.
_SMALLEST_LARGE = 64


def exponential(hermitian: Tensor, rows: Tensor) -> Tensor:
    """`rows` [..., C, n] times exp(jH), for a real or complex H [..., n, n]."""
    # An exported graph would differentiate the `eigh`, and Inductor fails on the written-out pass.
    if _transformed() or torch.compiler.is_compiling():
        return _plain_exponential(hermitian, rows)
    return _Exponential.apply(hermitian, rows)


def cayley(hermitian: Tensor, rows: Tensor, precise: bool = True) -> Tensor:
    """`rows` [..., C, n] times (I − jH/2)⁻¹ (I + jH/2), for a real or complex H [..., n, n].

    A solve can lose as many digits as ‖H‖ has. With `precise` it does not; a caller that restores
    the constraint itself can save that cost.
    """
    precise = precise and rows.dtype == torch.complex64 and rows.device.type != "mps"
    if rows.shape[-1] < _SMALLEST_LARGE or _transformed() or torch.compiler.is_compiling():
        working = rows.to(torch.complex128) if precise else rows
        return _plain_cayley(hermitian, working).to(rows.dtype)
    return _Cayley.apply(hermitian, rows, precise)


def _transformed() -> bool:
    """Whether `torch.func` or forward mode is at work. They need torch's own operations."""
    return torch._C._are_functorch_transforms_active() or forward_ad._current_level >= 0


def _plain_exponential(hermitian: Tensor, rows: Tensor) -> Tensor:
    return rows @ torch.linalg.matrix_exp((1j * hermitian).contiguous())


def _system(hermitian: Tensor) -> Tensor:
    """The B = (I − jH/2) / 2 for which the Cayley transform is B⁻¹ − I."""
    system = hermitian * -0.25j
    system.diagonal(dim1=-2, dim2=-1).add_(0.5)
    return system


def _plain_cayley(hermitian: Tensor, rows: Tensor) -> Tensor:
    return torch.linalg.solve_ex(_system(hermitian).to(rows.dtype).mT, rows.mT).result.mT - rows


class _Cayley(torch.autograd.Function):
    """One LU factorisation, which serves the backward pass and a step of refinement too."""

    @staticmethod
    def forward(ctx: Any, hermitian: Tensor, rows: Tensor, precise: bool) -> Tensor:
        system = _system(hermitian)
        factors, pivots, _ = torch.linalg.lu_factor_ex(system.mT)
        solved = torch.linalg.lu_solve(factors, pivots, rows.mT).mT
        if precise and not _is_isometry(rows, solved - rows):
            reached = solved.to(torch.complex128) @ system.to(torch.complex128)
            residual = (rows - reached).to(rows.dtype)
            solved = solved + torch.linalg.lu_solve(factors, pivots, residual.mT).mT
        ctx.save_for_backward(hermitian, rows, factors, pivots, solved)
        return solved - rows

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        hermitian, rows, factors, pivots, solved = ctx.saved_tensors
        if torch.is_grad_enabled():  # The caller will differentiate this pass too.
            return *torch.func.vjp(_plain_cayley, hermitian, rows)[1](gradient), None
        returning = torch.linalg.lu_solve(factors, pivots, gradient.mT, adjoint=True).mT
        of_hermitian = None
        if ctx.needs_input_grad[0]:
            of_hermitian = (0.25j * solved).mH @ returning
            of_hermitian = of_hermitian if hermitian.is_complex() else of_hermitian.real
        return of_hermitian, returning - gradient, None


def _is_isometry(before: Tensor, after: Tensor) -> bool:
    """Whether rows [..., C, n] have kept their inner products, to single precision."""
    products = before @ before.mH
    norms = products.diagonal(dim1=-2, dim2=-1).real.sqrt()
    allowed = 1e-6 * norms.unsqueeze(-1) * norms.unsqueeze(-2)
    return bool(((after @ after.mH - products).abs() <= allowed).all())


class _Exponential(torch.autograd.Function):
    """exp(jH) = V exp(jΛ) Vᴴ, with the derivative of Daleckii and Krein.

    In the eigenbasis the derivative scales entry (a, b) by the divided difference of exp(jλ),
    j exp(j(λa + λb)/2) sinc((λa − λb)/2). That is finite at repeated eigenvalues, where the
    derivative of `eigh` is not, and every layer starts at H = 0.
    """

    @staticmethod
    def forward(ctx: Any, hermitian: Tensor, rows: Tensor) -> Tensor:
        # `eigh` may raise on NaN. A layer hands it on, for a gradient scaler to skip the step.
        values, vectors = torch.linalg.eigh(hermitian.nan_to_num(0, 0, 0))
        values = values.unsqueeze(-2) + 0 * hermitian.sum((-2, -1), keepdim=True).real
        basis, half_turns = vectors.to(rows.dtype), (0.5j * values).exp()
        halfway = (rows @ basis) * half_turns
        ctx.save_for_backward(hermitian, rows, values, vectors, basis, half_turns, halfway)
        return (halfway * half_turns) @ basis.mH

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, Tensor | None]:
        hermitian, rows, values, vectors, basis, half_turns, halfway = ctx.saved_tensors
        if torch.is_grad_enabled():  # The caller will differentiate this pass too.
            return torch.func.vjp(_plain_exponential, hermitian, rows)[1](gradient)
        half_turns = half_turns.conj()
        returning = (gradient @ basis) * half_turns
        of_hermitian = of_rows = None
        if ctx.needs_input_grad[0]:
            inner = halfway.mH @ returning
            inner = -1j * inner if vectors.is_complex() else inner.imag
            differences = ((values - values.mT) / (2 * torch.pi)).sinc()
            of_hermitian = vectors @ (inner * differences) @ vectors.mH
        if ctx.needs_input_grad[1]:
            of_rows = (returning * half_turns) @ basis.mH
        return of_hermitian, of_rows

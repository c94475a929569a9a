"""Products x f(jH) of rows x and a unitary function of a Hermitian H, which is never built."""

from typing import Any

import torch
from torch import Tensor
from torch.autograd import forward_ad


def exponential(hermitian: Tensor, rows: Tensor) -> Tensor:
    """`rows` [..., C, n] times exp(jH), for a real or complex H [..., n, n]."""
    if _transformed():
        return _plain_exponential(hermitian, rows)
    return _Exponential.apply(hermitian, rows)


def cayley(hermitian: Tensor, rows: Tensor, precise: bool = True) -> Tensor:
    """`rows` [..., C, n] times (I − jH/2)⁻¹ (I + jH/2), which is 2 (I − jH/2)⁻¹ − I.

    The backward pass of torch's solve reuses its factorisation. A solve loses as many digits as
    ‖H‖ has, so unless the caller restores the constraint itself it runs in double precision.
    """
    precise = precise and rows.device.type != "mps"
    dtype = torch.complex128 if precise else rows.dtype
    system = (hermitian * -0.25j).to(dtype)
    system.diagonal(dim1=-2, dim2=-1).add_(0.5)
    solved = torch.linalg.solve_ex(system.mT, rows.mT.to(dtype)).result
    return solved.mT.to(rows.dtype) - rows


def _transformed() -> bool:
    """Whether `torch.func` or forward mode is at work. They need torch's own operations."""
    return torch._C._are_functorch_transforms_active() or forward_ad._current_level >= 0


def _plain_exponential(hermitian: Tensor, rows: Tensor) -> Tensor:
    return rows @ torch.linalg.matrix_exp((1j * hermitian).contiguous())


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
        if torch.is_grad_enabled():  # A second derivative is to come.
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

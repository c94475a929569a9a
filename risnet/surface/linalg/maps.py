"""Maps onto unitary and symmetric unitary blocks, shared by modules, solvers and networks."""

from collections.abc import Callable, Sequence

import torch
from torch import Tensor


def _identity(like: Tensor) -> Tensor:
    return torch.eye(like.shape[-1], dtype=like.dtype, device=like.device)


def cayley(generator: Tensor) -> Tensor:
    """The unitary (I − X/2)⁻¹ (I + X/2) of a skew-Hermitian X, [..., n, n]."""
    half = generator / 2
    if generator.shape[-1] == 1:
        return (1 + half) / (1 - half)
    identity = _identity(generator)
    return torch.linalg.solve(identity - half, identity + half)


def exponential(generator: Tensor) -> Tensor:
    """The unitary exp(X) of a skew-Hermitian X, [..., n, n]."""
    if generator.shape[-1] == 1:
        return generator.exp()
    # `matrix_exp` fails on a tensor whose batch axes are permuted.
    return torch.linalg.matrix_exp(generator.contiguous())


def move(
    base: Tensor,
    generator: Tensor,
    symmetric: bool,
    retraction: Callable[[Tensor], Tensor] = exponential,
) -> Tensor:
    """Blocks U₀ f(X), or U₀ f(X) U₀ᵀ if `symmetric` (X is then j times a real symmetric matrix)."""
    moved = base @ retraction(generator)
    return moved @ base.mT if symmetric else moved


def polish(blocks: Tensor, symmetric: bool) -> Tensor:
    """One Newton–Schulz step, Φ(3I − ΦᴴΦ)/2, which squares a small error in the constraint.

    On feasible blocks it changes neither the value nor the derivative along the constraint.
    """
    if blocks.shape[-1] == 1:
        return blocks * (1.5 - 0.5 * blocks.conj() * blocks)
    if symmetric:
        blocks = (blocks + blocks.mT) / 2
    return 1.5 * blocks - 0.5 * blocks @ (blocks.mH @ blocks)


def remove_rounding(blocks: Tensor, symmetric: bool) -> Tensor:
    """`polish` for blocks that are feasible but for rounding, at no cost to the backward pass."""
    fixed = blocks.detach()
    return blocks + (polish(fixed, symmetric) - fixed)


def project(blocks: Tensor, symmetric: bool) -> Tensor:
    """The nearest feasible blocks, [..., n, n]. Not differentiable at singular input."""
    if blocks.shape[-1] == 1:
        return torch.where(blocks == 0, 1, blocks.sgn())
    if symmetric:
        # The SVD of a singular symmetric matrix pairs its null vectors at random; Takagi's cannot.
        factor = takagi((blocks + blocks.mT) / 2)
        return factor @ factor.mT
    left, _, right = torch.linalg.svd(blocks)
    return left @ right


def takagi(blocks: Tensor) -> Tensor:
    """A unitary U with U Σ Uᵀ = `blocks`, for symmetric blocks; Σ = I if they are unitary.

    Column x + jy solves `blocks` · conj(u) = σu, a real symmetric eigenproblem in (x, y) whose
    eigenvalues come in pairs ±σ. Repeated values, as in ±I, need no special care.
    """
    size = blocks.shape[-1]
    real, imag = blocks.real, blocks.imag
    stacked = torch.cat([torch.cat([real, imag], -1), torch.cat([imag, -real], -1)], -2)
    vectors = torch.linalg.eigh(stacked).eigenvectors[..., size:].flip(-1)
    # Columns for σ = 0 may repeat each other; QR completes them and keeps the rest.
    return _orthonormalize(torch.complex(vectors[..., :size, :], vectors[..., size:, :]))


def _orthonormalize(matrix: Tensor) -> Tensor:
    basis, triangle = torch.linalg.qr(matrix)
    diagonal = triangle.diagonal(dim1=-2, dim2=-1)
    return basis * torch.where(diagonal == 0, 1, diagonal.sgn()).unsqueeze(-2)


def random_unitary(
    shape: Sequence[int],
    generator: torch.Generator | None = None,
    dtype: torch.dtype = torch.complex128,
) -> Tensor:
    """Haar-distributed unitary matrices; `shape` is [..., n, n]. They are on the CPU."""
    normal = torch.randn(tuple(shape), generator=generator, dtype=dtype, device="cpu")
    return _orthonormalize(normal)


def block_diagonal(blocks: Tensor) -> Tensor:
    """[..., G, n, n] to the dense [..., Gn, Gn]."""
    if blocks.shape[-3] == 1:
        return blocks.squeeze(-3)
    if torch.compiler.is_compiling():  # Inductor mistakes the strides of a complex `diag_embed`.
        identity = torch.eye(blocks.shape[-3], dtype=blocks.real.dtype, device=blocks.device)
        spread = blocks.unsqueeze(-2) * identity[:, None, :, None]
    else:
        spread = torch.diag_embed(blocks.movedim(-3, -1), dim1=-4, dim2=-2)
    return spread.flatten(-4, -3).flatten(-2)


def diagonal_blocks(dense: Tensor, size: int) -> Tensor:
    """The diagonal blocks [..., G, size, size] of a dense [..., M, M]."""
    groups = dense.shape[-1] // size
    tiles = dense.unflatten(-1, (groups, size)).unflatten(-3, (groups, size))
    return tiles.diagonal(dim1=-4, dim2=-2).movedim(-1, -3)


def block_error(blocks: Tensor, symmetric: bool) -> Tensor:
    """The largest entry of ΦᴴΦ − I, and of Φ − Φᵀ if `symmetric`: [..., G, n, n] to [...]."""
    error = (blocks.mH @ blocks - _identity(blocks)).abs()
    if symmetric:
        error = error.maximum((blocks - blocks.mT).abs())
    return error.amax((-3, -2, -1))

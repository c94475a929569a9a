"""The paper's scattering step as it is printed, slips corrected: one Kronecker system a group.

This is the yardstick for speed, and an independent check of `baselines/pdd.py`. It gets every
saving that leaves it the paper's method: only a group's own block of Bᵀ⊗A is formed, and the system
is factorised by Cholesky, once for each penalty ρ and not at each inner iteration.
"""

import numpy as np
import scipy.linalg
import scipy.sparse
import torch
from numpy.linalg import norm
from numpy.typing import NDArray
from torch import Tensor

from risnet import Architecture, Channels, Solution
from risnet.solvers.baselines import bcd_pdd, pdd
from risnet.solvers.task import Task
from risnet.system.objectives import SumRate
from risnet.system.problem.problem import Point, Problem
from risnet.system.problem.reduction import Reduction

Matrix = NDArray[np.complex128]


def solve(
    channels: Channels, architecture: Architecture, iterations: int = bcd_pdd.ITERATIONS
) -> Solution:
    """`risnet.solve(..., "bcd_pdd", reduce=False)`, with the paper's scattering step."""
    reduction = Reduction(channels, architecture, reduce=False)
    task = Task(seed=0, objective=SumRate())
    point, history, converged, _ = bcd_pdd.descend(
        reduction.problem, task, scattering_step, iterations
    )
    found = reduction.lift(point)
    return Solution(found.compact, found.precoders, found.combiners, history, converged)


def scattering_step(problem: Problem, point: Point, observe: pdd.Observer | None = None) -> Tensor:
    """Algorithm 2, one draw and one group after another."""
    size, answer = problem.block_size, point.blocks.clone()
    for draw, blocks in enumerate(answer.numpy()):
        A, B, C = quadratic_form(problem, point, draw)
        for group in range(problem.groups):
            own = slice(group * size, (group + 1) * size)
            others = scipy.linalg.block_diag(*blocks)
            others[own, own] = 0
            C_g = C[own, own] - B[own] @ others.conj().T @ A[:, own]
            if size == 1:
                blocks[group] = np.exp(-1j * np.angle(C_g))
            else:
                form = A[own, own], B[own, own], C_g
                blocks[group] = penalty_dual(*form, blocks[group], problem.symmetric, observe)
    return answer


def quadratic_form(problem: Problem, point: Point, draw: int) -> tuple[Matrix, Matrix, Matrix]:
    """A, B and C of the surrogate 2 Re tr(CΦ) − tr(AΦBΦᴴ), in one draw."""
    blocks, v, w = (field[draw].numpy() for field in point)
    senders, receivers = problem.streams.transmitters, problem.streams.receivers
    a = np.einsum("imn,in->im", problem.senders[draw].numpy()[senders], v)
    b = np.einsum("kmn,kn->km", problem.receivers[draw].numpy()[receivers], w.conj())
    direct = problem.direct[draw].numpy()[receivers][:, senders]
    F = np.einsum("kn,kinp,ip->ki", w.conj(), direct, v)
    G = F + b @ scipy.linalg.block_diag(*blocks) @ a.T

    links = np.eye(len(senders))
    wanted = (G * links).sum(1)
    unwanted = (abs(G) ** 2 * (1 - links)).sum(1) + 1
    iota = abs(wanted) ** 2 / unwanted
    tau = np.sqrt(1 + iota) * wanted / (abs(wanted) ** 2 + unwanted)
    alpha = problem.weights[draw].numpy()
    c, q = alpha * np.sqrt(1 + iota) * tau, alpha * abs(tau) ** 2
    mixing = c.conj()[:, None] * links - q[:, None] * F.conj()
    return (b.conj().T * q) @ b, a.T @ a.conj(), a.T @ mixing.T @ b


def penalty_dual(
    A: Matrix, B: Matrix, C: Matrix, start: Matrix, symmetric: bool, observe: pdd.Observer | None
) -> Matrix:
    """Maximise 2 Re tr(CΦ) − tr(AΦBΦᴴ) over one feasible block."""
    basis = _basis(len(start), symmetric)
    curvature = np.kron(B.T, A)
    if symmetric:
        curvature = basis.T @ curvature @ basis
    linear = basis.T @ C.conj().T.ravel("F")
    scale = max(norm(curvature), norm(linear)) or 1.0
    curvature, linear = curvature / scale, linear / scale

    Psi, Lambda, rho, gate = start, np.zeros_like(start), pdd.FIRST_PENALTY, pdd.FIRST_GATE
    factor = None
    for _ in range(pdd.MAX_OUTER):
        if factor is None:
            Delta = np.array(curvature, order="F")
            Delta[np.diag_indices_from(Delta)] += 1 / (2 * rho)
            factor = scipy.linalg.cho_factor(Delta, overwrite_a=True, check_finite=False)
        for _ in range(pdd.MAX_INNER):
            delta = linear + basis.T @ (Psi / (2 * rho) - Lambda / 2).ravel("F")
            entries = scipy.linalg.cho_solve(factor, delta, check_finite=False)
            Phi = (basis @ entries).reshape(start.shape, order="F")
            left, _, right = np.linalg.svd(Phi + rho * Lambda)
            Psi, before = left @ right, Psi
            if norm(Psi - before) ** 2 / (2 * rho) < pdd.INNER_TOLERANCE:
                break
        if observe is not None:
            observe(torch.from_numpy(Phi[None]), torch.from_numpy(Psi[None]))
        gap = abs(Phi - Psi).max()
        if gap < pdd.FINAL_GAP:
            break
        if gap < gate:
            Lambda = Lambda + (Phi - Psi) / rho
        else:
            rho, factor = pdd.SHRINK * rho, None
        gate = pdd.GATE_FACTOR * gap

    def surrogate(Phi: Matrix) -> float:
        return float(np.trace(2 * C @ Phi - A @ Phi @ B @ Phi.conj().T).real)

    return max(start, Psi, key=surrogate)


def _basis(size: int, symmetric: bool) -> scipy.sparse.csr_array:
    """The paper's K_g, from the free entries of a block to vec Φ, with unit-norm columns."""
    if not symmetric:
        return scipy.sparse.eye_array(size**2, format="csr")
    rows, columns = np.tril_indices(size)
    places = np.concatenate([rows + size * columns, columns + size * rows])
    entries = np.tile(np.arange(len(rows)), 2)
    values = np.tile(np.where(rows == columns, 0.5, 0.5**0.5), 2)
    return scipy.sparse.csr_array((values, (places, entries)))

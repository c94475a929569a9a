"""pymanopt's conjugate gradient as a peer: fully connected `nr`, one antenna, one start a draw.

It ascends the same function as `lbfgs`, the logarithm of the weighted sum-rate, over Φ and the
users' amplitudes sin θ, with a written-out gradient.
"""

import numpy as np
import pymanopt
import torch
from numpy.typing import NDArray
from pymanopt.manifolds import Euclidean, Product, UnitaryGroup
from pymanopt.optimizers import ConjugateGradient
from scipy.linalg.lapack import zgesv

from risnet import Architecture, Channels, Configuration
from risnet.solvers.starts import random_blocks
from risnet.system.problem.problem import Point, Problem
from risnet.system.problem.reduction import Reduction

Matrix = NDArray[np.complex128]
Vector = NDArray[np.float64]

MIN_GRADIENT = 3e-3  # A tighter rule adds half as much time again, and under 0.1% of rate.
MAX_ITERATIONS = 500
_FIRST_ANGLE = 1.3  # Near full power; at π/2 itself the gradient is zero.


class MendedUnitaryGroup(UnitaryGroup):
    """pymanopt 2.2.1 projects with a real skew part and has a complex inner product."""

    def inner_product(self, point: Matrix, first: Matrix, second: Matrix) -> float:
        return float(np.vdot(first, second).real)

    def projection(self, point: Matrix, vector: Matrix) -> Matrix:
        turned = point.conj().T @ vector
        return (turned - turned.conj().T) / 2

    def retraction(self, point: Matrix, tangent_vector: Matrix) -> Matrix:
        """Cayley's: not a mend, but quicker than the QR and polar retractions that it offers."""
        halfway = np.eye(len(point)) - tangent_vector / 2
        return 2 * zgesv(halfway.T, point.T)[2].T - point


class Cost:
    """−log Σ α[k] log(1 + SINR[k]) of one draw, and its Euclidean gradient."""

    def __init__(self, problem: Problem, draw: int) -> None:
        self.senders = problem.streams.at_transmitters(problem.senders)[draw, ..., 0].numpy()
        self.receivers = problem.receivers[draw, ..., 0].numpy()
        self.direct = problem.streams.between(problem.direct)[draw, ..., 0, 0].numpy()
        self.weights = problem.weights[draw].numpy()
        self.unwanted = 1 - np.eye(len(problem.streams))

    def _evaluate(self, scattering: Matrix, angles: Vector) -> tuple[Matrix, Vector, Vector, float]:
        effective = self.direct + self.receivers @ scattering @ self.senders.T
        power = abs(effective * np.sin(angles)) ** 2
        total, interference = power.sum(1) + 1, (power * self.unwanted).sum(1) + 1
        return effective, total, interference, float(self.weights @ np.log(total / interference))

    def value(self, scattering: Matrix, angles: Vector) -> float:
        return -np.log(self._evaluate(scattering, angles)[-1])

    def gradient(self, scattering: Matrix, angles: Vector) -> tuple[Matrix, Vector]:
        effective, total, interference, rate = self._evaluate(scattering, angles)
        by_power = self.unwanted / interference[:, None] - 1 / total[:, None]
        by_power *= self.weights[:, None] / rate
        by_effective = 2 * by_power * effective * np.sin(angles) ** 2
        return (
            self.receivers.conj().T @ by_effective @ self.senders.conj(),
            (by_power * abs(effective) ** 2).sum(0) * np.sin(2 * angles),
        )


def solve(
    channels: Channels, reduce: bool = False, iterations: int = MAX_ITERATIONS
) -> Configuration:
    """Solve draw after draw, on the full matrix or on risnet's reduced problem."""
    reduction = Reduction(channels, Architecture("nr"), reduce)
    problem = reduction.problem
    manifold = Product([MendedUnitaryGroup(problem.block_size), Euclidean(len(problem.streams))])
    on_manifold = pymanopt.function.numpy(manifold)
    optimizer = ConjugateGradient(
        max_iterations=iterations, min_gradient_norm=MIN_GRADIENT, verbosity=0
    )

    blocks = random_blocks(problem, seed=0)
    combiners = torch.ones_like(problem.senders[:, :, 0])
    precoders = combiners.clone()
    for draw in range(len(problem)):
        cost = Cost(problem, draw)
        task = pymanopt.Problem(
            manifold, on_manifold(cost.value), euclidean_gradient=on_manifold(cost.gradient)
        )
        start = [blocks[draw, 0].numpy(), np.full(len(problem.streams), _FIRST_ANGLE)]
        # Its last line search may not move at all, and the unused next direction is then 0/0.
        with np.errstate(invalid="ignore"):
            scattering, angles = optimizer.run(task, initial_point=start).point
        blocks[draw, 0] = torch.from_numpy(scattering)
        precoders[draw, :, 0] = torch.from_numpy(np.sin(angles))
    return reduction.lift(Point(blocks, precoders, combiners))

"""pymanopt's conjugate gradient on a downlink: fully connected `nr`, one start a draw.

It ascends the logarithm of the sum-rate over Φ and a precoding matrix of unit norm, with the
mended unitary group of `manopt` and a written-out gradient. Users have one antenna.
"""

import numpy as np
import pymanopt
import torch
from pymanopt.manifolds import Product, Sphere
from pymanopt.optimizers import ConjugateGradient

from benchmarks.manopt import MAX_ITERATIONS, Matrix, MendedUnitaryGroup, Vector
from risnet import Architecture, Configuration, Links
from risnet.system.problem.problem import Point, Problem
from risnet.system.problem.reduction import Reduction

MIN_GRADIENT = 3e-3  # A tighter rule adds two thirds as much time again, and under 0.1% of rate.


class Cost:
    """−log Σ α[k] log(1 + SINR[k]) of one draw, and its Euclidean gradient.

    A precoder is the real and imaginary parts of a matrix [Nt, K], as pymanopt's sphere is real.
    """

    def __init__(self, problem: Problem, draw: int) -> None:
        self.sender = problem.senders[draw, 0].numpy()
        self.receivers = problem.receivers[draw, ..., 0].numpy()
        self.direct = problem.direct[draw, :, 0, 0].numpy()
        self.weights = problem.weights[draw].numpy()
        self.unwanted = 1 - np.eye(len(self.weights))

    def matrix(self, precoder: Vector) -> Matrix:
        return precoder.view(complex).reshape(-1, len(self.weights))

    def start(self) -> list[Matrix | Vector]:
        """The Φ of the highest channel gain, and regularised zero forcing through it."""
        left, right = np.linalg.svd(self.receivers), np.linalg.svd(self.sender)
        scattering = left.Vh.conj().T @ right.U.conj().T
        channel, users = self.direct + self.receivers @ scattering @ self.sender, len(self.weights)
        precoder = np.linalg.solve(channel @ channel.conj().T + users * np.eye(users), channel)
        precoder = precoder.conj().T.flatten().view(float)
        return [scattering, precoder / np.linalg.norm(precoder)]

    def _evaluate(
        self, scattering: Matrix, precoder: Vector
    ) -> tuple[Matrix, Matrix, Vector, Vector, float]:
        channel = self.direct + self.receivers @ scattering @ self.sender
        gains = channel @ self.matrix(precoder)
        power = abs(gains) ** 2
        total, interference = power.sum(1) + 1, (power * self.unwanted).sum(1) + 1
        return channel, gains, total, interference, self.weights @ np.log(total / interference)

    def value(self, scattering: Matrix, precoder: Vector) -> float:
        return -np.log(self._evaluate(scattering, precoder)[-1])

    def gradient(self, scattering: Matrix, precoder: Vector) -> tuple[Matrix, Vector]:
        channel, gains, total, interference, rate = self._evaluate(scattering, precoder)
        by_power = self.unwanted / interference[:, None] - 1 / total[:, None]
        by_gains = 2 * by_power * gains * self.weights[:, None] / rate
        sent = self.sender @ self.matrix(precoder)
        return (
            self.receivers.conj().T @ by_gains @ sent.conj().T,
            (channel.conj().T @ by_gains).flatten().view(float),
        )


def solve(links: Links, reduce: bool = False, min_gradient: float = MIN_GRADIENT) -> Configuration:
    """Solve draw after draw, on the full matrix or on risnet's reduced problem."""
    reduction = Reduction(links, Architecture("nr"), reduce)
    problem, size = reduction.problem, reduction.problem.block_size
    draws, users, antennas = len(links), len(links.streams), links.to_surface.shape[-1]
    manifold = Product([MendedUnitaryGroup(size), Sphere(2 * antennas * users)])
    on_manifold = pymanopt.function.numpy(manifold)
    optimizer = ConjugateGradient(
        max_iterations=MAX_ITERATIONS, min_gradient_norm=min_gradient, verbosity=0
    )

    blocks = problem.direct.new_empty(draws, 1, size, size)
    precoders = problem.direct.new_empty(draws, users, antennas)
    for draw in range(draws):
        cost = Cost(problem, draw)
        task = pymanopt.Problem(
            manifold, on_manifold(cost.value), euclidean_gradient=on_manifold(cost.gradient)
        )
        # Its last line search may not move at all, and the unused next direction is then 0/0.
        with np.errstate(invalid="ignore"):
            scattering, precoder = optimizer.run(task, initial_point=cost.start()).point
        blocks[draw, 0] = torch.from_numpy(scattering)
        precoders[draw] = torch.from_numpy(cost.matrix(precoder).T)
    return reduction.lift(Point(blocks, precoders, torch.ones_like(precoders[..., :1])))

"""The links' signal and interference, and the features that the controller sees of them."""

import torch
from torch import Tensor

from risnet.learning.unrolled.ring import wanted
from risnet.learning.unrolled.state import TINY, State
from risnet.learning.unrolled.view import Scaled, View, interfering

FAINTEST = 1e-12  # A dead link's pull is over its own scale, and its square must not overflow.


class Links:
    """The slopes of Σ α[k] ln(1 + SINR[k]) at given powers. Each is [B, K], indexed by link.

    Attributes:
        power: That of the link's sender.
        strength: |G[k, k−1]|², at full power.
        disturbance: Interference and noise.
        benefit: The slope by received signal power.
        cost: Minus the slope by received interference power.
    """

    def __init__(self, view: View, powers: Tensor, weights: Tensor, noise: Tensor) -> None:
        self.leaks = view.strengths * interfering(powers)
        self.power, self.strength = powers.roll(1, -1), wanted(view.strengths)
        self.disturbance = (self.leaks * powers.unsqueeze(1)).sum(-1) + noise
        self.sinr = self.power * self.strength / self.disturbance
        self.benefit = weights / (self.disturbance + self.power * self.strength)
        self.cost = self.benefit * self.sinr

    @property
    def harm(self) -> Tensor:
        """What the other links lose for each unit of power on this one."""
        return (self.cost.unsqueeze(-1) * self.leaks).sum(1).roll(1, -1)

    def pulls(self, view: View) -> tuple[Tensor, Tensor]:
        """The gradient by each wanted gain is `pull` times that gain. Also their scale, [B, 1]."""
        pull = self.benefit * self.power
        spread = (self.strength + TINY).sqrt() * view.bound + FAINTEST
        total = (pull * spread).sum(-1, keepdim=True) + FAINTEST
        return pull / total, total


def share(part: Tensor, rest: Tensor) -> Tensor:
    """part / (part + rest): a ratio at any scale, between 0 and 1."""
    return part / (part + rest + TINY)


def features(problem: Scaled, state: State, view: View, links: Links, drift: Tensor) -> Tensor:
    """[B, K, FEATURES], near unit size, and blind to the users' phases and the unit of power.

    Args:
        drift: What repeating the last step would add to the gains, [B, K, K].
    """
    rate = links.sinr.log1p()
    pull, _ = links.pulls(view)
    slopes = pull * (view.signal.conj() * wanted(drift)).real
    # Positive if the last step fell short, and negative if it went too far.
    slope = (slopes + (state.multipliers.conj() * drift).real.sum(-1)).sum(-1, keepdim=True)
    columns = (
        rate / 4,
        (links.disturbance / problem.noise).log() / 4,
        (view.bound.square() / problem.noise + 0.01).log() / 8,
        2 * links.strength / (view.bound.square() + TINY) - 1,
        2 * view.reach / view.bound - 1,
        2 * links.power - 1,
        2 * share(links.harm, links.benefit * links.strength) - 1,
        4 * share(rate, rate.mean(-1, keepdim=True)) - 2,
        problem.weights.clamp(max=3) - 1,
        4 * share(links.sinr + 1e-9, state.sinr + 1e-9) - 2,
        slopes / (slopes.abs() + state.effort + 1e-6),
        2 * slope / (slope.abs() + state.effort + 1e-6),
        (state.effort + 1e-4).log() / 3 + 1.5,
        state.priorities,
    )
    return torch.stack(torch.broadcast_tensors(*columns), -1)

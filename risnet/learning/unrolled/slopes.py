"""The streams' signal and interference, and how the weighted rate depends on them."""

import torch
from torch import Tensor

from risnet.learning.unrolled.state import TINY
from risnet.learning.unrolled.view import View, interfering, wanted
from risnet.system.gains import signal_and_interference

FAINTEST = 1e-12  # A dead link's pull is over its own scale, and its square must not overflow.


class Slopes:
    """The slopes of Σ α[s] ln(1 + SINR[s]) at given powers. Each is [B, S].

    Args:
        leaks: |G|² at full power, [B, S, S], as `expected_leaks` gives it.

    Attributes:
        strength: The wanted |G|², at full power.
        disturbance: Interference and noise.
        benefit: The slope by received signal power.
        cost: Minus the slope by received interference power.
    """

    def __init__(self, leaks: Tensor, powers: Tensor, weights: Tensor, noise: Tensor | float) -> None:
        self.leaks, self.powers, self.strength = leaks, powers, wanted(leaks)
        signal, interference = signal_and_interference(leaks * powers.unsqueeze(-2))
        self.disturbance = interference + noise
        self.sinr = signal / self.disturbance
        self.benefit = weights / (self.disturbance + signal)
        self.cost = self.benefit * self.sinr

    def harm(self, leaks: Tensor | None = None) -> Tensor:
        """What the other streams lose for each unit of power on this one."""
        leaks = self.leaks if leaks is None else leaks
        return (self.cost.unsqueeze(-1) * leaks * interfering(leaks)).sum(-2)

    def pulls(self, view: View) -> tuple[Tensor, Tensor]:
        """The gradient by each wanted gain is `pull` times that gain. Also their scale, [B, 1]."""
        pull = self.benefit * self.powers
        spread = (self.strength + TINY).sqrt() * view.bound + FAINTEST
        total = (pull * spread).sum(-1, keepdim=True) + FAINTEST
        return pull / total, total


def expected_leaks(
    strengths: Tensor, errors: Tensor, predicted: Tensor | None = None, doubt: float = 1.0
) -> Tensor:
    """|G|², with the interference that will remain once the steps settle, and that of `errors`.

    A long step misses the nulls that it aimed for, and the next steps find them again. Judged by
    what leaks in between, a stream would be given up for no reason.

    Args:
        predicted: What the last step aimed for.
        doubt: The share of the present interference that is added to it.
    """
    others = interfering(strengths)
    if predicted is not None and doubt < 1:
        settled = torch.minimum(strengths, predicted + doubt * strengths)
        strengths = torch.where(others > 0, settled, strengths)
    return strengths + errors * others


def share(part: Tensor, rest: Tensor | float) -> Tensor:
    """part / (part + rest): a ratio at any scale, between 0 and 1."""
    return part / (part + rest + TINY)

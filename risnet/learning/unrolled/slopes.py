"""The streams' signal and interference, and how the weighted rate depends on them."""

import torch
from torch import Tensor

from risnet.learning.unrolled.state import EPSILON
from risnet.learning.unrolled.view import View, interfering, wanted
from risnet.system.gains import signal_and_interference

FAINTEST = 1e-12  # A dead link's slope is over its own scale, and its square must not overflow.


class Slopes:
    """The slopes of Σ α[s] ln(1 + SINR[s]) at given powers. Each is [B, S].

    Args:
        leakage: |G|² at full power, [B, S, S], as `expected_leakage` gives it.

    Attributes:
        strength: The wanted |G|², at full power.
        disturbance: Interference and noise.
        benefit: The slope by received signal power.
        cost: Minus the slope by received interference power.
    """

    def __init__(
        self, leakage: Tensor, powers: Tensor, weights: Tensor, noise: Tensor | float
    ) -> None:
        self.leakage, self.powers, self.strength = leakage, powers, wanted(leakage)
        signal, interference = signal_and_interference(leakage * powers.unsqueeze(-2))
        self.disturbance = interference + noise
        self.sinr = signal / self.disturbance
        self.benefit = weights / (self.disturbance + signal)
        self.cost = self.benefit * self.sinr

    def interference_price(self, leakage: Tensor | None = None) -> Tensor:
        """What the other streams lose for each unit of power on this one."""
        leakage = self.leakage if leakage is None else leakage
        return (self.cost.unsqueeze(-1) * leakage * interfering(leakage)).sum(-2)

    def signal_slopes(self, view: View) -> tuple[Tensor, Tensor]:
        """Each wanted gain's gradient over that gain, and the scale [B, 1] taken from them."""
        signal_slope = self.benefit * self.powers
        spread = (self.strength + EPSILON).sqrt() * view.bound + FAINTEST
        total = (signal_slope * spread).sum(-1, keepdim=True) + FAINTEST
        return signal_slope / total, total


def expected_leakage(
    strengths: Tensor, errors: Tensor, predicted: Tensor | None = None, residual_share: float = 1.0
) -> Tensor:
    """|G|², with the interference that will remain once the steps settle, and that of `errors`.

    A long step misses the nulls that it aimed for, and the next steps find them again. Judged by
    what leaks in between, a stream would be given up for no reason.

    Args:
        predicted: What the last step aimed for.
        residual_share: The share of the present interference that is added to it.
    """
    others = interfering(strengths)
    if predicted is not None and residual_share < 1:
        settled = torch.minimum(strengths, predicted + residual_share * strengths)
        strengths = torch.where(others > 0, settled, strengths)
    return strengths + errors * others


def share(part: Tensor, rest: Tensor | float) -> Tensor:
    """part / (part + rest): a ratio at any scale, between 0 and 1."""
    return part / (part + rest + EPSILON)

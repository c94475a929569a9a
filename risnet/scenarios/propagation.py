"""Path loss and Rician fading: how every scenario turns distances into channels."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

from risnet._hyperparameter import hyperparameter
from risnet._units import db_to_linear
from risnet.errors import InputError
from risnet.scenarios.settings import (
    check_delay_spread,
    check_exponent,
    check_loss,
    check_number,
    frozen,
)
from risnet.system.coupling.elements import ElementArray

NO_FADING = 1e40  # Stands for an infinite Rician factor: the fading is below rounding.


@hyperparameter
@dataclass(frozen=True)
class Propagation:
    """One kind of link in a `Site`: `h = √L(d) (√κ exp(−j2πd/λ) + w) / √(1 + κ)`, w ~ CN(0, 1).

    The path gain over d metres is `L(d) = 10^(−loss_db/10) d^−exponent`.

    Args:
        loss_db: Path loss at 1 m, a positive number.
        exponent: Path loss exponent.
        rician_factor: κ, as a ratio and not in dB; 0 is Rayleigh, inf has no fading.
        delay_spread: Of the exponential power-delay profile, in seconds. None takes the site's.

    Example:
        >>> Propagation(loss_db=32.6, exponent=3.67).rician_factor
        0
    """

    loss_db: float = 30
    exponent: float = 2.2
    rician_factor: float = 0
    delay_spread: float | None = None

    def __post_init__(self) -> None:
        vars(self).update({name: frozen(value) for name, value in vars(self).items()})
        check_loss("loss_db", self.loss_db)
        check_exponent("exponent", self.exponent)
        if self.rician_factor != math.inf and check_number("rician_factor", self.rician_factor) < 0:
            raise InputError(f"rician_factor={self.rician_factor} must be zero or more, not in dB")
        if self.delay_spread is not None:
            check_delay_spread(self.delay_spread)


def path_amplitude(distance: Tensor, loss_db: float, exponent: float) -> Tensor:
    """√L(d), for distances in metres."""
    return (db_to_linear(-loss_db) * distance**-exponent).sqrt()


def phasors(phases: Tensor, ratios: Sequence[float]) -> Tensor:
    """exp(jφ) at F multiples of the carrier: its phases [B, ...] to [B, F, ...]."""
    phases = phases.unsqueeze(1) * phases.new_tensor(ratios).view(-1, *[1] * (phases.ndim - 1))
    return torch.complex(phases.cos(), phases.sin())


def rician(amplitude: Tensor, factor: Tensor, sight: Tensor, scattered: Tensor) -> Tensor:
    """amplitude (√κ sight + scattered) / √(1 + κ), written over `scattered`."""
    return scattered.add_(factor.sqrt() * sight).mul_(amplitude / (1 + factor).sqrt())


def between_users(direct: Tensor, echoes: Tensor | None = None) -> Tensor:
    """Reciprocal links among K full-duplex users, [..., K, K, N, N].

    Args:
        direct: Its blocks above the diagonal are the links; the rest is ignored.
        echoes: Its blocks on the diagonal are the self-interference; None for none.
    """
    ones = torch.ones(direct.shape[-4:-2], device=direct.device)
    upper = direct * ones.triu(1)[..., None, None]
    links = upper + upper.transpose(-4, -3).mT
    return links if echoes is None else links + echoes * ones[0].diag()[..., None, None]


def self_interference(fading: Tensor, level_db: float, power: Tensor, noise: Tensor) -> Tensor:
    """Scale `fading` [..., K, K, N, N], so that full power [K] arrives `level_db` over noise."""
    return fading * (db_to_linear(level_db) * noise / power).sqrt()[:, None, None, None]


def steering(size: int, angles: Any) -> Tensor:
    """exp(jπ m cos θ) of a half-wavelength line array: angles [...] in degrees to [..., size]."""
    device = angles.device if isinstance(angles, Tensor) else "cpu"
    return ElementArray(size).steering(torch.as_tensor(angles, dtype=torch.float64, device=device))

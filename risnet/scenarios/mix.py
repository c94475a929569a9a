"""A broad distribution of channels, for training one network that serves every setting."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from risnet._hyperparameter import hyperparameter
from risnet._units import db_to_linear
from risnet.errors import InputError, check_count
from risnet.scenarios.propagation import between_users, steering
from risnet.scenarios.random_source import RandomSource
from risnet.system.channels import Channels

_PATHS = 6


@hyperparameter
@dataclass(frozen=True)
class Mix:
    """Each call draws one size of system; each draw has its own geometry, fading and SNR.

    Users stand at random angles and unequal distances. Their fading is Rician, with a factor from
    0 to 100, or has a few paths. A third of the draws have direct links, a quarter have unequal
    weights, and two calls in three have structural scattering.

    Args:
        elements: The choices of M. Repeat one to make it more likely.
        users: The choices of K.
        antennas: The choices of N. Only systems of at most 3 users get more than one.
        snr_db: The range of a typical link's SNR when the whole surface serves it alone.
        spread_db: The largest difference between two users' path losses.

    Example:
        >>> Mix(elements=[16], users=[4]).sample(8, seed=0).ris.shape
        torch.Size([8, 4, 16, 1])
    """

    elements: Sequence[int] = (8, 16, 16, 32, 64)
    users: Sequence[int] = (2, 3, 3, 3, 3, 3, 4, 4, 6)
    antennas: Sequence[int] = (1, 1, 1, 1, 2, 2, 3)
    snr_db: Sequence[float] = (-20, 45)
    spread_db: float = 15

    def __post_init__(self) -> None:
        for name, least in (("elements", 1), ("users", 2), ("antennas", 1)):
            choices = getattr(self, name)
            if not isinstance(choices, Sequence) or not choices:
                raise InputError(f"{name}={choices!r} must be a list of sizes to choose from")
            object.__setattr__(self, name, tuple(check_count(name, n, least) for n in choices))
        if not isinstance(self.snr_db, Sequence) or len(self.snr_db) != 2:
            raise InputError(f"snr_db={self.snr_db!r} must be a pair, such as [-20, 45]")

    def sample(
        self, draws: int, seed: int | None = None, dtype: torch.dtype = torch.complex128
    ) -> Channels:
        """Draw channels, at unit power and noise. A seed fixes them and their size."""
        draws = check_count("draws", draws, minimum=0)
        source = RandomSource(seed)
        elements, users, antennas = map(source.choose, (self.elements, self.users, self.antennas))
        antennas = antennas if users <= 3 else min(self.antennas)

        # A cascade of two channels of amplitude s over M elements has the amplitude M s².
        lowest, highest = self.snr_db
        cascade = db_to_linear(source.uniform(lowest, highest, draws, 1) / 2)
        spread = self.spread_db * source.uniform(0, 1, draws, 1).square()
        loss = db_to_linear(spread * source.uniform(-0.5, 0.5, draws, users))
        amplitude = (cascade * loss / (elements * antennas)).sqrt()
        ris = random_channels(source, draws, users, elements, antennas) * amplitude[..., None, None]

        per_draw = (draws, 1, 1, 1, 1)
        scatter = source.normal(draws, users, users, antennas, antennas)
        level = cascade.view(per_draw) * db_to_linear(source.uniform(-25, 20, *per_draw) / 2)
        links = scatter * level * source.chance(1 / 3, *per_draw)
        echo = scatter * db_to_linear(source.uniform(-10, 10, *per_draw) / 2)
        direct = between_users(links, echo)

        weights = 1 + source.uniform(-0.9, 0.9, draws, users) * source.chance(1 / 4, draws, 1)
        weights = weights / weights.sum(-1, keepdim=True)
        return Channels(ris, direct, 1, 1, bool(source.chance(2 / 3)), weights=weights).to(dtype)


def random_channels(
    source: RandomSource, draws: int, users: int, elements: int, antennas: int
) -> Tensor:
    """[B, K, M, N] of unit mean power: a line of sight, and dense or sparse scattering."""
    at_surface, at_user = source.uniform(0, 180, 2, draws, users, 1 + _PATHS)
    paths = steering(elements, at_surface).unsqueeze(-1) * steering(antennas, at_user).unsqueeze(-2)
    strengths = source.normal(draws, users, _PATHS, 1, 1) / math.sqrt(_PATHS)
    scattered = torch.where(
        source.chance(1 / 3, draws, 1, 1, 1),
        (strengths * paths[:, :, 1:]).sum(2),
        source.normal(draws, users, elements, antennas),
    )
    factor = db_to_linear(source.uniform(-5, 20, draws, 1, 1, 1)) * source.chance(
        0.85, draws, 1, 1, 1
    )
    sight = paths[:, :, 0] * source.normal(draws, users, 1, 1).sgn()
    return (factor.sqrt() * sight + scattered) / (1 + factor).sqrt()

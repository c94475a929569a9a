"""From looks to a guess at the channels.

The side whose terminals have fewer antennas is called the users, and the other the stations. With
each antenna's channel as a row, at unit power in each entry,

    looks[p] = direct + users Ψ[p] stationsᵀ + error,

where Ψ is the pattern, less I with structural scattering, over √M.
"""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from risnet.learning.pilots.codebook import Codebook
from risnet.learning.pilots.looks import (
    Covariances,
    cascade_looks,
    fitted,
    inverse_factor,
    over_frames,
    times_patterns,
)
from risnet.learning.pilots.statistics import as_complex, as_pairs, mean_power, terminal_means
from risnet.system.arrays import in_double

_LEAST_VARIANCE = 1e-5
_FIXED_LINK = 0.12  # Stations with less of their power in what varies are left at their mean.


class Factors(NamedTuple):
    """The channels of K users with N antennas and of L stations with J antennas."""

    users: Tensor  # [B, K, N, M]
    stations: Tensor  # [B, L, J, M]
    direct: Tensor  # [B, K, N, L, J]


class Estimator(nn.Module):
    """A graph network, a codebook, and a few steps that fit both sides to the looks.

    Args:
        sizes: K, N, L, J and M.
        frames: P.
        tied: Whether the stations are the users themselves, as in a circulator.
    """

    user_scale: Tensor
    station_scale: Tensor
    user_mean: Tensor
    station_mean: Tensor
    direct_mean: Tensor
    direct_variance: Tensor
    variances: Tensor

    def __init__(
        self,
        sizes: tuple[int, int, int, int, int],
        frames: int,
        tied: bool,
        width: int,
        codewords: int,
        steps: int,
    ) -> None:
        super().__init__()
        k, n, l, j, m = sizes  # noqa: E741
        self.register_buffer("user_scale", torch.ones(k))
        self.register_buffer("station_scale", torch.ones(l))
        self.register_buffer("user_mean", torch.zeros(k, n, m, 2))
        self.register_buffer("station_mean", torch.zeros(l, j, m, 2))
        self.register_buffer("direct_mean", torch.zeros(k, n, l, j, 2))
        self.register_buffer("direct_variance", torch.ones(k, l))
        self.register_buffer("variances", torch.ones(2))  # Of what is white in users and stations.
        self.codebook = Codebook(codewords, (k, n, m))
        self.log_factors = nn.Parameter(torch.zeros(4))
        self.step_factors = nn.Parameter(torch.ones(steps, 3))

        self.encode = _perceptron(2 * frames * n * j + 1, width)
        self.mix = _perceptron(4 * width, width)
        self.to_log_odds = nn.Linear(width, codewords, bias=False)
        self.to_user = nn.Linear(width, 2 * n * m, bias=False)
        self.to_station = None if tied else nn.Linear(width, 2 * j * m, bias=False)

    @torch.no_grad()
    def fit(self, draws: Factors) -> None:
        """Take the prior from training draws."""
        for scale, side in ((self.user_scale, draws.users), (self.station_scale, draws.stations)):
            amplitude = terminal_means(mean_power(in_double(side), (2, 3))).sqrt()
            scale.copy_(amplitude.where(amplitude > 0, amplitude.max() if amplitude.any() else 1))
        draws = self._scaled(draws, -1)
        stations, direct = terminal_means(draws.stations), terminal_means(draws.direct)
        self.user_mean.copy_(as_pairs(terminal_means(draws.users)))
        self.station_mean.copy_(as_pairs(stations))
        self.direct_mean.copy_(as_pairs(direct))
        self.direct_variance.copy_(terminal_means(mean_power(draws.direct - direct, (2, 4))))
        self.variances[0] = self.codebook.fit(draws.users)
        self.variances[1] = mean_power(draws.stations - stations)

    def forward(self, looks: Tensor, patterns: Tensor, variance: Tensor) -> Factors:
        """The guess, in the units of the looks.

        Args:
            looks: [B, K, N, P, L, J].
            patterns: [P, G, n, n], less I with structural scattering.
            variance: Of the looks' errors, [K, L].
        """
        scale, direct_mean = self._look_scale().to(variance), as_complex(self.direct_mean, looks)
        looks = looks / scale[:, None, None, :, None] - direct_mean.unsqueeze(2)
        patterns = patterns / self.user_mean.shape[2] ** 0.5
        factors = self.log_factors.exp()
        of_users, of_stations = self.variances * factors[:2]
        of_direct = (self.direct_variance * factors[2])[..., None, None]
        # Covariances over the frames: of a white cascade's looks, and of all that is no cascade.
        overlaps = patterns.flatten(1) @ patterns.flatten(1).mH
        identity = torch.eye(len(patterns), dtype=variance.dtype, device=looks.device)
        errors = (variance / scale**2 * factors[3] + _LEAST_VARIANCE)[..., None, None]
        errors = in_double(errors) * identity + of_direct

        users, stations = (as_complex(m, looks)[None] for m in (self.user_mean, self.station_mean))
        # With the stations at their mean, the looks are linear in each user's channel.
        sensing = times_patterns(stations, patterns.mT)[0].permute(2, 0, 1, 3).flatten(0, 2)
        unexpected = looks - (users @ sensing.mT).unflatten(-1, looks.shape[3:])
        links = self._encoded(over_frames(inverse_factor(errors + overlaps, looks), unexpected))
        features = links.mean(2)
        others = errors.mean((0, 1)) + of_stations * overlaps
        antennas = torch.eye(len(sensing) // len(patterns), dtype=others.dtype, device=looks.device)
        whitener = inverse_factor(of_users * sensing @ sensing.mH + others.kron(antennas), looks)
        log_odds = self.to_log_odds(features).to(variance)
        users = self.codebook(looks.flatten(3) @ whitener.mT, whitener @ sensing, log_odds)
        users = users + _as_channels(self.to_user(features), users)

        if self.to_station is None:
            stations, of_stations = users, of_users
        elif self.variances[1] > _FIXED_LINK:
            stations = stations + _as_channels(self.to_station(links.mean(1)), stations)
        if len(self.step_factors):
            start = users, stations.expand(len(users), -1, -1, -1)
            left_open, tied = (
                Covariances(of_users, of_stations, errors, overlaps),
                self.to_station is None,
            )
            users, stations = fitted(looks, patterns, *start, left_open, self.step_factors, tied)

        # What the cascades leave of the looks is the direct link, in errors of both kinds.
        whitener = inverse_factor(errors + (of_users + of_stations) / 2 * overlaps, looks)
        weights = (whitener.mH @ whitener).sum(-2, keepdim=True) * of_direct
        if len(stations) < len(users):  # They are at their mean.
            cascades = (users @ sensing.mT).view(looks.shape)
        else:
            cascades = cascade_looks(times_patterns(users, patterns), stations)
        direct = over_frames(weights, looks - cascades)
        guess = self._scaled(Factors(users, stations, direct_mean + direct.squeeze(3)), 1)
        return guess._replace(stations=guess.stations.expand(len(users), -1, -1, -1))

    def error(self, guess: Factors, truth: Factors, group_size: int) -> Tensor:
        """The relative squared error of the cascades, each link counting alike.

        The factors themselves cannot be compared: a gain may move from one to the other.
        """

        def product(first: Factors, second: Factors) -> Tensor:
            users, stations = (
                (ours * theirs.conj()).sum(2).unflatten(-1, (-1, group_size)).sum(-1)
                for ours, theirs in zip(first[:2], second[:2], strict=True)
            )
            return (users @ stations.mT).real.mean(0) / self._look_scale() ** 2

        total = product(truth, truth).mean() + 1e-12
        return 1 + (product(guess, guess) - 2 * product(guess, truth)).mean() / total

    def _look_scale(self) -> Tensor:
        """The size of each link's cascade under a random pattern, [K, L]."""
        return self.user_scale.outer(self.station_scale) * self.user_mean.shape[2] ** 0.5

    def _scaled(self, factors: Factors, exponent: int) -> Factors:
        """In the channels' own units for the exponent 1, and at unit power for −1."""
        return Factors(
            factors.users * self.user_scale[:, None, None] ** exponent,
            factors.stations * self.station_scale[:, None, None] ** exponent,
            factors.direct * self._look_scale()[:, None, :, None] ** exponent,
        )

    def _encoded(self, looks: Tensor) -> Tensor:
        """Features of each link, [B, K, L, width], from whitened looks."""
        inputs = as_pairs(looks.permute(0, 1, 4, 2, 3, 5)).flatten(3)
        power = inputs.square().mean(-1, keepdim=True) + 0.1
        links = self.encode(torch.cat([inputs * power.rsqrt(), power.log()], -1).to(self.variances))
        if self.to_station is None:  # A user's echo tells of its channel alone.
            own = links.diagonal(0, 1, 2).mT
            context = (own.unsqueeze(1), own.unsqueeze(2), links.transpose(1, 2))
        else:
            context = (links.mean(1, True), links.mean(2, True), links.mean((1, 2), True))
        return self.mix(torch.cat(torch.broadcast_tensors(links, *context), -1))


def _perceptron(inputs: int, width: int) -> nn.Module:
    return nn.Sequential(nn.Linear(inputs, width), nn.SiLU(), nn.Linear(width, width), nn.SiLU())


def _as_channels(outputs: Tensor, like: Tensor) -> Tensor:
    return as_complex(outputs.unflatten(-1, (*like.shape[-2:], 2)), like)

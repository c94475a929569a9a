"""The configurator that sees pilots only."""

import math
from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

from risnet._units import dbm_to_watts
from risnet.errors import InputError, check_count, check_flag
from risnet.estimation.errors import error_generator
from risnet.estimation.pilots import add_errors, exact_looks, look_variance
from risnet.learning.configurator import Configurator
from risnet.learning.pilots.beamformer import Beamformer
from risnet.learning.pilots.estimator import Estimator, Factors
from risnet.learning.pilots.statistics import as_complex, as_pairs
from risnet.learning.sizes import check_sizes, size_options
from risnet.surface.forms.scattering import CompactScattering
from risnet.surface.layers.ris import RIS
from risnet.surface.linalg.maps import block_diagonal
from risnet.surface.sets.architecture import Architecture
from risnet.system.arrays import as_tensor, check_shape, complex_dtype
from risnet.system.base import System
from risnet.system.channels import Channels
from risnet.system.configuration import Configuration
from risnet.system.coupling.array import Coupling
from risnet.system.coupling.forms import compensated
from risnet.system.links import Links
from risnet.system.objectives import objective_value
from risnet.system.problem.reduction import Reduction
from risnet.system.rates import rates

_GUIDED_SHARE = 2 / 3  # Of the training, over which the loss on the guess fades.
_FAIR_SHARE = 0.15  # Over which a reward for serving every stream fades.
_LEAST_GUIDANCE = 0.15  # The rate's gradient alone is so noisy that the guess drifts.


class PilotNetwork(Configurator):
    """From P looks at the channels to Φ, precoders and combiners. It learns its patterns too.

    An estimator, shared by the users, guesses the channels, and a beamformer configures for the
    guess. Both are trained on the true rate. `risnet train experiment=pilots` builds one; by hand,
    take the sizes from `options_for`, and call `prepare` before training.

    Args:
        frames: P, the number of patterns.
        pilot_power_dbm: Of each terminal that sends pilots. None is the channels' own power.
        pilot_noise_dbm: At the terminals that hear them. None is the channels' own noise.
        learn_patterns: False keeps the random patterns that it starts with.
        width: Features of each link in the estimator.
        codewords: Learned channels, of which a user's is taken to be near one.
        fit_steps: Steps that fit the guess to the looks. None is 0 with a base station's array,
            and 3 if every terminal has one antenna.
        layers: Steps of the surface in the beamformer. None is 1 with an array, and else 3.
        elements: M. This and the rest are what `options_for` gives.

    Attributes:
        surfaces: The `RIS` layer that holds the patterns.
        variance: Of the looks' errors, [R, T], as `sound` takes it.

    Example:
        >>> import risnet
        >>> from risnet.learning import PilotNetwork
        >>> scenario = risnet.LinkScenario("downlink", elements=8, users=2)
        >>> prior, links = scenario.sample(256, seed=1), scenario.sample(4, seed=0)
        >>> sizes = PilotNetwork.options_for(prior)
        >>> network = PilotNetwork(risnet.Architecture("d"), frames=3, **sizes)
        >>> network.prepare(prior)
        >>> looks = risnet.sound(links, network.patterns, network.variance, seed=0)
        >>> risnet.rates(links, network.from_pilots(looks)).shape
        torch.Size([4, 2])
    """

    fixed_size = True
    prior_draws = 4096

    variance: Tensor
    power: Tensor
    noise: Tensor
    weights: Tensor
    impedance: Tensor | None

    def __init__(
        self,
        architecture: Architecture,
        objective: str = "sum_rate",
        power_control: bool = True,
        *,
        frames: int = 5,
        pilot_power_dbm: float | None = None,
        pilot_noise_dbm: float | None = None,
        learn_patterns: bool = True,
        width: int = 64,
        codewords: int = 256,
        fit_steps: int | None = None,
        layers: int | None = None,
        elements: int = 16,
        users: int = 3,
        antennas: int = 1,
        links: Sequence[int] | None = None,
        streams: Sequence[Sequence[int]] | None = None,
        structural_scattering: bool = True,
        coupled: bool = False,
    ) -> None:
        options = size_options(elements, users, antennas, links)
        t, nt, r, nr, count = links or (users, antennas, users, antennas, users)
        has_array = max(nt, nr) > 1
        fit_steps = (0 if has_array else 3) if fit_steps is None else fit_steps
        layers = (1 if has_array else 3) if layers is None else layers
        options |= {
            "streams": None if streams is None else [list(pair) for pair in streams],
            "structural_scattering": check_flag("structural_scattering", structural_scattering),
            "coupled": check_flag("coupled", coupled),
            "frames": check_count("frames", frames),
            "pilot_power_dbm": _checked_level("pilot_power_dbm", pilot_power_dbm),
            "pilot_noise_dbm": _checked_level("pilot_noise_dbm", pilot_noise_dbm),
            "learn_patterns": check_flag("learn_patterns", learn_patterns),
            "width": check_count("width", width),
            "codewords": check_count("codewords", codewords),
            "fit_steps": check_count("fit_steps", fit_steps, minimum=0),
            "layers": check_count("layers", layers, minimum=0),
        }
        super().__init__(architecture, objective, power_control, **options)
        if objective == "external_secrecy":
            raise InputError(
                "eavesdroppers send no pilots, so a PilotNetwork cannot learn external_secrecy; "
                "choose another objective, or another model with nmse_db"
            )
        self.frames, self.pilots = frames, frames * min(t * nt, r * nr)
        self.pilot_power_dbm, self.pilot_noise_dbm = pilot_power_dbm, pilot_noise_dbm
        self._has_array = has_array
        self._users_send = (nt, r) < (nr, t)  # The users have fewer antennas, or else are more.
        sizes = (t, nt, r, nr) if self._users_send else (r, nr, t, nt)

        self.surfaces = RIS(elements, architecture, batch_shape=frames)
        self.surfaces.requires_grad_(learn_patterns)
        tied = links is None
        self.estimator = Estimator((*sizes, elements), frames, tied, width, codewords, fit_steps)
        self.beamformer = Beamformer(layers)
        for name, shape in dict(variance=[r, t], power=[t], noise=[r], weights=[count]).items():
            self.register_buffer(name, torch.zeros(shape))
        self.register_buffer("impedance", torch.zeros(elements, elements, 2) if coupled else None)

    @classmethod
    def options_for(cls, system: System) -> dict[str, Any]:
        return super().options_for(system) | {
            "streams": [list(pair) for pair in system.links().streams],
            "structural_scattering": system.structural_scattering,
            "coupled": system.coupling is not None,
        }

    @torch.no_grad()
    def prepare(self, prior: System) -> None:
        """Take the levels from `prior`, and the first time also the channels' statistics."""
        uncoupled, _ = self.checked(prior, None, None)
        if not len(prior):
            raise InputError(
                "prior holds no draws; give some thousands from the place to be served"
            )
        if not self.noise.any():
            self.estimator.fit(self._factors(uncoupled.links()))
        self.variance.copy_(self._look_variance(prior).mean(0))
        self.power.copy_(prior.power.amin(0))  # So that an answer is within every draw's budget.
        self.noise.copy_(prior.noise.mean(0))
        self.weights.copy_(prior.weights.mean(0))
        if self.impedance is not None and prior.coupling is not None:
            self.impedance.copy_(as_pairs(prior.coupling))

    def learning_rate_factors(self) -> dict[str, float]:
        # A step of one size in all the entries of a block turns it by √n times as much.
        size = self.architecture.block_size(self.options["elements"])
        return {"surfaces": 30 / size**0.5}

    @property
    def patterns(self) -> Tensor:
        """The surface in each frame, [P, M, M], as `sound` takes them."""
        blocks = self.surfaces.blocks
        array = None if self.impedance is None else Coupling(as_complex(self.impedance, blocks))
        return compensated(CompactScattering(blocks), array).dense()

    def from_pilots(self, looks: Any) -> Configuration:
        """The configuration for `looks` [B, P, R, T, Nr, Nt], at the levels of the training."""
        return self._answer(self.guess(looks))

    def guess(self, looks: Any) -> System:
        """The channels that it configures for, from `looks` [B, P, R, T, Nr, Nt]."""
        looks = as_tensor("looks", looks)
        sizes = self.options.get("links") or 2 * [self.options["users"], self.options["antennas"]]
        t, nt, r, nr = sizes[:4]
        expected = (*(looks.shape[:1] or [1]), self.frames, r, t, nr, nt)
        check_shape("looks", looks, "[B, P, R, T, Nr, Nt]", expected)
        looks = looks.to(self.noise.device, complex_dtype(looks))
        ohms = None if self.impedance is None else as_complex(self.impedance, looks)
        factors = self._estimate(looks, self.surfaces.blocks)
        return self._system(factors, self.power, self.noise, self.weights, ohms)

    def forward(
        self, channels: System, nmse_db: float | None = None, *, seed: int | None = None
    ) -> Configuration:
        """Sound `channels`, and configure from the looks, for their power, noise and weights.

        Args:
            seed: Of the looks' errors. None is 0, but in training mode draws new ones each time.
        """
        factors = self._sound(self.checked(channels, None, nmse_db)[0], seed)
        return self._answer(self._system(factors, *_levels(channels), channels.coupling))

    def configure(self, channels: System) -> Configuration:
        return self._beamform(self._system(self._sound(channels), *_levels(channels)))

    def loss(
        self, channels: System, truth: System | None = None, nmse_db: float | None = None
    ) -> Tensor:
        channels, truth = self.checked(channels, truth, nmse_db)
        truth = channels if truth is None else truth
        factors = self._sound(channels)
        answer = self._beamform(self._system(factors, *_levels(channels)))
        values = objective_value(truth, answer, self.objective)
        # In one place the mean itself is the aim. Its gradient is made relative, as the error's is.
        loss = -values.mean() / (values.detach().abs().mean() + 1e-12)
        loss = loss - loss.detach() - values.detach().mean()
        # With single antennas only Φ nulls interference. Until it has learned to, serving one
        # stream alone would pay, and from there no gradient leads back.
        if not self._has_array and (fairness := 1 - self.training_progress / _FAIR_SHARE) > 0:
            loss = loss - fairness * (rates(truth, answer) + 0.1).log().mean()
        guidance = max(1 - self.training_progress / _GUIDED_SHARE, _LEAST_GUIDANCE)
        size = self.architecture.block_size(truth.elements)
        return loss + guidance * self.estimator.error(factors, self._factors(truth.links()), size)

    def checked(
        self, channels: System, truth: System | None, nmse_db: float | None
    ) -> tuple[System, System | None]:
        both = super().checked(channels, truth, nmse_db)
        check_sizes("PilotNetwork", self.options, channels)
        for name, given in self.options_for(channels).items():
            if self.options[name] not in (given, None):
                raise InputError(
                    f"this PilotNetwork was built for {name}={self.options[name]}, and the "
                    f"channels have {name}={given}; train one for them"
                )
        return both

    def _look_variance(self, channels: System) -> Tensor:
        levels = self.pilot_power_dbm, self.pilot_noise_dbm
        return look_variance(
            channels, *(None if dbm is None else dbm_to_watts(dbm) for dbm in levels)
        )

    def _sound(self, channels: System, seed: int | None = None) -> Factors:
        """The guess at uncoupled `channels`. Nothing of them passes here but the looks."""
        if seed is None:
            seed = int(torch.randint(2**62, (), device="cpu")) if self.training else 0
        blocks = self.surfaces.blocks
        looks = exact_looks(channels, block_diagonal(blocks), blocks.shape[-1])
        variance = self._look_variance(channels)
        return self._estimate(add_errors(looks, variance, error_generator(seed)), blocks)

    def _estimate(self, looks: Tensor, blocks: Tensor) -> Factors:
        if not self.noise.any():
            raise InputError("this PilotNetwork knows no channels yet; call prepare(draws) first")
        patterns = blocks.to(looks)
        if self.options["structural_scattering"]:
            patterns = patterns - torch.eye(blocks.shape[-1], device=blocks.device)
        variance = self.variance.to(looks.real)
        if self._users_send:
            return self.estimator(looks.permute(0, 3, 5, 1, 2, 4), patterns.mT, variance.T)
        return self.estimator(looks.permute(0, 2, 4, 1, 3, 5), patterns, variance)

    def _factors(self, links: Links) -> Factors:
        if self._users_send:
            direct = links.direct.permute(0, 2, 4, 1, 3)
            return Factors(links.to_surface.mT, links.from_surface, direct)
        return Factors(links.from_surface, links.to_surface.mT, links.direct.transpose(2, 3))

    def _system(
        self,
        factors: Factors,
        power: Tensor,
        noise: Tensor,
        weights: Tensor,
        impedance: Tensor | None = None,
    ) -> System:
        """The inverse of `_factors`, on an array of this `impedance`."""
        hearing, sending, direct = factors
        if self._users_send:
            hearing, sending, direct = sending, hearing, direct.permute(0, 3, 4, 1, 2)
        if impedance is not None:
            factor = Coupling(impedance).factor.to(direct)
            hearing, sending = hearing @ factor.mT, sending @ factor.mT
        common = {
            "direct": direct.transpose(2, 3),
            "power": power,
            "noise": noise,
            "weights": weights,
            "structural_scattering": self.options["structural_scattering"],
            "coupling": impedance,
        }
        if "links" not in self.options:
            return Channels(sending.mT, **common)
        return Links(sending.mT, hearing, streams=self.options["streams"], **common)

    def _answer(self, guess: System) -> Configuration:
        return self.complete(guess, self._beamform(self.uncoupled(guess)))

    def _beamform(self, guess: System) -> Configuration:
        reduction = Reduction(guess, self.architecture)
        return reduction.lift(self.beamformer(reduction.problem, self.power_control))


def _levels(system: System) -> tuple[Tensor, Tensor, Tensor]:
    return system.power, system.noise, system.weights


def _checked_level(name: str, dbm: object) -> float | None:
    if dbm is None:
        return None
    if isinstance(dbm, bool) or not isinstance(dbm, int | float) or not math.isfinite(dbm):
        raise InputError(f"{name}={dbm!r} must be a number of dBm, or null for the channels' own")
    return dbm

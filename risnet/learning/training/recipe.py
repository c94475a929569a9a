"""The numbers that define a training run."""

import math
from dataclasses import dataclass

import numpy as np

from risnet.errors import InputError, check_count

_WHOLE_NUMBERS = {
    "seed": 0,
    "steps": 1,
    "batch_size": 1,
    "validate_every": 1,
    "warmup_steps": 0,
    "perturbations": 0,
}
_PURPOSES = ("training", "validation", "order", "network")


@dataclass(frozen=True)
class Recipe:
    """How to train. Each field is a key of ``risnet train``, explained in ``conf/train.yaml``."""

    seed: int
    steps: int
    batch_size: int
    validate_every: int
    learning_rate: float
    warmup_steps: int
    decay_to: float
    gradient_clip: float | None
    perturbations: int = 0
    perturbation_size: float = 0.04
    exact_share: float = 0.0

    def __post_init__(self) -> None:
        for name, least in _WHOLE_NUMBERS.items():
            check_count(name, getattr(self, name), least)
        for name in ("learning_rate", "perturbation_size"):
            if not (is_number(value := getattr(self, name)) and value > 0):
                raise InputError(f"{name}={value!r} must be a positive number")
        for name in ("decay_to", "exact_share"):
            if not (is_number(value := getattr(self, name)) and 0 <= value <= 1):
                raise InputError(f"{name}={value!r} must be a number from 0 to 1")
        clip = self.gradient_clip
        if clip is not None and not (is_number(clip) and clip > 0):
            raise InputError(f"gradient_clip={clip!r} must be a positive number, or null")

    def schedule(self, step: int) -> float:
        """Share of the peak learning rate at a step: a linear rise, then half a cosine."""
        if step < self.warmup_steps:
            return (step + 1) / self.warmup_steps
        progress = min(1.0, (step - self.warmup_steps) / max(1, self.steps - self.warmup_steps))
        return self.decay_to + (1 - self.decay_to) * (1 + math.cos(math.pi * progress)) / 2


def derive_seed(purpose: str, *position: int) -> int:
    """A seed for one place in one stream, unrelated to those of all other places and streams.

    Everything random in a run is a function of its position, so a resumed run needs no generator
    state, and neither training nor validation meets the small seeds that users evaluate on.
    """
    sequence = np.random.SeedSequence(_PURPOSES.index(purpose), spawn_key=position)
    return int(sequence.generate_state(1, np.uint64)[0]) >> 2


def is_number(value: object) -> bool:
    """Whether a setting is a finite number."""
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)

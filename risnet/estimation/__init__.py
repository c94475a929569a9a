"""Channels that are not known exactly: errors, pilots, fits and robust designs."""

from risnet.estimation.errors import perturb
from risnet.estimation.estimate import estimate_channels
from risnet.estimation.fit import fit_channels
from risnet.estimation.pilots import pilot_patterns, sound
from risnet.estimation.robust import solve_robust

__all__ = [
    "estimate_channels",
    "fit_channels",
    "perturb",
    "pilot_patterns",
    "solve_robust",
    "sound",
]

"""Beyond-diagonal reconfigurable intelligent surfaces in PyTorch."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from risnet import _openmp  # noqa: F401  (Keeps forked workers from hanging.)
from risnet._version import __version__ as __version__
from risnet.errors import FileError, InfeasibleError, InputError, RisnetError
from risnet.solvers.circuits.realize import realize
from risnet.solvers.robust import solve_robust
from risnet.solvers.solve import solve
from risnet.surface.architecture import Architecture
from risnet.surface.circuit import Circuit, Varactor
from risnet.system.channels import Channels
from risnet.system.configuration import Configuration, Solution
from risnet.system.impedance import dipole_impedance, isotropic_impedance
from risnet.system.link_scenario import LinkScenario
from risnet.system.links import Links
from risnet.system.objectives import objective_value
from risnet.system.rates import gains, rate_bound, rates, secrecy_rates
from risnet.system.scenario import Scenario

if TYPE_CHECKING:
    from risnet.io import load_channels
    from risnet.learning.weights import load_configurator
    from risnet.surface import RIS, ScatteringHead
    from risnet.system.diagnostics import beampatterns, leakage
    from risnet.system.estimation import estimate_channels
    from risnet.system.imperfect import perturb

__all__ = [
    "RIS",
    "Architecture",
    "Channels",
    "Circuit",
    "Configuration",
    "FileError",
    "InfeasibleError",
    "InputError",
    "LinkScenario",
    "Links",
    "RisnetError",
    "ScatteringHead",
    "Scenario",
    "Solution",
    "Varactor",
    "beampatterns",
    "dipole_impedance",
    "estimate_channels",
    "gains",
    "isotropic_impedance",
    "leakage",
    "load_channels",
    "load_configurator",
    "objective_value",
    "perturb",
    "rate_bound",
    "rates",
    "realize",
    "secrecy_rates",
    "solve",
    "solve_robust",
]

# Imported on first use, so that `import risnet` costs little more than `import torch`.
_LAZY = {
    "RIS": "risnet.surface",
    "ScatteringHead": "risnet.surface",
    "beampatterns": "risnet.system.diagnostics",
    "estimate_channels": "risnet.system.estimation",
    "leakage": "risnet.system.diagnostics",
    "load_channels": "risnet.io",
    "load_configurator": "risnet.learning.weights",
    "perturb": "risnet.system.imperfect",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'risnet' has no attribute {name!r}")
    return getattr(import_module(_LAZY[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

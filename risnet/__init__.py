"""Beyond-diagonal reconfigurable intelligent surfaces in PyTorch."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from risnet import _moved, _openmp  # noqa: F401  (Old pickles open; forked workers do not hang.)
from risnet._version import __version__ as __version__
from risnet.errors import FileError, InfeasibleError, InputError, RisnetError
from risnet.scenarios.circulator import Scenario
from risnet.scenarios.links import LinkScenario
from risnet.solvers.beamform import beamform
from risnet.solvers.circuits.realize import realize
from risnet.solvers.solve import solve
from risnet.surface.circuit import Circuit, Varactor
from risnet.surface.sets.architecture import Architecture
from risnet.system.bounds import rate_bound
from risnet.system.channels import Channels
from risnet.system.configuration import Configuration, Solution
from risnet.system.coupling.impedance import dipole_impedance, isotropic_impedance
from risnet.system.links import Links
from risnet.system.objectives import objective_value
from risnet.system.rates import gains, rates, secrecy_rates

if TYPE_CHECKING:
    from risnet.estimation import (
        estimate_channels,
        fit_channels,
        perturb,
        pilot_patterns,
        solve_robust,
        sound,
    )
    from risnet.experiments import compare
    from risnet.io import load_channels
    from risnet.learning.weights import load_configurator
    from risnet.scenarios import PlanarArray, Propagation, Site
    from risnet.surface import RIS, ScatteringHead
    from risnet.system.diagnostics import beampatterns, leakage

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
    "PlanarArray",
    "Propagation",
    "RisnetError",
    "ScatteringHead",
    "Scenario",
    "Site",
    "Solution",
    "Varactor",
    "beamform",
    "beampatterns",
    "compare",
    "dipole_impedance",
    "estimate_channels",
    "fit_channels",
    "gains",
    "isotropic_impedance",
    "leakage",
    "load_channels",
    "load_configurator",
    "objective_value",
    "perturb",
    "pilot_patterns",
    "rate_bound",
    "rates",
    "realize",
    "secrecy_rates",
    "solve",
    "solve_robust",
    "sound",
]

# Imported on first use, so that `import risnet` costs little more than `import torch`.
_LAZY = {
    name: f"risnet.{module}"
    for module, names in {
        "estimation": "estimate_channels fit_channels perturb pilot_patterns solve_robust sound",
        "experiments": "compare",
        "io": "load_channels",
        "learning.weights": "load_configurator",
        "scenarios": "PlanarArray Propagation Site",
        "surface": "RIS ScatteringHead",
        "system.diagnostics": "beampatterns leakage",
    }.items()
    for name in names.split()
}
_SUBMODULES = ("extend", "io", "learning", "plots")


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return import_module(f"risnet.{name}")
    if name not in _LAZY:
        raise AttributeError(f"module 'risnet' has no attribute {name!r}")
    return getattr(import_module(_LAZY[name]), name)


def __dir__() -> list[str]:
    return [*__all__, *_SUBMODULES, "__version__"]

"""One point's channels, and the configuration found for them."""

from functools import cached_property
from inspect import signature
from pkgutil import resolve_name
from typing import Any

from risnet.errors import InputError, check_count, unknown
from risnet.estimation.errors import perturb
from risnet.experiments.designs import DESIGNS
from risnet.experiments.limits import check_method, check_sample
from risnet.experiments.plan import Settings
from risnet.experiments.surfaces import build_surfaces
from risnet.scenarios.base import BaseScenario
from risnet.solvers.baselines.bcd_pdd import Trace, trace_pdd
from risnet.solvers.baselines.pdd import SHRINK
from risnet.surface.sets.architecture import Architecture
from risnet.system.base import System
from risnet.system.configuration import Configuration
from risnet.system.objectives import get_objective


class Trial:
    """Checks its settings at once, but samples and solves only when a measure asks.

    The draws depend on the scenario and the seed alone, so all kinds and solvers see the same.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.scenario = _scenario(settings["scenario"])
        self.architecture = build_surfaces(settings["architecture"])
        self.design = settings.get("design", "aware")
        if self.design not in DESIGNS:
            raise unknown("design", self.design, DESIGNS)
        self.draws = check_count("draws", settings["draws"])
        self.seed = check_count("seed", settings["seed"], minimum=0)
        check_sample(self.scenario, self.draws)
        #: The kind and the sizes of the system. A user's own class may not take zero draws.
        fewest = 0 if isinstance(self.scenario, BaseScenario) else 1
        self.outline = self.scenario.sample(fewest, seed=self.seed)
        check_method(settings["solver"], self.outline, self.architecture)
        get_objective(settings["objective"], self.outline)

    @cached_property
    def channels(self) -> System:
        """The true channels, on which everything is measured."""
        return self.scenario.sample(self.draws, seed=self.seed)

    @cached_property
    def configuration(self) -> Configuration:
        """The answer to the channels as the solver knows them."""
        known, options = self.channels, dict(self.settings["solver"])
        told = options.pop("told", False)  # Whether the method knows the size of the error.
        if self.settings["nmse_db"] is not None:
            # Any seed would do. This one fixes the errors behind the gallery's numbers.
            known = perturb(known, self.settings["nmse_db"], self.seed + 1)
            options |= {"nmse_db": self.settings["nmse_db"]} if told else {}
        return DESIGNS[self.design](
            known,
            self.architecture,
            truth=self.channels,
            seed=self.seed,
            objective=self.settings["objective"],
            power_control=self.settings["power_control"],
            **options,
        )

    @cached_property
    def pdd_traces(self) -> list[Trace]:
        """For each draw, how PDD converges in its first scattering step on the full matrix."""
        if not isinstance(self.architecture, Architecture):
            raise InputError(f"PDD is traced on an nr or r surface, not on {self.architecture}")
        shrink = self.settings["solver"].get("shrink", SHRINK)
        return trace_pdd(self.channels, self.architecture, shrink, self.seed)


def _scenario(settings: Settings) -> Any:
    """What `_target_` makes of the other settings: anything with a scenario's `sample`."""
    arguments = dict(settings)
    target = arguments.pop("_target_", "risnet.Scenario")
    try:
        scenario = resolve_name(target)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(f"cannot import the scenario {target}: {error}") from error
    try:
        return scenario(**arguments)
    except TypeError as error:
        names = signature(scenario).parameters if callable(scenario) else arguments
        for name in sorted(arguments.keys() - names):
            raise unknown(f"setting of {target}:", name, names) from error
        raise InputError(f"cannot build {target}: {error}") from error

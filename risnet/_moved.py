"""The former names of modules. Pickles and checkpoints name a class by the path of its module."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

_SURFACE = {
    "sets": "architecture frames grid",
    "forms": "dense low_rank scattering shared",
    "layers": "chart circuit_chart dense_chart grid_chart head layer low_rank_chart ris",
    "linalg": "maps",
}
MOVED = {
    **{
        f"surface.{name}": f"surface.{folder}.{name}"
        for folder, names in _SURFACE.items()
        for name in names.split()
    },
    "system.coupled": "system.coupling.forms",
    "system.scenario": "scenarios.circulator",
    "system.link_scenario": "scenarios.links",
    "learning.mix": "scenarios.mix",
    "learning.wide_mix": "scenarios.wide_mix",
}


def former_names(cls: type) -> list[str]:
    """The full names under which earlier releases pickled `cls`."""
    module = cls.__module__.removeprefix("risnet.")
    return [f"risnet.{old}.{cls.__qualname__}" for old, new in MOVED.items() if new == module]


class _Alias(ModuleType):
    """Stands for a module, and imports it only when one of its names is asked for."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):  # Tools that walk `sys.modules` must not cause an import.
            raise AttributeError(name)
        return getattr(import_module(f"risnet.{MOVED[self.__name__.partition('.')[2]]}"), name)


sys.modules.update({f"risnet.{old}": _Alias(f"risnet.{old}") for old in MOVED})

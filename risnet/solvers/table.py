"""The methods, and what each can do. Searches, refusals and the README's matrix follow.

A request has *traits*: those of its set of surfaces, of its channels and of its objective. A method
serves it if it takes them all.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

from risnet.errors import InputError, either, unknown
from risnet.solvers import lbfgs
from risnet.solvers.baselines import bcd_pdd, pgd, pp_admm, random
from risnet.solvers.circuits.search import search_circuit
from risnet.solvers.driver import Request, drive
from risnet.solvers.grid.method import search_grid, search_varactors
from risnet.solvers.many import search_many
from risnet.surface.sets.base import SurfaceSet
from risnet.system.base import System, coupling_of
from risnet.system.configuration import Configuration
from risnet.system.coupling.forms import absorbs
from risnet.system.objectives import ObjectiveLike, SumRate, get_objective

#: Each trait, as a row of the matrix and in a refusal.
TRAITS = {
    "unitary": ("`nr`, `r` or `d`, in any groups", "cannot keep to {surfaces}"),
    "circuit": ("Circuits: trees, bands, stems", "cannot keep to {surfaces}"),
    "gyrators": ("Circuits with gyrators", "cannot keep to {surfaces}, which has gyrators"),
    "lossy": ("Lossy varactors", "cannot tune the capacitances of {surfaces}"),
    "discrete": ("Discrete phases or capacitances", "cannot move on the grid of {surfaces}"),
    "own": ("Your own set of surfaces", "cannot keep to {surfaces}"),
    "absorbed": ("Mutual coupling, fully connected", "cannot honour coupling"),
    "coupling": ("Mutual coupling, other surfaces", "cannot honour coupling on {surfaces}"),
    "many": ("Subcarriers or fading samples", "cannot serve subcarriers or fading samples"),
    "objective": ("Objectives besides the sum-rate", "maximises only sum_rate, not {objective}"),
}
EVERYTHING = frozenset(TRAITS)

#: What a method in continuous variables is wrapped in, innermost first, and for which traits.
#: The outer ones also solve simpler problems, so each passes on a problem that is not for it.
SEARCHES: tuple[tuple[Callable[..., Any], set[str]], ...] = (
    (search_circuit, {"circuit"}),
    (search_grid, {"discrete", "lossy"}),
    (search_varactors, {"lossy"}),
    (search_many, {"many"}),
)


@dataclass(frozen=True)
class Method:
    """A row of the table.

    Attributes:
        takes: The traits that it can serve.
        run: Its work on a `Problem`. Its keywords are the method's options.
        searches: Whether it is wrapped in the `SEARCHES`, and takes `drive`'s shortcuts.
        configure: For one that works on the channels themselves, what is called in place of `run`.
        own: Whether it is from outside the package, so that its answers must be checked.
        scope: What it is for, as a refusal says it.
    """

    takes: frozenset[str]
    run: Callable[..., Any]
    searches: bool = False
    configure: Callable[..., Configuration] | None = None
    own: bool = False
    scope: str = ""

    def __call__(
        self, system: System, surfaces: SurfaceSet, request: Request, options: dict[str, Any]
    ) -> Configuration:
        if self.configure is not None:
            return self.configure(system, surfaces, request, options)
        run, traits = self.run, surfaces.traits | ({"many"} if system.many else set())
        for search, served in SEARCHES:
            run = partial(search, run) if self.searches and served & traits else run
        return drive(run, system, surfaces, request, options, shortcuts=self.searches)


SOLVERS = {
    "bcd_pdd": Method(
        frozenset({"unitary", "absorbed", "many"}),
        bcd_pdd.run,
        scope="unitary blocks, and with coupling fully connected ones",
    ),
    "lbfgs": Method(EVERYTHING, lbfgs.run, searches=True),
    "pgd": Method(EVERYTHING - {"lossy", "discrete", "many"}, pgd.run),
    "pp_admm": Method(
        frozenset({"circuit"}), pp_admm.run, scope="reciprocal circuits of ideal components"
    ),
    "random": Method(EVERYTHING, lbfgs.run, configure=random.solve),
}

#: The configurators are no solver, but are refused alike. A circuit must be wide enough for them.
LEARNED = frozenset({"unitary", "circuit", "gyrators", "absorbed", "many", "objective"})


def find(name: object) -> Method:
    """The method of this name."""
    if not isinstance(name, str) or name not in SOLVERS:
        raise unknown("method", name, SOLVERS)
    return SOLVERS[name]


def traits_of(
    system: System | None, surfaces: SurfaceSet, objective: ObjectiveLike = "sum_rate"
) -> set[str]:
    """All that a method must take to serve this request."""
    traits = set(surfaces.traits)
    if type(get_objective(objective)) is not SumRate:
        traits.add("objective")
    if system is not None and system.many:
        traits.add("many")
    if system is not None and (coupling := coupling_of(system)) and not coupling.is_absent:
        traits.add("absorbed" if absorbs(surfaces, coupling) else "coupling")
    return traits


def refuse(
    name: str,
    system: System | None,
    surfaces: SurfaceSet,
    objective: ObjectiveLike = "sum_rate",
    takes: Iterable[str] | None = None,
) -> None:
    """Raise an `InputError` unless the method `name`, or one that `takes` these, can serve."""
    if takes is None:
        takes = LEARNED if name == "learned" else find(name).takes
    traits = traits_of(system, surfaces, objective)
    if lacking := [trait for trait in TRAITS if trait in traits.difference(takes)]:
        able = [
            other for other, row in SOLVERS.items() if traits <= row.takes and other != "random"
        ]
        fault = TRAITS[lacking[0]][1].format(
            surfaces=surfaces, objective=get_objective(objective).name
        )
        scope = SOLVERS[name].scope if name in SOLVERS else ""
        raise InputError(
            f"{'a configurator' if name == 'learned' else name} {fault}"
            f"{scope and f' (it is for {scope})'}; choose the method {either(able)}"
        )


def matrix() -> str:
    """What works together, as Markdown."""
    columns = {f"`{name}`": SOLVERS[name].takes for name in ("lbfgs", "pgd", "bcd_pdd", "pp_admm")}
    columns["Configurators"] = LEARNED
    rows = [["", *columns], ["---"] * (1 + len(columns))]
    for trait, (title, _) in TRAITS.items():
        rows.append([title, *("✓" * (trait in takes) for takes in columns.values())])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)

"""Run the sections, print what they find, and write it as Markdown beside the plots."""

import argparse
import os
import platform
import re
import time
from collections.abc import Callable, Iterable, Sequence
from importlib.metadata import version
from pathlib import Path

from benchmarks import (
    circuits,
    compiling,
    hardware,
    layers,
    learned,
    links,
    many,
    options,
    peers,
    pilots,
    quality,
    release,
    scaling,
    simd,
)
from benchmarks.cases import load_cases
from benchmarks.plan import Plan
from benchmarks.report import Findings
from benchmarks.suite import load_suite
from benchmarks.timing import threads
from risnet.errors import InputError
from risnet.io.atomic import atomic_write

Sections = dict[str, Callable[[Plan], Findings]]

SOLVERS: Sections = {
    "shares": quality.shares,
    "pymanopt": peers.pymanopt,
    "paper": peers.paper,
    "elements": scaling.elements,
    "batches": scaling.batches,
    "objectives": options.objectives,
    "tradeoff": peers.tradeoff,
    "shapes": scaling.shapes,
    "backends": options.backends,
    "simd": simd.simd,
    "first_call": compiling.first_call,
    "baselines": quality.baselines,
    "against_release": release.against_release,
    "first_call_against_release": compiling.first_call_against_release,
}
LINKS: Sections = {
    "downlink": links.downlink,
    "antennas": links.antennas,
    "yahya": links.yahya,
    "zhao": links.zhao,
}
CONFIGURATORS: Sections = {
    "learned_shares": learned.learned_shares,
    "learned_speed": learned.learned_speed,
    "learned_unseen": learned.learned_unseen,
}
LAYERS: Sections = {
    "layer_speed": layers.layer_speed,
    "layer_scaling": layers.layer_scaling,
    "layer_rates": layers.layer_rates,
}
CIRCUITS: Sections = {
    "trees": circuits.trees,
    "tree_scaling": circuits.tree_scaling,
    "realizing": circuits.realizing,
    "circuit_shares": circuits.circuit_shares,
}
HARDWARE: Sections = {
    "bits_optimum": hardware.bits_optimum,
    "bits_loss": hardware.bits_loss,
    "bits_speed": hardware.bits_speed,
    "coupled_link": hardware.coupled_link,
    "coupling_speed": hardware.coupling_speed,
}
MANY: Sections = {
    "many_peer": many.many_peer,
    "many_scaling": many.many_scaling,
    "many_floors": many.many_floors,
}
PILOTS: Sections = {
    name: getattr(pilots, name) for name in ("pilots_circulator", "pilots_jiang", "pilots_exact")
}
SECTIONS = SOLVERS | MANY | PILOTS | CIRCUITS | HARDWARE | LINKS | CONFIGURATORS | LAYERS
# The tables of docs/benchmarks.md.
PUBLISHED = (
    "shares",
    "pymanopt",
    "downlink",
    "antennas",
    "paper",
    "elements",
    "many_peer",
    "many_scaling",
    "backends",
    "simd",
    "first_call",
)
GROUPS: dict[str, Iterable[str]] = {
    "published": PUBLISHED,
    "solvers": SOLVERS,
    "circuits": CIRCUITS,
    "hardware": HARDWARE,
    "links": LINKS,
    "many": MANY,
    "pilots": PILOTS,
    "configurators": CONFIGURATORS,
    "layers": LAYERS,
}
BEGIN, END = "<!-- results -->", "<!-- end of results -->"


def main(arguments: Sequence[str] | None = None) -> None:
    given = _parse(arguments)
    plan = Plan(given.cases, given.output, given.quick, given.data)
    plan.output.mkdir(parents=True, exist_ok=True)
    path = plan.output / f"{'-'.join(['results', *given.sections])}.md"
    findings: list[Findings] = []
    for name in [each for one in given.sections or SECTIONS for each in GROUPS.get(one, [one])]:
        start = time.perf_counter()
        with threads(1):
            findings.append(SECTIONS[name](plan))
        print(f"{findings[-1].markdown()}\n\n({name}: {time.perf_counter() - start:.0f} s)\n")
        # Written after every section, so that an interrupted run keeps what it has.
        parts = [_conditions(plan), *(each.markdown() for each in findings)]
        report = "\n\n".join(parts) + "\n"
        _write(path, report)
    if given.page:
        before, rest = given.page.read_text("utf-8").split(BEGIN, 1)
        _write(given.page, f"{before}{BEGIN}\n\n{report}\n{END}{rest.split(END, 1)[1]}")
    print(f"Tables and plots are in {plan.output}")


def _parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    choices = [*GROUPS, *SECTIONS]
    add = parser.add_argument
    add("sections", nargs="*", help=f"any of {', '.join(choices)}; by default all")
    add("--cases", type=Path, help="a folder of cases, in place of the suite")
    add("--data", type=Path, default="../shared/data", help="the folder of other groups' data")
    add("--output", type=Path, default="outputs/benchmarks", help="where tables and plots go")
    add("--page", type=Path, help=f"also put the tables in this file, between {BEGIN} and {END}")
    add("--quick", action="store_true", help="tiny sizes, only to see that everything runs")
    given = parser.parse_args(arguments)
    for name in given.sections:
        if name not in choices:
            parser.error(f"unknown section {name!r}; choose from {', '.join(choices)}")
    if given.page:
        text = given.page.read_text("utf-8") if given.page.is_file() else ""
        if END not in text.partition(BEGIN)[2]:
            parser.error(f"--page needs a file that holds {BEGIN} and then {END}")
    try:
        given.cases = load_cases(given.cases) if given.cases else load_suite()
    except InputError as error:
        parser.error(str(error))
    return given


def _conditions(plan: Plan) -> str:
    described = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", described.read_text()) if described.exists() else None
    libraries = ", ".join(f"{name} {version(name)}" for name in ("torch", "numba", "pymanopt"))
    return (
        f"{'**A quick run: its figures mean nothing.** ' if plan.quick else ''}"
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores; "
        f"Python {platform.python_version()}, {libraries}. "
        "A pair such as “2 ms, 1.5” is the time per draw and the mean sum-rate in bit/s/Hz."
    )


def _write(path: Path, text: str) -> None:
    with atomic_write(path, overwrite=True) as temporary:
        temporary.write_text(text, "utf-8")

"""Circuits: a tree against pp-ADMM, time against the number of elements, and `realize`."""

import math
from functools import partial
from typing import Any

from benchmarks.plan import Plan
from benchmarks.report import Findings
from benchmarks.timing import Method, alternate, duration, solver
from risnet import Circuit, Scenario, Varactor, rates, realize, solve

TREES = {"band": Circuit("band", 1), "stem": Circuit("stem", 1)}


def _on(circuit: Circuit, **options: Any) -> Method:
    return partial(solve, architecture=circuit, **options)


def trees(plan: Plan) -> Findings:
    elements = 8 if plan.quick else 64
    channels = plan.sample(Scenario(elements))[:64]
    found = Findings(
        "A tree against pp-ADMM",
        f"M = {elements}, {len(channels)} draws in one batch. `pp_admm` runs until it converges. "
        "The short `lbfgs` has `starts=8, iterations=18`.",
        ("Tree", "`pp_admm`", "`lbfgs`", "short `lbfgs`", "with varactors"),
    )
    for name, tree in TREES.items():
        slow = plan.measure(_on(tree, method="pp_admm", **plan.cut_short), channels, False)
        lossy = Circuit(name, 1, component=Varactor())
        methods = [_on(tree), _on(tree, starts=8, iterations=18), _on(lossy)]
        ours = [plan.measure(method, channels) for method in methods]
        found.rows.append((name, slow, *ours))
    return found


def tree_scaling(plan: Plan) -> Findings:
    sizes = (8, 16) if plan.quick else (64, 256, 1024)
    found = Findings(
        "Trees against the number of elements",
        "`lbfgs` with its defaults. The power falls as 1/M², so that the SNR, and with it the "
        "difficulty, stays the same.",
        ("Tree", *(f"M = {size}" for size in sizes)),
    )
    scenarios = [Scenario(size, power_dbm=20 - 20 * math.log10(size / 64)) for size in sizes]
    for name, tree in TREES.items():
        jobs = [(_on(tree), scenario.sample(min(plan.draws, 8), seed=0)) for scenario in scenarios]
        measured = alternate(jobs, min(plan.rounds, 3))
        found.rows.append((name, *measured))
    return found


def realizing(plan: Plan) -> Findings:
    sizes = (8,) if plan.quick else (24, 64, 1024)
    found = Findings(
        "Realising the ideal optimum",
        "Three users. An entry is the time per draw, the worst error of any rate in bit/s/Hz, and "
        "the median over the draws of the largest component, in units of 1/(50 Ω).",
        ("From", "To", *(f"M = {size}" for size in sizes)),
    )
    circuits = {
        "r": [Circuit("band", 5), Circuit("stem", 5), Circuit("stem", 6)],
        "nr": [Circuit(graph, 3, gyrators="all") for graph in ("band", "stem")]
        + [Circuit("stem", width, gyrators=6) for width in (5, 6)],
    }
    samples = [Scenario(size).sample(min(plan.draws, 16), seed=0) for size in sizes]
    for kind, choices in circuits.items():
        ideals = [solver(kind)(channels) for channels in samples]
        for circuit in choices:
            cells = []
            for channels, ideal in zip(samples, ideals, strict=True):
                method = partial(realize, configuration=ideal, circuit=circuit)
                largest = method(channels).compact.values.abs().amax((1, 2)).median()
                measured = plan.measure(method, channels, warm_up=False, repeat=False)
                error = (measured.rates - rates(channels, ideal)).abs().max()
                cells.append(f"{duration(measured.seconds)}, {error:.0e}, {largest:.2g}")
            found.rows.append((kind, f"`{circuit}`", *cells))
    return found


def circuit_shares(plan: Plan) -> Findings:
    circuits = {
        "diagonal": Circuit("band", 0),
        **{f"{name} tree": tree for name, tree in TREES.items()},
        "stem of width 2": Circuit("stem", 2),
        "diagonal varactors": Circuit("band", 0, component=Varactor()),
        "tree of varactors": Circuit("band", 1, component=Varactor()),
    }
    note = "The mean rate of the first 8 draws, as a share of the best known for `r`."
    found = Findings("Narrow circuits against the best known", note, ("Case", *circuits))
    draws = min(plan.draws, 8)
    for name, case in plan.two_cases.items():
        channels, best = case.channels[:draws], case.best["r"][:draws].mean()
        reached = (rates(channels, solve(channels, c)).mean() for c in circuits.values())
        found.rows.append((name, *(f"{rate / best:.1%}" for rate in reached)))
    return found

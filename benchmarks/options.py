"""What the choices around `lbfgs` cost: the objective, the backend, and threads."""

import hashlib
import time
from concurrent.futures import ThreadPoolExecutor
from statistics import median

from benchmarks.plan import Plan
from benchmarks.report import Findings, times
from benchmarks.timing import alternate, on_threads, solver
from risnet import Scenario
from risnet.surface.sets.architecture import KINDS
from risnet.system.objectives import OBJECTIVES, objective_value


def objectives(plan: Plan) -> Findings:
    channels = plan.sample(Scenario(elements=8 if plan.quick else 32, eve_angles=(45, 100, 135)))
    findings = Findings(
        "Objectives",
        f"M = {channels.elements}, with eavesdroppers. The last two columns are the objective's "
        "own value, at its answer and at the answer for `sum_rate`.",
        ("Kind", "Objective", "Time per draw, sum-rate", "Cost", "Value", "At `sum_rate`'s"),
    )
    for kind in ("nr",) if plan.quick else KINDS:
        methods = {name: solver(kind, objective=name) for name in OBJECTIVES}
        timed = alternate([(method, channels) for method in methods.values()], plan.rounds)
        results = dict(zip(methods, timed, strict=True))
        answers = {name: method(channels) for name, method in methods.items()}
        usual = results["sum_rate"]
        for name, result in results.items():
            cost = result.seconds / usual.seconds
            values = (
                f"{objective_value(channels, answers[aim], name).mean():.3f}"
                for aim in (name, "sum_rate")
            )
            findings.rows.append((kind, f"`{name}`", result, times(cost), *values))
    return findings


def backends(plan: Plan) -> Findings:
    scenario = Scenario(elements=8 if plan.quick else 32)
    findings = Findings(
        "One core and two",
        f"Time per draw and sum-rate at M = {scenario.elements}. `torch` is the backend for other "
        "devices and for custom objectives.",
        ("Backend", "Draws", "One thread", "Two threads", "Gain"),
    )
    for backend, draws, rounds in (
        ("numba", plan.draws, plan.rounds),
        ("numba", 16 * plan.draws, min(plan.rounds, 3)),
        ("torch", plan.draws, 1),
    ):
        channels = scenario.sample(draws, seed=0)
        jobs = [(on_threads(solver(backend=backend), count), channels) for count in (1, 2)]
        one, two = alternate(jobs, rounds)
        gain = times(one.seconds / two.seconds)
        findings.rows.append((f"`{backend}`", f"{draws:,}", one, two, gain))
    ceiling = median(_hashing(1) / _hashing(2) for _ in range(plan.rounds))
    findings.rows.append(("Work with no serial part, for scale", "", "", "", times(ceiling)))
    return findings


def _hashing(threads: int) -> float:
    """Seconds for two large checksums. Virtual cores often share one real core."""
    data, start = bytes(30_000_000), time.perf_counter()
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(hashlib.sha512, (data, data)))
    return time.perf_counter() - start

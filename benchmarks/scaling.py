"""How the time of `lbfgs` grows with the surface, the users, the antennas and the batch."""

import math
from functools import partial

from benchmarks import fresh, manopt, plots
from benchmarks.plan import Plan
from benchmarks.report import Findings
from benchmarks.timing import Measurement, Method, alternate, in_parts, solver
from risnet import Scenario

_LARGEST_FULL = 128  # Beyond it, pymanopt takes seconds a draw.


def elements(plan: Plan) -> Findings:
    sizes = (8, 16) if plan.quick else (16, 64, 128, 256, 1024)
    some, few = max(1, plan.draws // 8), max(1, plan.peer_draws // 4)
    rounds = min(plan.rounds, 3)
    methods: dict[str, tuple[Method, int]] = {
        "lbfgs": (solver(), plan.draws),
        "lbfgs, r": (solver("r"), plan.draws),
        "lbfgs, groups of 4": (solver("nr", 4), some),
        "lbfgs, d": (solver("d"), some),
        "pymanopt": (manopt.solve, few),
        "pymanopt, reduced": (partial(manopt.solve, reduce=True), few),
    }
    # The received power grows as M², so this holds the SNR where it is at M = 16.
    channels = {
        size: plan.sample(Scenario(elements=size, power_dbm=20 - 20 * math.log10(size / 16)))
        for size in sizes
    }
    curves: dict[str, dict[int, Measurement]] = {}
    for name, (method, draws) in methods.items():
        served = [size for size in sizes if name != "pymanopt" or size <= _LARGEST_FULL]
        runs = alternate([(method, channels[size][:draws]) for size in served], rounds)
        curves[name] = {size: run.first(few) for size, run in zip(served, runs, strict=True)}
    plots.time_against_elements(curves, plan.output)
    return Findings(
        "Time against surface size",
        f"Time per draw and sum-rate, with the power falling as 1/M². Rates are of the first {few} "
        f"draws, the only ones that pymanopt solves. Groups of 4 and `d` solve batches of {some}.",
        ("Method", *(f"M = {size}" for size in sizes)),
        [(name, *(curve.get(size, "") for size in sizes)) for name, curve in curves.items()],
    )


def shapes(plan: Plan) -> Findings:
    size = 8 if plan.quick else 64
    scenarios = {
        "K = 3, N = 1": Scenario(elements=size),
        "K = 8, random angles": Scenario(elements=size, angles=None, users=8),
        "N = 4": Scenario(elements=size, antennas=4),
    }
    methods = {
        "nr": solver(),
        "r": solver("r"),
        "nr, groups of 2": solver("nr", 2),
        "d": solver("d"),
    }
    draws = max(1, plan.draws // 4)
    return Findings(
        "More users and antennas",
        f"Time per draw and sum-rate at M = {size}, in batches of {draws}.",
        ("Scenario", *methods),
        [
            (name, *(plan.measure(m, plan.sample(scenario)[:draws]) for m in methods.values()))
            for name, scenario in scenarios.items()
        ],
    )


def batches(plan: Plan) -> Findings:
    findings = Findings(
        "Large batches",
        "Time per draw and sum-rate, for the same draws in one call and ten. The peak is that of "
        "a new process, with Python, torch and sampling the channels.",
        ("M", "Draws", "In one call", "In ten calls", "Peak memory"),
    )
    for size, draws in ((16, 20),) if plan.quick else ((256, 10_000), (16, 100_000)):
        peak = fresh.run(size, draws).peak_bytes / 1e9
        channels = Scenario(elements=size).sample(draws, seed=0)
        jobs = (solver(), channels), (in_parts(solver(), draws // 10), channels)
        whole, tenths = alternate(jobs, min(plan.rounds, 3))
        findings.rows.append((size, f"{draws:,}", whole, tenths, f"{peak:.2f} GB"))
    return findings

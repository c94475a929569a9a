"""The shipped configurators against lbfgs: rates, speed, other systems, and estimated channels."""

from functools import partial
from typing import Any

import torch

from benchmarks.plan import Plan
from benchmarks.report import Findings, times
from benchmarks.timing import Method, alternate, duration, solver
from risnet import (
    Architecture,
    LinkScenario,
    Scenario,
    load_configurator,
    perturb,
    rates,
    solve_robust,
)
from risnet.learning import Unrolled
from risnet.surface.sets.architecture import KINDS

SPREAD = (60, 105, 150)
KIND_COLUMNS = [f"`{kind}`" for kind in KINDS]
TIMED: dict[str, Any] = {
    "default": Scenario(),
    "2 antennas": Scenario(16, SPREAD, antennas=2),
    "8 users, 30 dBm": Scenario(32, None, users=8, power_dbm=30),
    "48-antenna downlink, M = 128": LinkScenario(
        elements=128, base_antennas=48, direct_links=True, blockage_db=20
    ),
}
CORNERS: dict[str, Any] = {
    "users at 4, 35 and 80 m": Scenario(16, None, distance=(4, 35, 80), power_dbm=30),
    "12 users, 30 dBm": Scenario(16, None, users=12, power_dbm=30),
    "80 dBm": Scenario(16, None, power_dbm=80),
    **{name: LinkScenario(name) for name in ("downlink", "uplink", "mimo", "pairs")},
}


def learned_speed(plan: Plan) -> Findings:
    findings = Findings(
        "Against lbfgs",
        "The columns `nr`, `r` and `d` say how many times faster the network is. The last is its "
        "lowest share among the three kinds.",
        ("Scenario", "Objective", "`nr` per draw", *KIND_COLUMNS, "Share, %"),
    )
    for name, scenario in _some(TIMED, plan):
        channels = plan.sample(scenario)
        channels = channels if channels.sizes.streams <= 3 else channels[:8]
        for objective in ("sum_rate", "min_rate")[: 2 if name == "default" else 1]:
            seconds, leads, shares = [], [], []
            for kind in KINDS:
                pair = _shipped(kind, objective), solver(kind, objective=objective)
                ours, full = alternate([(m, channels) for m in pair], min(plan.rounds, 2))
                found, best = (
                    each.rates.amin(-1) if objective == "min_rate" else each.rates
                    for each in (ours, full)
                )
                seconds.append(ours.seconds)
                leads.append(times(full.seconds / ours.seconds))
                shares.append(_percent(found, best))
            findings.rows.append(
                (name, objective, duration(seconds[0]), *leads, min(shares, key=float))
            )
    return findings


def learned_shares(plan: Plan) -> Findings:
    findings = Findings(
        "Share of the best rate",
        "Percent of the suite's best known sum-rates, and then of `lbfgs` on 16 draws at random "
        "angles.",
        ("Case", *KIND_COLUMNS, "Untrained `nr`"),
    )
    suite = []
    for case in plan.cases.values():
        channels = case.channels[: plan.draws]
        networks = _networks(*map(case.architecture, KINDS))
        suite.append([case.share(kind, rates(channels, run(channels))) for kind, run in networks])
    shares = {
        "suite, mean": torch.tensor(suite).mean(0),
        "suite, worst": torch.tensor(suite).amin(0),
    }
    findings.rows += [(name, *(f"{100 * x:.1f}" for x in row)) for name, row in shares.items()]

    for name, scenario in _some(CORNERS, plan):
        channels = scenario.sample(min(plan.draws, 16), seed=0)
        best = {kind: rates(channels, solver(kind)(channels)) for kind in KINDS}
        networks = _networks(*map(Architecture, KINDS))
        cells = (_percent(rates(channels, run(channels)), best[kind]) for kind, run in networks)
        findings.rows.append((name, *cells))
    return findings


def learned_unseen(plan: Plan) -> Findings:
    findings = Findings(
        "On estimated channels",
        "Percent of `lbfgs` on the true channels, over 64 draws of the default scenario at 40 dBm.",
        ("Kind", "NMSE, dB", "`lbfgs`", "`solve_robust`", "Network", "With `nmse_db`"),
    )
    truth = Scenario(power_dbm=40).sample(min(plan.draws, 64), seed=0)
    for kind in KINDS:
        best = rates(truth, solver(kind)(truth))
        for nmse_db in (-10, 0)[: 1 if plan.quick else None]:
            estimate = perturb(truth, nmse_db, seed=0)
            methods = (
                solver(kind),
                partial(solve_robust, architecture=Architecture(kind), nmse_db=nmse_db),
                _shipped(kind),
                _shipped(kind, nmse_db=nmse_db),
            )
            cells = (_percent(rates(truth, method(estimate)), best) for method in methods)
            findings.rows.append((f"`{kind}`", nmse_db, *cells))
    return findings


def _some(scenarios: dict[str, Any], plan: Plan) -> list[tuple[str, Any]]:
    return list(scenarios.items())[: 1 if plan.quick else None]


def _shipped(kind: str, objective: str = "sum_rate", nmse_db: float | None = None) -> Method:
    model = load_configurator(kind, objective=objective)
    return partial(torch.no_grad()(model.forward), nmse_db=nmse_db)


def _percent(found: torch.Tensor, best: torch.Tensor) -> str:
    return f"{100 * found.mean() / best.mean():.1f}"


def _networks(*architectures: Architecture) -> list[tuple[str, Method]]:
    """The shipped network of each, and an untrained one of the first, with their kinds."""
    models = [load_configurator(each.kind, group_size=each.group_size) for each in architectures]
    models.append(Unrolled(architectures[0]))
    return [(model.architecture.kind, torch.no_grad()(model.forward)) for model in models]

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
TIMED = {
    "default, M = 16": Scenario(),
    "N = 2": Scenario(16, SPREAD, antennas=2),
    "K = 8, M = 32, 30 dBm": Scenario(32, None, users=8, power_dbm=30),
}
CORNERS: dict[str, Any] = {
    "no structural scattering": Scenario(16, None, structural_scattering=False),
    "N = 3, direct links": Scenario(16, None, antennas=3, direct_links=True),
    "users at 10, 35 and 60 m": Scenario(16, None, distance=(10, 35, 60), power_dbm=30),
    "users at 4, 35 and 80 m": Scenario(16, None, distance=(4, 35, 80), power_dbm=30),
    "K = 5, direct links": Scenario(16, None, users=5, direct_links=True, power_dbm=30),
    "K = 12, 30 dBm": Scenario(16, None, users=12, power_dbm=30),
    "−20 dBm": Scenario(16, None, power_dbm=-20),
    "80 dBm": Scenario(16, None, power_dbm=80),
    **{name: LinkScenario(name) for name in ("downlink", "uplink", "mimo", "pairs")},
}


def learned_speed(plan: Plan) -> Findings:
    findings = Findings(
        "Against lbfgs",
        "Each cell is nr / r / d. Shares are of the objective of `lbfgs` with its defaults. "
        "A batch has 256 draws, or 16 for K = 8.",
        ("Scenario", "Objective", "Time a draw", "Faster", "Share, %"),
    )
    for name, scenario in _some(TIMED, plan):
        channels = plan.sample(scenario)
        channels = channels if channels.users <= 3 else channels[:16]
        for objective in ("sum_rate", "min_rate"):
            cells = []
            for kind in KINDS:
                pair = _shipped(kind, objective), solver(kind, objective=objective)
                ours, full = alternate([(m, channels) for m in pair], min(plan.rounds, 2))
                found, best = (
                    each.rates.amin(-1) if objective == "min_rate" else each.rates
                    for each in (ours, full)
                )
                lead, share = full.seconds / ours.seconds, _percent(found, best)
                cells.append((duration(ours.seconds), times(lead), share))
            findings.rows.append((name, objective, *map(" / ".join, zip(*cells, strict=True))))
    return findings


def learned_shares(plan: Plan) -> Findings:
    findings = Findings(
        "Share of the best rate",
        "Percent, as nr / r / d. The suite's cases are against their best known sum-rate. The rows "
        "after its worst are against `lbfgs`, on 16 draws at random angles.",
        ("Case", "Untrained", "First release", "Shipped"),
    )
    suite = []
    for name, case in plan.cases.items():
        channels, cells = case.channels[: plan.draws], []
        for kind in KINDS:
            networks = _networks(case.architecture(kind))
            cells.append([case.share(kind, rates(channels, each(channels))) for each in networks])
        suite.append(cells)
        findings.rows.append((name, *_triples(torch.tensor(cells))))
    findings.rows.append(("**mean**", *_triples(torch.tensor(suite).mean(0))))
    findings.rows.append(("**worst case**", *_triples(torch.tensor(suite).amin(0))))

    for name, scenario in _some(CORNERS, plan):
        channels, cells = scenario.sample(min(plan.draws, 16), seed=0), []
        for kind in KINDS:
            methods = solver(kind), *_networks(Architecture(kind))
            best, *found = (float(rates(channels, each(channels)).mean()) for each in methods)
            cells.append([value / best for value in found])
        findings.rows.append((name, *_triples(torch.tensor(cells))))
    return findings


def learned_unseen(plan: Plan) -> Findings:
    findings = Findings(
        "On estimated channels",
        "Percent of the sum-rate that `lbfgs` reaches on the true channels, as nr / r / d, on 64 "
        "draws of the default scenario with the errors of `perturb`.",
        ("Power", "NMSE", "`lbfgs`", "`solve_robust`", "Network, not told", "Network, told"),
    )
    for power in (20, 40)[: 1 if plan.quick else None]:
        truth = Scenario(power_dbm=power).sample(min(plan.draws, 64), seed=0)
        best = {kind: rates(truth, solver(kind)(truth)) for kind in KINDS}
        for nmse_db in (-20, -10, -5, 0)[: 1 if plan.quick else None]:
            estimate, cells = perturb(truth, nmse_db, seed=0), []
            for kind in KINDS:
                methods = (
                    solver(kind),
                    partial(solve_robust, architecture=Architecture(kind), nmse_db=nmse_db),
                    _shipped(kind),
                    _shipped(kind, nmse_db=nmse_db),
                )
                cells.append([_percent(rates(truth, m(estimate)), best[kind]) for m in methods])
            columns = map(" / ".join, zip(*cells, strict=True))
            findings.rows.append((f"{power} dBm", f"{nmse_db} dB", *columns))
    return findings


def _some(scenarios: dict[str, Any], plan: Plan) -> list[tuple[str, Any]]:
    return list(scenarios.items())[: 1 if plan.quick else None]


def _shipped(kind: str, objective: str = "sum_rate", nmse_db: float | None = None) -> Method:
    model = load_configurator(kind, objective=objective)
    return partial(torch.no_grad()(model.forward), nmse_db=nmse_db)


def _percent(found: torch.Tensor, best: torch.Tensor) -> str:
    return f"{100 * found.mean() / best.mean():.1f}"


def _networks(architecture: Architecture) -> list[Method]:
    kind, size = architecture.kind, architecture.group_size
    models = [load_configurator(name, group_size=size) for name in (f"{kind}_v1", kind)]
    return [torch.no_grad()(model.forward) for model in (Unrolled(architecture), *models)]


def _triples(shares: torch.Tensor) -> list[str]:
    """One cell for each column of [kinds, methods]."""
    return [" / ".join(f"{100 * share:.1f}" for share in column) for column in shares.T.tolist()]

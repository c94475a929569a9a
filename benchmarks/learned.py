"""The shipped configurators: their rates, their speed, and what training adds."""

from statistics import mean

import torch

from benchmarks.plan import Plan
from benchmarks.race import Race
from benchmarks.report import Findings, times
from benchmarks.timing import Method, alternate, duration, solver
from risnet import Architecture, Scenario, load_configurator, rates
from risnet.learning import Unrolled
from risnet.surface.architecture import KINDS

REFINE = 10
SPREAD = (60, 105, 150)
# Each is a scenario and a group size.
USUAL = {
    "default, M = 16": (Scenario(), None),
    "M = 32, direct links": (Scenario(32, direct_links=True), None),
    "no structural scattering": (Scenario(16, SPREAD, structural_scattering=False), None),
    "M = 32, 40 dBm": (Scenario(32, (30, 75, 120), power_dbm=40), None),
    "M = 64, random angles": (Scenario(64, None), None),
    "N = 2": (Scenario(16, SPREAD, antennas=2), None),
    "M = 32, groups of 4": (Scenario(32, SPREAD), 4),
    "K = 6, 30 dBm": (Scenario(16, None, users=6, power_dbm=30), None),
}
UNSEEN = {
    "M = 4": (Scenario(4, None, power_dbm=35), None),
    "M = 256": (Scenario(256, None), None),
    "M = 1024, 0 dBm": (Scenario(1024, None, power_dbm=0), None),
    "M = 64, groups of 16": (Scenario(64, None), 16),
    "K = 8": (Scenario(32, None, users=8, power_dbm=30), None),
    "K = 12": (Scenario(32, None, users=12, power_dbm=30), None),
    "N = 4": (Scenario(16, None, antennas=4), None),
    "K = 4, N = 2": (Scenario(16, None, antennas=2, users=4), None),
    "−20 dBm": (Scenario(16, None, power_dbm=-20), None),
    "80 dBm": (Scenario(16, None, power_dbm=80), None),
    "line of sight only": (Scenario(32, None, power_dbm=30, rician_factor=float("inf")), None),
}


def learned_shares(plan: Plan) -> Findings:
    found: dict[str, dict[tuple[str, str], float]] = {}
    for name, case in plan.cases.items():
        channels = case.channels[: plan.draws]
        for kind in KINDS:
            size = case.architecture(kind).group_size
            reference = solver(kind, size, method="bcd_pdd", **plan.cut_short)
            for label, method in (_networks(kind, size) | {"`bcd_pdd`": reference}).items():
                share = case.share(kind, rates(channels, method(channels)))
                found.setdefault(label, {})[name, kind] = share

    findings = Findings(
        "Share of best known", "Each cell is nr / r / d, in percent.", ("Case", *found)
    )
    for name in plan.cases:
        cells = (_triple([shares[name, kind] for kind in KINDS]) for shares in found.values())
        findings.rows.append((name, *cells))
    by_kind = {
        label: [mean(shares[name, kind] for name in plan.cases) for kind in KINDS]
        for label, shares in found.items()
    }
    findings.rows.append(("mean", *map(_triple, by_kind.values())))
    worst = (
        [min(shares[name, kind] for name in plan.cases) for kind in KINDS]
        for shares in found.values()
    )
    findings.rows.append(("worst case", *map(_triple, worst)))
    return findings


def learned_speed(plan: Plan) -> Findings:
    findings = Findings(
        "Against lbfgs",
        "Shares are of the sum-rate of `lbfgs` with its default settings. “Cut short” is its share "
        "when it gets just over the network's time. “To match” is the time that it needs for the "
        "network's rate, over the network's. Both take the better of 8 starts and the default.",
        ("Scenario", "Kind", "Time a draw", "Faster", "Share", "Cut short", "To match"),
    )
    for name, (scenario, size) in list(USUAL.items())[: 1 if plan.quick else None]:
        channels = plan.sample(scenario)
        for kind in KINDS:
            group_size = None if kind == "d" else size
            pair = _networks(kind, group_size)["Trained"], solver(kind, group_size)
            ours, full = alternate([(method, channels) for method in pair], plan.rounds)
            race = Race(*pair, channels, min(plan.rounds, 3))
            shares = ours.sum_rate / full.sum_rate, race.rate_in_same_time() / full.sum_rate
            figures = times(full.seconds / ours.seconds), *(f"{share:.1%}" for share in shares)
            needed = times(cost) if (cost := race.cost_of_same_rate()) else "never"
            findings.rows.append((name, kind, duration(ours.seconds), *figures, needed))
    return findings


def learned_unseen(plan: Plan) -> Findings:
    findings = Findings(
        "Outside the training mix",
        "Percent of the sum-rate of `lbfgs` on 64 draws at random angles, as nr / r / d. "
        "M is 16 or 32, and the power 20 to 35 dBm, unless the row says otherwise.",
        ("Scenario", *_networks("nr", None)),
    )
    for name, (scenario, size) in list(UNSEEN.items())[: 1 if plan.quick else None]:
        channels = plan.sample(scenario)[:64]
        shares: dict[str, list[float]] = {}
        for kind in KINDS:
            group_size = None if kind == "d" else size
            best = rates(channels, solver(kind, group_size)(channels)).mean()
            for label, method in _networks(kind, group_size).items():
                share = rates(channels, method(channels)).mean() / best
                shares.setdefault(label, []).append(float(share))
        findings.rows.append((name, *map(_triple, shares.values())))
    return findings


def _networks(kind: str, group_size: int | None) -> dict[str, Method]:
    models = {
        "Untrained": Unrolled(Architecture(kind, group_size)),
        "Trained": load_configurator(kind, group_size=group_size),
        f"`refine={REFINE}`": load_configurator(kind, group_size=group_size, refine=REFINE),
    }
    return {label: torch.no_grad()(model.forward) for label, model in models.items()}


def _triple(shares: list[float]) -> str:
    return " / ".join(f"{100 * share:.1f}" for share in shares)

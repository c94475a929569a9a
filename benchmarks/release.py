"""The default solver beside that of an earlier release, timed in turn on the same draws."""

from statistics import median
from typing import Any, NamedTuple

from benchmarks.plan import Plan
from benchmarks.released import COMMIT, NO_HISTORY, released
from benchmarks.report import Findings, times
from benchmarks.timing import duration


class Workload(NamedTuple):
    settings: dict[str, Any]  # Of a `LinkScenario` if they name a system, and else of a `Scenario`.
    kind: str
    group_size: int | None = None
    draws: int = 8
    batch: int = 256


def links(system: str, antennas: int, elements: int) -> dict[str, Any]:
    """Four users, with direct paths that are blocked by 20 dB."""
    sizes = {"system": system, "users": 4, "base_antennas": antennas, "elements": elements}
    return sizes | {"direct_links": True, "blockage_db": 20}


_LARGE = {"elements": 1024, "power_dbm": 0}
_UNEQUAL = {"elements": 64, "distance": (4, 25, 70), "power_dbm": 27}
WORKLOADS = {
    "Downlink, 48 antennas, M = 128, `nr`": Workload(links("downlink", 48, 128), "nr", draws=4),
    "Downlink, 48 antennas, M = 128, `r`": Workload(links("downlink", 48, 128), "r", draws=4),
    "Downlink, 48 antennas, M = 96, `d`": Workload(links("downlink", 48, 96), "d"),
    "Uplink, 96 antennas, M = 32, `d`": Workload(links("uplink", 96, 32), "d"),
    "Downlink, 4 antennas, M = 64, `nr`": Workload(links("downlink", 4, 64), "nr", draws=64),
    "Circulator, M = 1,024, `r` in groups of 4": Workload(_LARGE, "r", 4, draws=32),
    "Circulator, M = 1,024, `d`": Workload(_LARGE, "d", draws=32),
    "Circulator, M = 32, `nr`, one draw": Workload({"elements": 32}, "nr", draws=64, batch=1),
    "Circulator, M = 32, `nr`, 256 draws": Workload({"elements": 32}, "nr", draws=1024),
    "Circulator, users at 4 to 70 m, `r`": Workload(_UNEQUAL, "r", draws=128),
}


def against_release(plan: Plan) -> Findings:
    findings = Findings(
        "Against an earlier release",
        f"`solve` with its default settings, beside commit {COMMIT}, in CPU time.",
        ("Workload", "Then", "Now", "Time", "Rate"),
    )
    with released() as call:
        if call is None:
            return Findings(findings.title, NO_HISTORY)
        for name, workload in list(WORKLOADS.items())[-1 if plan.quick else 0 :]:
            rounds = min(plan.rounds, 3 if "system" in workload.settings else 7)
            runs = [(call(timed, *workload), timed(*workload)) for _ in range(rounds)]
            then, now = (
                f"{duration(median(seconds for seconds, _ in side))}, {side[0][1]:.3f}"
                for side in zip(*runs, strict=True)
            )
            ratio, (old, new) = median(new[0] / old[0] for old, new in runs), runs[0]
            findings.rows.append((name, then, now, times(ratio), f"{new[1] / old[1]:.2%}"))
    return findings


def timed(
    settings: dict[str, Any], kind: str, size: int | None, draws: int, batch: int
) -> tuple[float, float]:
    """Seconds per draw, and the mean sum-rate. It runs under either version."""
    import time

    import torch

    import risnet

    make = risnet.LinkScenario if "system" in settings else risnet.Scenario
    parts = make(**settings).sample(draws, seed=0).split(batch)
    architecture = risnet.Architecture(kind, size)
    risnet.solve(parts[0][:1], architecture, starts=8, iterations=8)
    start = time.process_time()
    solutions = [risnet.solve(part, architecture) for part in parts]
    seconds = time.process_time() - start
    rates = torch.cat([risnet.rates(*pair) for pair in zip(parts, solutions, strict=True)])
    return seconds / draws, float(rates.sum(-1).mean())

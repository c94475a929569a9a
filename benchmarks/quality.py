"""How near the best known rates each solver comes."""

from statistics import mean
from typing import Any, NamedTuple

import numpy as np

from benchmarks.plan import Plan
from benchmarks.report import Findings
from benchmarks.timing import duration, solver
from risnet.surface.sets.architecture import KINDS


class _Result(NamedTuple):
    """Of one case and kind."""

    share: float
    draws: list[float]  # The share of each.
    seconds: float


def shares(plan: Plan) -> Findings:
    results = _results(plan, "lbfgs", {})
    findings = Findings(
        "Share of best known",
        f"`lbfgs`, with each case's draws as the batch. {_summary(plan, results)}",
        ("Case", *KINDS, "First percentile", "Worst draw", "Time per draw"),
    )
    for name, kinds in results.items():
        seconds = mean(kind.seconds for kind in kinds)
        cells = (f"{kind.share:.2%}" for kind in kinds)
        findings.rows.append((name, *cells, *_lowest(kinds), duration(seconds)))
    return findings


def baselines(plan: Plan) -> Findings:
    findings = Findings(
        "Share of best known, from one start",
        "Over all cases and kinds.",
        ("Method", "Mean", "Worst case", "First percentile", "Worst draw", "Time per draw"),
    )
    for method, options in (("bcd_pdd", plan.cut_short), ("pgd", plan.cut_short), ("random", {})):
        found = [kind for kinds in _results(plan, method, options).values() for kind in kinds]
        share, _, seconds = zip(*found, strict=True)
        cells = (f"{mean(share):.1%}", f"{min(share):.1%}", *_lowest(found))
        findings.rows.append((f"`{method}`", *cells, duration(mean(seconds))))
    return findings


def _results(plan: Plan, method: str, options: dict[str, Any]) -> dict[str, list[_Result]]:
    results: dict[str, list[_Result]] = {name: [] for name in plan.cases}
    for name, case in plan.cases.items():
        for kind in KINDS:
            run = plan.measure(
                solver(kind, case.architecture(kind).group_size, method=method, **options),
                case.channels[: plan.draws],
                warm_up=method == "lbfgs",
                repeat=False,
            )
            draws = case.draw_shares(kind, run.rates).tolist()
            results[name].append(_Result(case.share(kind, run.rates), draws, run.seconds))
    return results


def _lowest(results: list[_Result]) -> tuple[str, str]:
    """The first percentile and the lowest of the single draws' shares."""
    draws = [share for result in results for share in result.draws]
    return f"{np.quantile(draws, 0.01):.1%}", f"{min(draws):.1%}"


def _summary(plan: Plan, results: dict[str, list[_Result]]) -> str:
    parts = {"All cases": list(results)}
    if hard := [name for name, case in plan.cases.items() if case.hard]:
        parts |= {"Easy": [name for name in results if name not in hard], "Hard": hard}
    sentences = []
    for label, names in parts.items():
        values = [kind.share for name in names for kind in results[name]]
        if values:
            percentile, _ = _lowest([kind for name in names for kind in results[name]])
            summary = f"mean {mean(values):.2%}, worst case {min(values):.2%}"
            sentences.append(f"{label}: {summary}, first percentile of the draws {percentile}.")
    return " ".join(sentences)

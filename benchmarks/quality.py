"""How near the best known rates each solver comes."""

from statistics import mean
from typing import Any, NamedTuple

from benchmarks.plan import Plan
from benchmarks.report import Findings
from benchmarks.timing import duration, solver
from risnet.surface.sets.architecture import KINDS


class _Result(NamedTuple):
    """Of one case and kind."""

    share: float
    worst_draw: float
    seconds: float


def shares(plan: Plan) -> Findings:
    results = _results(plan, "lbfgs", {})
    findings = Findings(
        "Share of best known",
        f"`lbfgs`, with each case's draws as the batch. {_summary(plan, results)}",
        ("Case", *KINDS, "Worst draw", "Time a draw"),
    )
    for name, kinds in results.items():
        worst, seconds = min(k.worst_draw for k in kinds), mean(k.seconds for k in kinds)
        cells = (f"{kind.share:.2%}" for kind in kinds)
        findings.rows.append((name, *cells, f"{worst:.1%}", duration(seconds)))
    return findings


def baselines(plan: Plan) -> Findings:
    findings = Findings(
        "Share of best known, from one start",
        "Over all cases and kinds.",
        ("Method", "Mean", "Worst case", "Worst draw", "Time a draw"),
    )
    for method, options in (("bcd_pdd", plan.cut_short), ("pgd", plan.cut_short), ("random", {})):
        found = [kind for kinds in _results(plan, method, options).values() for kind in kinds]
        share, worst, seconds = zip(*found, strict=True)
        cells = (f"{value:.1%}" for value in (mean(share), min(share), min(worst)))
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
            worst = float(case.draw_shares(kind, run.rates).min())
            results[name].append(_Result(case.share(kind, run.rates), worst, run.seconds))
    return results


def _summary(plan: Plan, results: dict[str, list[_Result]]) -> str:
    parts = {"All cases": list(results)}
    if hard := [name for name, case in plan.cases.items() if case.hard]:
        parts |= {"Easy": [name for name in results if name not in hard], "Hard": hard}
    sentences = []
    for label, names in parts.items():
        values = [kind.share for name in names for kind in results[name]]
        if values:
            sentences.append(f"{label}: mean {mean(values):.2%}, worst case {min(values):.2%}.")
    return " ".join(sentences)

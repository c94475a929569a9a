"""`lbfgs` beside pymanopt and the paper's own method, on the same draws."""

from collections.abc import Callable
from functools import partial

from benchmarks import kronecker, manopt, plots
from benchmarks.plan import Plan
from benchmarks.report import Findings, times
from benchmarks.timing import Method, alternate, in_parts, solver
from risnet import Architecture, Channels, Configuration, Scenario, solve


def pymanopt(plan: Plan) -> Findings:
    findings = Findings(
        "Against pymanopt",
        f"A batch has {plan.draws} draws. Rates are of the first {plan.peer_draws}, which the "
        "others solve one at a time. Leads are over pymanopt on the full matrix, and in brackets "
        "over pymanopt on risnet's reduced problem.",
        (
            *("M", "pymanopt", "pymanopt, reduced", "`lbfgs`, one draw", "`lbfgs`, a batch"),
            *("Lead, one draw", "Lead, a batch"),
        ),
    )
    for elements in (8,) if plan.quick else (24, 48, 96):
        channels = plan.sample(Scenario(elements=elements))
        few = channels[: plan.peer_draws]
        jobs: list[tuple[Method, Channels]] = [
            (solver(), channels),
            (manopt.solve, few),
            (in_parts(solver(), 1), few),
            (partial(manopt.solve, reduce=True), few),
        ]
        runs = alternate(jobs, min(plan.rounds, 3))
        batch, full, alone, reduced = (run.first(len(few)) for run in runs)
        leads = (
            f"{times(full.seconds / ours.seconds)} ({times(reduced.seconds / ours.seconds)})"
            for ours in (alone, batch)
        )
        findings.rows.append((elements, full, reduced, alone, batch, *leads))
    return findings


def paper(plan: Plan) -> Findings:
    channels = plan.sample(Scenario(elements=8 if plan.quick else 32, direct_links=True))
    case = channels[:16]

    # There is time for one draw only. The Kronecker system has the iterates of reduce=False,
    # which therefore shows the draw that takes the most typical number of cycles.
    unreduced = solve(case, Architecture("nr"), "bcd_pdd", reduce=False, **plan.cut_short)
    cycles = (unreduced.history.diff() > 0).sum(1).double()
    index = int((cycles - cycles.mean()).abs().argmin())
    typical = case[index]
    batch = Channels.cat([typical, channels[:index], channels[index + 1 :]])

    printed = partial(kronecker.solve, architecture=Architecture("nr"), **plan.cut_short)
    reference = partial(solver, method="bcd_pdd", **plan.cut_short)
    theirs = plan.measure(printed, typical, warm_up=False)
    results = {
        "Kronecker system": theirs,
        "`bcd_pdd`": plan.measure(reference(), typical),
        "`lbfgs`": plan.measure(solver(), typical),
        f"`lbfgs`, in a batch of {len(batch)}": plan.measure(solver(), batch).first(1),
    }
    return Findings(
        "Against the paper's method",
        "The Kronecker system is our own implementation of the paper's step, timed once, on one "
        f"draw at M = {channels.elements} with direct links. That draw takes {cycles[index]:.0f} "
        f"cycles of BCD, where the mean of {len(case)} draws is {cycles.mean():.1f}.",
        ("Method", "Time per draw, sum-rate", "Faster by"),
        [(name, run, times(theirs.seconds / run.seconds)) for name, run in results.items()],
    )


def tradeoff(plan: Plan) -> Findings:
    channels = plan.sample(Scenario(elements=8 if plan.quick else 32))
    few = channels[: plan.peer_draws]
    methods: dict[str, tuple[Callable[..., Configuration], Channels]] = {
        "lbfgs": (solver(), channels),
        "bcd_pdd": (solver(method="bcd_pdd"), channels),
        "pgd": (solver(method="pgd"), channels),
        "pymanopt": (manopt.solve, few),
        "pymanopt, reduced": (partial(manopt.solve, reduce=True), few),
    }
    limits = [{"iterations": count} for count in ((1, 2) if plan.quick else (3, 6, 12))]
    curves = {
        name: [
            plan.measure(partial(method, **limit), draws).first(len(few))
            for limit in [*limits, plan.cut_short]
        ]
        for name, (method, draws) in methods.items()
    }
    plots.rate_against_time(curves, plan.output)
    return Findings(
        "Rate against time",
        f"Time per draw and sum-rate at M = {channels.elements}, with the iterations limited. "
        f"Rates are of the first {len(few)} draws.",
        ("Method", *(f"{limit['iterations']} iterations" for limit in limits), "Default"),
        [(name, *curve) for name, curve in curves.items()],
    )

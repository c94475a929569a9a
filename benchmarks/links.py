"""`lbfgs` on downlinks and a MIMO link: beside pymanopt, and beside published rates."""

from functools import partial

from torch import Tensor

from benchmarks import manopt_downlink, plots, published, release, wmmse
from benchmarks.plan import Plan
from benchmarks.report import Findings, times
from benchmarks.timing import Measurement, Method, alternate, solver
from risnet import Links, LinkScenario, rates, solve


def downlink(plan: Plan) -> Findings:
    scenario = LinkScenario("downlink", elements=8 if plan.quick else 64, users=4)
    links = scenario.sample(plan.draws, seed=0)
    few = links[: max(1, plan.peer_draws // 2)]
    jobs: dict[str, tuple[Method, Links]] = {
        "`lbfgs`": (solver(), links),
        "pymanopt": (manopt_downlink.solve, few),
        "pymanopt, reduced": (partial(manopt_downlink.solve, reduce=True), few),
    }
    runs = [run.first(len(few)) for run in alternate(list(jobs.values()), min(plan.rounds, 3))]
    ours = runs[0]
    return Findings(
        "A downlink against pymanopt",
        f"`scenario=downlink` at M = {links.elements}: four users and four antennas. Time per draw "
        f"and sum-rate, on the first {len(few)} of {len(links)} draws.",
        ("Method", "Time per draw, sum-rate", "Lead of `lbfgs`"),
        [(n, run, times(run.seconds / ours.seconds)) for n, run in zip(jobs, runs, strict=True)],
    )


def antennas(plan: Plan) -> Findings:
    counts, elements = ((2, 4), 8) if plan.quick else ((4, 16, 48, 128), 96)
    methods = {"lbfgs, d": solver("d"), "WMMSE, d": wmmse.solve, "lbfgs, nr": solver("nr")}
    curves: dict[str, dict[int, Measurement]] = {
        name: {} for name in (*methods, "lbfgs, d, uplink")
    }
    for count in counts:
        down, up = (
            LinkScenario(**release.links(system, count, elements)).sample(
                min(plan.draws, 16), seed=0
            )
            for system in ("downlink", "uplink")
        )
        jobs = [*((method, down) for method in methods.values()), (solver("d"), up)]
        for curve, run in zip(curves.values(), alternate(jobs, min(plan.rounds, 3)), strict=True):
            curve[count] = run
    plots.time_against_antennas(curves, plan.output)
    return Findings(
        "Time against the base station's antennas",
        f"Four users at M = {elements}, with direct paths blocked by 20 dB, in a batch of "
        f"{len(down)}.",
        ("Method", *(f"{count} antennas" for count in counts)),
        [(name, *curve.values()) for name, curve in curves.items()],
    )


def yahya(plan: Plan) -> Findings:
    title, folder = "Yahya et al.'s downlink", plan.data / "downlink"
    if not (folder / published.YAHYA_FILE).is_file():
        source = "github.com/hmjasmi/bdris-mrt-null"
        return Findings(title, f"skipped: put {published.YAHYA_FILE} from {source} in {folder}")
    findings = Findings(
        title,
        "Mean sum-rate of `lbfgs` on their 100 draws, with their joint optimisation's in brackets.",
        ("M", "Diagonal", "Groups of 2", "Fully connected"),
    )
    for elements in published.YAHYA_ELEMENTS[: 1 if plan.quick else None]:
        points = [published.yahya(folder, elements, size) for size in published.YAHYA_GROUPS]
        pairs = [(float(_sum_rates(point).mean()), point.sum_rate) for point in points]
        findings.rows.append((elements, *(f"{ours:.3f} ({theirs:.3f})" for ours, theirs in pairs)))
    return findings


def zhao(plan: Plan) -> Findings:
    findings = Findings(
        "Zhao et al.'s MIMO link",
        f"Mean sum-rate of `lbfgs` on {plan.draws} new draws of their 4×4 link at M = 128. The "
        "error is half the 95% interval of the difference from their mean of 100 draws.",
        ("Group size", "`lbfgs`", "Published", "Sampling error"),
    )
    for size in published.ZHAO_RATES:
        point = published.zhao(size, plan.draws)
        found = _sum_rates(point)
        mean, error = float(found.mean()), published.sampling_error(found)
        findings.rows.append((size, f"{mean:.2f}", f"{point.sum_rate:.2f}", f"{error:.2f}"))
    return findings


def _sum_rates(point: published.Published) -> Tensor:
    return rates(point.links, solve(point.links, point.architecture)).sum(-1)

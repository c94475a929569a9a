"""Discrete phases and mutual coupling: against every setting, known values, and ideal hardware."""

import itertools
import math
from functools import partial

import torch
from torch import Tensor

from benchmarks.plan import Plan
from benchmarks.report import Findings, times
from benchmarks.timing import Method, alternate, duration
from risnet import (
    Architecture,
    Channels,
    Circuit,
    Links,
    LinkScenario,
    Scenario,
    gains,
    load_configurator,
    rate_bound,
    rates,
    solve,
)
from risnet.experiments.designs import configure_ideally
from risnet.surface.sets.base import SurfaceSet

BITS = (1, 2, 3)


def _on(surfaces: SurfaceSet) -> Method:
    return partial(solve, architecture=surfaces)


def _best_of_all(system: Channels | Links, bits: int, power_control: bool) -> Tensor:
    """The best mean rate over every setting, [B], with the antennas solved for each."""
    links = system.links()
    levels = torch.tensor(list(itertools.product(range(2**bits), repeat=links.elements)))
    entries = (2j * math.pi * levels.double() / 2**bits).exp() - int(links.structural_scattering)
    best = []
    for draw in links.split(1):
        paths = torch.einsum("ram,nm,tmb->nrtab", draw.from_surface[0], entries, draw.to_surface[0])
        fixed = Links(
            0 * draw.to_surface[:, :, :1].expand(len(paths), -1, -1, -1),
            0 * draw.from_surface[..., :1].expand(len(paths), -1, -1, -1),
            *(draw.direct + paths, draw.power[0], draw.noise[0], draw.streams),
        )
        effort = {"starts": 16} if power_control else {"starts": 8, "iterations": 0}
        answer = solve(fixed, Architecture("d"), power_control=power_control, **effort)
        best.append(rates(fixed, answer).mean(1).max())
    return torch.stack(best)


def bits_optimum(plan: Plan) -> Findings:
    found = Findings(
        "Discrete phases against every setting",
        f"{(draws := 2 if plan.quick else 40)} draws at random angles. With power control, `lbfgs` "
        "sets the antennas for each setting, and a draw within 0.1% counts as optimal.",
        ("System", "M", "Bits", "Power control", "Draws at the optimum", "Mean share"),
    )
    circulator = partial(Scenario, angles=None)
    rayleigh = partial(LinkScenario, power_dbm=35, rician_factor=0)
    rows = [
        ("Circulator, 20 dBm", circulator(10), 1, False),
        ("Circulator, 45 dBm", circulator(10, power_dbm=45), 1, False),
        ("Circulator, 45 dBm", circulator(5, power_dbm=45), 2, False),
        ("Circulator, 45 dBm", circulator(3, power_dbm=45), 3, False),
        ("Circulator, 45 dBm", circulator(9, power_dbm=45), 1, True),
        ("Circulator, 45 dBm, N = 2", circulator(8, antennas=2, power_dbm=45), 1, True),
        ("Downlink, 3 users", rayleigh("downlink", elements=8, users=3), 1, True),
        ("Uplink, 3 users", rayleigh("uplink", elements=8, users=3), 1, True),
        ("MIMO, 2×2", rayleigh("mimo", elements=4, antennas=2), 2, True),
    ]
    for name, scenario, bits, control in rows[:: 4 if plan.quick else 1]:
        system = scenario.sample(draws, seed=0)
        answer = solve(system, Architecture("d", bits=bits), power_control=control)
        shares = (rates(system, answer).mean(1) / _best_of_all(system, bits, control)).clamp(max=1)
        optimal = (shares > 1 - (1e-3 if control else 1e-6)).double().mean().item()
        row = name, system.elements, bits, "yes" if control else "no"
        found.rows.append((*row, f"{optimal:.1%}", f"{shares.mean():.2%}"))
    return found


def bits_loss(plan: Plan) -> Findings:
    elements = 64 if plan.quick else 4096
    found = Findings(
        "What bits cost",
        f"The power of one Rayleigh link at M = {elements}, over that with continuous phases; and "
        "the circulator's rate on the first 8 draws of a case, over the best known for `r`.",
        ("Measure", *(f"{bits}-bit" for bits in BITS)),
    )
    links = LinkScenario(elements=elements, users=1, rician_factor=0).sample(8, seed=0)
    power, *kept = (
        gains(links, solve(links, Architecture("d", bits=bits))).abs().square()
        for bits in (None, *BITS)
    )
    losses = [10 * (each / power).mean().log10().item() for each in kept]
    theory = [20 * math.log10(math.sin(math.pi / 2**b) / (math.pi / 2**b)) for b in BITS]
    for name, values in (("One link", losses), ("(sin x / x)², x = π/2ᵇ", theory)):
        found.rows.append((name, *(f"{value:.2f} dB" for value in values)))
    for name, case in plan.two_cases.items():
        answers = (solve(case.channels[:8], Architecture("d", bits=bits)) for bits in BITS)
        shares = [case.share("r", rates(case.channels[:8], answer)) for answer in answers]
        found.rows.append((f"`{name}`", *(f"{share:.4f}" for share in shares)))
    return found


def bits_speed(plan: Plan) -> Findings:
    elements = 8 if plan.quick else 64
    found = Findings(
        "The time of discrete phases",
        f"M = {elements}. “Rounded” is the continuous answer’s sum-rate at the nearest levels.",
        ("Scenario", "Bits", "Time per draw, sum-rate", "Cost", "Rounded"),
    )
    for name, scenario in (
        ("The paper's", Scenario(elements)),
        ("Random angles, 35 dBm", Scenario(elements, None, power_dbm=35)),
    ):
        channels = plan.sample(scenario)[:64]
        sets = [Architecture("d", bits=bits) for bits in (None, *BITS)]
        timed = alternate([(_on(each), channels) for each in sets], min(plan.rounds, 3))
        for surfaces, result in zip(sets, timed, strict=True):
            rounded = rates(channels, configure_ideally(channels, surfaces)).sum(1).mean()
            cost = times(result.seconds / timed[0].seconds)
            found.rows.append((name, surfaces.bits or "", result, cost, f"{rounded:.3f}"))
    return found


def coupling_speed(plan: Plan) -> Findings:
    elements = 8 if plan.quick else 64
    channels = plan.sample(Scenario(elements, spacing=0.25, coupling="dipole"))
    found = Findings(
        "The time of mutual coupling",
        f"M = {elements} half-wave dipoles, λ/4 apart; and the same channels without coupling.",
        ("Surface", "Without", "Time per draw, sum-rate", "Cost"),
    )
    few = channels[:8]
    for name, method, draws in (
        ("`nr`", _on(Architecture("nr")), channels),
        ("`r`", _on(Architecture("r")), channels),
        ("`nr`, learned", torch.no_grad()(load_configurator("nr")), channels),
        ("stem of width 5", _on(Circuit("stem", 5)), channels),
        ("`r`, groups of 4", _on(Architecture("r", 4)), few),
        ("`d`", _on(Architecture("d")), few),
        ("`d`, 2 bits", _on(Architecture("d", bits=2)), few),
        ("tree", _on(Circuit("band")), few[:2]),
    ):
        jobs = [(method, draws.replace(coupling=None)), (method, draws)]
        plain, coupled = alternate(jobs, min(plan.rounds, 3) if draws is channels else 1)
        found.rows.append(
            (name, duration(plain.seconds), coupled, times(coupled.seconds / plain.seconds))
        )
    return found


def coupled_link(plan: Plan) -> Findings:
    found = Findings(
        "One coupled link against its closed form",
        "The lowest share of the best received power, over the draws. Elements are λ/4 apart.",
        ("Array", "`nr`", "`r`", "band tree", "stem tree"),
    )
    sets = (Architecture("nr"), Architecture("r"), Circuit("band"), Circuit("stem"))
    elements = 8 if plan.quick else 64
    for model, rows in (("isotropic", 1), ("dipole", 1), ("dipole", 4)):
        array = {"spacing": 0.25, "rows": rows, "coupling": model, "dipole_length": 0.25}
        scenario = LinkScenario(
            elements=elements, users=1, direct_links=True, structural_scattering=True, **array
        )
        links = scenario.sample(plan.peer_draws, seed=0)
        best = 2 ** rate_bound(links) - 1
        row = [((2 ** rates(links, solve(links, each)) - 1) / best).min().item() for each in sets]
        found.rows.append((f"{model}, {rows} × {elements // rows}", *(f"{x:.3%}" for x in row)))
    return found

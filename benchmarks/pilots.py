"""Estimate from a few frames of pilots, then solve."""

import time
from pathlib import Path
from typing import Any

import torch
from hydra.utils import instantiate
from omegaconf import OmegaConf
from torch import Tensor

from benchmarks.plan import Plan
from benchmarks.report import Findings
from risnet import Architecture, LinkScenario, Scenario, estimate_channels, rates, solve
from risnet.system.base import System

SCENARIOS = Path(__file__).resolve().parents[1] / "conf" / "scenario"
# Jiang, Cheng and Yu (arXiv:2009.14404): the sum-rate on their LMMSE estimate, by frames.
PUBLISHED = {1: 2.844, 2: 3.006, 3: 3.079, 5: 3.361, 10: 3.698, 20: 4.177, 40: 4.596}
PATTERN_SETS = 8  # With few frames, one set of random patterns is luckier than another.


def sum_rates(truth: System, known: System, surface: Architecture) -> Tensor:
    return rates(truth, solve(known, surface)).sum(-1)


def pilots_circulator(plan: Plan) -> Findings:
    counts = (24,) if plan.quick else (8, 16, 24, 32, 64)
    findings = Findings(
        "The circulator",
        "The sum-rate of `lbfgs` on the estimate, as a share of that on the truth, at M = 32 and "
        "40 dBm. A prior of one draw has no mean and no correlation.",
        ("Surface", "Draws in the prior", *(f"{frames} frames" for frames in counts)),
    )
    place = Scenario(elements=4 if plan.quick else 32, power_dbm=40)
    truth, prior = place.sample(2 if plan.quick else 64, seed=0), place.sample(4096, seed=1)
    for surface in map(Architecture, ("nr", "r", "d")):
        best = sum_rates(truth, truth, surface).mean()
        for others in (prior, prior[:1]):
            estimates = (
                estimate_channels(truth, surface, frames=frames, prior=others, seed=0)
                for frames in counts
            )
            shares = (sum_rates(truth, known, surface).mean() / best for known in estimates)
            findings.rows.append((f"`{surface.kind}`", len(others), *(f"{s:.3f}" for s in shares)))
    return findings


def pilots_jiang(plan: Plan) -> Findings:
    findings = Findings(
        "Jiang, Cheng and Yu's downlink",
        f"Sum-rates with 95% intervals, over {PATTERN_SETS} sets of random patterns. The users "
        "send their pilots at 15 dBm, over −100 dBm of noise. The time is the fit's CPU time.",
        ("Pilots", "Draws", "Published LMMSE", "Ours", "Time a draw"),
    )
    config: Any = OmegaConf.merge(
        *(OmegaConf.load(SCENARIOS / f"{n}.yaml") for n in ("site", "jiang"))
    )
    del config.defaults
    place, surface = instantiate(config, _convert_="all"), Architecture("d")
    prior = place.sample(64 if plan.quick else 4096, seed=1000)
    options = {"prior": prior, "pilot_power": 10**-1.5, "pilot_noise": 1e-13}
    for frames, published in list(PUBLISHED.items())[: 1 if plan.quick else None]:
        draws, found, seconds = 1 if plan.quick else max(32, 1024 // frames**2), [], 0.0
        for seed in range(2 if plan.quick else PATTERN_SETS):
            truth, start = place.sample(draws, seed=seed), time.process_time()
            known = estimate_channels(truth, surface, frames=frames, seed=seed, **options)
            seconds += time.process_time() - start
            found.append(sum_rates(truth, known, surface).mean())
        means, total = torch.stack(found), draws * PATTERN_SETS
        interval = 2.365 * means.std() / PATTERN_SETS**0.5  # Student's t, for 8 sets.
        ours, each = f"{means.mean():.3f} ± {interval:.3f}", f"{1e3 * seconds / total:.0f} ms"
        findings.rows.append((3 * frames, total, published, ours, each))
    return findings


def pilots_exact(plan: Plan) -> Findings:
    findings = Findings(
        "Noise-free looks",
        "The fewest frames, in steps of 4, from which a solution's rates on the estimate are "
        "within 1e-6 of those on the truth in all 16 draws, at M = 32.",
        ("System", "`nr`", "`r`", "`d`"),
    )
    elements = 2 if plan.quick else 32
    places: dict[str, Scenario | LinkScenario] = {
        "Circulator": Scenario(elements),
        "Downlink": LinkScenario(elements=elements),
    }
    for name, place in places.items():
        truth, prior = place.sample(1 if plan.quick else 16, seed=0), place.sample(4096, seed=1)
        counts = (_exact_from(truth, prior, Architecture(kind)) for kind in ("nr", "r", "d"))
        findings.rows.append((name, *counts))
    return findings


def _exact_from(truth: System, prior: System, surface: Architecture) -> int:
    solution = solve(truth, surface)
    for frames in range(truth.elements + 4, 0, -4):
        known = estimate_channels(truth, surface, frames=frames, prior=prior, noisy=False, seed=0)
        if (rates(known, solution) - rates(truth, solution)).abs().max() > 1e-6:
            if frames > truth.elements:
                raise RuntimeError(f"{frames} noise-free frames do not give {truth} on {surface}")
            return frames + 4
    return 4

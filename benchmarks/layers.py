"""`RIS` and `ScatteringHead` beside torch's own orthogonal layer and `solve`."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import torch

from benchmarks.fresh import peak_bytes
from benchmarks.plan import Plan
from benchmarks.report import Findings, times
from benchmarks.timing import duration
from risnet import (
    RIS,
    Architecture,
    Channels,
    Configuration,
    ScatteringHead,
    Scenario,
    rates,
    solve,
)

Timer = Callable[[], float]


def seconds(layer: str, elements: int, kind: str, options: dict[str, Any], budget: float) -> float:
    """The median CPU time of a forward and backward pass."""
    inputs = torch.randn(8, elements, dtype=torch.complex64)
    if layer == "torch":
        linear = torch.nn.Linear(elements, elements, bias=False, dtype=torch.complex64)
        module = torch.nn.utils.parametrizations.orthogonal(linear, orthogonal_map="cayley")
    elif layer == "head":
        module = ScatteringHead(128, elements, Architecture(kind), **options)
        inputs = torch.randn(256, 128)
    else:
        module = RIS(elements, Architecture(kind), **options)
        for parameter in module.parameters():  # A turn of about a radian: zero is quicker.
            torch.nn.init.normal_(parameter, std=parameter.shape[-1] ** -0.5)
    passes: list[float] = []
    gradient = None
    while not passes or sum(passes) < budget:
        module.zero_grad()
        start = time.process_time()
        outputs = module(inputs)
        gradient = torch.ones_like(outputs) if gradient is None else gradient
        outputs.backward(gradient)
        passes.append(time.process_time() - start)
    return statistics.median(passes)


def layer_speed(plan: Plan) -> Findings:
    findings = Findings(
        "The layers' speed",
        "One forward and backward pass in single precision: `RIS` on 8 waves, and a head from 256 "
        "rows of 128 features to dense matrices. “torch” is its complex `orthogonal` with Cayley.",
        ("Layer", "M", "`nr`", "`r`", "torch", "Faster by, `nr`"),
    )
    for name, layer, size, options in (
        ("Dense, Cayley", "ris", 16, {"retraction": "cayley"}),
        ("Dense, Cayley", "ris", 256, {"retraction": "cayley"}),
        ("Dense, exponential", "ris", 256, {}),
        ("`rank=6`", "ris", 1024, {"rank": 6}),
        ("A head with `rank=6`", "head", 64, {"rank": 6}),
    ):
        size = 8 if plan.quick else size
        timers = [_timer(plan, layer, size, kind, options) for kind in ("nr", "r")]
        rivals = [_timer(plan, "torch", size, "nr", {})] * (layer == "ris")
        found = _in_turn(plan, *timers, *rivals)
        lead = [times(found[-1] / found[0])] if rivals else ["", ""]
        findings.rows.append((name, f"{size:,}", *map(duration, found), *lead))
    return findings


def layer_scaling(plan: Plan) -> Findings:
    sizes = (16, 256) if plan.quick else (1024, 16384)
    findings = Findings(
        "The low-rank layer at scale",
        "`rank=6`, forward and backward on 8 waves. Memory is the peak of the whole process.",
        ("Kind", *(f"M = {size:,}" for size in sizes), "Ratio", "Memory"),
    )
    for kind in ("nr", "r"):
        small, large = _in_turn(plan, *(_timer(plan, "ris", n, kind, {"rank": 6}) for n in sizes))
        command = [sys.executable, "-m", "benchmarks.layers", str(sizes[1]), kind]
        peak = int(subprocess.check_output(command, cwd=Path(__file__).parents[1])) / 1e9
        row = duration(small), duration(large), times(large / small), f"{peak:.2f} GB"
        findings.rows.append((kind, *row))
    return findings


def layer_rates(plan: Plan) -> Findings:
    draws, steps = (2, 2) if plan.quick else (16, 1000)
    findings = Findings(
        "Adam on the low-rank layer",
        f"`rank=6`, by {steps} steps whose size falls from 0.05 on a cosine, on {draws} draws of "
        "the default scenario. Shares are of `solve`'s mean sum-rate at full power.",
        ("M", "Kind", "`solve`", "One start", "Its worst draw", "The better of two starts"),
    )
    for elements in (8,) if plan.quick else (32, 1024):
        channels = Scenario(elements=elements).sample(draws, seed=0)
        twice = Channels.cat([channels, channels])
        for kind in ("nr", "r"):
            solved = rates(channels, solve(channels, Architecture(kind), power_control=False)).sum(
                1
            )
            found = rates(twice, _trained(twice, Architecture(kind), steps)).sum(1).view(2, draws)
            share = found.mean() / solved.mean()
            parts = share, (found / solved).min(), found.amax(0).mean() / solved.mean()
            percents = (f"{part:.2%}" for part in parts)
            findings.rows.append((elements, kind, f"{solved.mean():.3f}", *percents))
    return findings


def _trained(channels: Channels, architecture: Architecture, steps: int) -> Configuration:
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(0)
        surface = RIS(channels.elements, architecture, rank=6, batch_shape=len(channels))
    precoders = channels.power.sqrt().unsqueeze(-1)
    beams = precoders, torch.ones_like(precoders)
    optimizer = torch.optim.Adam(surface.parameters(), lr=0.05, betas=(0.9, 0.99))
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimizer, steps)
    for _ in range(steps):
        optimizer.zero_grad()
        (-rates(channels, Configuration(surface.compact, *beams)).sum()).backward()
        optimizer.step()
        schedule.step()
    return Configuration(surface.compact, *beams).detach()


def _timer(plan: Plan, *job: Any) -> Timer:
    return partial(seconds, *job, 0 if plan.quick else 0.06)


def _in_turn(plan: Plan, *timers: Timer) -> list[float]:
    """The first's median time, times each one's median ratio to the first in a round."""
    rounds = [[timer() for timer in timers] for _ in range(min(plan.rounds, 3))]
    unit = statistics.median(run[0] for run in rounds)
    return [unit * statistics.median(run[n] / run[0] for run in rounds) for n in range(len(timers))]


if __name__ == "__main__":
    seconds("ris", int(sys.argv[1]), sys.argv[2], {"rank": 6}, 0)
    print(peak_bytes())

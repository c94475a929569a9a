"""Search long for better rates on the suite, and raise the table's entries that they beat."""

import argparse
import time
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import torch
from torch import Tensor

from benchmarks import suite
from benchmarks.cases import Case
from risnet import Architecture, Channels, Configuration, rates, solve
from risnet.errors import InputError
from risnet.surface.sets.architecture import KINDS

STARTS = 256
PATTERNS = 16
_FEASIBLE = 1e-9
_DIGITS = 6


def renew(name: str, entry: suite.Entry | None, starts: int = STARTS) -> suite.Entry:
    """`entry` with one more seed pooled in. No rate in it falls."""
    case, seeds = suite.make_case(name, entry), entry["seeds"] if entry else []
    seed = max(seeds, default=0) + 1
    renewed = {"fingerprint": suite.fingerprint(case), "seeds": [*seeds, seed]}
    narrower: list[Configuration] = []
    for kind in ("d", "r", "nr"):  # Each kind's answers are feasible for the next.
        found, answer = _best(case, kind, seed, starts, narrower)
        narrower = [answer]
        best = torch.maximum(found.round(decimals=_DIGITS), case.best[kind])
        renewed[kind] = best.tolist()
    return renewed


def _best(
    case: Case, kind: str, seed: int, starts: int, narrower: list[Configuration]
) -> tuple[Tensor, Configuration]:
    """The best mean rate per link of each draw [B], and the configuration that has it."""
    channels, architecture = case.channels, case.architecture(kind)
    candidates = [*narrower, *_candidates(channels, architecture, seed, starts)]
    _, answer = _polished_best(channels, architecture, Configuration.cat(candidates), 300, 1e-5)
    return _polished_best(channels, architecture, answer, 3000, 1e-8)


def _candidates(
    channels: Channels, architecture: Architecture, seed: int, starts: int
) -> Iterator[Configuration]:
    run = partial(solve, channels, architecture)
    yield run()  # What `shares` measures is a known rate too.
    yield run(seed=seed, starts=starts)
    yield run("pgd", seed, iterations=30)
    yield run("bcd_pdd", seed, iterations=2)

    # Optima differ most in who transmits, so try powers that owe nothing to the solver's choice.
    copies = Channels.cat([channels] * PATTERNS)
    uniform = partial(torch.rand, copies.power.shape, generator=torch.Generator().manual_seed(seed))
    lowered = copies.replace(power=copies.power * 1e-4 ** (uniform() * (uniform() < 0.5)))
    held = solve(lowered, architecture, seed=seed, power_control=False, starts=8, iterations=100)
    yield _polished_best(channels, architecture, held, 60, 1e-3)[1]


def _polished_best(
    channels: Channels,
    architecture: Architecture,
    candidates: Configuration,
    iterations: int,
    tolerance: float,
) -> tuple[Tensor, Configuration]:
    """Go on from C candidates for each draw, [C B], and keep the best that is feasible."""
    draws = len(channels)
    copies = Channels.cat([channels] * (len(candidates) // draws))
    effort = {"starts": 0, "iterations": iterations, "tolerance": tolerance}
    ascended = solve(copies, architecture, initial=candidates, **effort)
    spent = ascended.precoders.abs().square().sum(-1) / copies.power
    feasible = (ascended.constraint_error(architecture) < _FEASIBLE) & (spent < 1 + _FEASIBLE).all(
        1
    )
    values, which = rates(copies, ascended).mean(1).where(feasible, 0).view(-1, draws).max(0)
    return values, ascended[which * draws + torch.arange(draws)]


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.renew", description=__doc__)
    add = parser.add_argument
    add("cases", nargs="*", help=f"any of {', '.join(suite.RECIPES)}; by default all")
    add("--seeds", type=int, default=1, help="how many new seeds to pool")
    add("--starts", type=int, default=STARTS, help="of the long run of lbfgs")
    add("--table", type=Path, default=suite.TABLE, help="the file to renew")
    given = parser.parse_args(arguments)
    if unknown := [name for name in given.cases if name not in suite.RECIPES]:
        parser.error(f"unknown case {unknown[0]!r}; choose from {', '.join(suite.RECIPES)}")
    try:
        entries = suite.read_table(given.table)
        for name in list(given.cases or suite.RECIPES) * given.seeds:
            start, old = time.perf_counter(), entries.get(name)
            entries[name] = new = renew(name, old, given.starts)
            suite.write_table(given.table, entries)
            rises = (f"{k} {sum(new[k]) / sum(old[k]) - 1:+.3%}" if old else k for k in KINDS)
            print(f"{name}: {', '.join(rises)} ({time.perf_counter() - start:.0f} s)", flush=True)
    except InputError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()

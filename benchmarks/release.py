"""The default solver beside that of the first release, timed in turn on the same channels."""

from collections.abc import Callable
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from benchmarks.plan import Plan
from benchmarks.released import COMMIT, NO_HISTORY, released
from benchmarks.report import Findings, times
from benchmarks.timing import duration
from risnet import Channels, Scenario


def against_release(plan: Plan) -> Findings:
    findings = Findings(
        "Against the first release",
        f"`solve` with its default settings, beside commit {COMMIT}.",
        ("Channels", "Surface", "Then", "Now", "Time"),
    )
    usual, large = plan.sample(Scenario()), Scenario(16 if plan.quick else 1024)
    uneven = plan.sample(Scenario(64, distance=(4, 25, 70), power_dbm=27))[:32]
    rows = [("default, in a batch", usual, kind, None, len(usual)) for kind in ("nr", "r", "d")]
    rows += [("default, one at a time", usual[:16], kind, None, 1) for kind in ("nr", "r", "d")]
    rows += [("at 4, 25 and 70 m", uneven, kind, None, 32) for kind in ("nr", "r", "d")]
    for kind, size in (("d", None), ("nr", 4), ("r", 4)):
        rows.append(("M = 1024", large.sample(min(8, plan.draws), seed=0), kind, size, 8))
    with released() as call:
        if call is None:
            return Findings(findings.title, NO_HISTORY)
        for name, channels, kind, size, batch in rows[: 1 if plan.quick else None]:
            surface = f"`{kind}`" + (f", groups of {size}" if size else "")
            findings.rows.append(
                (name, surface, *compare(call, channels, kind, size, batch, plan.rounds))
            )
    return findings


def compare(
    call: Callable[..., Any],
    channels: Channels,
    kind: str,
    size: int | None,
    batch: int,
    rounds: int,
) -> tuple[str, str, str]:
    """The release's time and sum-rate, today's, and the median ratio of the times."""
    with TemporaryDirectory() as folder:
        names = ("ris", "direct", "power", "noise", "structural_scattering")
        np.savez(f"{folder}/c.npz", **{name: np.asarray(getattr(channels, name)) for name in names})
        arguments = (f"{folder}/c.npz", kind, size, batch)
        runs = [(call(_timed, *arguments), _timed(*arguments)) for _ in range(rounds)]
    then, now = (
        f"{duration(median(seconds for seconds, _ in side))}, {side[0][1]:.3f}"
        for side in zip(*runs, strict=True)
    )
    return then, now, times(median(new[0] / old[0] for old, new in runs))


def _timed(path: str, kind: str, size: int | None, batch: int) -> tuple[float, float]:
    """Seconds a draw, and the mean sum-rate. It runs under either version."""
    import time

    import numpy as np

    import risnet

    with np.load(path) as arrays:
        parts = risnet.Channels(**arrays).split(batch)
    architecture = risnet.Architecture(kind, size)
    risnet.solve(parts[0][:1], architecture)
    start = time.perf_counter()
    solutions = [risnet.solve(part, architecture) for part in parts]
    seconds = time.perf_counter() - start
    rates = np.concatenate([risnet.rates(*pair) for pair in zip(parts, solutions, strict=True)])
    return seconds / len(rates), float(rates.sum(-1).mean())

"""How long a first call compiles, here and in the last release."""

import json
import subprocess
import sys
from inspect import getsource
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.plan import Plan
from benchmarks.released import COMMIT, NO_HISTORY, released
from benchmarks.report import Findings
from benchmarks.timing import duration

CALLS = {
    "`solve`": "solve(channels, Architecture('nr'))",
    "Then with bits": "solve(channels, Architecture('d', bits=2))",
    "Then a circuit": "solve(channels, Circuit('band', width=1))",
    "Then the network `nr`": "load_configurator('nr')(channels)",
    "Then the network `d`": "load_configurator('d')(channels)",
    "Then a network on a downlink": "load_configurator('nr')(LinkScenario().sample(1, seed=0))",
}


def cpu_seconds(calls: list[str], cache: str) -> list[float]:
    """Of each call in turn, with kernels kept in `cache`. It is sent as source to a new process."""
    import os
    import time

    os.environ["NUMBA_CACHE_DIR"] = cache
    import torch

    import risnet

    scope = {name: getattr(risnet, name) for name in risnet.__all__ if name in "".join(calls)}
    scope["channels"], seconds = risnet.Scenario().sample(1, seed=0), []
    for call in calls:
        start = time.process_time()
        with torch.no_grad():
            eval(call, scope)
        seconds.append(time.process_time() - start)
    return seconds


def first_call(plan: Plan) -> Findings:
    findings = Findings(
        "The first call",
        "CPU time for one draw at M = 16, one call after another in a new process. The first run "
        "compiles, and later runs load the kernels from disk.",
        ("Call", "First run", "Later runs", f"First run of {COMMIT}", "Ratio"),
    )
    names, calls = zip(*list(CALLS.items())[: 1 if plan.quick else None], strict=True)
    with TemporaryDirectory() as cache:
        cold, warm = (_in_a_new_process(list(calls), cache) for _ in range(2))
    before = None
    if not plan.quick:
        with released() as call, TemporaryDirectory() as cache:
            before = call and call(cpu_seconds, calls, cache)
    for row, name in enumerate(names):
        old = ("" if plan.quick else NO_HISTORY, "")
        if before:
            old = duration(before[row]), f"{cold[row] / before[row]:.2f}"
        findings.rows.append((name, duration(cold[row]), duration(warm[row]), *old))
    return findings


def _in_a_new_process(calls: list[str], cache: str) -> list[float]:
    start = "import torch; torch.set_num_threads(1)"
    program = f"{getsource(cpu_seconds)}\n{start}\nprint(cpu_seconds({calls}, {cache!r}))"
    root = Path(__file__).parents[1]
    return json.loads(subprocess.check_output([sys.executable, "-c", program], cwd=root))

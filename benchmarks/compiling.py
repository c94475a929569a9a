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


def _chosen(plan: Plan) -> tuple[list[str], list[str]]:
    """The names and the code of the calls to time."""
    names = list(CALLS)[: 1 if plan.quick else None]
    return names, [CALLS[name] for name in names]


def first_call(plan: Plan) -> Findings:
    names, calls = _chosen(plan)
    with TemporaryDirectory() as cache:
        cold, warm = (map(duration, _in_a_new_process(calls, cache)) for _ in range(2))
    return Findings(
        "The first call",
        "CPU time for one draw at M = 16, one call after another in a new process. The first run "
        "compiles, and later runs load the kernels from disk.",
        ("Call", "First run", "Later runs"),
        list(zip(names, cold, warm, strict=True)),
    )


def first_call_against_release(plan: Plan) -> Findings:
    title = f"Compiling, against {COMMIT}"
    names, calls = _chosen(plan)
    with released() as call, TemporaryDirectory() as cache:
        if call is None:
            return Findings(title, NO_HISTORY)
        before = call(cpu_seconds, calls, cache)
    with TemporaryDirectory() as cache:
        after = _in_a_new_process(calls, cache)
    rows = [
        (name, duration(old), duration(new), f"{new / old:.2f}")
        for name, old, new in zip(names, before, after, strict=True)
    ]
    return Findings(title, "CPU time of first calls.", ("Call", COMMIT, "Now", "Ratio"), [*rows])


def _in_a_new_process(calls: list[str], cache: str) -> list[float]:
    start = "import torch; torch.set_num_threads(1)"
    program = f"{getsource(cpu_seconds)}\n{start}\nprint(cpu_seconds({calls}, {cache!r}))"
    root = Path(__file__).parents[1]
    return json.loads(subprocess.check_output([sys.executable, "-c", program], cwd=root))

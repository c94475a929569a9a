"""One solve in a process of its own, where its memory can be measured."""

import json
import resource
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from benchmarks.timing import measure, solver, threads
from risnet import Scenario


class Run(NamedTuple):
    seconds: float  # Per draw.
    peak_bytes: int


def run(elements: int, draws: int) -> Run:
    """Solve in a new process."""
    child = subprocess.run(
        [sys.executable, "-m", "benchmarks.fresh", str(elements), str(draws)],
        cwd=Path(__file__).parents[1],
        stdout=subprocess.PIPE,
        check=True,
    )
    return Run(*json.loads(child.stdout))


def _run_here(elements: int, draws: int) -> Run:
    channels = Scenario(elements=elements).sample(draws, seed=0)
    with threads(1):
        result = measure(solver(), channels, budget=0)
    return Run(result.seconds, peak_bytes())


def peak_bytes() -> int:
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # On Linux, getrusage would count the parent's peak too.
    return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])


if __name__ == "__main__":
    print(json.dumps(_run_here(*map(int, sys.argv[1:]))))

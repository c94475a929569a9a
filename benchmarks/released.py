"""An earlier release, taken from git's history and run in a process of its own."""

import inspect
import io
import json
import subprocess
import sys
import textwrap
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

COMMIT = "8f17ecc"
NO_HISTORY = f"skipped: commit {COMMIT} is not in this folder's git history; use a full clone"

# Answers one request a line. The working folder leads the path, so `risnet` is the old one.
_WORKER = """
import json, sys, torch
torch.set_num_threads(1)
answers, sys.stdout = sys.stdout, sys.stderr
for line in sys.stdin:
    source, name, arguments = json.loads(line)
    scope = {}
    exec("from __future__ import annotations\\n" + source, scope)
    print(json.dumps(scope[name](*arguments)), file=answers, flush=True)
"""


@contextmanager
def released(repository: Path = Path(__file__).parents[1]) -> Iterator[Callable[..., Any] | None]:
    """Yields `call(function, *arguments)`, which runs a function with the release as `risnet`.

    The function is sent as source, so it does its own imports, and its arguments and result are
    JSON. One process, on one thread, serves every call: the two versions can be timed in turn.
    Yields None where git or the commit is absent; report `NO_HISTORY` then.
    """
    command = ["git", "archive", "--format=zip", COMMIT, "risnet"]
    try:
        archive = subprocess.run(command, cwd=repository, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        archive = None
    if archive is None:
        yield None
        return
    with TemporaryDirectory() as folder:
        zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
        pipe = subprocess.PIPE
        with subprocess.Popen(
            [sys.executable, "-c", _WORKER], cwd=folder, stdin=pipe, stdout=pipe, text=True
        ) as worker:

            def call(function: Callable[..., Any], *arguments: Any) -> Any:
                assert worker.stdin
                assert worker.stdout
                source = textwrap.dedent(inspect.getsource(function))
                request = json.dumps([source, function.__name__, arguments])
                print(request, file=worker.stdin, flush=True)
                if not (answer := worker.stdout.readline()):
                    raise RuntimeError(f"{function.__name__} failed under {COMMIT}; see above")
                return json.loads(answer)

            yield call

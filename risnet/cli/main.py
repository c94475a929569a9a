"""The dispatcher: pick a command, hand it to Hydra, and turn a user's mistake into one message."""

import io
import os
import sys
from collections.abc import Sequence

from risnet import __version__
from risnet.cli.arguments import for_hydra
from risnet.cli.commands import COMMANDS
from risnet.cli.help import command_help, overview
from risnet.cli.job import Abort, Job, SweepError
from risnet.cli.launch import launch
from risnet.cli.mistakes import explain
from risnet.errors import StoppedError, unknown


def main(arguments: Sequence[str] | None = None) -> int:
    """Run `risnet <arguments>` and return its exit status."""
    if arguments is None and isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A pipe on Windows has no Φ.
    command, *rest = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    if command in ("--help", "-h", "help"):
        print(command_help(rest[0]) if rest and rest[0] in COMMANDS else overview())
    elif command == "--version":
        print(f"risnet {__version__}")
    elif command not in COMMANDS:
        print(f"risnet: {unknown('command', command, COMMANDS)}", file=sys.stderr)
        return 2
    elif "--help" in rest or "-h" in rest:
        print(command_help(command))
    else:
        return _run(command, rest)
    return 0


def _run(command: str, arguments: list[str]) -> int:
    try:
        launch(Job(command, list(sys.argv)), command, for_hydra(arguments))
    except KeyboardInterrupt:
        print(f"\nrisnet {command}: interrupted", file=sys.stderr)
        return 130
    except (Exception, Abort) as caught:
        error = caught.args[0] if isinstance(caught, Abort) else caught
        message = explain(error.collect() if isinstance(error, SweepError) else error)
        if message is None or os.environ.get("HYDRA_FULL_ERROR") == "1":
            raise error from error.__cause__
        print(f"risnet {command}: {message}", file=sys.stderr)
        return error.status if isinstance(error, StoppedError) else 1
    return 0

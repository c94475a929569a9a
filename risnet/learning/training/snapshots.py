"""The weights at each validation of a run, from which its learning curve can be measured anew."""

import re
from pathlib import Path

from risnet.errors import FileError

_FOLDER = "snapshots"


def snapshot_path(run: Path, step: int) -> Path:
    """Where a run keeps its weights after `step` steps."""
    return run / _FOLDER / f"step_{step}.safetensors"


def find_snapshots(run: Path) -> dict[int, Path]:
    """The snapshots in a run's folder, by rising step."""
    names = (re.fullmatch(r"step_(\d+)\.safetensors", p.name) for p in (run / _FOLDER).glob("*"))
    steps = sorted(int(name[1]) for name in names if name)
    if not steps:
        raise FileError(
            f"{run} holds no snapshots; give the folder of a `risnet train snapshots=true`"
        )
    return {step: snapshot_path(run, step) for step in steps}

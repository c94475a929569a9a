"""Where a run trains: Slurm's tasks, the accelerator, and sole use of its folder."""

import logging
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from lightning.pytorch.accelerators import MPSAccelerator
from lightning.pytorch.plugins.environments import (
    ClusterEnvironment,
    LightningEnvironment,
    SLURMEnvironment,
    TorchElasticEnvironment,
)

from risnet.errors import FileError, InputError

logger = logging.getLogger(__name__)


def accelerator(name: Any) -> Any:
    """The accelerator to train on. Left alone, Lightning's "auto" is MPS on a Mac."""
    if name == "mps" or (name == "gpu" and MPSAccelerator.is_available()):
        raise InputError(
            f"trainer.accelerator={name} is Apple's MPS, which has no complex128; "
            "use trainer.accelerator=cpu"
        )
    return "cpu" if name == "auto" and MPSAccelerator.is_available() else name


def environment(devices: Any, nodes: Any) -> ClusterEnvironment | None:
    """Who starts the processes of a run under Slurm. Elsewhere None: Lightning's choice is right.

    Lightning takes every task of an allocation for a process of the run, started or not.
    """
    if TorchElasticEnvironment.detect() or not SLURMEnvironment.detect():
        return None
    tasks = _started_tasks()
    if tasks == 1:
        if nodes != 1:
            raise InputError(
                f"trainer.num_nodes={nodes} needs one Slurm task for each process, and this is the "
                f"only one; start it with srun --nodes={nodes} --ntasks-per-node={devices}"
            )
        return LightningEnvironment()
    if devices == 1 and nodes == 1:
        logger.warning(
            "Slurm has %d tasks, and this run uses one process. To train one model in all of "
            "them, start it with srun, and add trainer=ddp trainer.devices=<tasks on each node>.",
            tasks,
        )
        return LightningEnvironment()
    return _SlurmTasks()


def _started_tasks() -> int:
    """How many tasks run this command. A batch script or salloc's shell is one, without srun."""
    in_script = os.environ.get("ENVIRONMENT") == "BATCH" and "SLURM_STEP_ID" not in os.environ
    return 1 if in_script or "SLURM_PROCID" not in os.environ else int(os.environ["SLURM_NTASKS"])


class _SlurmTasks(SLURMEnvironment):
    """One process for each task of `srun`, be it given `--ntasks` or `--ntasks-per-node`."""

    def __init__(self) -> None:  # Not Lightning's constructor, which refuses `--ntasks`.
        self.auto_requeue, self.requeue_signal = False, None

    def validate_settings(self, num_devices: int, num_nodes: int) -> None:
        tasks, nodes = self.world_size(), int(os.environ.get("SLURM_NNODES", num_nodes))
        fits = tasks == num_devices * num_nodes and nodes == num_nodes
        if not fits or self.local_rank() >= num_devices:
            raise InputError(
                f"Slurm started {tasks} tasks on {nodes} node(s), but trainer.devices="
                f"{num_devices} trainer.num_nodes={num_nodes}; change these, or use "
                f"srun --nodes={num_nodes} --ntasks-per-node={num_devices}"
            )


def requeue() -> str:
    """Put this Slurm job back in the queue, and say how that went."""
    job = os.environ["SLURM_JOB_ID"]  # Each task of an array has its own.
    try:
        subprocess.run(["scontrol", "requeue", job], check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        return f"Job {job} could not be requeued: {error}"
    return f"Job {job} is requeued"


@contextmanager
def sole_use(folder: Path) -> Iterator[None]:
    """Refuse a folder in which another process trains. The lock ends with its holder."""
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / ".lock").open("a") as file:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise FileError(
                    f"{folder} already holds a run that is still training; "
                    "wait for it, or choose another folder"
                ) from None
            except OSError:  # Some cluster file systems have no locks.
                pass
        yield

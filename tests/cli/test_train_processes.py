"""Training in real, separate processes: killed, under Hydra's launchers, and under DDP."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest
import torch

pytestmark = pytest.mark.slow

RISNET = [sys.executable, "-m", "risnet"]
TINY = [
    *("model=mlp", "model.width=8", "model.depth=1", "scenario.elements=4"),
    *("batch_size=4", "validation_draws=8", "validate_every=2", "warmup_steps=0"),
]
LAUNCHERS = {
    "joblib": ["hydra/launcher=joblib", "hydra.launcher.n_jobs=2"],
    "submitit": ["hydra/launcher=submitit_local"],
}
SLURM = {"SLURM_JOB_ID": "7", "SLURM_PROCID": "0", "SLURM_LOCALID": "0", "SLURM_NODEID": "0"}
SIGNALLER = """
import signal, lightning

class Signaller(lightning.Callback):
    '''Has the last process signal itself during the third step.'''

    def __init__(self, name):
        self.number = signal.Signals[name]

    def on_train_batch_start(self, trainer, *_):
        if (trainer.global_step, trainer.global_rank) == (2, trainer.world_size - 1):
            signal.raise_signal(self.number)
"""
PROBE = """
import lightning, torch

class Probe(lightning.Callback):
    '''Saves what each process saw and learned, and spoils one loss in the second process.'''

    draws = []

    def on_train_batch_start(self, trainer, module, batch, index):
        self.draws += batch.channels.ris[:, 0, 0, 0].real.tolist()
        if trainer.global_rank == 1 and trainer.global_step == 2:
            loss = module.configurator.loss

            def spoiled(*arguments):
                del module.configurator.loss
                return loss(*arguments) + torch.inf

            module.configurator.loss = spoiled

    def on_train_end(self, trainer, module):
        torch.save((self.draws, module.state_dict()), f"process{trainer.global_rank}.pt")
        trainer.strategy.barrier()
"""


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    monkeypatch.setenv("MASTER_ADDR", "127.0.0.1")
    monkeypatch.setenv("GLOO_SOCKET_IFNAME", "lo0" if sys.platform == "darwin" else "lo")


def risnet(*arguments):
    result = subprocess.run([*RISNET, *arguments], capture_output=True, text=True, timeout=900)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def weights(path):
    return torch.load(path, weights_only=True)["state_dict"]


def history(folder):
    return json.loads((Path(folder) / "run.json").read_text())["history"]


def test_a_killed_run_ends_as_the_unbroken_one():
    arguments = ["train", *TINY, "steps=200", "validate_every=10"]
    risnet(*arguments, "hydra.run.dir=whole")
    process = subprocess.Popen([*RISNET, *arguments, "hydra.run.dir=killed"])
    while not Path("killed/run.json").exists() or len(history("killed")) < 3:
        assert process.poll() is None
        time.sleep(0.01)
    process.kill()
    process.wait()
    assert history("killed")[-1]["step"] < 200

    risnet("train", "resume=killed", "hydra.run.dir=resumed")
    for name in ("last.ckpt", "best.ckpt"):
        expected = weights(f"whole/{name}")
        torch.testing.assert_close(weights(f"resumed/{name}"), expected, rtol=0, atol=0)


@pytest.mark.parametrize("launcher", LAUNCHERS)
def test_a_launcher_runs_sweeps_of_train_and_evaluate(launcher):
    pytest.importorskip(f"hydra_plugins.hydra_{launcher}_launcher")
    sweep = ["-m", *LAUNCHERS[launcher]]
    risnet("train", *sweep, *TINY, "steps=4", "architecture=nr,d", "hydra.sweep.dir=trained")
    table = risnet("gather", "sweep=trained")
    for job, kind in enumerate(("nr", "d")):
        best = max(entry["sum_rate"] for entry in history(f"trained/{job}"))
        (row,) = (line for line in table.splitlines() if line.startswith(f"architecture={kind} "))
        assert f"{best:.4f}" in row

    checkpoints = "checkpoint=trained/0/best.ckpt,trained/1/best.ckpt"
    risnet("evaluate", *sweep, checkpoints, "scenario.elements=4", "draws=2", "hydra.sweep.dir=e")
    assert all(list(Path(f"e/{job}").glob("*.csv")) for job in range(2))


@pytest.mark.parametrize("in_slurm", [False, True], ids=["alone", "in one Slurm task"])
def test_two_ddp_processes_see_different_draws_and_end_with_equal_weights(monkeypatch, in_slurm):
    Path("probe.py").write_text(PROBE)
    monkeypatch.setenv("PYTHONPATH", str(Path.cwd()), prepend=os.pathsep)
    for name, value in (SLURM | {"SLURM_NTASKS": "1"} if in_slurm else {}).items():
        monkeypatch.setenv(name, value)
    probe = "+trainer.callbacks=[{_target_:probe.Probe}]"
    risnet("train", *TINY, "steps=6", "trainer=ddp", probe)

    (first_draws, first), (second_draws, second) = (
        torch.load(f"process{rank}.pt", weights_only=True) for rank in range(2)
    )
    assert len({*first_draws, *second_draws}) == 2 * 6 * 4
    (run,) = Path("outputs/train").iterdir()
    for other in (second, weights(run / "last.ckpt")):
        torch.testing.assert_close(first, other, rtol=0, atol=0)
    assert [entry["skipped"] for entry in history(run)] == [0, 0, 1, 0]
    assert history(run)[-1]["validation"] != history(run)[0]["validation"]


def signalled_by(name):
    Path("signaller.py").write_text(SIGNALLER)
    return [
        "code=signaller.py",
        f"+trainer.callbacks=[{{_target_:signaller.Signaller,name:{name}}}]",
    ]


def test_a_signal_to_one_of_sruns_tasks_stops_both_and_the_same_command_resumes():
    def srun(*arguments):
        with socket.create_server(("127.0.0.1", 0)) as free:
            job = os.environ | SLURM | {"MASTER_PORT": str(free.getsockname()[1])}
        job |= {"SLURM_NTASKS": "2", "SLURM_STEP_ID": "0"}
        tasks = [
            subprocess.Popen(
                [*RISNET, *arguments], env=job | {"SLURM_PROCID": rank, "SLURM_LOCALID": rank}
            )
            for rank in "01"
        ]
        try:
            return [task.wait(300) for task in tasks]
        finally:
            for task in tasks:
                task.kill()

    arguments = ["train", *TINY, "steps=6", "trainer=ddp"]
    risnet(*arguments, "hydra.run.dir=whole")
    arguments += [*signalled_by("SIGTERM"), "hydra.run.dir=run"]
    assert srun(*arguments) == [128 + signal.SIGTERM, 0]
    assert torch.load("run/last.ckpt", weights_only=True)["global_step"] == 3
    assert srun(*arguments) == [0, 0]
    torch.testing.assert_close(weights("run/last.ckpt"), weights("whole/last.ckpt"), rtol=0, atol=0)


def test_a_job_that_submitit_requeues_goes_on_from_where_it_was():
    pytest.importorskip("hydra_plugins.hydra_submitit_launcher")
    arguments = [*TINY, "steps=6", *signalled_by("SIGUSR2"), "hydra.sweep.dir=sweep"]
    risnet("train", "-m", *LAUNCHERS["submitit"], *arguments)
    (log,) = Path("sweep/.submitit").rglob("*.out")
    assert "from step 3" in log.read_text()
    assert [entry["step"] for entry in history("sweep/0")] == [0, 2, 4, 6]


@pytest.mark.parametrize("launcher", LAUNCHERS)
def test_a_launcher_brings_back_every_failure(launcher):
    pytest.importorskip(f"hydra_plugins.hydra_{launcher}_launcher")
    sweep = ["solve", "-m", *LAUNCHERS[launcher], "draws=1", "architecture.group_size=3,5"]
    done = subprocess.run([*RISNET, *sweep], capture_output=True, text=True, timeout=900)
    summary = done.stderr.partition("2 jobs of the sweep failed")[2]
    assert done.returncode == 1
    assert all(f"group_size={size} does not divide" in summary for size in (3, 5))

"""Training as a cluster treats it: signals, requeues and Slurm's variables, within one process."""

import json
import logging
import os
import shlex
import signal
from pathlib import Path

import pytest
import torch
from lightning.pytorch.accelerators import MPSAccelerator
from lightning.pytorch.callbacks import Timer
from lightning.pytorch.plugins.environments import LightningEnvironment

import risnet
from risnet.cli.main import main
from risnet.learning.training import cluster
from risnet.learning.training.module import Learner

SHORT = ("steps=8", "validate_every=4", "batch_size=2", "validation_draws=2", "warmup_steps=0")
TINY = (*SHORT, "model=mlp", "model.width=8", "model.depth=1", "scenario.elements=4")
RUN = ("train", *TINY, "hydra.run.dir=run")
SLURM = {"SLURM_JOB_ID": "7", "SLURM_PROCID": "0", "SLURM_LOCALID": "0", "SLURM_NODEID": "0"}


@pytest.fixture
def at_step(monkeypatch):
    """Have something happen once, in the middle of a step, counted from 1."""
    events, step = {}, Learner.training_step

    def training_step(self, batch):
        events.pop(self.global_step + 1, lambda: None)()
        return step(self, batch) * (1 + torch.rand(()))  # As a network with dropout would.

    monkeypatch.setattr(Learner, "training_step", training_step)
    return events


@pytest.fixture
def stop(command, at_step, capsys):
    """Run a command, signal it at a step, and return its message."""

    def run(arguments, step, number=signal.SIGTERM):
        at_step[step] = lambda: signal.raise_signal(number)
        assert main(arguments) == 128 + number
        return capsys.readouterr().err

    return run


@pytest.fixture
def slurm(monkeypatch):
    def allocate(tasks, **more):
        for name, value in (SLURM | {"SLURM_NTASKS": str(tasks)} | more).items():
            monkeypatch.setenv(name, value)

    return allocate


def crash():
    raise risnet.RisnetError("crash")


def history(folder):
    entries = json.loads(Path(folder, "run.json").read_text())["history"]
    return [entry | {"seconds": None} for entry in entries]


def assert_same_weights(first, second, names=("last.ckpt", "best.ckpt")):
    for name in names:
        ours, theirs = (torch.load(Path(run, name), weights_only=True) for run in (first, second))
        torch.testing.assert_close(ours["state_dict"], theirs["state_dict"], rtol=0, atol=0)


def test_a_run_that_is_stopped_again_and_again_ends_as_the_unbroken_one(
    command, refused, stop, at_step
):
    command("train", *TINY, "hydra.run.dir=whole")
    assert "stopped by SIGTERM at step 1 of 8, and saved" in stop(RUN, 1)
    at_step[3] = crash
    refused(*RUN)
    assert "SIGINT at step 2 " in stop(RUN, 2, signal.SIGINT)
    assert "at step 4 " in stop(RUN, 4)
    at_step[6] = crash
    refused(*RUN)
    advice = stop(RUN, 7).split("`")[1]
    assert "has done 7 steps" in refused("train", "resume=run", "steps=6")
    assert "from step 7" in command(*shlex.split(advice)[1:])
    assert history("run") == history("whole")
    assert_same_weights("run", "whole")


@pytest.mark.slow
def test_a_run_with_random_groups_resumes_exactly_after_max_time(command, at_step, monkeypatch):
    network = (*SHORT, "steps=4", "model.layers=2", "model.regroup=0.5", "scenario.elements=4")
    network += ("trainer.precision=64",)
    command("train", *network, "hydra.run.dir=whole")
    limited = ("train", *network, "+trainer.max_time=00:01:00:00", "hydra.run.dir=run")
    with monkeypatch.context() as patch:
        at_step[1] = lambda: patch.setattr(Timer, "time_elapsed", lambda *_: 7200.0)
        assert "Stopped early" in command(*limited)
    assert "from step 1" in command(*limited)
    assert_same_weights("run", "whole", ["last.ckpt"])


def test_only_the_same_settings_take_up_an_unfinished_run(command, refused, stop):
    fair = (*RUN, "objective=min_rate")
    stop(fair, 2)
    saved = Path("run/last.ckpt").read_bytes()
    assert "holds a run with seed=0, not 1" in refused(*fair, "seed=1")
    assert "with scenario.elements=4, not 8" in refused(*fair, "scenario.elements=8")
    assert "with objective=min_rate, not sum_rate" in refused(*RUN)
    with cluster.sole_use(Path("run")):
        assert "still training" in refused(*fair)
    assert Path("run/last.ckpt").read_bytes() == saved
    assert "from step 2" in command(*fair, "seed=0")
    assert "which has finished" in refused(*fair)


@pytest.mark.slow
def test_a_requeued_resumption_continues_itself(command, stop):
    stop(RUN, 1)
    onward = ("train", "resume=run", "hydra.run.dir=onward")
    stop(onward, 3)
    assert "from step 3" in command(*onward)


def test_a_signal_ends_the_whole_sweep(stop):
    message = stop(("train", "-m", *TINY, "seed=0,1", "hydra.sweep.dir=sweep"), 2)
    assert "sweep/0" in message
    assert not Path("sweep/1").exists()


def test_a_second_ctrl_c_does_not_wait(command, at_step, capsys):
    at_step[2] = lambda: [signal.raise_signal(signal.SIGINT) for _ in range(2)]
    assert main(RUN) == 130
    assert "interrupted" in capsys.readouterr().err
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_slurms_warning_saves_and_requeues(stop, slurm, tmp_path, monkeypatch):
    slurm(1)
    scontrol = tmp_path / "scontrol"
    scontrol.write_text('#!/bin/sh\necho "$@" > asked\n')
    scontrol.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    assert "Job 7 is requeued" in stop(RUN, 3, signal.SIGUSR1)
    assert Path("asked").read_text() == "requeue 7\n"
    assert torch.load("run/last.ckpt", weights_only=True)["global_step"] == 3


def test_training_leaves_the_process_as_it_was(stop):
    def state():
        return (
            [signal.getsignal(number) for number in signal.valid_signals()],
            torch.get_rng_state().tolist(),
            [
                (log.level, log.handlers[:])
                for log in map(logging.getLogger, ["", "lightning.pytorch"])
            ],
            {name: os.environ[name] for name in os.environ if not name.startswith("PYTEST")},
        )

    def own(number, frame):
        steps.append(torch.load("run/last.ckpt", weights_only=True)["global_step"])

    steps, earlier = [], signal.signal(signal.SIGTERM, own)
    try:
        before = state()
        stop(RUN, 2)
        assert state() == before
    finally:
        signal.signal(signal.SIGTERM, earlier)
    assert steps == [2]  # The caller's own handler is told, once the run is saved.


@pytest.mark.parametrize("rank", [pytest.param("0", marks=pytest.mark.slow), "2"])
def test_one_process_trains_alone_in_an_allocation_of_four(command, slurm, rank):
    slurm(4, SLURM_PROCID=rank, SLURM_LOCALID=rank)
    assert "Slurm has 4 tasks, and this run uses one process" in command(*RUN)
    assert history("run")[-1]["step"] == 8


@pytest.mark.parametrize(("tasks", "more"), [(1, {}), (2, {"ENVIRONMENT": "BATCH"})])
def test_a_lone_task_starts_its_own_processes(slurm, tasks, more):
    slurm(tasks, **more)
    assert type(cluster.environment(devices=2, nodes=1)) is LightningEnvironment


@pytest.mark.parametrize(
    ("tasks", "arguments", "message"),
    [
        (4, "trainer=ddp", "Slurm started 4 tasks on 1 node(s), but trainer.devices=2"),
        (1, "trainer=ddp trainer.num_nodes=2", "srun --nodes=2 --ntasks-per-node=2"),
        (1, "trainer=ddp trainer.strategy=ddp_spawn", "use trainer=ddp"),
        (1, "trainer.accelerator=mps", "no complex128"),
    ],
)
def test_hardware_that_cannot_serve_is_refused(refused, slurm, tasks, arguments, message):
    slurm(tasks)
    assert message in refused(*RUN, *arguments.split())


def test_a_mac_trains_on_its_cpu(command, refused, monkeypatch):
    monkeypatch.setattr(MPSAccelerator, "is_available", staticmethod(lambda: True))
    assert "no complex128" in refused(*RUN, "trainer.accelerator=gpu")
    assert "Best at step" in command(*RUN, "trainer.accelerator=auto")

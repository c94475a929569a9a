"""`risnet train experiment=pilots`."""

import json
import signal
from pathlib import Path

import pytest
import torch

import risnet
from risnet.cli.main import main
from risnet.learning.training.module import Learner

TINY = ("experiment=pilots", "model.frames=2", "model.width=4", "model.codewords=4")
SHORT = (*TINY, "steps=3", "batch_size=4", "validation_draws=4", "warmup_steps=0")


def weights(run):
    return torch.load(Path(run, "last.ckpt"), weights_only=True)["state_dict"]


def test_it_learns_its_patterns_resumes_exactly_and_exports(command, monkeypatch):
    def stop_at_the_second(self, batch):
        if self.global_step == 1:
            signal.raise_signal(signal.SIGTERM)
        return step(self, batch)

    case = (*SHORT, "scenario=downlink", "scenario.elements=4", "architecture=r", "snapshots=true")
    command("train", *case, "hydra.run.dir=whole")
    step = Learner.training_step
    monkeypatch.setattr(Learner, "training_step", stop_at_the_second)
    assert main(["train", *case, "hydra.run.dir=run"]) == 128 + signal.SIGTERM
    command("train", "resume=run", "hydra.run.dir=run")
    torch.testing.assert_close(weights("run"), weights("whole"), rtol=0, atol=0)

    command("export", "checkpoint=run/last.ckpt", "output=last.safetensors")
    first, last = map(
        risnet.load_configurator, ["run/snapshots/step_0.safetensors", "last.safetensors"]
    )
    assert (last.patterns - first.patterns).abs().max() > 0.02
    assert last.trained_on["scenario"].items() >= {"system": "downlink", "elements": 4}.items()


def test_it_learns_from_a_file_with_fixed_patterns(command, channel_file):
    channel_file()
    fixed = ("model.learn_patterns=false", "snapshots=true", "channels=channels.npz")
    command("train", *SHORT, *fixed, "hydra.run.dir=run")
    first, last = map(
        risnet.load_configurator, ["run/snapshots/step_0.safetensors", "run/last.ckpt"]
    )
    assert last.patterns.equal(first.patterns)
    assert last.trained_on["channels"] == str(Path("channels.npz").absolute())
    history = json.loads(Path("run/run.json").read_text())["history"]
    assert history[1]["skipped"] == 0
    assert history[1]["sum_rate"] != history[0]["sum_rate"]


@pytest.mark.slow
def test_a_short_run_passes_the_published_network_in_its_own_place(command):
    levels = ("model.pilot_power_dbm=15", "model.pilot_noise_dbm=-100")
    place = ("scenario=jiang", "architecture=d", "model.frames=5", *levels)
    command("train", "experiment=pilots", *place, "steps=200", "hydra.run.dir=run")
    network = risnet.load_configurator("run/best.ckpt")
    settings = {k: v for k, v in network.trained_on["scenario"].items() if k != "_target_"}
    links = risnet.Site(**settings).sample(2048, seed=0)
    assert risnet.rates(links, network(links)).sum(-1).mean() > 4.861

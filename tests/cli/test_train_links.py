"""`risnet train` on the systems other than the circulator."""

import json
from pathlib import Path

import numpy as np
import pytest
import torch

import risnet

SHORT = ("steps=2", "batch_size=4", "validation_draws=4", "warmup_steps=0", "trainer.precision=64")
MODELS = {"mlp": ("model=mlp", "model.width=8", "model.depth=1"), "unrolled": ("model.layers=2",)}


def validations(run):
    return [step["validation"] for step in json.loads(Path(run, "run.json").read_text())["history"]]


@pytest.mark.parametrize(
    ("system", "model"),
    [
        pytest.param("downlink", "unrolled", marks=pytest.mark.slow),
        pytest.param("uplink", "mlp", marks=pytest.mark.slow),
        pytest.param("mimo", "mlp", marks=pytest.mark.slow),
        pytest.param("pairs", "unrolled", marks=pytest.mark.slow),
    ],
)
def test_each_system_trains_and_resumes(command, system, model):
    case = (f"scenario={system}", "scenario.elements=4", "nmse_db=-20")
    command("train", *SHORT, *MODELS[model], *case, "hydra.run.dir=run")
    command("train", "resume=run", "steps=3", "hydra.run.dir=run")
    assert len(set(validations("run"))) == 3


@pytest.mark.parametrize(
    ("model", "power_control"),
    [
        ("mlp", False),
        ("unrolled", True),
        pytest.param("mlp", True, marks=pytest.mark.slow),
        pytest.param("unrolled", False, marks=pytest.mark.slow),
    ],
)
def test_a_file_of_links_is_learned_within_each_budget(command, model, power_control):
    generator = torch.Generator().manual_seed(0)
    arrays = {
        name: torch.randn(shape, generator=generator, dtype=torch.complex128)
        for name, shape in {"to_surface": (8, 2, 4, 3), "from_surface": (8, 3, 2, 4)}.items()
    }
    arrays |= {"power": [2.0, 0.5], "noise": 1.0, "streams": [(0, 0), (1, 1), (0, 2), (0, 2)]}
    np.savez("cell.npz", **arrays)
    task = ("channels=cell.npz", "held_out=0.25", f"power_control={power_control}")
    command("train", *SHORT, *MODELS[model], *task, "hydra.run.dir=run")

    held_out = risnet.Links(**arrays)[6:]
    answer = risnet.load_configurator("run/best.ckpt")(held_out).detach()
    assert risnet.rates(held_out, answer).mean().item() == pytest.approx(max(validations("run")))
    powers = answer.precoders.abs().square().sum(-1)
    spent = torch.stack([powers[:, [0, 2, 3]].sum(-1) / 2.0, powers[:, 1] / 0.5])
    assert (spent <= 1 + 1e-9).all()
    assert power_control or (spent >= 1 - 1e-9).all()


def test_what_does_not_fit_the_system_is_refused(command, refused):
    mlp = (*SHORT, *MODELS["mlp"], "scenario=downlink", "scenario.elements=4")
    assert "eavesdropper" in refused("train", *mlp, "objective=external_secrecy")
    command("train", *mlp, "hydra.run.dir=run")
    assert "this MLP was built for M = 4" in refused("train", *SHORT, "checkpoint=run/best.ckpt")


@pytest.mark.parametrize(
    "many", ["fading_samples=2", pytest.param("subcarriers=2", marks=pytest.mark.slow)]
)
def test_many_channels_get_their_network_with_no_further_setting(command, many):
    band = ["scenario.bandwidth=1e7"] * many.startswith("sub")
    case = (f"scenario.{many}", *band, "scenario.elements=4", "model.layers=2")
    command("train", *SHORT, *case, "hydra.run.dir=run")
    command("train", "resume=run", "steps=3", "hydra.run.dir=run")
    assert type(risnet.load_configurator("run/best.ckpt")) is risnet.learning.ManyChannels
    assert len(set(validations("run"))) == 3

import csv
import math
import shutil
from pathlib import Path

import numpy as np
import pytest
import torch
from lightning.pytorch.callbacks import Timer

import risnet
from risnet.cli import train as train_command
from risnet.cli.main import main
from risnet.learning import MLP
from risnet.learning.training.data import ChannelData
from risnet.learning.training.record import Record
from risnet.system.objectives import objective_value

VERSION_1 = Path(__file__).with_name("version1.ckpt")
SHORT = ("steps=6", "validate_every=2", "batch_size=4", "validation_draws=8", "warmup_steps=0")
SMALL_MLP = ("model=mlp", "model.width=8", "model.depth=1")
TINY = (*SHORT, *SMALL_MLP, "scenario.elements=4")


@pytest.fixture
def train(command):
    """Train into a named folder, and return it."""

    def run(folder, *arguments):
        command("train", *arguments, f"hydra.run.dir={folder}")
        return Path(folder)

    return run


def weights(path):
    return torch.load(path, weights_only=True)["state_dict"]


def column(folder, name):
    with (Path(folder) / "metrics.csv").open() as file:
        return [float(row[name]) if row[name] else None for row in csv.DictReader(file)]


def assert_identical(first, second):
    torch.testing.assert_close(weights(first), weights(second), rtol=0, atol=0)


def spoil_loss(monkeypatch, spoil, calls):
    """Pass the loss of some steps, counted from 1, through `spoil`."""
    loss, count = MLP.loss, iter(range(1, 1000))

    def spoiled(*arguments):
        return spoil(loss(*arguments)) if next(count) in calls else loss(*arguments)

    monkeypatch.setattr(MLP, "loss", spoiled)


def test_training_raises_the_rate_on_unseen_draws(train):
    longer = ("steps=60", "validate_every=60", "batch_size=32", "learning_rate=0.03")
    run = train("run", *TINY, *longer, "snapshots=true")
    channels = risnet.Scenario(elements=4).sample(128, seed=0)
    before, after = (
        risnet.rates(channels, risnet.load_configurator(run / name)(channels)).mean()
        for name in ("snapshots/step_0.safetensors", "best.ckpt")
    )
    assert after > 1.1 * before


@pytest.mark.parametrize(
    ("precision", "dtype"),
    [(32, torch.float32), pytest.param(64, torch.float64, marks=pytest.mark.slow)],
)
def test_the_default_network_trains_in_both_precisions(train, precision, dtype):
    small = ("steps=1", "model.layers=2", "scenario.elements=4")
    run = train("run", *SHORT, *small, f"trainer.precision={precision}")
    assert {tensor.dtype for tensor in weights(run / "last.ckpt").values()} == {dtype}
    assert column(run, "skipped") == [0, 0]
    assert len(set(column(run, "validation"))) == 2


def test_the_best_checkpoint_scores_what_is_returned_on_the_held_out_draws(train, monkeypatch):
    channels = risnet.Scenario(elements=4, power_dbm=30).sample(10, seed=0)
    np.savez("hall.npz", ris=channels.ris, direct=channels.direct, power=1.0, noise=1e-11)
    returned, run = [], train_command.run
    monkeypatch.setattr(train_command, "run", lambda cfg: returned.append(run(cfg)))
    task = ("objective=min_rate", "power_control=false", "architecture=r", "trainer.precision=64")
    folder = train("run", *SHORT, *SMALL_MLP, *task, "channels=hall.npz", "held_out=0.3")

    model, held_out = risnet.load_configurator(folder / "best.ckpt"), channels[7:]
    configuration = model(held_out)
    score = risnet.rates(held_out, configuration).amin(-1).mean().item()
    assert returned == [pytest.approx(score)] == [max(column(folder, "validation"))]
    assert model.architecture.kind == "r"
    assert configuration.precoders.abs().detach().numpy() == pytest.approx(1)


def test_it_configures_on_the_estimate_and_scores_on_the_truth(train, monkeypatch):
    calls, loss, loader = [], MLP.loss, ChannelData.val_dataloader
    validation = []
    monkeypatch.setattr(MLP, "loss", lambda *given: calls.append(given[1:]) or loss(*given))
    monkeypatch.setattr(ChannelData, "val_dataloader", lambda d: validation.append(d) or loader(d))
    run = train("run", *TINY, "nmse_db=[-6,0]", "validation_draws=4")

    estimate, truth = calls[0]
    assert 0.3 < (estimate.ris - truth.ris).norm() / truth.ris.norm() < 1.3
    (batch,) = validation[0].validation
    score = objective_value(
        batch.truth, risnet.load_configurator(run / "last.ckpt")(batch.channels)
    )
    assert column(run, "validation")[-1] == pytest.approx(score.mean().item(), rel=1e-4)


def test_fine_tuning_starts_from_the_weights_and_never_ends_below_them(train, channel_file):
    channel_file()
    base = train("base", *TINY, "scenario.elements=8", "architecture=d") / "best.ckpt"
    tuning = (*SHORT, f"checkpoint={base}", "channels=channels.npz")
    with pytest.MonkeyPatch.context() as patch:
        spoil_loss(patch, torch.neg, range(1, 7))
        tuned = train("tuned", *tuning, "learning_rate=0.05")
    assert column(tuned, "validation")[-1] < column(tuned, "validation")[0]
    assert_identical(base, tuned / "best.ckpt")
    fair = risnet.load_configurator(train("fair", *tuning, "objective=min_rate") / "last.ckpt")
    assert (fair.objective, fair.architecture.kind) == ("min_rate", "d")


@pytest.mark.parametrize(
    ("source", "broken_at"), [pytest.param("simulated", 1, marks=pytest.mark.slow), ("file", 4)]
)
def test_a_broken_run_resumes_and_ends_as_the_unbroken_one(
    train, refused, channel_file, monkeypatch, source, broken_at
):
    def interrupt(loss):
        raise risnet.errors.RisnetError("broken")

    channel_file()
    data = ("channels=channels.npz", "batch_size=1") if source == "file" else ("seed=3",)
    arguments = (*SHORT, *SMALL_MLP, *data, "steps=7", "nmse_db=[-20,-5]", "learning_rate=0.1")
    whole = train("whole", *arguments).absolute()
    with monkeypatch.context() as patch:
        spoil_loss(patch, interrupt, {broken_at})
        refused("train", *arguments, "hydra.run.dir=broken")

    Path("elsewhere").mkdir()
    shutil.move("broken/last.ckpt", "elsewhere/moved.ckpt")
    monkeypatch.chdir("elsewhere")
    resumed = train("resumed", "resume=moved.ckpt")
    for name in ("last.ckpt", "best.ckpt"):
        assert_identical(whole / name, resumed / name)
    for name in ("step", "validation", "loss", "learning_rate"):
        assert column(resumed, name) == column(whole, name)
    assert column(resumed, "step") == [0, 2, 4, 6, 7]


@pytest.mark.slow
def test_a_run_that_is_out_of_time_within_a_round_resumes(train, command, monkeypatch):
    def outlast_the_limit(loss):
        monkeypatch.setattr(Timer, "time_elapsed", lambda *_: 7200.0)
        return loss

    whole, honest = train("whole", *TINY), Timer.time_elapsed
    spoil_loss(monkeypatch, outlast_the_limit, {3})
    limited = (*TINY, "+trainer.max_time=00:01:00:00", "hydra.run.dir=run")
    assert "Stopped early" in command("train", *limited)
    monkeypatch.setattr(Timer, "time_elapsed", honest)
    resumed = train("resumed", "resume=run")
    assert column(resumed, "step") == [0, 2, 3, 4, 6]
    assert_identical(whole / "last.ckpt", resumed / "last.ckpt")


def test_a_finished_run_is_kept_and_can_be_extended(train, refused):
    run = train("run", *TINY, "steps=3")
    saved = (run / "last.ckpt").read_bytes()
    assert "already holds a run" in refused("train", *TINY, "hydra.run.dir=run")
    assert "seed=1 differs" in refused("train", "resume=run", "seed=1")
    assert "no training state" in refused("train", "resume=run/best.ckpt")
    assert "finished its 3 steps" in refused("train", "resume=run")
    assert (run / "last.ckpt").read_bytes() == saved
    assert column(train("run", "resume=run", "steps=6"), "step") == [0, 2, 3, 4, 6]


def test_a_checkpoint_alone_cannot_name_code_to_run(refused):
    checkpoint = torch.load(VERSION_1, weights_only=True)
    checkpoint["risnet_run"]["record"]["config"]["mix"] = {"_target_": "collections.Counter"}
    torch.save(checkpoint, "other.ckpt")
    assert "calls collections.Counter" in refused("train", "resume=other.ckpt")


@pytest.mark.parametrize(
    "spoil",
    [
        pytest.param(lambda loss: loss * math.nan, marks=pytest.mark.slow),
        lambda loss: loss + math.inf,
        pytest.param(lambda loss: (loss * 0).sqrt(), marks=pytest.mark.slow),
    ],
    ids=["nan", "infinite with a finite gradient", "finite with an infinite gradient"],
)
def test_a_step_that_is_not_finite_is_reported_and_changes_nothing(command, monkeypatch, spoil):
    command("train", *TINY, "decay_to=1", "steps=2", "hydra.run.dir=clean")
    spoil_loss(monkeypatch, spoil, {3})
    printed = command("train", *TINY, "decay_to=1", "steps=3", "hydra.run.dir=spoiled")
    assert "Skipped step 3" in printed
    assert column("spoiled", "skipped") == [0, 0, 1]
    assert_identical("clean/last.ckpt", "spoiled/last.ckpt")


def test_a_run_that_stays_non_finite_stops(refused, monkeypatch):
    spoil_loss(monkeypatch, lambda loss: loss * math.nan, range(2, 100))
    message = refused("train", *TINY, "steps=99", "validate_every=15", "hydra.run.dir=run")
    assert "not finite for 20 steps in a row, up to step 21" in message
    assert all(tensor.isfinite().all() for tensor in weights("run/last.ckpt").values())


def test_the_gradient_is_clipped(train):
    run = train("run", *TINY, "steps=1", "gradient_clip=1e-4")
    state = torch.load(run / "last.ckpt", weights_only=True)["optimizer_states"][0]["state"]
    first_moment = torch.cat([entry["exp_avg"].flatten() for entry in state.values()])
    assert first_moment.norm().item() == pytest.approx((1 - 0.9) * 1e-4, rel=1e-2)


def test_a_version_1_checkpoint_opens_and_resumes(train):
    waves = torch.exp(1j * torch.arange(12.0, dtype=torch.float64) ** 2).reshape(1, 3, 4, 1)
    channels = risnet.Channels(2e-3 * waves)
    rates = risnet.rates(channels, risnet.load_configurator(VERSION_1)(channels))
    assert rates[0].tolist() == pytest.approx(
        [0.1871, 1.182, 0.9669], rel=1e-3
    )  # as when it was written
    assert column(train("run", f"resume={VERSION_1}", "steps=4"), "step") == [0, 2, 4]


@pytest.mark.parametrize("how", ["repeated", pytest.param("resume", marks=pytest.mark.slow)])
def test_a_run_that_the_last_release_stopped_ends_as_it_would_have(command, how):
    shutil.copytree(Path(__file__).with_name("stopped_run"), "run")
    assert risnet.load_configurator("run/last.ckpt").trained_on["scenario"]["users"] == 2
    stopped = Record.read(Path("run/run.json"))
    typed = [f"{key}={value}" for key, value in stopped.overrides.items()]
    printed = command(
        "train", *(typed if how == "repeated" else ["resume=run"]), "hydra.run.dir=run"
    )
    assert column("run", "sum_rate") == pytest.approx([0.0317144, 0.0316260, 0.0316317], rel=2e-5)
    assert "step 4/4  sum-rate 0.0316" in printed


def test_a_network_that_overspends_stops_the_run(refused, monkeypatch):
    def louder(self, channels):
        answer = configure(self, channels)
        gain = 3 if 0.4 < self.training_progress < 1 else 1
        return risnet.Configuration(answer.compact, gain * answer.precoders, answer.combiners)

    configure = MLP.configure
    monkeypatch.setattr(MLP, "configure", louder)
    message = refused("train", *TINY, "+trainer.enable_progress_bar=false", "hydra.run.dir=run")
    assert "the answer of MLP at step 4 is not feasible" in message
    assert "power budget" in message
    assert column("run", "step") == [0, 2]


def test_an_export_gives_the_same_answers(command, refused):
    Path("run").mkdir()
    shutil.copy(VERSION_1, "run/best.ckpt")
    assert "run/best.safetensors" in command("export", "checkpoint=run")
    channels = risnet.Scenario(elements=4).sample(2, seed=0)
    exported, original = (
        risnet.load_configurator(path)(channels).scattering
        for path in ("run/best.safetensors", VERSION_1)
    )
    assert torch.equal(exported, original)
    assert "overwrite=true" in refused("export", "checkpoint=run")
    assert "must end in .safetensors" in refused("export", "checkpoint=run", "output=model.pt")


def test_a_sweep_that_would_start_itself_again_for_ddp_is_refused(command, capsys):
    assert main(["train", "-m", "trainer=ddp", "seed=0"]) == 1
    assert "cannot start DDP" in capsys.readouterr().err


@pytest.mark.slow
def test_a_sweep_is_gathered(command):
    command("train", "-m", *TINY, "steps=2", "architecture=nr,d", "seed=0,1", "hydra.sweep.dir=s")
    assert "architecture=d" in command("gather", "sweep=s", "hydra.run.dir=out")
    best = [max(column(f"s/{job}", "validation")) for job in range(4)]
    assert len(set(best)) == 4
    with open("out/sweep.csv") as file:
        means = [float(row["validation"]) for row in csv.DictReader(file)]
    assert means == pytest.approx([np.mean(best[:2]), np.mean(best[2:])])
    assert Path("out/sweep.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("steps=1.5", "steps=1.5 must be a whole number"),
        ("objective=min_rat", "did you mean 'min_rate'"),
        ("objective=external_secrecy", "eavesdropper"),
        ("architecture.group_size=5", "does not divide 16"),
        ("trainer.precision=16", "choose 32 or 64"),
        ("trainer.precision=[32,64]", "choose 32 or 64"),
        ("+trainer.max_steps=5", "use steps="),
        ("trainer.accelerator=abacus", "abacus"),
        ("model._target_=no.Such", "cannot import the model no.Such"),
        ("resume=nowhere", "does not exist"),
        ("channels=missing.mat", "missing.mat"),
        ("channels=a.mat scenario.elements=8", "scenario.elements has no effect"),
        ("checkpoint=old.ckpt architecture=d", "is for architecture=nr"),
        ("checkpoint=d architecture.bits=2", "bits=2"),
        ("checkpoint=nr experiment=pilots", "holds no PilotNetwork"),
        ("+trainer.fast_dev_run=true", "fast_dev_run does not fit"),
        ("exact_share=0.5", "it needs nmse_db="),
        ("model=mlp +model.elements=4", "follows from the channels"),
        ("model=mlp scenario.fading_samples=2", "MLP cannot serve subcarriers or fading samples"),
    ],
)
def test_a_mistake_gets_one_message(refused, arguments, message):
    shutil.copy(VERSION_1, "old.ckpt")
    assert message in refused("train", *SHORT, *arguments.split(" "))


@pytest.mark.slow
def test_evaluate_shows_the_untrained_network_and_the_learning_curve(train, command, refused):
    def table(path):
        with open(path) as file:
            return {
                next(iter(row.values())): float(row["sum_rate"]) for row in csv.DictReader(file)
            }

    run = train("run", *TINY, "snapshots=true", "learning_rate=0.05")
    unmoved = train("unmoved", *TINY, "steps=1", "learning_rate=1e-12")
    case = ("scenario.elements=4", "draws=8", "methods=[learned,random]")
    command("evaluate", "training=run", *case, "output=out")
    rows, curve = table("out/table.csv"), table("out/learning_curve.csv")
    channels = risnet.Scenario(elements=4).sample(8, seed=0)
    first, last, best = (
        risnet.rates(channels, risnet.load_configurator(path)(channels)).sum(-1).mean().item()
        for path in (unmoved / "last.ckpt", run / "last.ckpt", run / "best.ckpt")
    )
    assert list(curve) == ["0", "2", "4", "6"]
    assert [rows["untrained"], curve["0"], curve["6"], rows["learned"]] == pytest.approx(
        [first, first, last, best]
    )
    assert first != pytest.approx(last)
    assert Path("out/learning_curve.png").read_bytes().startswith(b"\x89PNG")
    assert "snapshots=true" in refused("evaluate", "training=unmoved")

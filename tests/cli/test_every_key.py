"""Give every key of every command another value: the outcome changes, or the key is refused.

The keys come from the configs, so a new one is walked as soon as it exists.
"""

import csv
import json
import pickle
import re
import shutil
from pathlib import Path

import pytest
from hydra import compose, initialize_config_dir
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import OmegaConf, open_dict, read_write

import risnet
from risnet.cli.commands import COMMANDS, CONFIG_FOLDER
from risnet.cli.job import Abort, Job
from risnet.cli.mistakes import explain

SMALL = "scenario.elements=4 scenario.power_dbm=40"
BRIEF = "steps=2 warmup_steps=0 validate_every=1 batch_size=1"
CURVE = "figure=sweep figure.x.values=[5] figure.kinds=[d] solver=pgd solver.iterations=2 draws=2"
RUNS = {
    "solve": [
        f"{SMALL} draws=2 solver=pgd solver.iterations=2",
        "channels=channels.npz solver=learned nmse_db=-10",
        "scenario=site scenario.surface.shape=[2,2] draws=1 architecture=stem solver=random",
    ],
    "evaluate": [
        f"{SMALL} draws=2 methods=[random]",
        "channels=channels.npz methods=[learned] solver=pgd solver.iterations=2",
    ],
    "train": [
        f"{SMALL} {BRIEF} model=mlp model.width=2 validation_draws=2",
        f"channels=channels.npz checkpoint=mlp.safetensors held_out=0.4 {BRIEF}",
    ],
    "reproduce": [f"{SMALL} scenario.coupling=isotropic {CURVE}", "redraw=table.csv"],
    "export": ["checkpoint=mlp.safetensors output=out/a.safetensors"],
    "gather": ["sweep=runs"],
}
# Other values than a number's next one. Any other text becomes "other", and null becomes 2.
VALUES = {
    "objective": "min_rate",
    "checkpoint": "d",
    "kind": "r",
    "backend": "torch",
    "precision": 64,
    "design": "ideal",
    "tolerance": 0.9,
    "gradient_clip": 1e-12,
    "held_out": 0.7,
    "validation_draws": 1,
    "code": "absent.py",
}
# They say how the work is done or where it goes, and leave no trace in a small run's numbers.
NO_TRACE = {"overwrite", "output", "tolerance", "reduce"}


class Handed(BaseException):
    """The library was handed these arguments, so the rest of the run can be spared."""


def leaves(node, prefix=""):
    for key, value in node.items():
        if isinstance(value, dict):
            yield from leaves(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def other(key, value):
    if (name := key.rpartition(".")[2]) in VALUES:
        return VALUES[name]
    if isinstance(value, bool):
        return not value
    if isinstance(value, list):
        return [*value[:-1], other(key, value[-1])]
    if isinstance(value, int | float):
        return value + 1 if isinstance(value, int) else value / 2
    return 2 if value is None else "other"


def written():
    """What a run left in its folder, without times and without the records of its settings."""

    def content(path):
        if path.suffix == ".csv":
            rows = csv.DictReader(path.read_text("utf-8").splitlines())
            return [[v for k, v in row.items() if not k.startswith(("sec", "set"))] for row in rows]
        return path.read_bytes() if path.suffix in (".npz", ".safetensors") else None

    return {path.name: content(path) for path in Path("out").rglob("*") if path.is_file()}


class Walk:
    """A command line, composed once. Hydra would take longer than the runs do."""

    def __init__(self, command, line, monkeypatch):
        self.command, self.overrides, self.monkeypatch = command, line.split(), monkeypatch
        self.cfg = compose(command, self.overrides, return_hydra_config=True)
        with read_write(self.cfg.hydra), open_dict(self.cfg):
            self.cfg.hydra.runtime.output_dir = str(Path("out").absolute())
            self.cfg.hydra.mode, self.cfg.hydra.output_subdir = RunMode.RUN, None
            monkeypatch.setattr(HydraConfig.instance(), "cfg", None)
            HydraConfig.instance().set_config(self.cfg)
            del self.cfg["hydra"]
        self.pickled = pickle.dumps(self.cfg)
        self.values = dict(leaves(OmegaConf.to_container(self.cfg)))

    def outcome(self, changes, hand_over=None):
        """The run's files, its refusal, or the arguments of the function `hand_over`."""
        cfg, hydra = pickle.loads(self.pickled), HydraConfig.get()
        for key, value in changes.items():
            OmegaConf.update(cfg, key, value, merge=False, force_add=True)
        with read_write(hydra.overrides):
            typed = [f"{key}={json.dumps(value)}" for key, value in changes.items()]
            hydra.overrides.task = self.overrides + typed
        shutil.rmtree("out", ignore_errors=True)
        Path("out").mkdir()

        def stop(*arguments, **keywords):
            raise Handed([re.sub(" at 0x[0-9a-f]+", "", repr((arguments, keywords)))])

        with self.monkeypatch.context() as patch:
            if hand_over:
                patch.setattr(hand_over, stop)
            try:
                Job(self.command, [])(cfg)
            except Handed as handed:
                return handed.args[0]
            except Abort as abort:
                assert not written(), f"{changes} was refused only after something was written"
                return explain(abort.args[0])
        return written()

    def dropped(self, keys):
        """Those of `keys` that change nothing."""
        handed = {
            "scenario": "risnet.scenarios.base.BaseScenario.sample",
            "file": "risnet.load_channels",
            "trainer": "lightning.Trainer.__init__",
        }
        before = {}
        for key in keys:
            hand_over = handed.get(key.partition(".")[0])
            if hand_over not in before:
                before[hand_over] = self.outcome({}, hand_over)
                assert not isinstance(before[hand_over], str), before[hand_over]
                assert self.outcome({}, hand_over) == before[hand_over]
            change = {key: other(key, self.values[key])}
            same = self.outcome(change, hand_over) == before[hand_over]
            if same and hand_over:  # A refusal may yet follow.
                same = not isinstance(self.outcome(change), str)
            if same and key.rpartition(".")[2] not in NO_TRACE:
                yield key


@pytest.fixture
def walk(command, undrawn, monkeypatch):
    channels = risnet.Scenario(elements=4, power_dbm=40).sample(6, seed=0)
    risnet.io.save_channels("channels.npz", channels)
    network = risnet.learning.MLP(risnet.Architecture("nr"), elements=channels.elements, width=2)
    risnet.learning.save_configurator(network, "mlp.safetensors")
    tests = Path(__file__).parents[1]
    shutil.copy(tests / "experiments" / "figures" / "table_v2.csv", "table.csv")
    shutil.copytree(tests / "experiments" / "evaluations_v1", "runs")
    monkeypatch.setattr("sys.argv", [])
    monkeypatch.setattr("risnet.cli.evaluate._PLOTS", {})
    monkeypatch.setattr("risnet.cli.reproduce.draw_table", lambda t, _: [t.resolve(strict=True)])
    monkeypatch.setattr("risnet.experiments.trial._TIMING_SECONDS", 1e-9)
    with initialize_config_dir(str(CONFIG_FOLDER), version_base="1.3"):
        yield lambda name, line: Walk(name, line, monkeypatch)


LINES = [
    pytest.param(name, line, id=f"{name}-{index}")
    for name in COMMANDS
    for index, line in enumerate(RUNS[name])
]


@pytest.mark.parametrize("name", COMMANDS)
def test_every_key_is_obeyed_or_refused(walk, name):
    run = walk(name, RUNS[name][0])
    # These groups go to the library whole, through the same function in every command.
    whole = ("scenario.", "file.") if name != "solve" else ()
    last = {key.partition(".")[0]: key for key in run.values if key.startswith(whole)}
    keys = [key for key in run.values if not key.startswith(whole) or key in last.values()]
    assert not list(run.dropped(keys))
    assert "nonsense=1 has no effect" in run.outcome({"nonsense": 1})


@pytest.mark.slow
@pytest.mark.parametrize(("name", "line"), LINES)
def test_so_it_is_with_files_checkpoints_and_sites(walk, name, line):
    run = walk(name, line)
    assert not list(run.dropped(run.values))
    assert "nonsense=1 has no effect" in run.outcome({"nonsense": 1})


@pytest.mark.slow
@pytest.mark.parametrize("name", COMMANDS)
def test_no_value_of_any_key_ends_in_a_traceback(walk, name):
    run, tracebacks = walk(name, RUNS[name][0]), []
    for key in run.values:
        if name != "solve" and key.startswith(("scenario.", "file.", "solvers.")):
            continue
        for value in ("text", [1, "a"], {"a": 1}, None, -1.5):
            if isinstance(value, dict) and isinstance(run.values[key], list):
                continue  # Hydra refuses to merge them.
            try:
                run.outcome({key: value})
            except Exception as error:
                tracebacks.append(f"{key}={value}: {error!r}"[:200])
    assert not tracebacks, "\n".join(tracebacks)

import csv
import shutil
import sys
from pathlib import Path

import pytest
import torch

from risnet.learning import Configurator

EXAMPLE = Path(__file__).parents[2] / "examples" / "own_network.py"
CODE = "code=my nets/own_network.py"
OWN = (CODE, "model=own", "model._target_=own_network.LowRank", "+model.width=8")
SMALL = ("scenario.elements=8", "batch_size=8", "validation_draws=8", "warmup_steps=0")


@pytest.fixture(autouse=True)
def forget(command):
    """Put the example in the user's folder. Calling this is like starting a new process."""

    def forget():
        sys.modules.pop("own_network", None)
        Configurator.subclasses.pop("LowRank", None)

    Path("my nets").mkdir()
    shutil.copy(EXAMPLE, "my nets")
    yield forget
    forget()


@pytest.mark.slow
def test_the_example_is_swept_and_compared(command, forget):
    recipe = ("steps=25", "learning_rate=0.05", "snapshots=true", "+model.rank=1,4")
    command("train", "-m", *OWN, *SMALL, *recipe, "hydra.sweep.dir=ranks")
    forget()
    assert "model.rank=4" in command("gather", "sweep=ranks")
    rows = ("methods=[learned,random]", "scenario.elements=8", "draws=32", "output=out")
    command("evaluate", CODE, "training=ranks/1", *rows)
    with open("out/table.csv") as file:
        learned, *others, _ = csv.DictReader(file)
    assert [row["method"] for row in others] == ["untrained", "random"]
    assert all(float(learned["sum_rate"]) > 2 * float(row["sum_rate"]) for row in others)
    assert float(learned["constraint_error"]) < 1e-5


def test_only_the_command_can_name_the_code(command, refused, forget):
    path = list(sys.path)
    command("train", *OWN, *SMALL, "steps=1", "hydra.run.dir=run")
    assert sys.path == path
    assert "own_network.py" in str(torch.load("run/last.ckpt", weights_only=True)["risnet_run"])
    for arguments in (
        ("train", "resume=run", "steps=2"),
        ("export", "checkpoint=run"),
        ("solve", "solver=learned", "checkpoint=run/best.ckpt", "scenario.elements=8", "draws=1"),
    ):
        forget()
        assert "as code=" in refused(*arguments)
        assert "own_network" not in sys.modules
        command(*arguments, CODE)


@pytest.mark.parametrize(
    ("name", "message"),
    [("json.py", "name of another module"), ("a.b.py", "cannot be a module"), ("a.txt", ".py")],
)
def test_code_that_cannot_be_a_module_is_refused(refused, name, message):
    Path(name).touch()
    assert message in refused("train", f"code={name}")

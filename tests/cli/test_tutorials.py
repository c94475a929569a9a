"""The tutorials' Python and commands run in their order, on fewer draws and steps."""

import json
import re
import shlex
from pathlib import Path

import pytest
import scipy.io
import torch

import risnet

FOLDER = Path(__file__).parents[2] / "docs" / "tutorials"


def follow(name, command, smaller):
    text = (FOLDER / name).read_text("utf-8")
    for full, small in smaller.items():
        assert full in text
        text = text.replace(full, small)
    names = {}
    for language, code in re.findall(r"^```(python|sh)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if language == "python":
            exec(code, names)
        else:
            command(*shlex.split(code.replace("\\\n", ""))[1:])
    return names


def test_the_figure(command):
    names = follow("figure.md", command, {"draws=100": "draws=12"})
    means = {label: values[-1] for label, values in names["found"].means.items()}
    assert means["Fully connected"] > means["Diagonal"] > means["Mine"] > means["No surface"]
    assert Path("figure.png").is_file()
    assert scipy.io.loadmat("result.mat")["scattering"].shape == (12, 32, 32)
    torch.testing.assert_close(names["links"].direct, names["made"].direct)


@pytest.mark.parametrize(
    ("steps", "least"),
    [
        ("steps=2 batch_size=4 validation_draws=4", 1),
        pytest.param("steps=400", 4.5, marks=pytest.mark.slow),
    ],
)
def test_the_pilots(steps, least, command):
    draws = "draws=200" if least > 1 else "draws=2"
    names = follow("pilots.md", command, {"steps=400": steps, "draws=200": draws})
    assert risnet.rates(names["links"], names["configuration"]).sum(-1).mean() > least


def test_the_layer():
    cells, names = json.loads((FOLDER / "layer.ipynb").read_text("utf-8"))["cells"], {}
    with torch.random.fork_rng():
        for cell in cells:
            if cell["cell_type"] == "code":
                exec("".join(cell["source"]), names)
    assert names["after"] > 2 * names["before"]
    assert names["learned"] == pytest.approx(names["solved"], rel=0.03)


@pytest.mark.slow
def test_the_notebook_runs_in_jupyter():
    nbformat, nbclient = pytest.importorskip("nbformat"), pytest.importorskip("nbclient")
    notebook = nbclient.execute(nbformat.read(FOLDER / "layer.ipynb", as_version=4))
    assert "Solver: " in notebook.cells[-2].outputs[-1].text

"""The tutorial's Python and commands run in their order, on fewer draws and steps."""

import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import scipy.io

PAGE = Path(__file__).parents[2] / "docs" / "tutorial.md"
SMALLER = {"draws=1000, seed": "draws=20, seed", "steps=100": "steps=2 batch_size=4"}


def test_the_tutorial_runs(command):
    text = PAGE.read_text("utf-8")
    for full, small in SMALLER.items():
        assert full in text
        text = text.replace(full, small)
    names = {}
    for language, code in re.findall(r"^```(python|sh)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if language == "python":
            exec(code, names)
        else:
            command(*shlex.split(code)[1:])
    plt.close("all")

    assert all(Path(name).is_file() for name in re.findall(r"\(tutorial/(.*)\)", text))
    rates = scipy.io.loadmat("result.mat")["rates"]
    solved = names["risnet"].rates(names["unseen"], names["solutions"]["nr"])
    assert rates.shape == (4, 3)
    assert rates.sum() > 0.8 * solved.sum()

"""Every public name is in the API's index and has an example, and every example runs."""

import doctest
from importlib import import_module
from pathlib import Path

import pytest
import torch

ROOT = Path(__file__).parents[1]
PUBLIC = {
    f"{module}.{name}".removeprefix("risnet."): getattr(import_module(module), name)
    for module in ("risnet", "risnet.extend", "risnet.io", "risnet.learning", "risnet.plots")
    for name in import_module(module).__all__
}
WITH_EXAMPLES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted((ROOT / "risnet").rglob("*.py"))
    if ">>> " in path.read_text("utf-8")
]


def test_the_index_lists_every_public_name():
    index = (ROOT / "docs" / "api.md").read_text("utf-8")
    listed = [value for name, value in PUBLIC.items() if f"`{name}`" in index]
    assert [name for name, value in PUBLIC.items() if value not in listed] == []


def test_every_public_name_has_an_example():
    bare = [name for name, value in PUBLIC.items() if ">>> " not in (value.__doc__ or "")]
    assert [name for name in bare if not name.endswith("Error")] == []


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_the_examples_run(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with torch.random.fork_rng():
        failed, attempted = doctest.testmod(import_module(module), verbose=False)
    assert attempted > 0
    assert failed == 0

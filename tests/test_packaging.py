import re
import tomllib
from pathlib import Path

import yaml

import risnet

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())


def test_the_build_and_the_citation_have_the_packages_version():
    source = (ROOT / PROJECT["tool"]["hatch"]["version"]["path"]).read_text()
    assert f'__version__ = "{risnet.__version__}"' in source
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == risnet.__version__


def test_every_dependency_is_imported():
    source = "\n".join(path.read_text() for path in (ROOT / "risnet").rglob("*.py"))
    imported = set(re.findall(r"^\s*(?:from|import) (\w+)", source, flags=re.MULTILINE))
    modules = {"hydra-core": "hydra", "scikit-rf": "skrf"}
    names = [re.match(r"[\w-]+", line)[0] for line in PROJECT["project"]["dependencies"]]
    assert [name for name in names if modules.get(name, name) not in imported] == []

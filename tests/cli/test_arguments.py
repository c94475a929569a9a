import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser

from risnet.cli.arguments import for_hydra


def read(*arguments):
    return OverridesParser.create().parse_override(for_hydra(list(arguments))[0])


@pytest.mark.parametrize(
    "path",
    [
        "my file.mat",
        "run (1) [final].mat",
        "[a].mat",
        "信道é.mat",
        "a,b.mat",
        "snr=10.mat",
        "it's.mat",
        'say "hi".mat',
        "C:\\data\\",
        "{x}#1;.mat",
        "007",
        "true",
    ],
)
@pytest.mark.parametrize("key", ["channels", "solver.checkpoint", "hydra.run.dir"])
def test_a_path_reaches_hydra_as_typed(key, path):
    assert read(f"{key}={path}").value() == path


@pytest.mark.parametrize(
    ("argument", "value"),
    [
        ("channels='a b.mat'", "a b.mat"),
        ("channels=null", None),
        ("scenario.angles=[1,2]", [1, 2]),
        ("sweep=[a,b]", ["a", "b"]),
        ("checkpoint=[é (1).ckpt, 007]", ["é (1).ckpt", "007"]),
        ("draws=3", 3),
        ("file.ris=données", "données"),
    ],
)
def test_hydras_own_grammar_still_works(argument, value):
    assert read(argument).value() == value


def test_commas_sweep_over_paths_unless_they_name_one_file(tmp_path):
    assert list(read("channels=é (1).mat,b.mat", "-m").sweep_string_iterator()) == [
        "'é (1).mat'",
        "'b.mat'",
    ]
    (tmp_path / "a,b.mat").touch()
    assert read(f"channels={tmp_path}/a,b.mat", "-m").value() == f"{tmp_path}/a,b.mat"


def test_a_tilde_is_the_home_folder(monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path))
    assert read("output=~/a.mat").value() == f"{tmp_path}/a.mat"

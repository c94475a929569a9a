import json
from dataclasses import replace

import pytest
import torch

from benchmarks import renew, suite
from risnet import rates, solve
from risnet.errors import InputError


def test_the_stored_rates_belong_to_todays_channels_and_are_ordered_by_kind():
    cases = suite.load_suite()
    assert [name for name, case in cases.items() if case.hard] == list(suite.HARD)
    for case in cases.values():
        assert (case.best["d"] > 0).all()
        assert (case.best["r"] >= case.best["d"]).all()
        assert (case.best["nr"] >= case.best["r"]).all()


def test_the_solver_comes_near_the_stored_rates():
    case = suite.load_suite()["paper"]
    found = rates(case.channels, solve(case.channels, case.architecture("nr")))
    assert case.share("nr", found) == pytest.approx(1, abs=2e-3)


@pytest.mark.parametrize(
    "change",
    [
        {"noise_dbm": -80.01},
        {"self_interference_db": 0.1},
        {"rician_factor": 5.01},
        {"structural_scattering": False},
        {"direct_links": True},
        {"elements": 25},
    ],
)
def test_a_drift_of_the_channels_is_refused(change, monkeypatch):
    drifted = suite.Recipe(replace(suite.RECIPES["high_snr"].scenario, **change))
    monkeypatch.setitem(suite.RECIPES, "high_snr", drifted)
    with pytest.raises(InputError, match="channels of 'high_snr' are not those"):
        suite.load_suite()


@pytest.mark.parametrize(
    ("stored", "message"),
    [({"version": 2}, "has version 2"), ({"version": 1, "cases": {}}, "lacks paper")],
)
def test_a_newer_or_incomplete_table_is_refused(stored, message, tmp_path):
    (table := tmp_path / "table.json").write_text(json.dumps(stored))
    with pytest.raises(InputError, match=message):
        suite.load_suite(table)


def test_a_renewal_raises_entries_and_never_lowers_one(tmp_path):
    entries = suite.read_table(suite.TABLE)
    known = entries["paper"]["nr"]
    entries["paper"] |= {"nr": [99.0, 0.0, *known[2:]], "seeds": [1]}
    suite.write_table(table := tmp_path / "table.json", entries)
    renew.main(["paper", "--starts", "8", "--table", str(table)])
    renewed = suite.read_table(table)
    paper = renewed.pop("paper")
    assert paper["seeds"] == [1, 2]
    assert paper["nr"][:2] == [99.0, pytest.approx(known[1], rel=1e-3)]
    for kind in ("nr", "r", "d"):
        assert (torch.tensor(paper[kind]) >= torch.tensor(entries["paper"][kind])).all()
    assert renewed == {name: entry for name, entry in entries.items() if name != "paper"}

from pathlib import Path

import pytest

from risnet.errors import FileError
from risnet.experiments.sweep import find_runs, format_table, group_runs, write_table
from risnet.learning.training.record import Measurement, Record


def write_run(folder, values, **overrides):
    history = [Measurement(10 * i, v, v and 3 * v, None, 0, 0, i) for i, v in enumerate(values)]
    Record({"steps": 20, "objective": "sum_rate"}, overrides, history).write(folder)


def test_runs_are_pooled_over_seeds_by_what_differs(tmp_path):
    write_run(tmp_path / "9", [0.5, 1.0, 0.9], seed="0", model="mlp", architecture="r")
    write_run(tmp_path / "10", [None, None, 5.0], seed="0", model="mlp")
    write_run(tmp_path / "11", [1.5, 2.0, 3.0], seed="1", model="mlp", architecture="r")
    write_run(tmp_path / "unfinished", [1.0, 9.0], seed="2", model="mlp", architecture="r")
    groups = group_runs(find_runs([tmp_path]))
    assert [group.label for group in groups] == ["architecture=r", "architecture=default"]
    row = groups[0].row()
    assert (row["runs"], row["at_start"], row["validation"]) == (2, 1.0, 2.0)
    assert row["interval"] == pytest.approx(12.706, abs=1e-3)  # Student's t, one degree of freedom
    assert Path(row["checkpoint"]).parent.name == "11"
    lines = [line.split()[1:5] for line in format_table(groups).splitlines()[1:3]]
    assert lines == [["sum-rate", "2", "3.0000", "6.0000"], ["sum-rate", "1", "-", "15.0000"]]


def test_a_folder_named_like_a_formula_stays_text(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_run(Path("=1+1"), [0.5, 1.0, 0.9])
    table = write_table(group_runs(find_runs([Path("=1+1")])), Path("sweep.csv"))
    assert table.read_text().endswith(f",'{Path('=1+1/best.ckpt')}\n")


def test_a_version_1_record_opens():
    record = Record.read(Path(__file__).with_name("run_version1.json"))
    assert record.finished
    assert record.overrides["model"] == "mlp"
    assert [measurement.step for measurement in record.history] == [0, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [("{", "cannot read"), ('{"format_version": 2}', "upgrade risnet")],
)
def test_a_folder_without_readable_runs_is_refused(tmp_path, text, message):
    (tmp_path / "run.json").write_text(text)
    with pytest.raises(FileError, match=message):
        find_runs([tmp_path])

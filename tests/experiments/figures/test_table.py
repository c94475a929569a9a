import csv
import math
from pathlib import Path

import pytest

from risnet import FileError
from risnet.experiments.figures.drawing import draw
from risnet.experiments.figures.table import read_table, write_table

VERSION_1 = Path(__file__).with_name("table_v1.csv")


def test_version_1_is_read_and_written_back_unchanged(tmp_path):
    first, second = read_table(VERSION_1)
    assert (first.panel, first.x, first.mean, first.interval) == ("Near, at 30°", "20", 4.5, 0.25)
    assert math.isnan(second.interval)
    write_table(tmp_path / "copy.csv", [first, second])
    assert (tmp_path / "copy.csv").read_bytes() == VERSION_1.read_bytes()


def test_version_2_is_read_and_written_back_unchanged(tmp_path):
    path = VERSION_1.with_name("table_v2.csv")
    rows = read_table(path)
    assert [(row.panel, row.series, row.x) for row in rows] == [
        ("=1+1", "'@home", "-30"),
        ("plain", "'tis", "-20"),
    ]
    write_table(tmp_path / "copy.csv", rows)
    assert (tmp_path / "copy.csv").read_bytes() == path.read_bytes()


@pytest.mark.parametrize("label", ["=1+1", "'=1+1", "'plain"])
def test_text_of_version_1_is_taken_as_it_stands_and_then_kept_as_text(tmp_path, label):
    path = tmp_path / "table.csv"
    path.write_text(VERSION_1.read_text("utf-8").replace("Near, at 30°", label), "utf-8")
    write_table(path, read_table(path))
    assert {row.panel for row in read_table(path)} == {label}
    with path.open(newline="") as file:
        assert all(row["panel"].startswith("'") for row in csv.DictReader(file))


def test_the_picture_shows_the_tables_numbers():
    (axes,) = draw(read_table(VERSION_1)).axes
    assert axes.lines[0].get_xydata().tolist() == [[10, 12], [20, 4.5]]
    assert set(axes.collections[0].get_paths()[0].vertices[:, 1]) == {12, 4.25, 4.75}
    assert axes.get_xlabel().endswith("(m)")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1,curves,1", "3,curves,1", "line 3 has format version 3"),
        ("4.5", "four", "line 2 is damaged"),
        (",12,,1", ",12", "line 3 is damaged"),
        ("mean", "average", "expected the columns"),
    ],
)
def test_a_damaged_table_is_refused(tmp_path, old, new, message):
    path = tmp_path / "table.csv"
    path.write_bytes(VERSION_1.read_bytes().replace(old.encode(), new.encode()))
    with pytest.raises(FileError, match=message):
        read_table(path)

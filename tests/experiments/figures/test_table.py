import csv
import math
import re
from pathlib import Path

import pytest

from risnet import FileError
from risnet.experiments.figures.drawing import draw
from risnet.experiments.figures.table import read_table, write_table

VERSION_1 = Path(__file__).with_name("table_v1.csv")


@pytest.mark.parametrize(
    ("version", "expected"),
    [
        (1, [("Near, at 30°", "", "20", 0), ("Near, at 30°", "", "10", 0)]),
        (2, [("=1+1", "'@home", "-30", 0), ("plain", "'tis", "-20", 0)]),
        (3, [("=1+1", "16", "0.5", 3), ("plain", "16", "1.5", 0)]),
    ],
)
def test_every_version_is_read_and_loses_nothing_when_written(version, expected, tmp_path):
    first, second = rows = read_table(VERSION_1.with_name(f"table_v{version}.csv"))
    assert [(row.panel, row.series, row.x, row.cut_short) for row in rows] == expected
    assert (first.mean, first.interval, first.draws) == (4.5, 0.25, 8)
    assert math.isnan(second.interval)
    write_table(tmp_path / "copy.csv", rows)
    assert str(read_table(tmp_path / "copy.csv")) == str(rows)


@pytest.mark.parametrize(("mark", "encoding"), [(".", "utf-8-sig"), (",", "cp1252")])
def test_a_table_that_was_saved_again_with_semicolons_is_the_same(mark, encoding, tmp_path):
    original = VERSION_1.with_name("table_v3.csv")
    text = re.sub(r"(?<=\d)\.", mark, original.read_text("utf-8").replace(",", ";"))
    (tmp_path / "saved.csv").write_text(text, encoding, newline="\r\n")
    assert str(read_table(tmp_path / "saved.csv")) == str(read_table(original))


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
        ("1,curves,1", "4,curves,1", "line 3 has format version 4"),
        ("4.5", "four", "line 2 is damaged"),
        (",12,,1", ",12", "line 3"),
        ("mean", "average", "expected the columns"),
    ],
)
def test_a_damaged_table_is_refused(tmp_path, old, new, message):
    path = tmp_path / "table.csv"
    path.write_bytes(VERSION_1.read_bytes().replace(old.encode(), new.encode()))
    with pytest.raises(FileError, match=message):
        read_table(path)

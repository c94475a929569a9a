import csv
import itertools
import math

import pytest

from risnet import FileError
from risnet.io.tables import read_csv, to_number, unmarked, write_csv


def written(tmp_path, rows):
    write_csv(tmp_path / "table.csv", ["first", "second"], rows)
    with (tmp_path / "table.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))[1:]


def test_any_text_stays_text_and_reads_back_unchanged(tmp_path):
    letters = "=+-@'\", \t\r\na°\uff1d"
    texts = ["".join(each) for n in range(4) for each in itertools.product(letters, repeat=n)]
    texts += ["=1+1", "-1+1", "+1", "-inf", "'-3", "-3 dB", "-3\n"]
    cells = [first for first, _ in written(tmp_path, [(text, 0) for text in texts])]
    assert [unmarked(cell) for cell in cells] == texts
    assert [row["first"] for _, row in read_csv(tmp_path / "table.csv", ["first"])] == cells
    assert not [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@\uff1d"))]
    assert not [cell for cell in cells if cell.startswith(("\t", "\r"))]


def test_numbers_stay_numbers_and_missing_ones_are_empty(tmp_path):
    rows = [(-0.1, "-30"), ("-1e-05", 1 / 3), (None, math.nan)]
    assert written(tmp_path, rows) == [["-0.1", "-30"], ["-1e-05", repr(1 / 3)], ["", ""]]


@pytest.mark.parametrize(
    "content",
    [
        'name,mean\n"30°, wide; far",-1.5\nb,\n'.encode(),
        'name;mean\r\n"30°, wide; far";-1,5\r\nb;\r\n;\r\n'.encode("cp1252"),
        'sep=;\nname;mean;\n"30°, wide; far";\u22121,5E+00;\nb;;\n'.encode("utf-8-sig"),
        "Rates, by name\n\nMean \tName\r-1,5\t30°, wide; far\r\tb".encode("utf-16"),
        'name,mean\n"30°, wide; far","-1,5"\nname,mean\nb,\n'.encode("utf-16-le"),
    ],
)
def test_a_table_reads_as_spreadsheets_save_it(tmp_path, content):
    (tmp_path / "t.csv").write_bytes(content)
    first, second = (row for _, row in read_csv(tmp_path / "t.csv", ["name", "mean"]))
    assert (first["name"], to_number(first["mean"])) == ("30°, wide; far", -1.5)
    assert second["name"] == "b"
    assert math.isnan(to_number(second["mean"]))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name,median\na,1\n", "expected the columns name,mean"),
        ("name,mean,mean\na,1,2\n", "mean twice"),
        ("name,mean\n\na,1,5\n", "line 3 is 'a,1,5'"),
        ('name,mean\n"a\nb",1\nc\n', "line 4 is 'c'"),
    ],
)
def test_a_broken_table_is_refused(tmp_path, text, words):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(FileError, match=f"t.csv: .*{words}"):
        read_csv(tmp_path / "t.csv", ["name", "mean"])

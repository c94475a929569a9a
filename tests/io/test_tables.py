import csv
import itertools
import math

from risnet.io.tables import unmarked, write_csv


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
    assert not [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@\uff1d"))]
    assert not [cell for cell in cells if cell.startswith(("\t", "\r"))]


def test_numbers_stay_numbers_and_missing_ones_are_empty(tmp_path):
    rows = [(-0.1, "-30"), ("-1e-05", 1 / 3), (None, math.nan)]
    assert written(tmp_path, rows) == [["-0.1", "-30"], ["-1e-05", repr(1 / 3)], ["", ""]]

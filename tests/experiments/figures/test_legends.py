import itertools

import numpy as np
import pytest

from risnet.experiments.figures.drawing import draw
from risnet.experiments.figures.table import Row


def legend(rows):
    return [text.get_text() for text in draw(rows).legends[0].texts]


def rows_of(kinds, series, **fields):
    places = itertools.product(kinds, series, "12")
    return [Row(kind=k, series=s, x=x, mean=float(x), interval=0, **fields) for k, s, x in places]


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("architecture.group_size", "group size 1"),
        ("scenario.power_dbm", "transmit power 1 dBm"),
        ("scenario.elements", "$M$ = 1"),
    ],
)
def test_a_bare_value_gets_its_name_and_each_kind_stands_once(setting, words):
    found = legend(rows_of(["r", "d", "none"], "14", series_of=setting))
    assert found == ["Reciprocal", "Diagonal", "No surface", words, words.replace("1", "4")]


def test_curves_that_coincide_take_turns_with_their_markers():
    rows = [Row(kind=k, x=str(x), mean=x, interval=0) for k in ("nr", "r", "d") for x in range(40)]
    shown = [line.get_markevery() for line in draw(rows).axes[0].lines]
    assert min(map(len, shown)) >= 3
    assert np.diff(np.sort(np.concatenate(shown))).min() >= 2


@pytest.mark.parametrize(
    ("plot", "measures"),
    [
        ("curves", ["sum_rate"]),
        ("bars", ["sum_rate"]),
        ("tradeoff", ["sum_rate", "weakest_link"]),
        ("cost", ["components", "sum_rate"]),
    ],
)
def test_every_plot_marks_a_solver_that_was_cut_short(plot, measures):
    rows = [row for name in measures for row in rows_of(["r", "d"], [""], plot=plot, measure=name)]
    rows[0] = rows[0]._replace(cut_short=1)
    assert legend(rows)[:2] == ["Reciprocal †", "Diagonal"]

from types import SimpleNamespace

import pytest
import torch

import risnet
from risnet.experiments import table_plots
from risnet.experiments import trial as module
from risnet.experiments.draws import Draws
from risnet.experiments.table import as_table, summarise, write_rows
from risnet.experiments.trial import Trial

NR = risnet.Architecture("nr")


def trial(draws=2, method="random", options=None, **scenario):
    return Trial(Draws(risnet.Scenario(elements=4, **scenario), draws), NR, method, options or {})


def test_the_table_by_hand():
    mine = trial()
    mine.rates = torch.tensor([[1.0, 2, 3], [0, 4, 4]])
    lines = as_table(mine, summarise({"mine": mine})).splitlines()
    cells = [cell.strip() for cell in lines[2].strip("|").split("|")]
    # The sums are 6 and 8: a standard error of 1, and t = 12.7 for one degree of freedom.
    assert cells[:4] == ["mine", "7.000 ± 13", "100.0%", "0.500"]
    assert len(set(map(len, lines))) == 1


def test_a_solver_that_was_cut_short_is_marked_and_is_not_the_reference():
    trials = {"bcd_pdd": trial(2, "bcd_pdd", {"iterations": 1}), "lbfgs": trial(2, "lbfgs")}
    rows = summarise(trials)
    assert (rows[0]["cut_short"], rows[0]["share_of"]) == (2, "lbfgs")
    assert ["†" in line for line in as_table(trials["lbfgs"], rows).splitlines()[2:4]] == [1, 0]
    curve = [{"step": 0, "sum_rate": 1}]
    for figure in (
        table_plots.rate_against_time(trials),
        table_plots.rate_distribution(trials),
        table_plots.learning_curve(trials, curve),
    ):
        assert "bcd_pdd †" in [text.get_text() for text in figure.legends[0].texts]


def test_one_silent_draw_shows_no_nan(tmp_path):
    silent = Trial(Draws(risnet.Scenario(elements=4), 1), None)
    rows = summarise({"no surface": silent})
    write_rows(tmp_path / "table.csv", rows)
    assert rows[0]["sum_rate"] == pytest.approx(0, abs=1e-12)
    assert "nan" not in as_table(silent, rows) + (tmp_path / "table.csv").read_text()
    for draw in (table_plots.rate_against_time, table_plots.rate_distribution):
        draw({"no surface": silent}).draw_without_rendering()


def test_eavesdroppers_and_weights_add_their_columns():
    one = trial(eve_angles=(45, 90, 135), weights=(1, 0, 0))
    rows = summarise({"random": one})
    assert rows[0]["objective"] == pytest.approx(one.rates[:, 0].mean().item())
    heading = as_table(one, rows).splitlines()[0]
    assert "Weighted" in heading
    assert "External secrecy" in heading


def test_compiling_is_not_timed(monkeypatch):
    clock = SimpleNamespace(now=0.0, perf_counter=lambda: clock.now)

    def slow_at_first(channels):
        clock.now += 2 * len(channels) if clock.now else 100
        return risnet.solve(channels, NR, "random")

    monkeypatch.setattr(module, "time", clock)
    slow = trial(3, slow_at_first)
    slow.warm_up()
    assert slow.seconds == 2

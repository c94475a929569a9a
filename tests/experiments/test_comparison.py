from types import SimpleNamespace

import pytest
import torch

import risnet
from risnet.experiments import comparison as module
from risnet.experiments.comparison import Comparison, Score
from risnet.experiments.comparison_plots import rate_against_time, rate_distribution
from risnet.experiments.style import save_figure
from risnet.experiments.table import as_markdown, summarise, write_rows

NR = risnet.Architecture("nr")
RANDOM = {"method": "random"}


def comparing(draws, **scenario):
    channels = risnet.Scenario(elements=4, **scenario).sample(draws, seed=0)
    return Comparison(channels, channels, NR)


def made_up(method, rates):
    rates = torch.tensor(rates, dtype=torch.float64)
    return Score(method, rates, rates.mean(-1), {"internal": rates / 2}, 1e-15, 0.002)


def test_the_table_by_hand():
    scores = [made_up("mine", [[1, 2, 3], [0, 4, 4]]), made_up("bcd_pdd", [[1, 1, 1], [2, 1, 1]])]
    comparison = comparing(2)
    lines = as_markdown(comparison, summarise(comparison, scores)).splitlines()
    cells = [cell.strip() for cell in lines[2].strip("|").split("|")]
    # The sums are 6 and 8: a standard error of 1, and t = 12.7 for one degree of freedom.
    assert cells == ["mine", "7.000 ± 13", "200.0%", "0.500", "3.500", "1e-15", "2.000"]
    assert len(set(map(len, lines))) == 1


def test_one_silent_draw_shows_no_nan(tmp_path):
    comparison, scores = comparing(1), [made_up("lbfgs", [[0, 0, 0]])]
    rows = summarise(comparison, scores)
    write_rows(tmp_path / "table.csv", rows)
    assert "nan" not in as_markdown(comparison, rows) + (tmp_path / "table.csv").read_text()
    for draw in (rate_against_time, rate_distribution):
        save_figure(draw(scores), tmp_path / "plot", ["png"])


def test_eavesdroppers_and_weights_add_their_columns():
    comparison = comparing(2, eve_angles=(45, 90, 135), weights=(1, 0, 0))
    score = comparison.score("random", RANDOM)
    rows = summarise(comparison, [score])
    assert rows[0]["objective"] == pytest.approx(score.rates[:, 0].mean().item())
    heading = as_markdown(comparison, rows).splitlines()[0]
    assert "Weighted" in heading
    assert "External secrecy" in heading


def test_compiling_is_not_timed(monkeypatch):
    clock = SimpleNamespace(now=0.0, perf_counter=lambda: clock.now)

    def slow_at_first(channels):
        clock.now += 2 * len(channels) if clock.now else 100
        return risnet.solve(channels, NR, "random")

    monkeypatch.setattr(module, "time", clock)
    monkeypatch.setattr(module, "prepare", lambda *_, **__: slow_at_first)
    comparison = comparing(3)
    comparison.warm_up(RANDOM)
    assert comparison.score("slow", RANDOM).seconds == 2

"""The two plots of a comparison."""

from collections.abc import Sequence

import numpy as np

from risnet.experiments.comparison import Score
from risnet.experiments.statistics import mean_interval
from risnet.experiments.style import Figure, method_style, paper_style

_SUM_RATE = "Sum-rate (bit/s/Hz)"


def rate_distribution(scores: Sequence[Score]) -> Figure:
    """For each method, the share of draws whose sum-rate is at most a given one."""
    with paper_style():
        figure = Figure()
        axes = figure.subplots()
        for index, score in enumerate(scores):
            ordered = np.sort(score.rates.sum(-1).numpy(force=True))
            shares = np.arange(len(ordered) + 1) / len(ordered)
            # Good methods lie on top of one another, so their markers take turns.
            spacing = max(len(ordered) // 5, 1)
            axes.step(
                np.r_[ordered[0], ordered],
                shares,
                where="post",
                markevery=(spacing * index // len(scores), spacing),
                **method_style(score.method),
            )
        axes.set(xlabel=_SUM_RATE, ylabel="Share of draws at or below")
        figure.legend(loc="outside upper center", ncols=min(len(scores), 4), columnspacing=1)
    return figure


def rate_against_time(scores: Sequence[Score]) -> Figure:
    """For each method, the mean sum-rate with its 95% interval, against the time for one draw."""
    with paper_style():
        figure = Figure()
        axes = figure.subplots()
        for score in scores:
            mean, interval = mean_interval(score.rates.sum(-1))
            style = method_style(score.method)
            style.update(linestyle="none", markersize=4, elinewidth=0.8, capsize=4, capthick=0.8)
            axes.errorbar(1e3 * score.seconds, mean, interval, **style)
        axes.set(xlabel="Time a channel (ms)", ylabel=_SUM_RATE, xscale="log")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.margins(0.1)
        axes.set_ylim(bottom=0)
        figure.legend(loc="outside upper center", ncols=min(len(scores), 4), columnspacing=1)
    return figure

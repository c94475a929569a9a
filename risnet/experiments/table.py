"""Several methods on the same draws as a table: numbers for a CSV file, and Markdown for people."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from torch import Tensor

from risnet.experiments.figures.table import as_markdown
from risnet.experiments.measures import get_measure
from risnet.experiments.statistics import mean_interval, with_interval
from risnet.experiments.trial import Trial
from risnet.io.tables import write_csv
from risnet.system.bounds import rate_bound
from risnet.system.channels import Channels
from risnet.system.rates import has_eavesdroppers

BOUND = "upper bound"

Summary = dict[str, Any]


def per_draw(trial: Trial, measure: str) -> Tensor:
    """A measure that is one number for each draw, [B]."""
    return next(get_measure(measure).read(trial)).values


def means(trial: Trial, *measures: str) -> Summary:
    """Each measure's mean, and half the width of its 95% interval."""
    row = {}
    for name in measures:
        row[name], row[f"{name}_interval"] = mean_interval(per_draw(trial, name))
    return row


def summarise(trials: Mapping[str, Trial]) -> list[Summary]:
    """One row of means for each method, and a last one for the interference-free bound.

    A share is a ratio of mean objectives, over that of bcd_pdd, or failing that of lbfgs, or
    failing that of the first method. A solver that was cut short is no measure of the others.
    """
    solvers = [name for name in ("bcd_pdd", "lbfgs") if name in trials]
    reference = min(solvers, key=lambda name: trials[name].cut_short, default=next(iter(trials)))
    full = means(trials[reference], "objective")["objective"]
    rows = []
    for name, trial in trials.items():
        row = _rates_row(name, trial.rates) | means(trial, "objective")
        row |= {"share": row["objective"] / full if full > 0 else None, "share_of": reference}
        row |= {key: per_draw(trial, key).mean().item() for key in _secrecies(trial)}
        surfaces = trial.surfaces
        error = trial.configuration.constraint_error(surfaces).max().item() if surfaces else None
        row |= {"constraint_error": error, "seconds_per_channel": trial.seconds}
        row |= {"draws": len(trial.rates), "cut_short": trial.cut_short, "pilots": trial.pilots}
        rows.append(row | (means(trial, "net_rate") if trial.coherence else {}))
    return [*rows, _rates_row(BOUND, rate_bound(trials[reference].channels))]


def _secrecies(trial: Trial) -> list[str]:
    """A circulator has secrecy from its own users, and any system from its eavesdroppers."""
    internal, external = isinstance(trial.channels, Channels), has_eavesdroppers(trial.channels)
    return ["internal_secrecy"] * internal + ["external_secrecy"] * external


def _rates_row(method: str, rates: Tensor) -> Summary:
    mean, interval = mean_interval(rates.sum(-1))
    row = {"method": method, "sum_rate": mean, "sum_rate_interval": interval}
    return row | {"weakest_link": rates.amin(-1).mean().item()}


def write_rows(path: Path, rows: Sequence[Summary], overwrite: bool = False) -> None:
    """Save every number in full, as CSV. A cell that does not apply is empty."""
    header = list(rows[0])
    write_csv(path, header, (map(row.get, header) for row in rows), overwrite)


def as_table(trial: Trial, rows: Sequence[Summary]) -> str:
    """The rows as Markdown. `trial` is any of theirs."""

    def cells(key: str, form: str, scale: float = 1) -> list[str]:
        return ["" if row.get(key) is None else format(row[key] * scale, form) for row in rows]

    def estimates(key: str) -> list[str]:
        return [
            with_interval(row[key], row[f"{key}_interval"], row.get("cut_short", 0))
            if key in row
            else ""
            for row in rows
        ]

    columns = {"Method": [row["method"] for row in rows], "Sum-rate": estimates("sum_rate")}
    weights = trial.channels.weights
    if trial.objective != "sum_rate":
        columns[str(trial.objective)] = estimates("objective")
    elif (weights != weights[0, 0]).any():
        columns["Weighted"] = estimates("objective")
    if any(row.get("pilots") for row in rows):
        columns["Pilots"] = cells("pilots", "d")
    if trial.coherence:
        columns["Net of pilots"] = estimates("net_rate")
    columns[f"Of {rows[0]['share_of']}"] = cells("share", ".1%")
    columns["Weakest link"] = cells("weakest_link", ".3f")
    for key, heading in (("internal_secrecy", "Secrecy"), ("external_secrecy", "External secrecy")):
        if key in rows[0]:
            columns[heading] = cells(key, ".3f")
    columns["Constraint"] = cells("constraint_error", ".0e")
    columns["ms per draw"] = cells("seconds_per_channel", ".3f", scale=1e3)
    return as_markdown(columns.items())

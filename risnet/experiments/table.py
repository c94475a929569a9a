"""A comparison as a table: numbers for a CSV file, and Markdown for people."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from torch import Tensor

from risnet.experiments.comparison import Comparison, Score
from risnet.experiments.statistics import mean_interval
from risnet.io.tables import write_csv
from risnet.system.bounds import rate_bound

BOUND = "upper bound"

Row = dict[str, Any]


def summarise(comparison: Comparison, scores: Sequence[Score]) -> list[Row]:
    """One row of means for each method, and a last one for the interference-free bound.

    A share is a ratio of mean objectives, over that of bcd_pdd, or failing that of lbfgs, or
    failing that of the first method.
    """
    by_name = {score.method: score for score in scores}
    reference = by_name.get("bcd_pdd") or by_name.get("lbfgs") or scores[0]
    full = reference.objective.mean().item()
    rows = []
    for score in scores:
        objective, interval = mean_interval(score.objective)
        secrecy = {
            f"{who}_secrecy": each.sum(-1).mean().item() for who, each in score.secrecy.items()
        }
        rows.append(
            _rates_row(score.method, score.rates)
            | {"objective": objective, "objective_interval": interval}
            | {"share": objective / full if full > 0 else None, "share_of": reference.method}
            | secrecy
            | {"constraint_error": score.constraint_error, "seconds_per_channel": score.seconds}
        )
    return [*rows, _rates_row(BOUND, rate_bound(comparison.truth))]


def _rates_row(method: str, rates: Tensor) -> Row:
    mean, interval = mean_interval(rates.sum(-1))
    weakest = rates.amin(-1).mean().item()
    return {
        "method": method,
        "sum_rate": mean,
        "sum_rate_interval": interval,
        "weakest_link": weakest,
    }


def write_rows(path: Path, rows: Sequence[Row], overwrite: bool = False) -> None:
    """Save every number in full, as CSV. A cell that does not apply is empty."""
    header = list(rows[0])
    write_csv(path, header, (map(row.get, header) for row in rows), overwrite)


def as_markdown(comparison: Comparison, rows: Sequence[Row]) -> str:
    """A table whose columns also line up in a terminal."""

    def cells(key: str, form: str, scale: float = 1) -> list[str]:
        return [format(row[key] * scale, form) if _applies(row.get(key)) else "" for row in rows]

    def with_interval(key: str) -> list[str]:
        pairs = zip(cells(key, "#.4g"), cells(f"{key}_interval", "#.2g"), strict=True)
        return [" ± ".join(text.rstrip(".") for text in pair if text) for pair in pairs]

    columns = {"Method": [row["method"] for row in rows], "Sum-rate": with_interval("sum_rate")}
    weights = comparison.truth.weights
    if comparison.objective != "sum_rate":
        columns[comparison.objective] = with_interval("objective")
    elif (weights != weights[0, 0]).any():
        columns["Weighted"] = with_interval("objective")
    columns[f"Of {rows[0]['share_of']}"] = cells("share", ".1%")
    columns["Weakest link"] = cells("weakest_link", ".3f")
    for key, heading in (("internal_secrecy", "Secrecy"), ("external_secrecy", "External secrecy")):
        if key in rows[0]:
            columns[heading] = cells(key, ".3f")
    columns["Constraint"] = cells("constraint_error", ".0e")
    columns["ms a channel"] = cells("seconds_per_channel", ".3f", scale=1e3)
    return _aligned(columns)


def _applies(cell: Any) -> bool:
    return cell is not None and not (isinstance(cell, float) and math.isnan(cell))


def _aligned(columns: dict[str, list[str]]) -> str:
    """Names to the left, numbers to the right."""
    padded = []
    for index, (heading, cells) in enumerate(columns.items()):
        width = max(map(len, [heading, *cells]))
        pad = str.rjust if index else str.ljust
        padded.append([pad(heading, width), pad(":", width, "-"), *(pad(c, width) for c in cells)])
    return "\n".join(f"| {' | '.join(line)} |" for line in zip(*padded, strict=True))

"""The runs of `risnet evaluate -m`, side by side, each under the settings that tell it apart."""

import math
import re
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import yaml  # type: ignore[import-untyped]

from risnet.errors import FileError
from risnet.experiments.sweep import aligned, differences, in_job_order
from risnet.io.tables import read_csv, to_number, unmarked, write_csv

TABLE = "table.csv"
_BOUND = "upper bound"
_NO_SETTINGS = ("output", "overwrite", "risnet_version")


@dataclass(frozen=True)
class Evaluation:
    """One run: where it is, its settings, and its table's cells by method and column."""

    folder: Path
    settings: dict[str, str]
    objective: str
    rows: dict[str, dict[str, str]]

    @property
    def methods(self) -> list[str]:
        """Those that it ran."""
        return [method for method in self.rows if method != _BOUND]

    def mean(self, method: str, objective: str) -> tuple[float, float]:
        """A method's mean sum-rate or other objective, and half its 95% interval."""
        column, row = "sum_rate" if objective == "sum_rate" else "objective", self.rows[method]
        try:
            return to_number(row[column]), to_number(row.get(f"{column}_interval", ""))
        except (KeyError, ValueError) as error:
            raise FileError(f"{self.folder / TABLE} has no number for {method}") from error

    def is_cut_short(self, method: str) -> bool:
        """Whether the method reached its iteration limit on any draw."""
        return self.rows[method].get("cut_short", "") not in ("", "0")


def find_evaluations(folders: Sequence[Path]) -> list[Evaluation]:
    """Every run in or below these folders, with only the settings in which they differ."""
    tables = in_job_order(folders, TABLE)
    runs = [_read(path.parent) for path in tables if path.with_name("config.yaml").exists()]
    settings = differences([run.settings for run in runs])
    if len({tuple(each.values()) for each in settings}) < len(runs):
        settings = [s | {"folder": str(run.folder)} for s, run in zip(settings, runs, strict=True)]
    return [replace(run, settings=each) for run, each in zip(runs, settings, strict=True)]


def all_methods(runs: Sequence[Evaluation]) -> list[str]:
    """The methods that any of the runs has."""
    return list(dict.fromkeys(method for run in runs for method in run.methods))


def shared_objective(runs: Sequence[Evaluation]) -> str:
    """What the runs are compared by: their objective, or the sum-rate if they have several."""
    objectives = {run.objective for run in runs}
    return objectives.pop() if len(objectives) == 1 else "sum_rate"


def write_evaluations(runs: Sequence[Evaluation], path: Path) -> Path:
    """Save all the tables as one CSV, with a column for each setting and for the folder."""
    rows = [
        {f"{k}_setting" if k in row else k: value for k, value in run.settings.items()}
        | row
        | {"folder": str(run.folder)}
        for run in runs
        for row in run.rows.values()
    ]
    header = list(dict.fromkeys(key for row in rows for key in row))
    write_csv(path, header, (map(row.get, header) for row in rows))
    return path


def format_evaluations(runs: Sequence[Evaluation]) -> str:
    """A line for each run and a column for each method."""
    objective = shared_objective(runs)
    methods = all_methods(runs)

    def cell(run: Evaluation, method: str) -> str:
        if method not in run.rows:
            return "-"
        mean, interval = run.mean(method, objective)
        spread = "" if math.isnan(interval) else f" ± {interval:#.2g}".rstrip(".")
        return f"{'†' * run.is_cut_short(method)}{mean:#.4g}{spread}"

    keys = [key for key in runs[0].settings if key != "folder"]
    lines = [["run", *keys, *methods]]
    for run in runs:
        settings = (run.settings[key] for key in keys)
        lines.append([str(run.folder), *settings, *(cell(run, method) for method in methods)])
    note = f"Mean {objective.replace('sum_rate', 'sum-rate')} in bit/s/Hz, ± its 95% interval."
    if any(run.is_cut_short(method) for run in runs for method in run.methods):
        note += " † reached its iteration limit on some draws."
    return f"{aligned(lines, left=1 + len(keys))}\n{note}"


def _read(folder: Path) -> Evaluation:
    table = read_csv(folder / TABLE, ["method", "sum_rate"])
    if not table:
        raise FileError(f"{folder / TABLE} has no rows; run that job again")
    cells = [{column: unmarked(cell) for column, cell in row.items()} for _, row in table]
    rows, typed = (
        {row["method"]: row for row in cells},
        [row.pop("settings", None) for row in cells],
    )
    config = dict(_leaves(_yaml(folder / "config.yaml")))
    if typed[0] is not None:
        settings = _parsed(shlex.split(typed[0]))
    else:  # A table without that column names its cut-short solvers only in its notes.
        overrides, notes = folder / ".hydra" / "overrides.yaml", folder / "table.md"
        settings = _parsed(_yaml(overrides) or []) if overrides.exists() else config
        text = notes.read_text("utf-8", "replace") if notes.exists() else ""
        counts = dict(re.findall(r"(\S+) reached its iteration limit on (\d+)", text))
        for method, row in rows.items():
            row.setdefault("cut_short", counts.get(method, ""))
    settings = {key: value for key, value in settings.items() if key not in _NO_SETTINGS}
    objective = config.get("objective", "null").replace("null", "sum_rate")
    return Evaluation(folder, settings, objective, rows)


def _parsed(overrides: Sequence[str]) -> dict[str, str]:
    pairs = (str(override).partition("=") for override in overrides)
    return {key.lstrip("+"): value.strip("'\"") for key, _, value in pairs}


def _yaml(path: Path) -> Any:
    try:
        return yaml.safe_load(path.read_bytes())
    except yaml.YAMLError as error:
        raise FileError(f"{path} is damaged; run that job again") from error


def _leaves(node: Any, key: str = "") -> Iterator[tuple[str, str]]:
    if not isinstance(node, dict):
        yield key, "null" if node is None else str(node)
        return
    for name, child in node.items():
        yield from _leaves(child, f"{key}.{name}" if key else str(name))

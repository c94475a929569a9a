"""The runs of a training sweep, pooled over seeds into one row for each setting."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

from risnet.errors import FileError
from risnet.experiments.statistics import mean_interval
from risnet.io.tables import write_csv
from risnet.learning.training.record import BEST, RECORD_NAME, Measurement, Record


@dataclass(frozen=True)
class Run:
    """One training run, and where it is."""

    folder: Path
    record: Record

    @property
    def complete(self) -> bool:
        """Whether it did all of its steps, and has a best checkpoint."""
        return self.record.finished and self.record.best is not None

    @property
    def best(self) -> Measurement:
        """The validation of its best checkpoint."""
        assert self.record.best is not None
        return self.record.best


@dataclass(frozen=True)
class Group:
    """Runs that differ only in their seeds. `settings` are what tells them from other groups."""

    settings: dict[str, str]
    runs: list[Run]

    @property
    def label(self) -> str:
        """The settings, as they are typed."""
        return label(self.settings) or "all runs"

    @property
    def objective(self) -> str:
        """What the validation values measure."""
        return self.runs[0].record.config["objective"]

    @property
    def measure(self) -> str:
        """The name of what `value` gives."""
        return self.objective.replace("sum_rate", "sum-rate")

    def value(self, measurement: Measurement) -> float:
        """The figure for people. The objective sum_rate is a weighted mean over the links."""
        value = measurement.sum_rate if self.objective == "sum_rate" else measurement.validation
        return math.nan if value is None else value

    def row(self) -> dict[str, str | float]:
        """Means over the seeds, of each run's best checkpoint, in bit/s/Hz."""
        validation, interval = mean_interval(_numbers(run.best.validation for run in self.runs))
        winner = max(self.runs, key=lambda run: run.best.validation or 0.0)
        return {
            "settings": self.label,
            "objective": self.objective,
            "runs": len(self.runs),
            "at_start": fmean(_numbers(run.record.history[0].validation for run in self.runs)),
            "validation": validation,
            "interval": interval,
            "sum_rate": fmean(_numbers(run.best.sum_rate for run in self.runs)),
            "seconds": fmean(run.record.history[-1].seconds for run in self.runs),
            "checkpoint": str(winner.folder / BEST),
        }


def find_runs(folders: Sequence[Path]) -> list[Run]:
    """Every training run in or below these folders."""
    return [Run(path.parent, Record.read(path)) for path in in_job_order(folders, RECORD_NAME)]


def in_job_order(folders: Sequence[Path], name: str) -> list[Path]:
    """The files of this name in or below the folders."""
    for folder in folders:
        if not folder.is_dir():
            raise FileError(f"{folder} is not a folder; give the one that a sweep wrote")
    paths = {path.resolve(): path for folder in folders for path in folder.rglob(name)}
    # Jobs are numbered without padding, and 10 should follow 9.
    return sorted(paths.values(), key=lambda path: [part.rjust(20, "0") for part in path.parts])


def differences(settings: Sequence[dict[str, str]]) -> list[dict[str, str]]:
    """Of each run's settings, those that are not the same in all runs."""
    keys = dict.fromkeys(key for each in settings for key in each)
    varied = [key for key in keys if len({each.get(key) for each in settings}) > 1]
    return [{key: each.get(key, "default") for key in varied} for each in settings]


def label(settings: dict[str, str], separator: str = " ") -> str:
    """Settings as they are typed."""
    return separator.join(f"{key}={value}" for key, value in settings.items())


def group_runs(runs: Sequence[Run]) -> list[Group]:
    """Pool the complete runs by the typed settings in which they differ, the seed aside."""
    runs = [run for run in runs if run.complete]
    if not runs:
        raise FileError("none of the runs has finished; wait, or continue one with resume=")
    pools = defaultdict(list)
    typed = differences([run.record.overrides | {"seed": ""} for run in runs])
    for run, settings in zip(runs, typed, strict=True):
        pools[tuple(settings.items())].append(run)
    return [Group(dict(settings), pool) for settings, pool in pools.items()]


def write_table(groups: Sequence[Group], path: Path) -> Path:
    """Save the rows as CSV."""
    rows = [group.row() for group in groups]
    write_csv(path, list(rows[0]), (row.values() for row in rows))
    return path


def format_table(groups: Sequence[Group]) -> str:
    """A line for each group."""
    lines = [["settings", "measure", "runs", "at start", "best", "± 95%"]]
    for group in groups:
        first = fmean(group.value(run.record.history[0]) for run in group.runs)
        best = mean_interval([group.value(run.best) for run in group.runs])
        cells = (f"{value:.4f}".replace("nan", "-") for value in (first, *best))
        lines.append([group.label, group.measure, str(len(group.runs)), *cells])
    return (
        f"{aligned(lines, left=2)}\nOn the validation draws in bit/s/Hz, as means over the seeds."
    )


def aligned(lines: Sequence[Sequence[str]], left: int) -> str:
    """Cells in columns: so many of them flush left, and the numbers after them flush right."""
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join((c.ljust if i < left else c.rjust)(widths[i]) for i, c in enumerate(line))
        for line in lines
    )


def _numbers(values: Iterable[float | None]) -> list[float]:
    return [math.nan if value is None else value for value in values]

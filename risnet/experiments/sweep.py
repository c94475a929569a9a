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
        return " ".join(f"{key}={value}" for key, value in self.settings.items()) or "all runs"

    @property
    def objective(self) -> str:
        """What the validation values measure."""
        return self.runs[0].record.config["objective"]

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


def find_runs(folder: Path) -> list[Run]:
    """Every training run in or below a folder, in the order of the jobs."""
    paths = list(folder.expanduser().rglob(RECORD_NAME))
    if not paths:
        raise FileError(f"no training run in {folder}; give the folder of a `risnet train -m`")
    # Jobs are numbered without padding, and 10 should follow 9.
    paths.sort(key=lambda path: [part.rjust(20, "0") for part in path.parts])
    return [Run(path.parent, Record.read(path)) for path in paths]


def group_runs(runs: Sequence[Run]) -> list[Group]:
    """Pool the complete runs by the typed settings in which they differ, the seed aside."""
    runs = [run for run in runs if run.complete]
    if not runs:
        raise FileError("none of the runs has finished; wait, or continue one with resume=")
    typed = [run.record.overrides for run in runs]
    keys = dict.fromkeys(key for overrides in typed for key in overrides if key != "seed")
    varied = [key for key in keys if len({overrides.get(key) for overrides in typed}) > 1]
    pools = defaultdict(list)
    for run in runs:
        pools[tuple(run.record.overrides.get(key, "default") for key in varied)].append(run)
    return [Group(dict(zip(varied, values, strict=True)), pool) for values, pool in pools.items()]


def write_table(groups: Sequence[Group], path: Path) -> Path:
    """Save the rows as CSV."""
    rows = [group.row() for group in groups]
    write_csv(path, list(rows[0]), (row.values() for row in rows))
    return path


def format_table(groups: Sequence[Group]) -> str:
    """The rows as aligned text, without the paths."""
    lines = [["settings", "objective", "runs", "at start", "validation", "± 95%", "sum-rate"]]
    for row in (group.row() for group in groups):
        rates = (row[key] for key in ("at_start", "validation", "interval", "sum_rate"))
        cells = (f"{rate:.4f}".replace("nan", "-") for rate in rates)
        lines.append([*(str(row[key]) for key in ("settings", "objective", "runs")), *cells])
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    aligned = (
        [cell.ljust(widths[i]) if i < 2 else cell.rjust(widths[i]) for i, cell in enumerate(line)]
        for line in lines
    )
    note = "In bit/s/Hz. Validation is the objective, with the links' weights; sum-rate is without."
    return "\n".join([*map("  ".join, aligned), note])


def _numbers(values: Iterable[float | None]) -> list[float]:
    return [math.nan if value is None else value for value in values]

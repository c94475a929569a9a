"""What a run tells about itself: ``run.json`` for programs, ``metrics.csv`` for people."""

import json
from dataclasses import asdict, astuple, dataclass, field, fields
from pathlib import Path
from typing import Any

from risnet._version import __version__
from risnet.errors import FileError
from risnet.io.atomic import atomic_write
from risnet.io.tables import write_csv

FORMAT_VERSION = 1
RECORD_NAME, BEST, LAST = "run.json", "best.ckpt", "last.ckpt"


@dataclass(frozen=True)
class Measurement:
    """The state of a run at one validation. A value that is missing or not finite is None.

    Attributes:
        step: training steps done.
        validation: mean of the objective over the validation draws. For sum_rate that is the
            weighted sum, by default the mean rate of a link.
        sum_rate: mean unweighted sum-rate over the same draws, in bit/s/Hz.
        loss: mean training loss since the previous validation.
        learning_rate: that of the next step.
        skipped: steps since the previous validation whose loss or gradient was not finite.
        seconds: time spent so far.
    """

    step: int
    validation: float | None
    sum_rate: float | None
    loss: float | None
    learning_rate: float
    skipped: int
    seconds: float


@dataclass
class Record:
    """A run's settings and its history so far.

    Attributes:
        config: every setting, as plain data; a resumed run continues with these.
        overrides: the settings that were typed, which tell the runs of a sweep apart.
    """

    config: dict[str, Any]
    overrides: dict[str, str] = field(default_factory=dict)
    history: list[Measurement] = field(default_factory=list)

    @property
    def best(self) -> Measurement | None:
        """The earliest measurement with the highest validation value."""
        valid = [entry for entry in self.history if entry.validation is not None]
        return max(valid, key=lambda entry: entry.validation or 0.0, default=None)

    @property
    def finished(self) -> bool:
        """Whether the run has done all of its steps."""
        return bool(self.history) and self.history[-1].step >= self.config["steps"]

    def describe(self, measurement: Measurement) -> str:
        """For people: the sum-rate as `evaluate` shows it, after any other objective."""
        values = {"sum-rate": measurement.sum_rate}
        if (objective := self.config.get("objective")) not in (None, "sum_rate"):
            values = {objective: measurement.validation} | values
        return ", ".join(
            f"{name} {'not finite' if value is None else f'{value:.4f}'}"
            for name, value in values.items()
        )

    def write(self, folder: Path) -> None:
        """Replace the two files in a run's folder."""
        columns = [column.name for column in fields(Measurement)]
        write_csv(folder / "metrics.csv", columns, map(astuple, self.history), overwrite=True)
        with atomic_write(folder / RECORD_NAME, overwrite=True) as path:
            path.write_text(json.dumps(self.to_dict(), indent=1))

    def to_dict(self) -> dict[str, Any]:
        """The record as plain data, with the versions of its format and of its writer."""
        return {"format_version": FORMAT_VERSION, "risnet_version": __version__, **asdict(self)}

    @classmethod
    def from_dict(cls, data: Any, origin: Path) -> "Record":
        """The inverse of :meth:`to_dict`; ``origin`` names the file in messages."""
        try:
            if data["format_version"] != FORMAT_VERSION:
                raise FileError(
                    f"{origin} has format version {data['format_version']}, and this risnet reads "
                    f"version {FORMAT_VERSION}; upgrade risnet"
                )
            history = [Measurement(**entry) for entry in data["history"]]
            return cls(dict(data["config"]), dict(data["overrides"]), history)
        except (KeyError, TypeError, ValueError) as error:
            raise FileError(f"{origin} is not the record of a `risnet train` run") from error

    @classmethod
    def read(cls, path: Path) -> "Record":
        """Read a ``run.json``."""
        try:
            data = json.loads(path.read_text())
        except (OSError, ValueError) as error:
            raise FileError(f"cannot read {path}: {error}") from error
        return cls.from_dict(data, path)

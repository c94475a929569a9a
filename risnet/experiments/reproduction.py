"""Solve and measure a figure's points, saving each as it ends."""

import json
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from risnet._progress import Progress
from risnet.errors import InputError
from risnet.estimation.pilots import pilots_per_frame
from risnet.experiments.comparison import measured, named
from risnet.experiments.figures.drawing import check_plot
from risnet.experiments.figures.table import Row, read_table, write_table
from risnet.experiments.measures import get_measure
from risnet.experiments.methods import LEARNED
from risnet.experiments.plan import Point, Settings, flatten, panels, plan
from risnet.experiments.surfaces import CIRCUIT_KINDS
from risnet.experiments.trial import Trial, share_pilot_noise

_OF_PANELS = ("kinds", "curves", "measures", "x", "series")
_KINDS_WITH = {
    "architecture.group_size": ("nr", "r", None, *CIRCUIT_KINDS),
    "architecture.bits": ("d", None, *CIRCUIT_KINDS),
    "architecture.width": ("band", "stem"),
    "architecture.gyrators": CIRCUIT_KINDS,
    "architecture.varactor": CIRCUIT_KINDS,
}


class Reproduction:
    """A figure. Its constructor refuses a mistake at any point, before the first solve.

    Args:
        figure: the `figure` config.
        settings: the scenario, architecture, solver and so on, which it varies.
        build: makes the trial of a point's settings.
    """

    def __init__(
        self, figure: Settings, settings: Settings, build: Callable[[Settings], Trial]
    ) -> None:
        self.figure, self.settings, self.name = figure, settings, figure["name"]
        self.points: list[tuple[Point, Trial]] = []
        for point in plan(figure, settings):
            check_plot(figure["plot"], point.measures)
            over_frames = point.place["against"] == "frames"
            trial = build(point.settings | ({"frames": None} if over_frames else {}))
            if over_frames:
                point, trial = _over_pilots(point, trial)
                if any(point == other for other, _ in self.points):
                    continue
            _check(point, trial)
            self.points.append((point, trial))
        share_pilot_noise([trial for _, trial in self.points])

    def why_unused(self, key: str) -> str | None:
        """Why no point obeys the setting with this dotted name, or None if one does."""
        group, entry, *_ = [*key.split("."), ""]
        if group == "figure":
            own = list(panels(self.figure | {entry: None})) if entry in _OF_PANELS else [{}]
            taken = (panel.get(entry) or (entry == "kinds" and panel["curves"]) for panel in own)
            return f"{self.name} has its own; see figure.panels and .curves" if all(taken) else None
        if group not in self.settings:
            return None
        key = "solver.method" if key == "solver" else key
        given = dict(flatten(self.settings)).get(key, self.points[0][0].changes.get(key))
        points = [point for point, trial in self.points if _applies(key, point, trial)]
        if group == "solver":  # Another method has dropped the options of the user's.
            method = self.settings["solver"]["method"]
            points = [point for point in points if point.settings["solver"]["method"] == method]
        chosen = [point.changes[key] for point in points if key in point.changes]
        if len(chosen) < len(points) or (chosen and all(value == given for value in chosen)):
            return None
        if chosen or key == "solver.method":
            return f"{self.name} sets {key.removesuffix('.method')} itself; change that in figure"
        return f"no curve of {self.name} takes it; leave it out"

    def run(self, table: Path, progress: bool = False) -> None:
        """Add to `table` every point that it lacks."""
        rows = read_table(table) if table.exists() else []
        finished = {row.point for row in rows}
        solved: dict[str, list[Row]] = {}  # A baseline may be the same at every x.
        with Progress(self.name, len(self.points), "points", progress, len(finished)) as bar:
            for index, (point, trial) in enumerate(self.points):
                if index in finished:
                    continue
                key = json.dumps([point.measures, point.settings], default=str)
                if key not in solved:
                    with named(", ".join(filter(None, map(point.place.get, ("kind", "series"))))):
                        # Copies, so that the channels and the answer go with them.
                        copy = replace(trial, draws=replace(trial.draws))
                        solved[key] = list(measured(copy, point.measures))
                rows += self._placed(solved[key], index, point)
                write_table(table, rows)
                bar.advance()

    def _placed(self, rows: list[Row], index: int, point: Point) -> Iterator[Row]:
        for row in rows:
            placed = row._replace(plot=self.figure["plot"], point=index, **point.place)
            yield placed._replace(against=row.against, x=row.x) if row.against else placed


def _applies(key: str, point: Point, trial: Trial) -> bool:
    """Whether a setting has any effect on a point."""
    group, surface = key.partition(".")[0], point.settings["architecture"]
    if group in ("scenario", "draws", "file"):
        return (group == "file") == (point.settings["channels"] is not None)
    if group == "coherence":
        return "net_rate" in point.measures
    if group.startswith("pilot_") or group == "frames":
        return trial.frames is not None
    if trial.surfaces is None:
        return key == "architecture.kind" or group not in ("solver", "checkpoint", "architecture")
    if group == "checkpoint":
        return trial.method == LEARNED and not point.changes.get("solver.checkpoint")
    if group == "architecture" and "_target_" in surface:
        return key.partition(".")[2] in surface
    kinds = _KINDS_WITH.get(".".join(key.split(".")[:2]))
    return kinds is None or surface["kind"] in kinds


def _over_pilots(point: Point, trial: Trial) -> tuple[Point, Trial]:
    """A sweep of the frames is drawn over their pilots. A pilot network stands at its own."""
    frames, x = trial.frames or point.settings["frames"], point.place["x"]
    if not x.isdigit():
        raise InputError(f"frames={x} must be a whole number, in a plain list")
    pilots = (trial.frames or int(x)) * pilots_per_frame(trial.draws.outline)
    point = replace(
        point,
        place=point.place | {"against": "pilots", "x": str(pilots)},
        settings=point.settings | {"frames": frames},
        changes=point.changes | {"frames": frames},
    )
    return point, replace(trial, frames=frames)


def _check(point: Point, trial: Trial) -> None:
    idle = "file." if point.settings["channels"] is None else "scenario."
    for name in (name for name in point.changes if name.startswith(idle)):
        raise InputError(
            f"the figure sets {name}, which has no effect with channels="
            f"{point.settings['channels']}; a file's settings are under file, as in file.power_dbm"
        )
    for name, value in point.curve.items():
        if value is not None and not _applies(name, point, trial):
            raise InputError(f"{name}={value} has no effect on the curve {point.place['kind']}")
    for name in point.measures:
        is_circuit = trial.surfaces is not None and "circuit" in trial.surfaces.traits
        if get_measure(name).circuit_only and not is_circuit:
            raise InputError(f"the measure {name} needs a circuit, not {point.place['kind']}")
        if point.place["against"] and (against := get_measure(name).against):
            raise InputError(f"{name} is drawn against {against}; set figure.x=null")

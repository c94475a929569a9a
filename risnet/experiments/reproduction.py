"""Solve and measure an experiment's points, saving each as it ends."""

from collections.abc import Iterator
from pathlib import Path

from tqdm import tqdm

from risnet.errors import InputError
from risnet.experiments.figures.drawing import check_plot
from risnet.experiments.figures.table import Row, read_table, write_table
from risnet.experiments.measures import get_measure
from risnet.experiments.plan import Point, Settings, plan
from risnet.experiments.statistics import mean_interval
from risnet.experiments.trial import Trial
from risnet.surface.circuit import Circuit
from risnet.system.channels import circulator


class Sweep:
    """An experiment. Its constructor refuses a mistake at any point, before the first solve.

    Args:
        figure: the `figure` config.
        settings: the scenario, architecture, solver, objective, draws and seed that it varies.
    """

    def __init__(self, figure: Settings, settings: Settings) -> None:
        self.name, self.plot = figure["name"], figure["plot"]
        self.points = plan(figure, settings)
        for point in self.points:
            trial = Trial(point.settings)
            for name in point.measures:
                if get_measure(name).circulator_only:
                    circulator(f"the measure {name}", trial.outline)
                if get_measure(name).circuit_only and not isinstance(trial.architecture, Circuit):
                    raise InputError(f"the measure {name} needs a circuit, not kind {point.kind}")
                if point.sweep and (against := get_measure(name).against):
                    raise InputError(f"{name} is drawn against {against}; set figure.x=null")
            check_plot(self.plot, point.measures)

    def run(self, table: Path, progress: bool = False) -> None:
        """Add to `table` every point that it lacks."""
        rows = read_table(table) if table.exists() else []
        finished = {row.point for row in rows}
        waiting = [index for index in range(len(self.points)) if index not in finished]
        total = len(self.points)
        for index in tqdm(
            waiting,
            self.name,
            total,
            leave=False,
            unit="point",
            initial=total - len(waiting),
            delay=1,
            disable=not progress,
        ):
            rows += self._measure(index, self.points[index])
            write_table(table, rows)

    def _measure(self, index: int, point: Point) -> Iterator[Row]:
        trial = Trial(point.settings)
        for name in point.measures:
            measure = get_measure(name)
            for values, x, part in measure.read(trial):
                mean, interval = mean_interval(values)
                yield Row(
                    plot=self.plot,
                    point=index,
                    panel=point.panel,
                    kind=point.kind,
                    series=point.series,
                    against=measure.against or point.sweep,
                    x=point.x if x is None else f"{x:g}",
                    measure=name,
                    part=part,
                    mean=mean,
                    interval=interval,
                    draws=len(values),
                )

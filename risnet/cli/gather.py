"""`risnet gather`: collect the runs of a sweep of `train` or `evaluate` into a table and a plot."""

from pathlib import Path

from omegaconf import DictConfig, ListConfig

from risnet.cli import build, settings
from risnet.errors import FileError
from risnet.experiments import sweep, sweep_evaluations
from risnet.experiments.sweep_plot import plot_evaluations, plot_sweep


def run(cfg: DictConfig) -> None:
    """Print the table, and save it with the plot."""
    names = cfg.sweep if isinstance(cfg.sweep, ListConfig) else [cfg.sweep]
    folders, output = [Path(str(name)).expanduser() for name in names], build.output_folder()
    settings.refuse_unread()
    trainings = sweep.find_runs(folders)
    evaluations = sweep_evaluations.find_evaluations(folders)
    if not trainings and not evaluations:
        raise FileError(
            f"no run in {', '.join(map(str, folders))}; "
            "give the folder of a `risnet train -m` or a `risnet evaluate -m`"
        )
    for training in trainings:
        if not training.complete:
            print(f"Left out, as it is unfinished or never validated: {training.folder}")
    for log in sweep.in_job_order(folders, "evaluate.log"):
        if not log.with_name(sweep_evaluations.TABLE).exists():
            print(f"Left out, as it holds no table: {log.parent}")

    if not evaluations or any(training.complete for training in trainings):
        groups = sweep.group_runs(trainings)
        table = sweep.write_table(groups, output / "sweep.csv")
        _announce(sweep.format_table(groups), table, plot_sweep(groups, output / "sweep"))
    if evaluations:
        stem = output / ("evaluations" if trainings else "sweep")
        table = sweep_evaluations.write_evaluations(evaluations, stem.with_suffix(".csv"))
        text = sweep_evaluations.format_evaluations(evaluations)
        _announce(text, table, plot_evaluations(evaluations, stem))


def _announce(text: str, table: Path, plots: list[Path]) -> None:
    print(f"{text}\n\nTable: {table}\nPlot:  {plots[0]} and .pdf")

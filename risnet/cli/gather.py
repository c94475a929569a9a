"""`risnet gather`: collect the runs of a training sweep into a table and a plot."""

from pathlib import Path

from omegaconf import DictConfig

from risnet.cli import build, settings
from risnet.experiments.sweep import find_runs, format_table, group_runs, write_table
from risnet.experiments.sweep_plot import plot_sweep


def run(cfg: DictConfig) -> None:
    """Print the table, and save it with the plot."""
    runs = find_runs(Path(str(cfg.sweep)))
    settings.refuse_unread()
    for run in runs:
        if not run.complete:
            print(f"Left out, as it is unfinished or never validated: {run.folder}")
    groups, output = group_runs(runs), build.output_folder()
    table = write_table(groups, output / "sweep.csv")
    plot, _ = plot_sweep(groups, output / "sweep")
    print(f"{format_table(groups)}\n\nTable: {table}\nPlot:  {plot}")

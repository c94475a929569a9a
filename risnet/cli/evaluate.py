"""`risnet evaluate`: compare a configurator with the solvers on the same draws."""

import shlex
import sys
from dataclasses import replace
from pathlib import Path
from textwrap import fill

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

from risnet._progress import Progress, write
from risnet.cli import build, settings
from risnet.cli.trials import list_trials, use_trained_scenario
from risnet.errors import InputError
from risnet.experiments import table_plots
from risnet.experiments.comparison import named
from risnet.experiments.limits import check_method
from risnet.experiments.methods import LEARNED
from risnet.experiments.style import save_figure
from risnet.experiments.table import as_table, means, summarise, write_rows
from risnet.experiments.trial import Trial
from risnet.io.atomic import atomic_write, check_writable
from risnet.learning.training.record import BEST
from risnet.learning.training.snapshots import find_snapshots
from risnet.solvers.table import refuse

_PLOTS = {
    "rate_distribution": table_plots.rate_distribution,
    "rate_against_time": table_plots.rate_against_time,
}
_CURVE = "learning_curve"
_LEGEND = (
    "Means in bit/s/Hz, ± their 95% interval. Constraint is the largest violation. "
    "The bound ignores interference."
)


def run(cfg: DictConfig) -> float:
    """Compare, report, and return the first method's mean objective, for a Hydra sweeper."""
    folder = build.output_folder() if cfg.output is None else Path(str(cfg.output)).expanduser()
    overwrite = build.flag(cfg, "overwrite")
    snapshots = {} if cfg.training is None else find_snapshots(Path(str(cfg.training)))
    if snapshots and cfg.checkpoint is None:
        cfg.checkpoint = str(Path(str(cfg.training)) / BEST)
    files = ["table.md", "table.csv", "config.yaml", *[f"{_CURVE}.csv"] * bool(snapshots)]
    plots = [*_PLOTS, *[_CURVE] * bool(snapshots)]
    for name in (*files, *(f"{plot}.{suffix}" for plot in plots for suffix in ("png", "pdf"))):
        check_writable(folder / name, overwrite)

    trained = use_trained_scenario(cfg)
    heading, trials = list_trials(cfg, snapshots.get(0))
    refusals = _warm_up(trials)
    for number, (name, trial) in enumerate(trials.items(), start=1):
        write(f"[{number}/{len(trials)}] {name}", sys.stderr)
        with Progress(f"Running {name}"), named(name):
            _ = trial.rates

    rows, first = summarise(trials), next(iter(trials.values()))
    notes = [_LEGEND + " Secrecy is summed over the links." * ("internal_secrecy" in rows[0])]
    notes += ["The scenario is the one that the checkpoint was trained on."] * trained
    notes += _notes(trials) + [f"Left out {name}: {reason}" for name, reason in refusals.items()]
    report = "\n\n".join([as_table(first, rows), *(fill(note, 100) for note in notes)])
    print(f"\n{report}\n", flush=True)

    texts = {
        "table.md": f"{heading}\n\n{report}\n",
        "config.yaml": OmegaConf.to_yaml(settings.peek(cfg)),
    }
    for name, text in texts.items():
        with atomic_write(folder / name, overwrite) as temporary:
            temporary.write_text(text, encoding="utf-8")
    typed = {"settings": shlex.join(HydraConfig.get().overrides.task)}
    write_rows(folder / "table.csv", [row | typed for row in rows], overwrite)
    print(f"Table: {folder / 'table.md'} and .csv")
    for name, draw in _PLOTS.items():
        print(f"Plot:  {save_figure(draw(trials), folder / name)[0]} and .pdf")
    if snapshots:
        with Progress("Measuring the learning curve"):
            curve = [
                {"step": step} | means(_with(trials[LEARNED], path), "sum_rate", "objective")
                for step, path in snapshots.items()
            ]
        write_rows(folder / f"{_CURVE}.csv", curve, overwrite)
        figure = table_plots.learning_curve(trials, curve)
        print(f"Plot:  {save_figure(figure, folder / _CURVE)[0]}, .pdf and .csv")
    return rows[0]["objective"]


def _with(trial: Trial, checkpoint: Path) -> Trial:
    return replace(trial, options={**trial.options, "checkpoint": checkpoint}, runs=1)


def _warm_up(trials: dict[str, Trial]) -> dict[str, InputError]:
    """Warm each method up. Take out those that do not serve this task or size, and say why.

    That is an error if the user named their checkpoint, or if no surface would be left.
    """
    refusals: dict[str, InputError] = {}
    for name, trial in list(trials.items()):
        serves = False
        try:
            if trial.surfaces is not None:
                check_method(
                    {"method": trial.method, **trial.options}, trial.channels, trial.surfaces
                )
                refuse(trial.method, trial.channels, trial.surfaces, trial.objective)
            serves = trial.method != LEARNED  # What goes wrong now is a mistake in the options.
            with Progress(f"Warming {name} up"):
                trial.warm_up()
        except InputError as refusal:
            del trials[name]
            if (
                serves
                or trial.options.get("checkpoint")
                or not any(t.surfaces for t in trials.values())
            ):
                raise
            write(f"Left out {name}: {refusal}", sys.stderr)
            refusals[name] = refusal
    return refusals


def _notes(trials: dict[str, Trial]) -> list[str]:
    first, notes = next(iter(trials.values())), []
    for error in {trial.options.get("nmse_db") for trial in trials.values()} - {None}:
        notes.append(f"lbfgs_robust knows that the error is {error:.1f} dB, as a configurator may.")
    if any(trial.pilots for trial in trials.values()):
        notes.append("Pilots all meet the same noise. A row with 0 pilots is given the channels.")
    if first.channels.fading:
        samples = [part.sizes.samples for part in (first.draws.truth, first.channels)]
        notes.append(
            "Φ is set for {} samples of the fading, and scored on {} others.".format(*samples)
        )
    return notes + [
        f"† {name} reached its iteration limit on {trial.cut_short} of {len(trial.rates)} draws."
        for name, trial in trials.items()
        if trial.cut_short
    ]

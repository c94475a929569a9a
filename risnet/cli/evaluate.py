"""`risnet evaluate`: compare a configurator with the solvers on the same draws."""

import sys
from pathlib import Path
from textwrap import fill
from typing import Any

from omegaconf import DictConfig, ListConfig, OmegaConf

from risnet.cli import build
from risnet.cli.progress import activity
from risnet.cli.uncertainty import error_db
from risnet.errors import InputError, unknown
from risnet.experiments.comparison import Comparison
from risnet.experiments.comparison_plots import rate_against_time, rate_distribution
from risnet.experiments.learning_curve import measure_curve, plot_curve
from risnet.experiments.limits import check_system
from risnet.experiments.methods import LEARNED
from risnet.experiments.style import save_figure
from risnet.experiments.table import as_markdown, summarise, write_rows
from risnet.io.atomic import atomic_write, check_writable
from risnet.learning.training.record import BEST, RECORD_NAME, Record
from risnet.learning.training.snapshots import find_snapshots
from risnet.scenarios.circulator import Scenario
from risnet.surface.circuit import Circuit
from risnet.surface.sets.architecture import Architecture

Methods = dict[str, dict[str, Any]]

_PLOTS = {"rate_distribution": rate_distribution, "rate_against_time": rate_against_time}
_FILES = (
    *("table.md", "table.csv", "config.yaml"),
    *(f"{plot}.{extension}" for plot in _PLOTS for extension in ("png", "pdf")),
)
_TOLD = "An error of {:.1f} dB is told to lbfgs_robust, and to a configurator that can take it."
_CURVE = "learning_curve"
_CURVE_FILES = tuple(f"{_CURVE}.{extension}" for extension in ("csv", "png", "pdf"))
_LEGEND = (
    "Means in bit/s/Hz, ± their 95% interval. Constraint is the largest violation. "
    "The bound ignores interference."
)
_SECRECY = " Secrecy is summed over the links, against the other users."


def run(cfg: DictConfig) -> float:
    """Compare, report, and return the first method's mean objective, for a Hydra sweeper."""
    folder = build.output_folder() if cfg.output is None else Path(cfg.output)
    overwrite = build.flag(cfg, "overwrite")
    snapshots = _snapshots(cfg)
    for name in _FILES + _CURVE_FILES * bool(snapshots):
        check_writable(folder / name, overwrite)

    methods = _methods(cfg)
    if 0 in snapshots:
        methods = _with_first_weights(methods, snapshots[0], Path(cfg.training))
    architecture = build.architecture(cfg, cfg.checkpoint)
    with activity("Getting the channels"):
        truth = build.channels(cfg)
    check_system(truth)
    task, heading = build.task(cfg), build.describe(cfg, truth, architecture)
    print(heading, flush=True)
    known = build.estimate(cfg, truth, architecture)
    comparison = Comparison(truth, known, architecture, **task)
    if (nmse_db := error_db(cfg, known, truth, architecture)) is not None:
        methods = _told(methods, nmse_db)

    refusals = _warm_up(comparison, methods)
    names, scores = [name for name in methods if name not in refusals], []
    for number, name in enumerate(names, start=1):
        print(f"[{number}/{len(names)}] {name}", file=sys.stderr)
        with activity(f"Running {name}"):
            scores.append(comparison.score(name, methods[name], progress=True))

    rows = summarise(comparison, scores)
    notes = [_LEGEND + _SECRECY * bool(scores[0].secrecy)]
    if nmse_db is not None:
        notes.append(_TOLD.format(nmse_db))
    notes += [f"Left out {name}: {reason}" for name, reason in refusals.items()]
    notes += [
        f"{score.method} reached its iteration limit on {score.unconverged} of {len(truth)} draws."
        for score in scores
        if score.unconverged
    ]
    report = "\n\n".join([as_markdown(comparison, rows), *(fill(note, 100) for note in notes)])
    print(f"\n{report}\n", flush=True)

    texts = {
        "table.md": f"{heading}\n\n{report}\n",
        "config.yaml": OmegaConf.to_yaml(cfg, resolve=True),
    }
    for name, text in texts.items():
        with atomic_write(folder / name, overwrite) as temporary:
            temporary.write_text(text, encoding="utf-8")
    write_rows(folder / "table.csv", rows, overwrite)
    print(f"Table: {folder / 'table.md'} and .csv")
    for name, draw in _PLOTS.items():
        print(f"Plot:  {save_figure(draw(scores), folder / name)[0]} and .pdf")
    if snapshots:
        with activity("Measuring the learning curve"):
            curve = measure_curve(comparison, snapshots)
        write_rows(folder / f"{_CURVE}.csv", curve, overwrite)
        solvers = [score for score in scores if methods[score.method]["method"] != LEARNED]
        figure = plot_curve(comparison, curve, solvers)
        print(f"Plot:  {save_figure(figure, folder / _CURVE)[0]}, .pdf and .csv")
    return rows[0]["objective"]


def _snapshots(cfg: DictConfig) -> dict[int, Path]:
    """The snapshots of the run `training`, whose best weights become the checkpoint."""
    if cfg.training is None:
        return {}
    run = Path(str(cfg.training))
    snapshots = find_snapshots(run)
    cfg.checkpoint = cfg.checkpoint or str(run / BEST)
    return snapshots


def _with_first_weights(methods: Methods, weights: Path, run: Path) -> Methods:
    """Add a row after the configurator's, for the weights that its training began with."""
    tuned = Record.read(run / RECORD_NAME).config.get("checkpoint") is not None
    first = ("untuned" if tuned else "untrained", {"method": LEARNED, "checkpoint": str(weights)})
    rows = list(methods.items())
    rows.insert(list(methods).index(LEARNED) + 1, first)
    return dict(rows)


def _told(methods: Methods, nmse_db: float) -> Methods:
    """Tell the configurators the error, and add a row for `lbfgs` with the same knowledge."""
    told = {}
    for name, options in methods.items():
        told[name] = options | {"nmse_db": nmse_db} if options["method"] == LEARNED else options
        if options["method"] == "lbfgs":
            told[f"{name}_robust"] = options | {"nmse_db": nmse_db}
    return told


def _methods(cfg: DictConfig) -> Methods:
    """The keywords of `configure` for each row of the table."""
    available = {LEARNED: {"method": LEARNED, "checkpoint": cfg.checkpoint}}
    available |= build.plain(cfg.solvers)
    names = list(cfg.methods) if isinstance(cfg.methods, ListConfig) else [cfg.methods]
    if "solver" in cfg:
        if cfg.solver.method == LEARNED:
            raise InputError("set the configurator with checkpoint= and refine=, not with solver=")
        available[cfg.solver.method] = build.plain(cfg.solver)
        names.append(cfg.solver.method)
    refine = build.integer(cfg, "refine")
    if not names:
        raise InputError(f"methods is empty; list some of {', '.join(available)}")
    if LEARNED not in names and (refine or cfg.checkpoint is not None):
        raise InputError(f"checkpoint and refine apply to '{LEARNED}'; add it to methods")
    methods = {}
    for name in map(str, names):
        if name not in available:
            raise unknown("method", name, available)
        methods[name] = available[name]
        if name == LEARNED and refine:
            methods["refined"] = available[name] | {"refine": refine}
    return methods


def _warm_up(comparison: Comparison, methods: Methods) -> dict[str, InputError]:
    """Warm each method up, and return the reasons of those that do not serve this task or size.

    They are left out, unless the user named their checkpoint or nothing else would be left.
    """
    small = Scenario(elements=4).sample(1, seed=0)
    refusals: dict[str, InputError] = {}
    for name, options in methods.items():
        try:
            with activity(f"Warming {name} up"):
                comparison.warm_up(options)
        except InputError as refusal:
            if options.get("checkpoint") or len(refusals) == len(methods) - 1:
                raise
            if options["method"] != LEARNED:
                # If this fails too, the fault is in the options.
                plainest = Circuit() if options["method"] == "pp_admm" else Architecture("nr")
                Comparison(small, small, plainest).warm_up(options)
            print(f"Left out {name}: {refusal}", file=sys.stderr)
            refusals[name] = refusal
    return refusals

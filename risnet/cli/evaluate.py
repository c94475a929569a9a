"""`risnet evaluate`: compare a configurator with the solvers on the same draws."""

import sys
from dataclasses import replace
from pathlib import Path
from textwrap import fill
from typing import Any

from omegaconf import DictConfig, ListConfig, OmegaConf

from risnet.cli import build
from risnet.errors import InputError, unknown
from risnet.experiments.comparison import Comparison
from risnet.experiments.comparison_plots import rate_against_time, rate_distribution
from risnet.experiments.methods import LEARNED
from risnet.experiments.style import save_figure
from risnet.experiments.table import as_markdown, summarise, write_rows
from risnet.io.atomic import atomic_write, check_writable

Methods = dict[str, dict[str, Any]]

_PLOTS = {"rate_distribution": rate_distribution, "rate_against_time": rate_against_time}
_FILES = (
    *("table.md", "table.csv", "config.yaml"),
    *(f"{plot}.{extension}" for plot in _PLOTS for extension in ("png", "pdf")),
)
_LEGEND = (
    "Means in bit/s/Hz, ± their 95% interval. Secrecy is summed over the links, against the other "
    "users. Constraint is the largest violation. The bound ignores interference."
)


def run(cfg: DictConfig) -> float:
    """Compare, report, and return the first method's mean objective, for a Hydra sweeper."""
    folder = build.output_folder() if cfg.output is None else Path(cfg.output)
    overwrite = build.flag(cfg, "overwrite")
    for name in _FILES:
        check_writable(folder / name, overwrite)

    methods = _methods(cfg)
    architecture = build.architecture(cfg, cfg.checkpoint)
    truth = build.channels(cfg)
    architecture.block_size(truth.elements)
    known = build.estimate(cfg, truth, architecture)
    comparison = Comparison(truth, known, architecture, **build.task(cfg))
    heading = build.describe(cfg, truth, architecture)
    print(heading, flush=True)

    print("Warming up. The first run after installing compiles the kernels.", file=sys.stderr)
    refusals = _warm_up(comparison, methods)
    names, scores = [name for name in methods if name not in refusals], []
    for number, name in enumerate(names, start=1):
        print(f"[{number}/{len(names)}] {name}", file=sys.stderr)
        scores.append(comparison.score(name, methods[name], progress=sys.stderr.isatty()))

    rows = summarise(comparison, scores)
    notes = [_LEGEND, *(f"Left out {name}: {reason}" for name, reason in refusals.items())]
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
    return rows[0]["objective"]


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
    """Warm each method up, and return the reasons of those that were made for another objective.

    They are left out, unless the user named their checkpoint or nothing else would be left.
    """
    usual = replace(comparison, objective="sum_rate", power_control=True)
    refusals: dict[str, InputError] = {}
    for name in methods:
        try:
            comparison.warm_up(methods[name])
        except InputError as refusal:
            if methods[name].get("checkpoint") or len(refusals) == len(methods) - 1:
                raise
            usual.warm_up(methods[name])  # If this fails too, the fault is in the method's options.
            refusals[name] = refusal
    return refusals

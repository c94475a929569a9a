"""From a config to its draws, and to a trial for each row of `risnet evaluate`."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from omegaconf import DictConfig, ListConfig, OmegaConf

import risnet
from risnet._progress import Progress
from risnet.cli import build, settings
from risnet.cli.uncertainty import error_db
from risnet.errors import InputError, check_count, unknown
from risnet.experiments.draws import Draws
from risnet.experiments.limits import check_sample, check_system
from risnet.experiments.methods import LEARNED
from risnet.experiments.trial import Trial, share_pilot_noise
from risnet.learning.training.record import RECORD_NAME, Record

Methods = dict[str, dict[str, Any]]

_NO_SURFACE = "no_surface"
_OF_PILOTS = ("pilot_power_dbm", "pilot_noise_dbm", "coherence")
_SCENARIO_CLASSES = ("Scenario", "LinkScenario", "Site", "PlanarArray", "Propagation")
_TIMED_RUNS = 5


def use_trained_scenario(cfg: DictConfig) -> bool:
    """Put the checkpoint's scenario under the user's `scenario.` keys, unless they chose one."""
    given, paths = settings.given(), _listed(settings.peek(cfg)["checkpoint"])
    if not paths or cfg.channels is not None or given.keys() & {"scenario", "scenario._target_"}:
        return False
    trained = (getattr(risnet.load_configurator(paths[0]), "trained_on", None) or {}).get(
        "scenario"
    )
    if trained is None:
        return False
    if foreign := _foreign_code(trained, cfg.code):
        print(f"{paths[0]} was trained on {foreign[0]}; for that scenario, give its file as code=")
        return False
    node = OmegaConf.create(trained)
    for key in (key for key in given if key.startswith("scenario.")):
        value = OmegaConf.select(cfg, key)
        OmegaConf.update(node, key.removeprefix("scenario."), value, merge=False)
    cfg.scenario = node
    return True


def _foreign_code(node: Any, code: Any) -> list[str]:
    """What a file's config would run that is neither risnet's scenario nor the user's `code`."""
    if isinstance(node, str):
        return [node] * ("${" in node)
    children = node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()
    found = [name for child in children for name in _foreign_code(child, code)]
    if isinstance(node, dict) and "_target_" in node:
        module, _, name = str(node["_target_"]).rpartition(".")
        if module == "risnet":
            trusted = name in _SCENARIO_CLASSES
        else:  # It must be defined there, and not merely imported.
            defined = getattr(getattr(sys.modules.get(module), name, None), "__module__", None)
            trusted = code is not None and module == defined == Path(str(code)).stem
        found += [node["_target_"]] * (not trusted)
    return found


def list_trials(cfg: DictConfig, first_weights: Path | None) -> tuple[str, dict[str, Trial]]:
    """A line that says what is compared, and the trials by the names of their rows."""
    methods = _methods(cfg, first_weights)
    checkpoints = [options["checkpoint"] for options in methods.values() if "checkpoint" in options]
    surfaces = build.architecture(cfg, next(iter(checkpoints), None))
    with Progress("Getting the channels"):
        draws, task = build_draws(cfg), build.task(cfg)
        check_system(draws.truth)
    del task["seed"]
    trials = {}
    for name, options in methods.items():
        own = {key: value for key, value in options.items() if key != "method"} | {"progress": True}
        trial = Trial(draws, surfaces, options["method"], own, runs=_TIMED_RUNS, **task)
        if name == _NO_SURFACE:
            name, trial = "no surface", replace(trial, surfaces=None)
        trials[name] = trial
    trials = _with_pilots(cfg, trials)
    heading = build.describe(cfg, draws.truth, surfaces)
    settings.refuse_unread()
    print(heading, flush=True)

    if (known := build.estimate(cfg, draws.truth, surfaces)) is not draws.truth:
        trials = _on_estimates(trials, known, error_db(cfg, known, draws.truth, surfaces))
    return heading, trials


def build_draws(cfg: DictConfig) -> Draws:
    """The file `channels`, or else the scenario, which is not sampled yet."""
    seed = build.integer(cfg, "seed")
    if cfg.channels is not None:
        return Draws(build.channels(cfg), seed=seed)
    settings.refuse("file", why="it is for a file; add channels=<file>, or leave it out")
    scenario, count = build.scenario(cfg), build.integer(cfg, "draws", minimum=1)
    check_sample(scenario, count)
    return Draws(scenario, count, seed)


def _methods(cfg: DictConfig, first_weights: Path | None) -> Methods:
    """Each row's method and options."""
    names = list(map(str, _listed(cfg.methods)))
    solvers = {str(name): node for name, node in cfg.solvers.items()}
    if "solver" in cfg:
        if (name := cfg.solver.method) == LEARNED:
            raise InputError("set the configurator with checkpoint= and refine=, not with solver=")
        # Its options may stand under either name.
        given, solver = settings.given(), build.lazy(cfg.solver)
        kept = {key for key in solvers.get(name, ()) if f"solvers.{name}.{key}" in given}
        options = {key: solver[key] for key in solver.keys() - kept}
        solvers[name] = OmegaConf.create(options | {key: solvers[name][key] for key in kept})
        names.append(name)
    if not names:
        raise InputError(f"methods is empty; list some of {', '.join([LEARNED, *solvers])}")
    if LEARNED not in names:
        why = f"it applies to '{LEARNED}'; add it to methods"
        settings.refuse("checkpoint", "refine", "training", why=why)
    methods: Methods = {}
    for name in names:
        if name == LEARNED:
            methods |= _configurators(cfg, first_weights)
        elif name in (_NO_SURFACE, "no surface", "none"):
            methods[_NO_SURFACE] = {"method": "lbfgs"}
        elif name in solvers:
            methods[name] = build.plain(solvers[name])
        else:
            raise unknown("method", name, [LEARNED, *solvers, _NO_SURFACE])
    for name in solvers.keys() - methods:
        settings.refuse(f"solvers.{name}", why=f"{name} is not a row; add it to methods")
    return methods


def _configurators(cfg: DictConfig, first_weights: Path | None) -> Methods:
    paths, refine, methods = _listed(cfg.checkpoint) or [None], build.integer(cfg, "refine"), {}
    if cfg.training is not None and len(paths) > 1:
        raise InputError("training= follows one checkpoint; give one, or leave training out")
    for path in paths:
        suffix, options = f" {path}" * (len(paths) > 1), {"method": LEARNED, "checkpoint": path}
        methods[LEARNED + suffix] = options
        if first_weights is not None:
            tuned = Record.read(Path(str(cfg.training)) / RECORD_NAME).config.get("checkpoint")
            methods["untuned" if tuned else "untrained"] = options | {"checkpoint": first_weights}
        if refine:
            methods["refined" + suffix] = options | {"refine": refine}
    return methods


def _with_pilots(cfg: DictConfig, trials: dict[str, Trial]) -> dict[str, Trial]:
    """Add `lbfgs` on the estimate from each number of frames: the user's, and each network's."""
    frames = {check_count("frames", count) for count in _listed(cfg.frames)}
    frames |= {trial.frames for trial in trials.values() if trial.frames}
    if not frames:
        settings.refuse(*_OF_PILOTS, why="no row sends pilots; give frames=, or a pilot network")
        return trials
    settings.refuse("nmse_db", "pilots", why="frames of pilots have errors of their own")
    model = next((t for t in trials.values() if t.surfaces), None)
    if model is None:
        raise InputError("frames= needs a surface; add lbfgs to methods")
    options = trials["lbfgs"].options if "lbfgs" in trials else {"progress": True}
    for count in sorted(frames):
        trial = replace(model, method="lbfgs", options=options, frames=count)
        trials[f"estimate from {trial.pilots} pilots"] = trial
    levels = {key: cfg[key] for key in _OF_PILOTS}
    trials = {name: replace(trial, **levels) for name, trial in trials.items()}
    share_pilot_noise(trials.values())
    return trials


def _on_estimates(trials: dict[str, Trial], known: Any, nmse_db: float | None) -> dict[str, Trial]:
    """Configurators get the size of the error, and so does a second row of `lbfgs`."""
    rows = {}
    for name, trial in trials.items():
        trial = replace(trial, estimate=known, nmse_db=nmse_db)
        robust = replace(trial, options={**trial.options, "nmse_db": nmse_db})
        rows[name] = robust if trial.method == LEARNED else trial
        if trial.method == "lbfgs" and trial.surfaces is not None:
            rows[f"{name}_robust"] = robust
    return rows


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | ListConfig) else [value] * (value is not None)

"""`risnet solve`: configure the surface for each draw and save the result."""

from typing import cast

from omegaconf import DictConfig
from torch import Tensor

from risnet._progress import Progress
from risnet.cli import build, settings
from risnet.cli.uncertainty import error_db
from risnet.experiments.limits import check_method
from risnet.experiments.methods import LEARNED, configure
from risnet.experiments.statistics import mean_interval
from risnet.io import check_output, save_result
from risnet.scenarios.base import BaseScenario
from risnet.solvers.beamform import beamform
from risnet.system.configuration import Solution
from risnet.system.feasibility import violations
from risnet.system.objectives import objective_value
from risnet.system.rates import rates


def run(cfg: DictConfig) -> float:
    """Solve, save, and return the mean objective, which a Hydra sweeper can maximise."""
    options = build.plain(cfg.solver)
    if options["method"] != LEARNED:
        settings.refuse("checkpoint", why=f"{options['method']} takes none; add solver={LEARNED}")
    architecture = build.architecture(cfg, options.get("checkpoint"))
    with Progress("Getting the channels"):
        channels = build.channels(cfg)
    check_method(options, channels, architecture)

    output = cfg.output or build.output_folder() / "result.npz"
    saving = {key: build.flag(cfg, key) for key in ("overwrite", "compact")}
    check_output(output, channels, surfaces=architecture, **saving)

    task, heading = build.task(cfg), build.describe(cfg, channels, architecture)
    settings.refuse_unread()
    print(heading, flush=True)
    known = build.estimate(cfg, channels, architecture)
    if options["method"] == LEARNED:
        options["nmse_db"] = error_db(cfg, known, channels, architecture)
    with Progress(f"Running {options['method']}"):
        configuration = configure(
            known, architecture, truth=channels, progress=True, **task | options
        )
    with Progress("Saving"):
        surface, power = violations(channels, configuration, architecture, task["power_control"])
        link_rates = rates(channels, configuration)
        save_result(output, configuration, link_rates, **saving)
        value = objective_value(channels, configuration, cfg.objective).mean().item()

    other = f", {cfg.objective} {value:#.4g}" if cfg.objective != "sum_rate" else ""
    print(f"{options['method']}: {_sum_rate(link_rates)}{other} bit/s/Hz")
    if channels.fading:
        print("That is on the fading samples that the surface was fitted to, which flatter it.")
        source = build.scenario(cfg) if cfg.channels is None and known is channels else None
        if isinstance(source, BaseScenario):
            fresh = source.sample(len(channels), task["seed"], fading_seed=task["seed"] + 1)
            scored = rates(fresh, beamform(fresh, configuration, **task))
            print(f"On fresh samples: {_sum_rate(scored)} bit/s/Hz")
    print(f"Feasible: the surface to {surface.max():.0e}, the power budget to {power.max():.0e}")
    solved = isinstance(configuration, Solution) and options["method"] != LEARNED
    if solved and (short := int((~cast(Solution, configuration).converged).sum())):
        print(f"It reached its iteration limit on {short} of {len(channels)} draws.")
    print(f"Wrote {output}")
    return value


def _sum_rate(link_rates: Tensor) -> str:
    mean, interval = mean_interval(link_rates.sum(-1))
    return f"mean sum-rate {mean:#.4g}" + f" ± {interval:#.2g}" * (len(link_rates) > 1)

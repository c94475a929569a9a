"""`risnet train`: train, fine-tune or resume a configurator."""

from collections.abc import Container
from dataclasses import fields
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import torch
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, open_dict

from risnet.cli import build, settings
from risnet.cli.resume import repeated, resumed, typed_settings
from risnet.errors import InputError, RisnetError, check_flag
from risnet.learning.configurator import Configurator, check_architecture
from risnet.learning.training.checkpoints import find_last, read_record
from risnet.learning.training.draws import Draws, SimulatedDraws, StoredDraws
from risnet.learning.training.fit import fit, resume_command
from risnet.learning.training.recipe import Recipe
from risnet.learning.training.record import BEST, LAST, Record
from risnet.learning.unrolled.network import Unrolled
from risnet.learning.weights import build_configurator, load_configurator, source_of
from risnet.system.base import System

_NEEDS = {
    "held_out": "channels",
    "file": "channels",
    "exact_share": "nmse_db",
    "grow": "checkpoint",
    "perturbation_size": "perturbations",
}
_PRIOR_ENTRIES = 2**24  # Of the channels that a network prepares itself on.


@torch.random.fork_rng(devices=[])  # It seeds torch, for the first weights.
def run(cfg: DictConfig) -> float:
    """Train, and return the best validation value, which is what Hydra's sweepers optimise."""
    _network(cfg)  # A user's own class must be imported before its weights can load.
    last = None if cfg.resume is None else find_last(str(cfg.resume))
    if last is None:
        _refuse_conflicts(cfg)
        draws = _draws(cfg, typed_settings())
        cfg = _suited(cfg, draws)
        record = Record(settings.peek(cfg), typed_settings())
    else:
        record = read_record(last)
        cfg = resumed(cfg, record)
        draws = _draws(cfg, record.overrides)
    recipe = Recipe(
        **{field.name: cfg[field.name] for field in fields(Recipe) if field.name in cfg}
    )
    check_flag("snapshots", cfg.get("snapshots", False))
    torch.manual_seed(recipe.seed)
    configurator = _configurator(cfg, draws, recipe) if last is None else load_configurator(last)
    record.config["objective"] = configurator.objective
    for key in ("channels", "code"):  # So that the run can resume from another folder.
        if cfg.get(key) is not None:
            record.config[key] = str(Path(str(cfg[key])).expanduser().absolute())
    nmse_db, options = build.lazy(cfg)["nmse_db"], _trainer_options(cfg)
    settings.refuse_unread()

    folder = build.output_folder()
    if (own := folder / LAST).exists() and not (last and own.samefile(last)):
        record, last = repeated(own, record), own
        configurator = load_configurator(own)
    configurator.trained_on = source_of(record.config)
    trainer = fit(
        configurator,
        draws,
        recipe,
        record,
        folder,
        nmse_db=nmse_db,
        resume=last,
        in_sweep=HydraConfig.get().mode == RunMode.MULTIRUN,
        **options,
    )
    if not record.history:
        raise RisnetError("the trainer stopped before its first step; allow more trainer.max_time")
    best = record.best
    if best is None or best.validation is None:
        raise RisnetError(f"no validation value was finite; see {folder / 'metrics.csv'}")
    if trainer.is_global_zero:
        print(f"Best at step {best.step}: {record.describe(best)} bit/s/Hz")
        print(f"Checkpoint: {folder / BEST}")
        if not record.finished:
            print(f"Stopped early; continue with `{resume_command(folder, record)}`")
    return best.validation


def _refuse_conflicts(cfg: DictConfig) -> None:
    """Refuse settings whose place another has taken, or that need another."""
    for winner, prefix in (("channels", "scenario"), ("mix", "scenario"), ("checkpoint", "model.")):
        ignored = [key for key in settings.given() if key.startswith(prefix)]
        if ignored and cfg[winner] is not None:
            raise InputError(f"{ignored[0]} has no effect beside {winner}; give one or the other")
    for key, needed in _NEEDS.items():
        if cfg[needed] is None or (needed == "perturbations" and not cfg[needed]):
            settings.refuse(key, why=f"it needs {needed}=; add that, or leave it out")


def _draws(cfg: DictConfig, chosen: Container[str]) -> Draws:
    if cfg.channels is not None:
        # All that is held out is validated on, unless the user asks for less.
        most = cfg.validation_draws if "validation_draws" in chosen else None
        return StoredDraws(build.channels(cfg), cfg.held_out, most)
    if cfg.mix is None:
        return SimulatedDraws(build.scenario(cfg), cfg.validation_draws)
    if not isinstance(cfg.mix, DictConfig) or "_target_" not in cfg.mix:
        raise InputError(f"mix={cfg.mix} names no class; give it a _target_, or use experiment=")
    return SimulatedDraws(build.instantiate(cfg.mix), cfg.validation_draws)


def _suited(cfg: DictConfig, draws: Draws) -> DictConfig:
    """The config, with the network for many channels if they need it and none was chosen."""
    if cfg.checkpoint is not None or _model_is_chosen(cfg) or not _example(draws).many:
        return cfg
    hydra = HydraConfig.get()
    choice = "model=many" if hydra.runtime.choices.get("experiment") else "experiment=many"
    return settings.compose([*hydra.overrides.task, choice])


def _model_is_chosen(cfg: DictConfig) -> bool:
    return "model" in settings.given() or _network(cfg) is not Unrolled


def _example(draws: Draws) -> System:
    return draws.training(0, 1, 0, torch.complex64)


def _network(cfg: DictConfig) -> type[Configurator]:
    try:
        network = resolve_name(cfg.model._target_)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(f"cannot import the model {cfg.model._target_}: {error}") from error
    if not (isinstance(network, type) and issubclass(network, Configurator)):
        raise InputError(f"{cfg.model._target_} must be a subclass of risnet.learning.Configurator")
    return network


def _configurator(cfg: DictConfig, draws: Draws, recipe: Recipe) -> Configurator:
    """A new network, or the checkpoint's, set to the task and the draws that the config names."""
    task: dict[str, Any] = {}
    if cfg.objective is not None:
        task["objective"] = cfg.objective
    if cfg.power_control is not None:
        task["power_control"] = build.flag(cfg, "power_control")
    example = _example(draws)
    if cfg.checkpoint is None:
        task = {"objective": "sum_rate", "power_control": True} | task
        for name, value in _network(cfg).options_for(example).items():
            settings.refuse(f"model.{name}", why="it follows from the channels; leave it out")
            task[name] = value
        configurator = build.instantiate(cfg.model, architecture=build.architecture(cfg), **task)
    else:
        configurator = _retasked(cfg, task)
    if configurator.prior_draws:
        links = example.links()
        entries = links.to_surface.numel() + links.from_surface.numel()
        count = min(configurator.prior_draws, max(1, _PRIOR_ENTRIES // entries))
        configurator.prepare(draws.training(0, count, recipe.seed, torch.complex64))
    return configurator


def _retasked(cfg: DictConfig, task: dict[str, Any]) -> Configurator:
    source = str(cfg.checkpoint)
    start = load_configurator(source)
    if _model_is_chosen(cfg) and type(start) is not _network(cfg):
        raise InputError(
            f"{source} holds no {_network(cfg).__name__}; leave out the model= or experiment= "
            "that asks for one"
        )
    if (kind := cfg.architecture.get("kind")) not in (None, start.architecture.kind):
        raise InputError(
            f"checkpoint={source} is for architecture={start.architecture.kind}, "
            f"not {kind}; leave architecture out, or choose another checkpoint"
        )
    architecture = check_architecture(build.architecture(cfg, source))
    start = load_configurator(source, group_size=architecture.group_size)
    configurator = build_configurator(start.settings | task).double()  # fit sets the precision
    configurator.load_state_dict(start.state_dict())
    if build.flag(cfg, "grow"):
        if not callable(grow := getattr(configurator, "grow", None)):
            raise InputError(f"grow=true is for Unrolled, which {cfg.checkpoint} is not")
        grow()
    return configurator


def _trainer_options(cfg: DictConfig) -> dict[str, Any]:
    """Arguments of Lightning's trainer, with any logger or callback among them built."""
    node = cfg.trainer.copy()
    with open_dict(node):
        node._target_ = "builtins.dict"
    return build.instantiate(node)

"""`risnet train`: train, fine-tune or resume a configurator."""

from dataclasses import fields
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import torch
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, open_dict

from risnet.cli import build
from risnet.cli.resume import repeated, resumed, typed_settings
from risnet.errors import InputError, RisnetError, check_flag
from risnet.learning.configurator import Configurator
from risnet.learning.sizes import system_sizes
from risnet.learning.training.checkpoints import find_last, read_record
from risnet.learning.training.draws import Draws, SimulatedDraws, StoredDraws
from risnet.learning.training.fit import fit, resume_command
from risnet.learning.training.recipe import Recipe
from risnet.learning.training.record import BEST, LAST, Record
from risnet.learning.unrolled.network import Unrolled
from risnet.learning.weights import build_configurator, load_configurator


@torch.random.fork_rng(devices=[])  # It seeds torch, for the first weights.
def run(cfg: DictConfig) -> float:
    """Train, and return the best validation value, which is what Hydra's sweepers optimise."""
    network = _network(cfg)  # A user's own class must be imported before its weights can load.
    last = None if cfg.resume is None else find_last(str(cfg.resume))
    if last is None:
        record = Record(build.plain(cfg), typed_settings())
    else:
        record = read_record(last)
        cfg = resumed(cfg, record)
    recipe = Recipe(
        **{field.name: cfg[field.name] for field in fields(Recipe) if field.name in cfg}
    )
    check_flag("snapshots", cfg.get("snapshots", False))
    _refuse_conflicts(cfg, record)
    draws = _draws(cfg)
    torch.manual_seed(recipe.seed)
    configurator = _configurator(cfg, draws) if last is None else load_configurator(last)
    if "model" in record.overrides and last is None and type(configurator) is not network:
        raise InputError(f"{cfg.checkpoint} holds no {network.__name__}; leave model= out")
    record.config["objective"] = configurator.objective
    for key in ("channels", "code"):  # So that the run can resume from another folder.
        if cfg.get(key) is not None:
            record.config[key] = str(Path(str(cfg[key])).expanduser().absolute())

    folder = build.output_folder()
    if (own := folder / LAST).exists() and not (last and own.samefile(last)):
        record, last = repeated(own, record), own
        configurator = load_configurator(own)
    trainer = fit(
        configurator,
        draws,
        recipe,
        record,
        folder,
        nmse_db=build.plain(cfg)["nmse_db"],
        resume=last,
        in_sweep=HydraConfig.get().mode == RunMode.MULTIRUN,
        **_trainer_options(cfg),
    )
    if not record.history:
        raise RisnetError("the trainer stopped before its first step; allow more trainer.max_time")
    best = record.best
    if best is None or best.validation is None:
        raise RisnetError(f"no validation value was finite; see {folder / 'metrics.csv'}")
    if trainer.is_global_zero:
        print(
            f"Best at step {best.step}: validation {best.validation:.4f}, "
            f"unweighted sum-rate {best.sum_rate:.4f} bit/s/Hz\nCheckpoint: {folder / BEST}"
        )
        if not record.finished:
            print(f"Stopped early; continue with `{resume_command(folder, record)}`")
    return best.validation


def _refuse_conflicts(cfg: DictConfig, record: Record) -> None:
    """Refuse settings that would otherwise be ignored, or go wrong later."""
    for winner, prefix in (("channels", "scenario"), ("mix", "scenario"), ("checkpoint", "model.")):
        ignored = [key for key in record.overrides if key.startswith(prefix)]
        if cfg[winner] is not None and ignored:
            raise InputError(f"{ignored[0]} has no effect beside {winner}; give one or the other")


def _draws(cfg: DictConfig) -> Draws:
    if cfg.channels is not None:
        return StoredDraws(build.channels(cfg), cfg.held_out)
    if cfg.mix is None:
        return SimulatedDraws(build.scenario(cfg), cfg.validation_draws)
    if not isinstance(cfg.mix, DictConfig) or "_target_" not in cfg.mix:
        raise InputError(f"mix={cfg.mix} names no class; give it a _target_, or use experiment=")
    return SimulatedDraws(build.instantiate(cfg.mix), cfg.validation_draws)


def _network(cfg: DictConfig) -> type[Configurator]:
    try:
        network = resolve_name(cfg.model._target_)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(f"cannot import the model {cfg.model._target_}: {error}") from error
    if not (isinstance(network, type) and issubclass(network, Configurator)):
        raise InputError(f"{cfg.model._target_} must be a subclass of risnet.learning.Configurator")
    return network


def _configurator(cfg: DictConfig, draws: Draws) -> Configurator:
    """A new network, or the checkpoint's, set to the task that the config names."""
    task: dict[str, Any] = {}
    if cfg.objective is not None:
        task["objective"] = cfg.objective
    if cfg.power_control is not None:
        task["power_control"] = build.flag(cfg, "power_control")
    if cfg.checkpoint is not None:
        return _retasked(cfg, task)
    task = {"objective": "sum_rate", "power_control": True} | task
    if _network(cfg).fixed_size:
        task |= system_sizes(draws.training(0, 1, 0, torch.complex64))
    return build.instantiate(cfg.model, architecture=build.architecture(cfg), **task)


def _retasked(cfg: DictConfig, task: dict[str, Any]) -> Configurator:
    start = load_configurator(str(cfg.checkpoint), group_size=cfg.architecture.group_size)
    if cfg.architecture.kind not in (None, start.architecture.kind):
        raise InputError(
            f"checkpoint={cfg.checkpoint} is for architecture={start.architecture.kind}, "
            f"not {cfg.architecture.kind}; leave architecture out, or choose another checkpoint"
        )
    configurator = build_configurator(start.settings | task).double()  # fit sets the precision
    configurator.load_state_dict(start.state_dict())
    if build.flag(cfg, "grow"):
        if not isinstance(configurator, Unrolled):
            raise InputError(f"grow=true is for Unrolled, which {cfg.checkpoint} is not")
        configurator.grow()
    return configurator


def _trainer_options(cfg: DictConfig) -> dict[str, Any]:
    """Arguments of Lightning's trainer, with any logger or callback among them built."""
    node = cfg.trainer.copy()
    with open_dict(node):
        node._target_ = "builtins.dict"
    return build.instantiate(node)

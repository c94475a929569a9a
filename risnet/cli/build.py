"""From config groups to the library's objects."""

from collections import ChainMap
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import hydra.utils
from hydra.core.hydra_config import HydraConfig
from hydra.errors import InstantiationException
from omegaconf import DictConfig, OmegaConf

import risnet
from risnet._progress import Progress
from risnet.cli import settings
from risnet.cli.mistakes import cannot_build
from risnet.errors import InputError, check_count
from risnet.experiments.limits import check_sample
from risnet.experiments.methods import load_for
from risnet.experiments.surfaces import CIRCUIT_KINDS, build_surfaces, describe_surfaces
from risnet.surface.sets.base import SurfaceSet
from risnet.system.base import System
from risnet.system.channels import Channels
from risnet.system.objectives import get_objective


def plain(node: DictConfig) -> dict[str, Any]:
    """A config as ordinary dictionaries and lists, with interpolations resolved."""
    values = OmegaConf.to_container(node, resolve=True, throw_on_missing=True)
    assert isinstance(values, dict)
    return {str(key): value for key, value in values.items()}


class lazy(Mapping[str, Any]):
    """`plain`, but a setting counts as read only when it is asked for."""

    def __init__(self, node: DictConfig) -> None:
        self._node = node

    def __getitem__(self, key: str) -> Any:
        if key not in self._node.keys():  # noqa: SIM118 (a config's own `in` hides a missing value)
            raise KeyError(key)
        value = self._node[key]
        if OmegaConf.is_config(value):
            return OmegaConf.to_container(value, resolve=True, throw_on_missing=True)
        return value

    def __iter__(self) -> Iterator[str]:
        return map(str, self._node)

    def __len__(self) -> int:
        return len(self._node)


def instantiate(node: DictConfig, **arguments: Any) -> Any:
    """Call a config's `_target_`. Its errors come out as they are, not wrapped in Hydra's."""
    group = node._get_full_key(None) or "the config"
    if "_target_" not in node:
        raise InputError(
            f"{group} names no class; begin its file with a choice to start from, as in "
            "`defaults: [default, _self_]`, or give it a _target_"
        )
    try:
        return hydra.utils.instantiate(node, _convert_="all", _partial_=True)(**arguments)
    except (InputError, InstantiationException, TypeError) as error:
        raise cannot_build(group, plain(node), error) from error


def scenario(cfg: DictConfig) -> Any:
    """The `scenario` group: a Scenario or a Site, or anything else with their `sample` method."""
    if not hasattr(source := instantiate(cfg.scenario), "sample"):
        raise InputError(f"the scenario {cfg.scenario._target_} has no method sample(draws, seed)")
    return source


def architecture(cfg: DictConfig, checkpoint: str | None = None) -> SurfaceSet:
    """The `architecture` group. What it leaves open comes from the checkpoint, if there is one."""
    if "_target_" in cfg.architecture:
        if not isinstance(own := instantiate(cfg.architecture), SurfaceSet):
            raise InputError(f"the architecture {cfg.architecture._target_} must be a SurfaceSet")
        return own
    chosen: Any = lazy(cfg.architecture)
    if checkpoint is not None and chosen["kind"] not in CIRCUIT_KINDS:
        trained = load_for(checkpoint, chosen["kind"]).architecture
        left_open = [key for key in ("kind", "group_size", "bits") if chosen.get(key) is None]
        chosen = ChainMap({key: getattr(trained, key, None) for key in left_open}, chosen)
    return build_surfaces(chosen)


def channels(cfg: DictConfig) -> System:
    """The file `channels`, read with the `file` options, or else `draws` from the scenario."""
    if cfg.channels is None:
        settings.refuse("file", why="it is for a file; add channels=<file>, or leave it out")
        source, draws = scenario(cfg), integer(cfg, "draws", minimum=1)
        check_sample(source, draws)
        return source.sample(draws, seed=integer(cfg, "seed"))
    why = (
        f"it applies to simulated channels, but channels={cfg.channels} is given; drop one of "
        "them. Options for a file are under file, such as file.power_dbm=30"
    )
    settings.refuse("scenario", "draws", why=why, even_default=True)
    loaded = risnet.load_channels(str(cfg.channels), **plain(cfg.file))
    if len(loaded) == 0:
        raise InputError(f"{cfg.channels} holds no draws; expected at least one")
    return loaded


def estimate(cfg: DictConfig, truth: System, architecture: Any) -> System:
    """What a method is told of the channels: the truth, or an estimate if the config asks."""
    seed = integer(cfg, "seed")
    if cfg.pilots is None:
        return truth if cfg.nmse_db is None else risnet.perturb(truth, cfg.nmse_db, seed)
    if cfg.nmse_db is not None:
        raise InputError("nmse_db and pilots are two models of the same error; give one of them")
    if get_objective(cfg.objective, truth).needs_eavesdroppers:
        raise InputError(f"eavesdroppers send no pilots; use nmse_db with {cfg.objective}")
    repeats = integer(cfg, "pilots", minimum=1)
    with Progress("Estimating from pilots"):
        return risnet.estimate_channels(
            truth, architecture, repeats=repeats, seed=seed, progress=True
        )


def task(cfg: DictConfig) -> dict[str, Any]:
    """The keywords of `configure` that every method takes."""
    return {
        "seed": integer(cfg, "seed"),
        "objective": get_objective(cfg.objective).name,
        "power_control": flag(cfg, "power_control"),
    }


def describe(cfg: DictConfig, channels: System, architecture: SurfaceSet) -> str:
    """One line that says what is being solved."""
    parts = [
        f"Channels: {cfg.channels or 'simulated'}",
        f"draws={len(channels)}, {_sizes(channels)}"
        + ", coupled" * (channels.coupling is not None),
        describe_surfaces(architecture, channels.elements),
        f"objective {cfg.objective}{'' if cfg.power_control else ' at full power'}",
    ]
    if cfg.nmse_db is not None:
        parts.append(f"configured on estimates with an NMSE of {cfg.nmse_db} dB")
    if cfg.pilots is not None:
        parts.append(f"configured on least-squares estimates, pilots={cfg.pilots}")
    return "; ".join(parts)


def _sizes(system: System) -> str:
    sizes = system.sizes
    kind = "fading samples" if system.fading else "subcarriers"
    many = f", F={sizes.samples} {kind}" * system.many
    if isinstance(system, Channels):  # The circulator's paper has letters of its own.
        return f"K={system.users}, M={sizes.elements}, N={system.antennas}{many}"
    return (
        f"T={sizes.transmitters}, R={sizes.receivers}, M={sizes.elements}, "
        f"Nt={sizes.transmit_antennas}, Nr={sizes.receive_antennas}, streams={sizes.streams}{many}"
    )


def output_folder() -> Path:
    """The folder that Hydra made for this run, or for this job of a sweep."""
    return Path(HydraConfig.get().runtime.output_dir)


def integer(cfg: DictConfig, key: str, minimum: int = 0) -> int:
    """A setting that must be a whole number."""
    return check_count(key, OmegaConf.select(cfg, key), minimum)


def flag(cfg: DictConfig, key: str) -> bool:
    """A setting that must be true or false. Left unchecked, the text "no" would count as true."""
    value = OmegaConf.select(cfg, key)
    if not isinstance(value, bool):
        raise InputError(f"{key}={value} is neither true nor false")
    return value

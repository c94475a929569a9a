"""A setting is obeyed or refused: a job knows which of the user's settings it never read.

The user's settings are those on the command line, and whatever their own config files change. The
package's choices and experiments are defaults, which the command line may set aside.

In the config that a command gets, each of the user's values is an interpolation that notes its
being read. So a command reads what it will use, and then calls `refuse_unread` before the work.
"""

import copy
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import hydra
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.utils import create_config_search_path
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import MISSING, DictConfig, OmegaConf

from risnet.cli.commands import CONFIG_FOLDER
from risnet.cli.mistakes import nearest_setting
from risnet.errors import InputError

Path = tuple[Any, ...]

_RESOLVER = "risnet.setting"
_ABSENT = object()


@dataclass
class _Ledger:
    """What the user gave to one job, by dotted key, and what has become of it."""

    command: str
    defaults: dict[str, Any]
    given: dict[str, Any]
    choices: dict[str, list[str]]  # the keys under each group that the user chose
    read: set[str] = field(default_factory=set)
    sources: list[tuple[DictConfig, Path]] = field(default_factory=list)


_LEDGER: ContextVar[_Ledger] = ContextVar("ledger")


def refuse_unread() -> None:
    """Refuse each of the user's settings that was not read, unless it only restates a default."""
    ledger = _LEDGER.get()
    _refuse(key for key in ledger.given if ledger.read.isdisjoint(ledger.choices.get(key, [key])))


def refuse(*keys: str, why: str, even_default: bool = False) -> None:
    """Refuse these settings and all under them, read or not, if the user gave any.

    Args:
        why: they have no effect, and what to do.
        even_default: refuse the default's value too. That suits a setting whose place something
            else has taken: beside a file, `scenario.power_dbm=20` does not give 20 dBm.
    """
    found = (key for key in _LEDGER.get().given if any(_is_under(key, group) for group in keys))
    _refuse(found, why, even_default)


def given() -> dict[str, Any]:
    """The user's settings by dotted key, with each chosen group. This reads none of them."""
    return dict(_LEDGER.get().given)


def peek(node: DictConfig) -> dict[str, Any]:
    """A config as plain values, for a record of the run. This reads none of them."""
    ledger = _LEDGER.get()
    read = set(ledger.read)
    values: Any = OmegaConf.to_container(node, resolve=True)
    ledger.read = read
    return values


def compose(overrides: Sequence[str]) -> DictConfig:
    """The job's config under other overrides. Reading it counts as reading the job's own."""
    return _watch(hydra.compose(HydraConfig.get().job.config_name, list(overrides)))


@contextmanager
def watched(cfg: DictConfig, command: str, overrides: Sequence[str]) -> Iterator[DictConfig]:
    """A copy of a job's config that notes which of the user's settings are read."""
    OmegaConf.register_new_resolver(_RESOLVER, _read, replace=True)
    token = _LEDGER.set(_open_ledger(cfg, command, overrides))
    try:
        yield _watch(cfg)
    finally:
        _LEDGER.reset(token)


def _open_ledger(cfg: DictConfig, command: str, overrides: Sequence[str]) -> _Ledger:
    typed, shipped, groups = {}, [], set(HydraConfig.get().runtime.choices)
    for override in overrides:
        key, _, value = override.lstrip("+").partition("=")
        typed[key] = value = value.strip("'\"")
        if key in groups and (CONFIG_FOLDER / key.partition("@")[0] / f"{value}.yaml").is_file():
            shipped.append(override)
    defaults, values = _defaults(command, *shipped), _by_key(cfg)
    choices = {
        group: keys
        for group in typed
        if group in groups and (keys := [key for key in values if _is_under(key, group)])
    }
    changed = {
        key: value
        for key, value in values.items()
        if value != defaults.get(key, _ABSENT)
        or any(_is_under(key, name) for name in typed if name not in groups)
    }
    changed.pop("risnet_version", None)  # A run may be repeated from its saved config.
    _check_kinds(changed, defaults)
    default_choices = {group: _defaults(command).get(group) for group in choices}
    chosen = {group: typed[group] for group in choices}
    return _Ledger(command, defaults | default_choices, chosen | changed, choices)


def _check_kinds(given: dict[str, Any], defaults: dict[str, Any]) -> None:
    """Refuse one value in the place of a group of settings, and several in that of a name."""
    for key, value in given.items():
        parent, _, last = key.rpartition(".")
        if not parent and any(name.startswith(f"{key}.") for name in defaults):
            raise InputError(f"{key} is a group of settings, and cannot be {_spelled(value)}")
        if last == "_target_" and not isinstance(value, str):
            raise InputError(f"{key}={_spelled(value)} must name a class, as in mine.Network")
        name = key if isinstance(value, list) else parent
        is_name = isinstance(defaults.get(name), str) and defaults[name] != MISSING
        if is_name and not (CONFIG_FOLDER / name).is_dir() and f"{name}._target_" not in given:
            raise InputError(f"{name} takes one name; to run several, give -m {name}=a,b")


@cache
def _defaults(command: str, *choices: str) -> dict[str, Any]:
    """The package's own config with these choices, by dotted key, and the choice of each group."""
    loader = ConfigLoaderImpl(create_config_search_path(str(CONFIG_FOLDER)))
    # An own primary config may have groups that the package's lacks.
    known = _defaults(command) if choices else {}
    overrides = [c if c.partition("=")[0] in known else f"+{c.lstrip('+')}" for c in choices]
    cfg = loader.load_configuration(command, overrides, RunMode.RUN)
    values = {key: value for key, value in _by_key(cfg).items() if not _is_under(key, "hydra")}
    return values | dict(cfg.hydra.runtime.choices)


def _watch(cfg: DictConfig) -> DictConfig:
    ledger, watching = _LEDGER.get(), copy.deepcopy(cfg)
    keys = set(ledger.given).union(*ledger.choices.values())
    leaves = [(path, value) for path, value in _leaves(cfg) if _dotted(path) in keys]
    # Values that refer to others come last, and are resolved once so that those count as read.
    for path, value in sorted(leaves, key=lambda leaf: "${" in str(leaf[1])):
        if value == MISSING:
            continue
        if "${" in str(value) and OmegaConf.is_config(found := _at(watching, path)):
            OmegaConf.to_container(found, resolve=True)
        _at(watching, path[:-1])[path[-1]] = f"${{{_RESOLVER}:{len(ledger.sources)}}}"
        ledger.sources.append((cfg, path))
    return watching


def _read(index: int) -> Any:
    ledger = _LEDGER.get()
    cfg, path = ledger.sources[index]
    ledger.read.add(_dotted(path))
    return _at(cfg, path)


def _refuse(keys: Iterable[str], why: str = "", even_default: bool = False) -> None:
    ledger, lines = _LEDGER.get(), dict[str, str]()
    for key in keys:
        value = ledger.given[key]
        restated = value == ledger.defaults.get(key) and (value is None or not even_default)
        if not restated and not any(_is_under(key, group) for group in lines):
            lines[key] = f"{key}={_spelled(value)} has no effect: {why or _reason(ledger, key)}"
    if lines:
        raise InputError("\n  ".join(lines.values()))


def _reason(ledger: _Ledger, key: str) -> str:
    if key in ledger.defaults or key in ledger.choices:
        return f"{ledger.command} does not use it beside the other settings; leave it out"
    meant = nearest_setting(key, ledger.defaults)
    return f"{ledger.command} has no such setting" + f" (did you mean '{meant}'?)" * bool(meant)


def _spelled(value: Any) -> str:
    return {"None": "null", "True": "true", "False": "false"}.get(str(value), str(value))


def _leaves(cfg: DictConfig) -> Iterator[tuple[Path, Any]]:
    def walk(node: Any, path: Path) -> Iterator[tuple[Path, Any]]:
        if not isinstance(node, dict):
            yield path, node
            return
        for key, child in node.items():
            yield from walk(child, (*path, key))

    return walk(OmegaConf.to_container(cfg), ())


def _by_key(cfg: DictConfig) -> dict[str, Any]:
    return {_dotted(path): value for path, value in _leaves(cfg)}


def _at(node: Any, path: Path) -> Any:
    for key in path:
        node = node[key]
    return node


def _dotted(path: Path) -> str:
    return ".".join(map(str, path))


def _is_under(key: str, group: str) -> bool:
    return key == group or key.startswith(f"{group}.")

"""The settings of a resumed run: those in its checkpoint, but for a few that may change."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

from risnet.cli import build, settings
from risnet.cli.commands import CONFIG_FOLDER
from risnet.errors import FileError, InputError
from risnet.learning.training.checkpoints import read_record
from risnet.learning.training.record import Record

# How long to train, on which hardware, and where a file has moved to.
_MAY_CHANGE = ("steps", "trainer", "channels")


def typed_settings() -> dict[str, str]:
    """The key=value pairs on this job's command line, apart from Hydra's own."""
    pairs = (override.partition("=") for override in HydraConfig.get().overrides.task)
    return {key.lstrip("+~"): value.strip("'\"") for key, _, value in pairs if key != "resume"}


def resumed(cfg: DictConfig, record: Record) -> DictConfig:
    """The config to continue with. ``record`` is brought up to date with it."""
    current = build.plain(cfg)
    _refuse_foreign_code(record, current)
    config = OmegaConf.create(record.config)
    in_files = {  # What the user's own config files set.
        key: str(value)
        for key, value in settings.given().items()
        if key != "resume" and key.partition(".")[0] not in _MAY_CHANGE
    }
    for key, text in (in_files | typed_settings()).items():
        if key == "code" or record.overrides.get(key) == text:  # The original command, repeated.
            continue
        value = OmegaConf.select(OmegaConf.create(current), key, default=text)
        if key == "trainer":  # Its config has a default precision; keep the run's own instead.
            value.precision = config.trainer.precision
        if key.partition(".")[0] in _MAY_CHANGE and config[key.partition(".")[0]] is not None:
            OmegaConf.update(config, key, value)
            if key == "steps":
                record.overrides[key] = text
        elif value != OmegaConf.select(config, key):
            raise InputError(
                f"{key}={text} differs from the run being resumed, of which only "
                f"{', '.join(_MAY_CHANGE)} may change; to go on from its weights with other "
                "settings, use checkpoint= in place of resume="
            )
    config.code = cfg.get("code")  # What was imported, and never what the checkpoint names.
    record.config = build.plain(config)
    build.integer(config, "steps")
    if record.finished:
        done = record.history[-1].step
        raise InputError(f"the run has finished its {done} steps; to go on, give a larger steps=")
    return config


def repeated(last: Path, wanted: Record) -> Record:
    """The record in ``last``, if that is the ``wanted`` run unfinished, as after a requeue."""
    found, folder = read_record(last), last.parent
    theirs, ours = dict(_flattened(found.config)), dict(_flattened(wanted.config))
    for config in (theirs, ours):
        config.pop("risnet_version", None)
    # A setting that an older version did not have counts only if the user gave it.
    given = settings.given()
    ours = {key: ours[key] for key in ours if key in theirs or key in given}
    held = f"{folder} already holds a run"
    for key in ours | theirs:
        if theirs.get(key) != ours.get(key):
            raise FileError(
                f"{held} with {key}={theirs.get(key)}, not {ours.get(key)}; "
                f"choose another folder, or continue that run with resume={folder}"
            )
    if found.finished:
        raise FileError(
            f"{held}, which has finished; choose another folder, or extend it with "
            f"resume={folder} and a larger steps="
        )
    return found


def _flattened(config: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in config.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _refuse_foreign_code(record: Record, current: dict[str, Any]) -> None:
    """A `_target_` is called, so a checkpoint alone must not be able to name just any."""
    used = {key: value for key, value in record.config.items() if key != "model"}
    foreign = set(targets(used)) - set(targets(current)) - shipped_targets()
    if foreign:
        raise InputError(
            f"the run being resumed calls {', '.join(sorted(foreign))}, and risnet runs no code "
            "on a checkpoint's word; repeat the run's own command, and add resume= to it"
        )


def shipped_targets() -> set[str]:
    """The channel models that risnet's own configs name."""
    paths = [*CONFIG_FOLDER.glob("scenario/*.yaml"), *CONFIG_FOLDER.glob("experiment/*.yaml")]
    configs = [OmegaConf.to_container(OmegaConf.load(path)) for path in paths]
    return {"risnet.learning.Mix", *targets(configs)}


def targets(node: Any) -> Iterator[str]:
    """Every `_target_` in a config of plain data."""
    if isinstance(node, dict):
        if "_target_" in node:
            yield str(node["_target_"])
        node = list(node.values())
    if isinstance(node, list | tuple):
        for child in node:
            yield from targets(child)

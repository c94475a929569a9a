"""`risnet reproduce`: run an experiment, or draw its table again."""

import json
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import ConfigCompositionException
from omegaconf import DictConfig, OmegaConf

from risnet.cli import build, settings
from risnet.cli.commands import CONFIG_FOLDER
from risnet.cli.trials import build_draws
from risnet.errors import FileError, InputError, RisnetError, either, unknown
from risnet.experiments.draws import Draws
from risnet.experiments.figures.drawing import draw_table
from risnet.experiments.limits import check_method
from risnet.experiments.plan import NO_SURFACE, Settings
from risnet.experiments.reproduction import Reproduction
from risnet.experiments.trial import CONDITIONS, Trial
from risnet.io.atomic import atomic_write, check_writable
from risnet.surface.sets.base import SurfaceSet

_OF_DRAWS = ("scenario", "draws", "seed", "channels", "file")
_SETTINGS = (*_OF_DRAWS, "architecture", "solver", "checkpoint", *CONDITIONS)
_FIGURE_KEYS = (
    "name",
    "plot",
    "title",
    "kinds",
    "curves",
    "measures",
    "x",
    "series",
    "set",
    "panels",
)


def run(cfg: DictConfig) -> None:
    """Write each chosen figure as a PNG, a PDF and a CSV, beside its settings."""
    folder = build.output_folder() if cfg.output is None else Path(str(cfg.output)).expanduser()
    overwrite = build.flag(cfg, "overwrite")
    if cfg.redraw is not None:
        table = Path(str(cfg.redraw)).expanduser()
        settings.refuse("figure", *_SETTINGS, why="redraw= draws a table as it stands")
        _announce(draw_table(table, table.parent if cfg.output is None else folder))
    elif "names" in cfg.figure:
        _reproduce_several(cfg, folder, overwrite)
    elif cfg.figure.name is None:
        choices = sorted(path.stem for path in (CONFIG_FOLDER / "figure").glob("*.yaml"))
        raise InputError(f"no figure was chosen; give figure=<name>, with {either(choices)}")
    else:
        _refuse_unused([figure := _planned(cfg)])
        _reproduce(figure, folder, overwrite)


def _reproduce_several(cfg: DictConfig, folder: Path, overwrite: bool) -> None:
    """One figure's refusal, of a solver say, does not cost the others."""
    typed = HydraConfig.get().overrides.task
    overrides = [each for each in typed if not each.startswith(("figure=", "figure.names="))]
    figures, failures = [], []
    for name in cfg.figure.names:
        try:
            figures.append(_planned(settings.compose([f"figure={name}", *overrides])))
        except ConfigCompositionException as error:  # A Site has no scenario.elements, say.
            if not figures and name == cfg.figure.names[-1]:
                raise
            print(f"Left out {name}: {str(error).splitlines()[0]}")
        except RisnetError as error:
            failures.append(f"  {name}: {error}")
    if figures:
        _refuse_unused(figures)
    for figure in figures:
        try:
            _reproduce(figure, folder, overwrite)
        except RisnetError as error:
            failures.append(f"  {figure.name}: {error}")
    if failures:
        raise InputError("\n".join(["these figures were not made:", *failures]))


def _planned(cfg: DictConfig) -> Reproduction:
    chosen, given = build.lazy(cfg), settings.given()
    figure = {key: value for key, value in chosen["figure"].items() if key in _FIGURE_KEYS}
    for key in chosen["figure"].keys() - figure:
        raise unknown("key of a figure", key, _FIGURE_KEYS)
    shared = {key: chosen[key] for key in _SETTINGS}
    surface = shared["architecture"]
    if target := surface.get("_target_"):  # An own surface is the one curve.
        own = {key: surface.pop(key) for key in list(surface) if f"architecture.{key}" in given}
        figure["curves"] = figure["curves"] or {target.rpartition(".")[2]: {"architecture": own}}
    surface.setdefault("kind", None)
    return Reproduction(figure, shared, partial(_trial, cache(_draws), cache(_surfaces)))


def _refuse_unused(figures: list[Reproduction]) -> None:
    """Refuse a setting that no figure obeys, and point out one that only some do.

    A user's own config file describes a place or a solver, and a figure may vary that.
    """
    typed = {each.lstrip("+").partition("=")[0] for each in HydraConfig.get().overrides.task}
    for key in settings.given():
        if key not in typed and key.startswith(("scenario.", "solver.")):
            continue
        reasons = [why for figure in figures if (why := figure.why_unused(key))]
        if len(reasons) == len(figures):
            settings.refuse(key, why=reasons[0], even_default="itself" in reasons[0])
        elif reasons:
            print(*(f"{key} is not used in one figure: {why}" for why in reasons), sep="\n")
    settings.refuse_unread()


def _trial(draws_of: Callable[[str], Draws], surfaces_of: Any, point: Settings) -> Trial:
    """Many points share their draws or their surface, which are cached by their settings' JSON."""
    draws = draws_of(json.dumps({key: point[key] for key in _OF_DRAWS}))
    conditions, options = {key: point[key] for key in CONDITIONS}, dict(point["solver"])
    if point["architecture"].get("kind") == NO_SURFACE:
        return Trial(draws, None, **conditions)
    surfaces = surfaces_of(json.dumps(point["architecture"]), options.get("checkpoint"))
    check_method(options, draws.outline, surfaces)
    return Trial(draws, surfaces, options.pop("method"), options, **conditions)


def _draws(chosen: str) -> Draws:
    return build_draws(OmegaConf.create(json.loads(chosen)))


def _surfaces(chosen: str, checkpoint: str | None) -> SurfaceSet:
    return build.architecture(OmegaConf.create({"architecture": json.loads(chosen)}), checkpoint)


def _reproduce(figure: Reproduction, folder: Path, overwrite: bool) -> None:
    table = folder / f"{figure.name}.csv"
    _claim(table, {"figure": figure.figure, **figure.settings}, overwrite)
    try:
        figure.run(table, progress=True)
    except KeyboardInterrupt:
        print(f"\nTo go on from here, repeat the command with output={folder}")
        raise
    finally:
        if not table.exists():  # The mended command must not find the folder taken.
            table.with_suffix(".yaml").unlink()
    _announce([*draw_table(table, folder), table, table.with_suffix(".yaml")])


def _claim(table: Path, config: Settings, overwrite: bool) -> None:
    """Record the settings beside the table, whose points are kept only if theirs were the same."""
    record, text = table.with_suffix(".yaml"), OmegaConf.to_yaml(config)
    same = record.is_file() and (record.read_bytes() == text.encode() or _continues(record, config))
    if same and not overwrite:
        return
    for path in (table.with_suffix(suffix) for suffix in (".yaml", ".csv", ".png", ".pdf")):
        if path.exists() and not overwrite:
            raise FileError(
                f"{path} was made with other settings; choose another output folder, "
                "or replace it with overwrite=true"
            )
        check_writable(path, overwrite)
    table.unlink(missing_ok=True)
    with atomic_write(record, overwrite) as temporary:
        temporary.write_bytes(text.encode())


def _continues(record: Path, config: Settings) -> bool:
    """Whether `record` holds these settings. An older release's lacks those that came later."""
    try:
        recorded = OmegaConf.to_container(OmegaConf.load(record))
    except Exception:  # It is damaged; the YAML parser has errors of its own.
        return False

    def same(old: Any, new: Any, default: Any) -> bool:
        if not all(isinstance(node, dict) for node in (old, new, default)):
            return json.dumps(old, default=str) == json.dumps(new)  # The order of curves counts.
        return old.keys() <= new.keys() and all(
            same(old.get(key, default.get(key)), value, default.get(key))
            for key, value in new.items()
        )

    return same(recorded, config, build.plain(hydra.compose("reproduce")))


def _announce(paths: list[Path]) -> None:
    print(f"Wrote {paths[0]}, with {', '.join(path.suffix for path in paths[1:])}")

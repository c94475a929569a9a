"""`risnet reproduce`: run an experiment, or draw its table again."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hydra import compose
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

from risnet.cli import build
from risnet.cli.commands import CONFIG_FOLDER
from risnet.cli.progress import activity
from risnet.errors import FileError, InputError, RisnetError, either
from risnet.experiments.figures.drawing import draw_table
from risnet.experiments.plan import Settings, is_fixed_by
from risnet.experiments.reproduction import Sweep
from risnet.io.atomic import atomic_write, check_writable

_SETTINGS = (
    "scenario",
    "architecture",
    "solver",
    "objective",
    "power_control",
    "nmse_db",
    "design",
    "draws",
    "seed",
)


def run(cfg: DictConfig) -> None:
    """Write each chosen figure as a PNG, a PDF and a CSV, beside its settings."""
    folder = build.output_folder() if cfg.output is None else Path(str(cfg.output)).expanduser()
    if cfg.redraw is not None:
        table = Path(str(cfg.redraw)).expanduser()
        _announce(draw_table(table, table.parent if cfg.output is None else folder))
    elif "names" in cfg.figure:
        _reproduce_several(cfg, folder)
    elif cfg.figure.name is None:
        choices = sorted(path.stem for path in (CONFIG_FOLDER / "figure").glob("*.yaml"))
        raise InputError(f"no figure was chosen; give figure=<name>, with {either(choices)}")
    else:
        _reproduce(cfg, folder)


def _reproduce_several(cfg: DictConfig, folder: Path) -> None:
    """One figure's refusal, of a solver say, does not cost the others."""
    overrides = [f"{key}={value}" for key, value in _overrides() if key != "figure"]
    failures = []
    for name in cfg.figure.names:
        chosen = [f"figure={name}", *(o for o in overrides if not o.startswith("figure.names="))]
        try:
            _reproduce(compose("reproduce", chosen), folder)
        except RisnetError as error:
            failures.append(f"  {name}: {error}")
    if failures:
        raise InputError("\n".join(["these figures were not made:", *failures]))


def _reproduce(cfg: DictConfig, folder: Path) -> None:
    config = build.plain(cfg)
    figure, settings = config["figure"], {key: config[key] for key in _SETTINGS}
    settings["architecture"]["kind"] = None
    sweep = Sweep(figure, settings)
    for key, _ in _overrides():
        if is_fixed_by(figure, "solver.method" if key == "solver" else key):
            print(f"{sweep.name} sets {key} itself, so your value is not used there.")

    table = folder / f"{sweep.name}.csv"
    _claim(table, {"figure": figure, **settings}, build.flag(cfg, "overwrite"))
    try:
        with activity(f"Making {sweep.name}"):
            sweep.run(table, progress=True)
    except KeyboardInterrupt:
        print(f"\nTo go on from here, repeat the command with output={folder}")
        raise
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

    return same(recorded, config, build.plain(compose("reproduce")))


def _overrides() -> Iterator[tuple[str, str]]:
    for override in HydraConfig.get().overrides.task:
        key, _, value = override.partition("=")
        yield key, value


def _announce(paths: list[Path]) -> None:
    print(f"Wrote {paths[0]}, with {', '.join(path.suffix for path in paths[1:])}")

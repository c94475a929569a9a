"""Save and load configurators. Nothing is ever unpickled."""

import json
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import torch
from safetensors import safe_open
from safetensors.torch import save
from torch import Tensor

from risnet._version import __version__
from risnet.errors import FileError, InputError, check_count, either
from risnet.io.atomic import atomic_write
from risnet.learning.configurator import Configurator
from risnet.surface.sets.architecture import KINDS, Architecture
from risnet.system.objectives import ObjectiveLike, get_objective

FORMAT_VERSION = 1

_SHIPPED = Path(__file__).with_name("shipped")
_PREFIX = "configurator."  # Of the weights in a Lightning checkpoint.


def build_configurator(settings: dict[str, Any]) -> Configurator:
    """The untrained network that `Configurator.settings` describes."""
    if settings["model"] not in Configurator.subclasses:
        raise InputError(
            f"the configurator class {settings['model']!r} is not defined; "
            "import the module that defines it first, or give a command its file as code="
        )
    return Configurator.subclasses[settings["model"]](
        architecture=Architecture(settings["kind"], settings["group_size"]),
        objective=settings["objective"],
        power_control=settings["power_control"],
        **settings["options"],
    )


def file_header(model: Configurator) -> dict[str, Any]:
    """What a weight file or a checkpoint says of the network in it, and of who wrote it."""
    return {
        "format_version": FORMAT_VERSION,
        "risnet_version": __version__,
        "settings": model.settings,
        "trained_on": model.trained_on,
    }


def source_of(config: dict[str, Any]) -> dict[str, Any] | None:
    """A configurator's `trained_on`, from the settings of its run. A mix is no one source."""
    if config.get("channels") is not None:
        return {"channels": config["channels"], "file": config["file"]}
    return {"scenario": config["scenario"]} if config.get("mix") is None else None


def save_configurator(
    model: Configurator, path: str | os.PathLike[str], overwrite: bool = False
) -> None:
    """Write the weights and settings of `model` as safetensors.

    Example:
        >>> import tempfile, risnet
        >>> from risnet.learning import save_configurator
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     save_configurator(risnet.load_configurator("d"), f"{folder}/mine.safetensors")
        ...     risnet.load_configurator(f"{folder}/mine.safetensors").architecture.kind
        'd'
    """
    weights = {name: tensor.cpu().contiguous() for name, tensor in model.state_dict().items()}
    if not _finite(weights):
        raise InputError(f"the weights are not all finite, and were not written to {path}")
    with atomic_write(path, overwrite) as temporary:
        temporary.write_bytes(save(weights, {"risnet": json.dumps(file_header(model))}))


def load_configurator(
    source: str | os.PathLike[str],
    *,
    group_size: int | None = None,
    refine: int = 0,
    objective: ObjectiveLike | None = None,
) -> Configurator:
    """A trained configurator: a module that maps `Channels` to a `Configuration`.

    Args:
        source: A shipped model ("nr", "r", "d", "nr_min_rate" and so on), a .safetensors file,
            or a .ckpt file of `risnet train`.
        group_size: Serve this group size, and not the one it was saved with.
        refine: Follow the network with this many warm-started solver steps.
        objective: Refuse a model that was made for another objective. With "min_rate", the name of
            a kind gives that kind's `min_rate` model.

    Example:
        >>> import risnet
        >>> channels = risnet.Scenario(elements=32).sample(4, seed=0)
        >>> risnet.rates(channels, risnet.load_configurator("nr")(channels)).shape
        torch.Size([4, 3])
    """
    if source in KINDS and objective is not None and get_objective(objective).name == "min_rate":
        source = f"{source}_min_rate"
    path = _locate(source)
    header, weights = _read(path)
    try:
        with torch.random.fork_rng(devices=[]):  # Loading leaves the global generator alone.
            model = build_configurator(header["settings"])
        # The file decides the precision, whatever torch's default is.
        double = any(tensor.dtype == torch.float64 for tensor in weights.values())
        model.to(torch.float64 if double else torch.float32)
        model.load_state_dict(weights)
    except (KeyError, TypeError, RuntimeError) as error:
        raise FileError(f"{path} is damaged: its weights and settings do not agree") from error

    if objective is not None and (name := get_objective(objective).name) != model.objective:
        raise InputError(
            f"the configurator {source} was made for {model.objective}, not {name}; "
            f"use the lbfgs solver, or train one with `risnet train objective={name}`"
        )
    if group_size is not None:
        _regroup(model, group_size)
    model.trained_on = header.get("trained_on")
    model.refine = check_count("refine", refine, minimum=0)
    return model.eval()


def _locate(source: str | os.PathLike[str]) -> Path:
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected the name of a shipped model or a path, got {source!r}")
    shipped = {path.stem: path for path in sorted(_SHIPPED.glob("*.safetensors"))}
    path = shipped.get(source) if isinstance(source, str) else None
    path = path or Path(source).expanduser()
    if not path.is_file():
        problem = "is a folder" if path.is_dir() else "does not exist"
        raise FileError(
            f"the configurator {source} {problem}; give a .ckpt or .safetensors file, "
            f"or a shipped model: {either(shipped)}"
        )
    return path


def _read(path: Path) -> tuple[dict[str, Any], dict[str, Tensor]]:
    """The header and weights in a file of either format, told apart by their first bytes."""
    try:
        with path.open("rb") as file:
            is_checkpoint = file.read(4) == b"PK\x03\x04"
        header, weights = _read_checkpoint(path) if is_checkpoint else _read_safetensors(path)
        version = header["format_version"]
        finite = _finite(weights)
    except PermissionError as error:
        raise FileError(f"cannot read {path}: {error.strerror}") from error
    except Exception as error:  # Both readers raise many unrelated types for a damaged file.
        raise FileError(
            f"{path} is damaged or holds no risnet configurator; "
            "expected a file written by `risnet train` or `risnet export`"
        ) from error
    if version != FORMAT_VERSION:
        raise FileError(
            f"{path} has format version {version}, and this risnet reads {FORMAT_VERSION}; "
            "upgrade risnet"
        )
    if not finite:
        raise FileError(f"{path} is damaged: its weights contain NaN or infinity")
    return header, weights


def _read_safetensors(path: Path) -> tuple[dict[str, Any], dict[str, Tensor]]:
    with safe_open(path, "pt") as file:
        names = file.keys()
        return json.loads(file.metadata()["risnet"]), {n: file.get_tensor(n) for n in names}


def _read_checkpoint(path: Path) -> tuple[dict[str, Any], dict[str, Tensor]]:
    with path.open("rb") as file:
        checkpoint = torch.load(file, map_location="cpu", weights_only=True)
    header, weights = checkpoint["risnet"], checkpoint["state_dict"]
    if "trained_on" not in header and "risnet_run" in checkpoint:
        header["trained_on"] = source_of(checkpoint["risnet_run"]["record"]["config"])
    return header, {name.removeprefix(_PREFIX): weights[name] for name in weights}


def _regroup(model: Configurator, group_size: int) -> None:
    architecture = replace(model.architecture, group_size=group_size)
    if model.fixed_size:
        elements = model.options["elements"]
        if (built := model.architecture.block_size(elements)) != architecture.block_size(elements):
            raise InputError(
                f"this {type(model).__name__} was built for group size {built}, not {group_size}; "
                "train one for that size"
            )
    model.architecture = architecture


def _finite(weights: dict[str, Tensor]) -> bool:
    return all(tensor.isfinite().all() for tensor in weights.values())

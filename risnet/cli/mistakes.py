"""One message for each mistake that a user can make. Anything else is a bug: it keeps its trace."""

import re
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from traceback import walk_tb
from typing import Any

from hydra.errors import (
    CompactHydraException,
    InstantiationException,
    MissingConfigException,
    OverrideParseException,
)
from omegaconf import OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from risnet.errors import InputError, RisnetError, unknown


def explain(error: BaseException) -> str | None:
    """What to tell the user about `error`, or None if it is not theirs to mend."""
    cause, trace = error.__cause__, error.__traceback__
    if isinstance(error, RisnetError):
        return str(error)
    if isinstance(error, MissingConfigException):
        return _missing_config(error)
    if isinstance(error, InstantiationException) and isinstance(cause, RisnetError):
        return str(cause)
    if isinstance(error, OverrideParseException):
        return f"cannot read '{error.override}'. Write key=value, and a list as 'key=[1,2,3]'"
    if isinstance(error, CompactHydraException):
        key = re.match(r"Could not override '(.+)'\.\n", str(error))
        if key and isinstance(cause, OmegaConfBaseException) and cause.parent_node is not None:
            keys = _dotted_keys(OmegaConf.to_container(cause.parent_node._get_root()))
            return _unknown_setting(key[1], nearest_setting(key[1], keys))
        return str(error).strip()
    if isinstance(error, MissingMandatoryValue):
        return f"the setting '{error.full_key}' is required: add {error.full_key}=..."
    if isinstance(error, OmegaConfBaseException):
        return f"in the setting '{error.full_key}': {str(error).splitlines()[0]}"
    if isinstance(error, OSError) and error.filename is not None:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, ValueError) and str(error).startswith("Config group override must be"):
        return "a group takes the name of a choice, as in scenario=direct; --help lists them"
    if any(frame.f_code.co_name == "create_defaults_list" for frame, _ in walk_tb(trace)):
        if isinstance(error, RecursionError):
            return "a config file lists itself under `defaults`; give your file another name"
        return f"in the `defaults` of a config file: {error}"
    if type(error).__module__.startswith("submitit."):  # A job was killed, or never queued.
        return str(error).strip()
    if isinstance(error, MemoryError) or "can't allocate memory" in str(error):
        return "out of memory; use fewer draws or a smaller surface"
    return None


def cannot_build(group: str, values: dict[str, Any], error: Exception) -> InputError:
    """The error for a `_target_` that could not be found, or that refused its `values`."""
    cause = (error.__cause__ or error) if isinstance(error, InstantiationException) else error
    if keyword := re.search(r"unexpected keyword argument '(\w+)'", str(cause)):
        keys = list(_dotted_keys(values, f"{group}."))
        for key in (key for key in keys if key.endswith(f".{keyword[1]}")):
            meant = nearest_setting(key, [k for k in keys if not f"{k}.".startswith(f"{key}.")])
            return InputError(_unknown_setting(key, meant))
    message = str(cause)
    if isinstance(cause, ImportError):
        target = re.search("'(.+?)'", message)
        message = (
            f"cannot import {target[1] if target else values['_target_']} for {group}; check the "
            "name, and for a class of your own add code=<its file>"
        )
    elif not isinstance(cause, RisnetError):
        message = f"cannot build {group} from {values['_target_']}: {message}"
    if text := re.search(r"'(\w+)': \[*'([-+−–.]?\d[^']*)'", str(values)):
        message += (
            f"\n  {text[1]} holds the text '{text[2]}'; write a number as -80 or 20.5, "
            "and a list as [30, 90]"
        )
    return InputError(message)


def _missing_config(error: MissingConfigException) -> str:
    group, _, choice = (error.missing_cfg_file or "").rpartition("/")
    extra = choice.partition("_")[0]
    if group == "hydra/launcher" and choice in ("joblib", "submitit_local", "submitit_slurm"):
        return f"this launcher is not installed; run: pip install hydra-{extra}-launcher"
    if error.options:
        return str(unknown(group, choice, error.options))
    return str(error).partition("\nConfig search path")[0].strip()


def nearest_setting(key: str, settings: Iterable[str]) -> str | None:
    """The dotted key that a mistyped one most likely stands for."""
    keys = [k for k in settings if key.startswith("hydra") or "hydra" not in k]
    # A key under the wrong group, such as elements for scenario.elements, matches by its last part.
    name = key.rpartition(".")[2]
    names = get_close_matches(name, [k.rpartition(".")[2] for k in keys], n=1, cutoff=0.75)
    candidates = [k for k in keys if k.rpartition(".")[2] in names] or keys
    close = get_close_matches(key, candidates, n=1, cutoff=0 if names else 0.7)
    return close[0] if close else None


def _unknown_setting(key: str, meant: str | None) -> str:
    guess = f" (did you mean '{meant}'?)" if meant else ""
    return f"unknown setting '{key}'{guess}; --help and --cfg job list the settings"


def _dotted_keys(config: Any, prefix: str = "") -> Iterator[str]:
    for key, value in config.items():
        yield f"{prefix}{key}"
        if isinstance(value, dict):
            yield from _dotted_keys(value, f"{prefix}{key}.")

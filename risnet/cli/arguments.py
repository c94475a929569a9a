"""From what the shell hands over to what Hydra's grammar accepts.

Hydra rejects brackets and non-ASCII letters in a bare value, and reads commas as a sweep. The
shell has already removed the user's quotes, so paths get Hydra's own here.
"""

import os
import re

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException

from risnet.errors import InputError

_PATH_KEYS = {
    "channels",
    "checkpoint",
    "code",
    "dir",
    "output",
    "redraw",
    "resume",
    "sweep",
    "training",
}
_MAY_BE_LISTS = ("checkpoint", "sweep")
_FLAGS_WITH_VALUE = {
    *("--cfg", "-c", "--package", "-p", "--info", "-i"),
    *("--config-dir", "-cd", "--config-name", "-cn", "--config-path", "-cp"),
}


def for_hydra(arguments: list[str]) -> list[str]:
    """Quote paths, and put overrides before flags, since Hydra takes them in one run only."""
    sweeping = "-m" in arguments or "--multirun" in arguments
    overrides, flags = [], []
    for previous, argument in zip(["", *arguments], arguments, strict=False):
        if argument.startswith("-") or previous in _FLAGS_WITH_VALUE:
            flags.append(argument)
        else:
            overrides.append(_override(argument, sweeping))
    return overrides + flags


def _override(argument: str, sweeping: bool) -> str:
    key, equals, value = argument.partition("=")
    if not equals:
        if argument.startswith("~"):  # Hydra's way to delete a key
            return argument
        raise InputError(
            f"'{argument}' is not a setting. Write key=value with no space around '=', and quote "
            "a path that has spaces: channels='my file.mat'"
        )
    if value in ("", "null") or (_is_quoted(value) and _parses(argument)):
        return argument
    if key in _MAY_BE_LISTS and re.fullmatch(r"\[[^][]+]", value) and not os.path.exists(value):
        names = [name.strip() for name in value[1:-1].split(",")]
        quoted = any(name[:1] in "'\"" for name in names)
        return argument if quoted else f"{key}=[{','.join(map(_quote, names))}]"
    is_path = re.split(r"[.+]", key)[-1] in _PATH_KEYS
    # Under any other key, a value that Hydra cannot read is text, unless it is a mistyped list.
    if not is_path and (_parses(argument) or value[0] in "[{"):
        return argument
    values = value.split(",") if sweeping and not os.path.exists(value) else [value]
    return f"{key}={','.join(map(_quote, values))}"


def _quote(path: str) -> str:
    path = os.path.expanduser(path)
    if os.path.exists(path):  # then a "${" is part of its name, and no interpolation
        path = path.replace("${", r"\${")
    return QuotedString(path, Quote.single).with_quotes()


def _is_quoted(value: str) -> bool:
    return value[0] in "'\"" and value[-1] == value[0]


def _parses(override: str) -> bool:
    try:
        OverridesParser.create().parse_overrides([override])
    except HydraException:
        return False
    return True

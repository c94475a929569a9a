"""The text of `risnet --help` and `risnet <command> --help`."""

import re
from textwrap import fill, indent

from risnet.cli.commands import COMMANDS, CONFIG_FOLDER, Command
from risnet.system.objectives import OBJECTIVES

_FLAGS = """\
A setting that would have no effect is refused. Those of a group, such as file.power_dbm for a
channel file, are listed by --cfg job.

Flags:
  --cfg job            print every setting, with those of the groups, and stop
  -m, --multirun       run once for each value of key=a,b,c
  --config-dir FOLDER  add your own choices, such as FOLDER/scenario/hall.yaml
  --hydra-help         list Hydra's other flags"""


def overview() -> str:
    """List the commands."""
    commands = "\n".join(f"  {name:<10} {command.summary}" for name, command in COMMANDS.items())
    return (
        "Usage: risnet <command> [key=value ...]\n\n"
        "Optimise and learn configurations of beyond-diagonal reconfigurable surfaces.\n\n"
        f"Commands:\n{commands}\n\n"
        "`risnet <command> --help` gives examples and settings. Start with `risnet evaluate`."
    )


def command_help(name: str) -> str:
    """Describe a command. Its settings are shown as its config has them, comments included."""
    command = COMMANDS[name]
    config = (CONFIG_FOLDER / f"{name}.yaml").read_text(encoding="utf-8")
    examples = "\n".join(f"  risnet {name} {example}".rstrip() for example in command.examples)
    sections = [
        f"Usage: risnet {name} [key=value ...]",
        command.summary,
        f"Examples:\n{examples}",
        _choices(config, command),
        f"Settings, with their defaults:\n{indent(_settings(config), '  ')}",
        _FLAGS,
    ]
    return "\n\n".join(section for section in sections if section)


def _choices(config: str, command: Command) -> str:
    """The groups' files, and the names that the library knows."""
    choices = {}
    for group in re.findall(r"^ *- (?:optional )?(\w+):", config, flags=re.MULTILINE):
        names = sorted(path.stem for path in (CONFIG_FOLDER / group).glob("*.yaml"))
        if len(names) > 1 and group != "hydra":
            choices[group] = [name for name in names if f"{group}={name}" not in command.refuses]
    if re.search("^objective:", config, flags=re.MULTILINE):
        choices["objective"] = list(OBJECTIVES)
    lines = [
        fill(f"  {key:<13} {', '.join(names)}", 96, subsequent_indent=" " * 16)
        for key, names in choices.items()
    ]
    heading = "Choices (pick one with scenario=direct, and adjust it with scenario.elements=64):"
    return "\n".join([heading, *lines]) if lines else ""


def _settings(config: str) -> str:
    plumbing = r"^(?:defaults|hydra):.*\n(?:[ -].*\n)*"
    return re.sub(plumbing, "", config, flags=re.MULTILINE).strip()

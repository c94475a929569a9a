"""From an experiment's config to the list of its points."""

import copy
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from risnet.errors import InputError, check_count, unknown

Settings = dict[str, Any]

GROUP_SIZE = "architecture.group_size"
_PANEL_KEYS = ("title", "kinds", "measures", "x", "series", "set")


@dataclass(frozen=True)
class Point:
    """One solve, and the place of its measurements in the figure.

    Attributes:
        sweep: the dotted name of the setting on the x axis, or "" for none.
        x: that setting's value, as text.
        settings: all that a `Trial` needs.
    """

    panel: str
    kind: str
    series: str
    sweep: str
    x: str
    measures: tuple[str, ...]
    settings: Settings


def plan(figure: Settings, settings: Settings) -> list[Point]:
    """Every combination of panel, kind, series and x, each as a change to `settings`."""
    points = [point for panel in _panels(figure) for point in _panel_points(panel, settings)]
    if not points:
        raise InputError(f"figure {figure['name']} has no points; check its kinds and its values")
    return points


def is_fixed_by(figure: Settings, setting: str) -> bool:
    """Whether every panel sweeps or sets `setting`, so that a value given for it goes unused."""

    def fixes(panel: Settings) -> bool:
        return setting in (_setting(panel["x"]), _setting(panel["series"]), *panel["set"])

    return all(fixes(panel) for panel in _panels(figure))


def _panels(figure: Settings) -> Iterator[Settings]:
    """Each panel, with the figure's entry wherever it has none of its own."""
    shared = {key: figure.get(key) for key in _PANEL_KEYS}
    named = (figure["panels"] or {}).items()
    panels = [{"title": name} | panel for name, panel in named if panel is not None]
    for panel in panels or [{}]:
        for key in panel.keys() - _PANEL_KEYS:
            raise unknown("key of a panel", key, _PANEL_KEYS)
        changes = dict(_flatten(figure["set"])) | dict(_flatten(panel.get("set")))
        yield shared | panel | {"set": changes}


def _panel_points(panel: Settings, settings: Settings) -> Iterator[Point]:
    sweep, series_setting = (_setting(panel[name]) for name in ("x", "series"))
    measures = tuple(_listed(panel["measures"]))
    for kind, (series, series_value), (x, x_value) in itertools.product(
        _listed(panel["kinds"]), _labelled(panel["series"]), _labelled(panel["x"])
    ):
        changed = copy.deepcopy(settings)
        swept = {name: v for name, v in ((series_setting, series_value), (sweep, x_value)) if name}
        for name, value in (*panel["set"].items(), *_flatten(swept)):
            _assign(changed, name, copy.deepcopy(value))
        if GROUP_SIZE in swept:
            largest = 1 if kind == "d" else changed["scenario"]["elements"]
            if check_count("group_size", swept[GROUP_SIZE] or largest) > largest:
                continue
        elif kind == "d":
            changed["architecture"]["group_size"] = None
        if kind in ("nr", "r"):
            changed["architecture"]["bits"] = None
        changed["architecture"]["kind"] = kind
        yield Point(panel["title"] or "", kind, series, sweep, x, measures, changed)


def _setting(axis: Settings | None) -> str:
    if axis is None:
        return ""
    if not isinstance(axis, dict) or axis.keys() - {"label"} != {"setting", "values"}:
        raise InputError(
            f"cannot sweep {axis}; expected the form "
            "{setting: scenario.distance, values: [10, 20]}"
        )
    return str(axis["setting"])


def _labelled(axis: Settings | None) -> list[tuple[str, Any]]:
    """An axis's values, each with its text: `label` filled in, or the value's own name."""
    if not axis:
        return [("", None)]
    values = axis["values"]
    if isinstance(values, dict) and set(values) == {"start", "stop", "step"}:
        values = _steps(**values)
    elif isinstance(values, dict) and set(values) == {"links", "divisions"}:
        values = _simplex(**values)
    elif isinstance(values, dict):
        return [(str(name), value) for name, value in values.items()]
    label = axis.get("label") or "{}"
    return [(label.replace("{}", str(value)), value) for value in _listed(values)]


def _steps(start: float, stop: float, step: float) -> list[float]:
    if not all(isinstance(number, int | float) for number in (start, stop, step)) or step <= 0:
        raise InputError(f"start={start}, stop={stop}, step={step} must be numbers, step above 0")
    count = math.floor((stop - start) / step + 1e-9) + 1
    return [round(start + index * step, 12) for index in range(count)]


def _simplex(links: int, divisions: int) -> list[list[float]]:
    """All weights that are multiples of 1 / divisions and sum to one."""
    shares = range(check_count("divisions", divisions) + 1)
    lattice = itertools.product(shares, repeat=check_count("links", links))
    return [[part / divisions for part in parts] for parts in lattice if sum(parts) == divisions]


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _flatten(changes: Settings | None, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Nested changes as dotted names and values. A solver's method comes before its options."""
    for key, value in sorted((changes or {}).items(), key=lambda item: item[0] != "method"):
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _assign(settings: Settings, name: str, value: Any) -> None:
    """Set a dotted name, in which a number picks from a list: `scenario.angles.2`."""
    if name == "solver.method" and value != settings["solver"]["method"]:
        settings["solver"] = {"method": value}  # The old method's options mean nothing to the new.
    *path, last = name.split(".")
    node: Any = settings
    for key in path:
        node = node[_existing(node, key, name)]
    # A solver's config need not list every option; `solve` checks the names itself.
    node[last if path == ["solver"] else _existing(node, last, name)] = value


def _existing(node: Any, key: str, name: str) -> str | int:
    if isinstance(node, dict):
        if key not in node:
            raise unknown(f"setting in {name}:", key, list(node))
        return key
    if not (isinstance(node, list) and key.isdigit() and int(key) < len(node)):
        raise InputError(f"cannot set {name}: {node} has no entry {key}")
    return int(key)

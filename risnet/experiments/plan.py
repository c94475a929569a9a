"""From an experiment's config to the list of its points."""

import copy
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from risnet.errors import InputError, check_count, unknown
from risnet.experiments.methods import LEARNED

Settings = dict[str, Any]

NO_SURFACE = "none"
_GROUP_SIZE = "architecture.group_size"
_PANEL_KEYS = ("title", "kinds", "curves", "measures", "x", "series", "set")
_SHORT = {"solver": "solver.method", "architecture": "architecture.kind"}  # As in `solver: pgd`.


@dataclass(frozen=True)
class Point:
    """One solve, and the place of its measurements in the figure.

    Attributes:
        place: fields of its rows: the panel, the curve, and the setting and value on the x axis.
        settings: all that describes its trial.
        changes: those of them that the figure chose, by dotted name.
        curve: those changes that are the curve's own.
    """

    place: Settings
    measures: tuple[str, ...]
    settings: Settings
    changes: Settings
    curve: Settings


def plan(figure: Settings, settings: Settings) -> list[Point]:
    """Every combination of panel, curve, series and x, each as a change to `settings`."""
    points = [point for panel in panels(figure) for point in _panel_points(panel, settings)]
    if not points:
        raise InputError(f"figure {figure['name']} has no points; check its kinds and its values")
    return points


def panels(figure: Settings) -> Iterator[Settings]:
    """Each panel, with the figure's entry wherever it has none of its own."""
    shared = {key: figure.get(key) for key in _PANEL_KEYS}
    named = _group("figure.panels", figure["panels"]).items()
    own = [{"title": k} | _group(f"panel {k}", panel) for k, panel in named if panel is not None]
    for panel in own or [{}]:
        for key in panel.keys() - _PANEL_KEYS:
            raise unknown("key of a panel", key, _PANEL_KEYS)
        changes = [
            pair for each in (figure, panel) for pair in flatten(_group("set", each.get("set")))
        ]
        yield (
            shared | ({"curves": None} if "kinds" in panel else {}) | panel | {"set": dict(changes)}
        )


def _panel_points(panel: Settings, settings: Settings) -> Iterator[Point]:
    sweep, series_setting = (_setting(panel[name]) for name in ("x", "series"))
    measures = tuple(_listed(panel["measures"]))
    curves = list(_curves(panel))
    for name in (sweep, series_setting):
        if curves and all(_SHORT.get(name, name) in curve for _, curve in curves):
            raise InputError(f"{name} is swept, but each curve sets it; see figure.kinds")
    for (kind, curve), (series, series_value), (x, x_value) in itertools.product(
        curves, _labelled(panel["series"]), _labelled(panel["x"])
    ):
        swept = {name: v for name, v in ((series_setting, series_value), (sweep, x_value)) if name}
        changes = panel["set"] | dict(flatten(swept)) | curve
        changed = _changed(settings, changes)
        surface = changed["architecture"]
        if _GROUP_SIZE in swept and _GROUP_SIZE not in curve:
            largest = 1 if surface.get("kind") == "d" else changed["scenario"].get("elements")
            if largest and check_count("group_size", swept[_GROUP_SIZE] or largest) > largest:
                continue
        # A setting of all curves is for the kinds that have it.
        for key, kinds in (("group_size", ["d"]), ("bits", ["nr", "r"])):
            if surface.get("kind") in kinds and f"architecture.{key}" not in curve:
                surface[key] = None
        place = {"panel": str(panel["title"] or ""), "kind": kind, "series": series}
        bare = series == str(series_value) and not isinstance(series_value, str)
        place |= {"series_of": series_setting * bare, "against": sweep, "x": x}
        yield from _for_each_checkpoint(Point(place, measures, changed, changes, curve))


def _curves(panel: Settings) -> Iterator[tuple[str, Settings]]:
    """Each curve's label, and what it changes."""
    curves = panel["curves"]
    if isinstance(curves, list) and all(isinstance(c, dict) and "label" in c for c in curves):
        curves = {c["label"]: {k: v for k, v in c.items() if k != "label"} for c in curves}
    curves = _group("figure.curves", curves) or {kind: kind for kind in _listed(panel["kinds"])}
    for label, curve in curves.items():
        changes = dict(flatten(curve if isinstance(curve, dict) else {"architecture": curve}))
        if changes.get("architecture.kind", "") is None:
            changes["architecture.kind"] = NO_SURFACE
        yield str(label or NO_SURFACE), changes


def _changed(settings: Settings, changes: Settings) -> Settings:
    """A new method or class drops the arguments of the old, so it is set before its own."""
    changed = copy.deepcopy(settings)
    if changes.get("checkpoint") is not None:
        changes = {"solver.method": LEARNED, "solver.checkpoint": changes["checkpoint"]} | changes
        if changes["solver.method"] != LEARNED:
            raise InputError(f"solver {changes['solver.method']} takes no checkpoint; drop either")
    for name in sorted(changes, key=lambda name: not name.endswith((".method", "._target_"))):
        group, _, key = name.partition(".")
        if key in ("method", "_target_") and changed.get(group, {}).get(key) != changes[name]:
            changed[group] = {key: None}
        _assign(changed, name, copy.deepcopy(changes[name]))
    return changed


def _for_each_checkpoint(point: Point) -> Iterator[Point]:
    """A configurator takes `checkpoint`, unless it has its own. A list of them is a series."""
    solver = point.settings["solver"]
    if solver["method"] != LEARNED:
        yield point
        return
    paths = solver.get("checkpoint") or point.settings["checkpoint"]
    for path in _listed(paths):
        several = isinstance(paths, list) and point.place["against"] != "frames"
        series = ", ".join(filter(None, (point.place["series"], str(path) * several)))
        settings = point.settings | {"solver": solver | {"checkpoint": path}}
        yield replace(point, place=point.place | {"series": series}, settings=settings)


def _group(name: str, value: Any) -> Settings:
    if not isinstance(value, dict | None):
        raise InputError(f"{name} is {value}, expected entries of the form {{name: ...}}")
    return value or {}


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
    return [(str(label).replace("{}", _words(value)), value) for value in _listed(values)]


def _words(value: Any) -> str:
    """A group of settings reads "pgd, iterations 20"."""
    if not isinstance(value, dict):
        return str(value)
    named = (str(v) if k in ("method", "kind") else f"{k} {v}" for k, v in flatten(value))
    return ", ".join(named).replace("_size", " size") or "default"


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


def flatten(changes: Settings, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Nested settings as dotted names and values."""
    for key, value in changes.items():
        if isinstance(value, dict):
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield _SHORT.get(f"{prefix}{key}", f"{prefix}{key}"), value


def _assign(settings: Settings, name: str, value: Any) -> None:
    """Set a dotted name, in which a number picks from a list: `scenario.angles.2`."""
    *path, last = name.split(".")
    node: Any = settings
    for key in path:
        node = node[_existing(node, key, name)]
    if not path and isinstance(node.get(last), dict):
        raise InputError(f"cannot set {name} to {value}: it is a group; set {name}.<key>")
    # These need not list every argument, whose names are checked when they are used.
    is_open = isinstance(node, dict) and ("method" in node or "_target_" in node)
    node[last if is_open else _existing(node, last, name)] = value


def _existing(node: Any, key: str, name: str) -> str | int:
    if isinstance(node, dict):
        if key not in node:
            raise unknown(f"setting in {name}:", key, list(node))
        return key
    if not (isinstance(node, list) and key.isdigit() and int(key) < len(node)):
        raise InputError(f"cannot set {name}: {node} has no entry {key}")
    return int(key)

"""Compiled: the twin of `NarrowFrames`, as two twins of `Frames`, one after the other."""

from typing import Any, NamedTuple

from risnet._simd import Buffer, helper
from risnet.solvers.lbfgs.kernel.surfaces import TWINS, scatter, scatter_back
from risnet.surface.sets.frames import Frames
from risnet.surface.sets.narrow_frames import NarrowFrames


class Part(NamedTuple):
    """A twin, with its own waves."""

    twin: Any
    incident: Buffer
    scattered: Buffer
    d_scattered: Buffer
    d_incident: Buffer


class NarrowTwin(NamedTuple):
    """Ψ takes a group's k waves. Its first k outputs leave, and the others go on through W."""

    groups: int
    core: Part
    outlets: Part


def _make(
    surface: NarrowFrames, waves: int, band: Any, position: Buffer, gradient: Buffer
) -> NarrowTwin:
    def part(frames: Frames, first: int) -> Part:
        views = (vector.part(first, frames.size) for vector in (position, gradient))
        rows = (Buffer.complex_lanes(waves, frames.groups * frames.rank) for _ in range(4))
        return Part(TWINS[Frames](frames, waves, band, *views), *rows)  # type: ignore[call-arg]

    return NarrowTwin(
        surface.groups, part(surface.core, 0), part(surface.outlets, surface.core.size)
    )


TWINS[NarrowFrames] = _make


@scatter.register(NarrowTwin)
def _scatter(surface: Any, incident: Any, scattered: Any) -> None:
    groups, core, outlets = surface
    waves, rest = core.incident.shape[1] // (2 * groups), outlets.incident.shape[1] // groups
    _copy(groups, waves, incident, 0, core.incident, 0)
    scatter(core.twin, core.incident, core.scattered)
    _copy(groups, waves, core.scattered, 0, scattered, 0)
    _copy(groups, waves, core.scattered, waves, outlets.incident, 0)
    scatter(outlets.twin, outlets.incident, outlets.scattered)
    _copy(groups, rest, outlets.scattered, 0, scattered, waves)


@scatter_back.register(NarrowTwin)
def _scatter_back(
    surface: Any, incident: Any, scattered: Any, d_scattered: Any, d_incident: Any
) -> None:
    groups, core, outlets = surface
    waves, rest = core.incident.shape[1] // (2 * groups), outlets.incident.shape[1] // groups
    _copy(groups, rest, d_scattered, waves, outlets.d_scattered, 0)
    scatter_back(*outlets)
    _copy(groups, waves, d_scattered, 0, core.d_scattered, 0)
    _copy(groups, waves, outlets.d_incident, 0, core.d_scattered, waves)
    scatter_back(*core)
    _copy(groups, waves, core.d_incident, 0, d_incident, 0)


@helper
def _copy(groups: int, count: int, source: Any, first: int, target: Any, place: int) -> None:
    """In each wave and group, copy `count` rows from `first` on, to `place` on."""
    reading, writing = source.shape[1] // groups, target.shape[1] // groups
    for wave in range(source.shape[0]):
        for g in range(groups):
            for row in range(count):
                target[wave, g * writing + place + row] = source[wave, g * reading + first + row]

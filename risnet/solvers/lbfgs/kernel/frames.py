"""Compiled: the twin of `risnet.surface.sets.frames`, for unitary blocks."""

from typing import Any, NamedTuple

from risnet._simd import Buffer, abs2, dot, helper, splat, sqrt, vdot
from risnet._simd.algebra import normalize, normalize_back
from risnet.solvers.lbfgs.kernel.surfaces import TWINS, scatter, scatter_back
from risnet.surface.sets.frames import TINY, Frames


class FrameTwin(NamedTuple):
    """G frames of c vectors of n entries, of which the channels see the first r."""

    symmetric: bool
    frames: Buffer  # [G, c, n]
    d_frames: Buffer
    columns: Buffer  # [G, c, n], the frames made orthonormal
    overlaps: Buffer  # [G, c, c], what Gram–Schmidt took away
    scales: Buffer  # [G, c], and one over the length that was left
    corners: Buffer  # [G, r, r], the part of each block that the channels see
    d_corner: Buffer  # [r, r]


def _make(frames: Frames, waves: int, band: Any, position: Buffer, gradient: Buffer) -> FrameTwin:
    lanes, (groups, count, _), rank = Buffer.complex_lanes, frames.shape, frames.rank
    return FrameTwin(
        bool(frames.symmetric),
        position.part(0, *frames.shape),
        gradient.part(0, *frames.shape),
        columns=lanes(*frames.shape),
        overlaps=lanes(groups, count, count),
        scales=Buffer.real_lanes(groups, count),
        corners=lanes(groups, rank, rank),
        d_corner=lanes(rank, rank),
    )


TWINS[Frames] = _make


@scatter.register(FrameTwin)
def _scatter(surface: Any, incident: Any, scattered: Any) -> None:
    if surface.frames.shape[2] == 1:
        _scatter_diagonal(surface, incident, scattered)
        return
    (groups, count, size), rank = surface.frames.shape, surface.corners.shape[1]
    for g in range(groups):
        frames, columns, corner = surface.frames[g], surface.columns[g], surface.corners[g]
        for q in range(count):
            for n in range(size):
                columns[q, n] = frames[q, n]
            for p in range(q):
                overlap = surface.overlaps[g, q, p] = vdot(columns[p], columns[q])
                for n in range(size):
                    columns[q, n] -= overlap * columns[p, n]
            surface.scales[g, q] = normalize(columns[q], columns[q])
            if surface.symmetric:
                for p in range(q + 1):
                    corner[p, q] = corner[q, p] = dot(columns[p], columns[q])
            else:
                for p in range(rank):
                    corner[p, q] = columns[q, p]
        for stream in range(incident.shape[0]):
            for p in range(rank):
                total = splat(0j)
                for q in range(count):
                    total += corner[p, q] * incident[stream, g * rank + q]
                scattered[stream, g * rank + p] = total


@scatter_back.register(FrameTwin)
def _scatter_back(
    surface: Any, incident: Any, scattered: Any, d_scattered: Any, d_incident: Any
) -> None:
    if surface.frames.shape[2] == 1:
        _scatter_diagonal_back(surface, scattered, d_scattered, d_incident)
        return
    (groups, count, size), rank = surface.frames.shape, surface.corners.shape[1]
    streams, d_corner, symmetric = incident.shape[0], surface.d_corner, surface.symmetric
    for g in range(groups):
        frames, columns, d_columns = surface.frames[g], surface.columns[g], surface.d_frames[g]
        corner, first = surface.corners[g], g * rank
        for q in range(count):
            for stream in range(streams):
                total = splat(0j)
                for p in range(rank):
                    total += corner[p, q].conjugate() * d_scattered[stream, first + p]
                d_incident[stream, first + q] = total
            for p in range(rank):
                total = splat(0j)
                for stream in range(streams):
                    total += (
                        d_scattered[stream, first + p] * incident[stream, first + q].conjugate()
                    )
                d_corner[p, q] = total
        for q in range(count):
            for n in range(size):
                d_columns[q, n] = d_corner[n, q] if n < rank and not symmetric else splat(0j)
            for p in range(rank if symmetric else 0):
                both = d_corner[p, q] + d_corner[q, p]
                for n in range(size):
                    d_columns[q, n] += both * columns[p, n].conjugate()
        for q in range(count - 1, -1, -1):
            normalize_back(columns[q], surface.scales[g, q], d_columns[q])
            for p in range(q):  # Before any is removed below: each needs the whole of d_columns[q].
                overlap = surface.overlaps[g, q, p].conjugate()
                along = d_corner[q, p] = vdot(columns[p], d_columns[q])
                for n in range(size):
                    d_columns[p, n] -= overlap * d_columns[q, n] + along.conjugate() * frames[q, n]
            for p in range(q):
                along = d_corner[q, p]
                for n in range(size):
                    d_columns[q, n] -= along * columns[p, n]


@helper
def _scatter_diagonal(surface: Any, incident: Any, scattered: Any) -> None:
    """`scatter` for 1×1 blocks, free of its inner loops."""
    for g in range(surface.frames.shape[0]):
        entry = surface.frames[g, 0, 0]
        scale = surface.scales[g, 0] = 1 / sqrt(abs2(entry) + TINY)
        phase = surface.columns[g, 0, 0] = entry * scale
        for stream in range(incident.shape[0]):
            scattered[stream, g] = phase * incident[stream, g]


@helper
def _scatter_diagonal_back(surface: Any, scattered: Any, d_scattered: Any, d_incident: Any) -> None:
    for g in range(surface.frames.shape[0]):
        phase, turn = surface.columns[g, 0, 0], splat(0.0)
        for stream in range(scattered.shape[0]):
            turn += (scattered[stream, g].conjugate() * d_scattered[stream, g]).imag
            d_incident[stream, g] = phase.conjugate() * d_scattered[stream, g]
        surface.d_frames[g, 0, 0] = 1j * phase * (turn * surface.scales[g, 0])

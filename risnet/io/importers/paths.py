"""Channels from ray-traced paths, for line and planar arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from risnet._units import db_to_linear
from risnet.errors import InputError
from risnet.io.formats.variables import Array
from risnet.io.importers.path_heading import COLUMNS


def from_paths(
    paths: Sequence[Any],
    elements: int | Sequence[int],
    antennas: int | Sequence[int] = 1,
    *,
    sent_dbm: float,
    spacing: float = 0.5,
    frequencies: float | Sequence[float] = 0.0,
) -> Tensor:
    """Sum each user's paths to the surface into a channel.

    h[m, n] = Σ √(power / sent) · exp(j phase − j2π f delay) · exp(j2π (pₘ·u + qₙ·u′)), where pₘ and
    qₙ are positions in wavelengths, and u and u′ point along the path away from the surface and
    the user: (cos el cos az, cos el sin az, sin el).

    Args:
        paths: For each user a table [paths, 7], as `read_paths` returns: phase (°), delay (s),
            received power (dBm), azimuth and elevation at the user, and at the surface (°).
            Azimuth turns from x towards y; elevation rises from the horizon.
        elements: The surface: a count, for a line along x, or the counts along (x, y, z), such as
            (8, 1, 8) for a wall. Elements are numbered with z fastest and x slowest.
        antennas: Each user's array, likewise.
        sent_dbm: The power that the ray tracer sent.
        spacing: Between neighbours in both arrays, in wavelengths.
        frequencies: One or several offsets f from the carrier, in Hz.

    Returns:
        `ris`, [frequencies, users, M, N], in double precision.

    Example:
        >>> one_path = [[0, 1e-7, -30, 0, 0, 90, 0]]  # 60 dB down, at broadside
        >>> ris = from_paths([one_path, one_path], elements=16, sent_dbm=30)
        >>> ris.shape, round(ris.abs().mean().item(), 6)
        (torch.Size([1, 2, 16, 1]), 0.001)
    """
    offsets = np.asarray(frequencies, dtype=np.float64).reshape(-1, 1)
    if not (np.isfinite([sent_dbm, spacing, *offsets.flat]).all() and spacing > 0):
        raise InputError("sent_dbm, spacing and frequencies must be finite, and spacing positive")
    surface = spacing * _grid("elements", elements)
    terminal = spacing * _grid("antennas", antennas)
    ris = np.empty((len(offsets), len(paths), len(surface), len(terminal)), dtype=np.complex128)
    for user, table in enumerate(paths):
        phase, delay, power_dbm, *angles = _columns(user, table)
        turn = np.deg2rad(phase) - 2 * np.pi * offsets * delay
        gains = np.sqrt(db_to_linear(power_dbm - sent_dbm)) * np.exp(1j * turn)  # [F, paths]
        at_user, at_surface = _steering(terminal, *angles[:2]), _steering(surface, *angles[2:])
        ris[:, user] = at_surface @ (gains[:, :, None] * at_user.T)
    return torch.from_numpy(ris)


def _grid(name: str, counts: int | Sequence[int]) -> Array:
    """The positions of an array's elements, [elements, 3], in units of the spacing."""
    along = np.array([counts, 1, 1] if np.ndim(counts) == 0 else counts)
    if along.shape != (3,) or along.dtype.kind not in "iu" or along.min() < 1:
        raise InputError(
            f"{name}={counts} must be a positive count, for a line along x, or three counts "
            "along x, y and z, such as (8, 1, 8)"
        )
    return np.indices(tuple(along)).reshape(3, -1).T


def _steering(positions: Array, azimuth: Array, elevation: Array) -> Array:
    """The array's response to each path, [elements, paths]."""
    azimuth, elevation = np.deg2rad(azimuth), np.deg2rad(elevation)
    level = np.cos(elevation)
    direction = np.stack([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)])
    return np.exp(2j * np.pi * positions @ direction)


def _columns(user: int, table: Any) -> Array:
    expected = f"a table [paths, {len(COLUMNS)}] of {', '.join(COLUMNS)}"
    try:
        rows = np.asarray(table, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"paths[{user}] is not {expected}; read a file with read_paths") from None
    if rows.size and (rows.ndim != 2 or rows.shape[1] != len(COLUMNS)):
        raise InputError(f"paths[{user}] is {list(rows.shape)}, expected for each user {expected}")
    if not np.isfinite(rows).all():
        raise InputError(f"paths[{user}] holds NaN or infinity; remove those rows")
    if rows.size and np.abs(rows[:, [4, 6]]).max() > 90:
        raise InputError(
            f"paths[{user}] has an elevation outside -90 to 90°; if it is a zenith angle, "
            "subtract it from 90"
        )
    return rows.reshape(-1, len(COLUMNS)).T

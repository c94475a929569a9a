"""Channels from ray-traced paths, for line and planar arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from risnet._units import db_to_linear
from risnet.errors import InputError
from risnet.io.formats.pt import to_numpy
from risnet.io.formats.variables import Array
from risnet.io.importers.path_header import COLUMNS
from risnet.system.arrays import as_tensor


def from_paths(
    paths: Sequence[Any],
    elements: int | Sequence[int],
    antennas: int | Sequence[int] = 1,
    *,
    sent_dbm: float,
    spacing: float = 0.5,
    frequencies: float | Sequence[float] = 0.0,
    band: bool = False,
) -> Tensor:
    """Sum each user's paths to the surface into a channel.

    h[m, n] = Σ √(power / sent) · exp(j phase − j2π f delay) · exp(j2π (pₘ·u + qₙ·u′)), where pₘ and
    qₙ are positions in wavelengths, and u and u′ point along the path away from the surface and
    the user: (cos el cos az, cos el sin az, sin el).

    Args:
        paths: For each user a table [paths, 7], as `read_paths` returns: phase (°), delay (s),
            received power (dBm), azimuth and elevation at the user, and at the surface (°).
            Azimuth turns from x towards y; elevation rises from the horizon. A row of zeros is
            padding, not a path.
        elements: The surface: a count, for a line along x, or the counts along (x, y, z), such as
            (8, 1, 8) for a wall. Elements are numbered with z fastest and x slowest.
        antennas: Each user's array, likewise.
        sent_dbm: The power that the ray tracer sent.
        spacing: Between neighbours in both arrays, in wavelengths.
        frequencies: One or several offsets f from the carrier, in Hz. The arrays' responses are
            those at the carrier, so there is no beam squint.
        band: Keep the frequencies as the axis F of one draw, so that one surface serves them all.
            Otherwise each is a draw, and gets a surface of its own.

    Returns:
        `ris` in double precision: [F, users, M, N], or [1, F, users, M, N] with `band`.

    Example:
        >>> one_path = [[0, 1e-7, -30, 0, 0, 90, 0]]  # 60 dB down, at broadside
        >>> ris = from_paths([one_path, one_path], elements=16, sent_dbm=30)
        >>> ris.shape, round(ris.abs().mean().item(), 6)
        (torch.Size([1, 2, 16, 1]), 0.001)
    """
    offsets = to_numpy(as_tensor("frequencies", frequencies)).astype(np.float64).reshape(-1, 1)
    if not (np.isfinite([sent_dbm, spacing]).all() and spacing > 0):
        raise InputError("sent_dbm and spacing must be finite, and spacing positive")
    surface = spacing * _grid("elements", elements)
    terminal = spacing * _grid("antennas", antennas)
    ris = np.empty((len(offsets), len(paths), len(surface), len(terminal)), dtype=np.complex128)
    for user, table in enumerate(paths):
        phase, delay, power_dbm, *angles = _columns(user, table)
        if offsets.any() and (abs(delay) > 1).any():
            raise InputError(
                f"paths[{user}] has a delay of {abs(delay).max():g}; expected seconds, not ns or µs"
            )
        turn = np.deg2rad(phase) - 2 * np.pi * offsets * delay
        gains = np.sqrt(db_to_linear(power_dbm - sent_dbm)) * np.exp(1j * turn)  # [F, paths]
        at_user, at_surface = _steering(terminal, *angles[:2]), _steering(surface, *angles[2:])
        ris[:, user] = at_surface @ (gains[:, :, None] * at_user.T)
    return torch.from_numpy(ris[None] if band else ris)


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
        rows = np.asarray(to_numpy(table) if torch.is_tensor(table) else table, dtype=np.float64)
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
    rows = rows.reshape(-1, len(COLUMNS))
    return rows[rows.any(1)].T

"""Load and save channels."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import torch
from torch import Tensor

from risnet.errors import InputError
from risnet.io.channels.axes import arrange, shape_for
from risnet.io.channels.coupling import is_touchstone, load_coupling
from risnet.io.channels.inference import choose_layout
from risnet.io.channels.layout import FileArrays
from risnet.io.channels.levels import Level, find_budget, find_level, read_level
from risnet.io.channels.lookup import Name, Source, find, find_side, is_present
from risnet.io.channels.many import read_many, with_axis_f
from risnet.io.channels.schema import CIRCULATOR, LINKS, Schema
from risnet.io.channels.settings import (
    Pairs,
    check_streams,
    read_flag,
    read_overhears,
    read_streams,
)
from risnet.io.channels.unused import warn_of_unused
from risnet.io.formats.files import open_variables, write_arrays
from risnet.io.formats.pt import to_numpy
from risnet.io.formats.variables import Array, Variables
from risnet.io.formats.version import check_version
from risnet.io.limits import check_size
from risnet.system.base import check_system
from risnet.system.channels import Channels
from risnet.system.links import Links

# Not plain "format_version", which someone else's workspace may well use.
_VERSION_KEY = "risnet_channels_version"
# The version that brought each variable. An earlier reader would pass it over. That does no harm
# for `overhears`, which only secrecy rates need, as such a reader has none for links.
_SINCE = {"to_surface": 2, "coupling": 2, "frequencies": 3, "fading": 3}


def load_channels(
    path: str | os.PathLike[str],
    *,
    ris: Name | None = None,
    to_surface: Name | None = None,
    from_surface: Name | None = None,
    direct: Name | Literal[False] | None = None,
    eve_ris: Name | Literal[False] | None = None,
    eve_direct: Name | Literal[False] | None = None,
    axes: str | None = None,
    to_surface_axes: str | None = None,
    from_surface_axes: str | None = None,
    direct_axes: str | None = None,
    eve_ris_axes: str | None = None,
    eve_direct_axes: str | None = None,
    power: Level | None = None,
    power_dbm: Level | None = None,
    noise: Level | None = None,
    noise_dbm: Level | None = None,
    weights: Level | Literal[False] | None = None,
    streams: Pairs | Literal[False] | None = None,
    structural_scattering: bool | None = None,
    coupling: Name | os.PathLike[str] | Array | Tensor | Literal[False] | None = None,
    frequency: float | None = None,
    frequencies: Level | Literal[False] | None = None,
    fading: bool | None = None,
    overhears: Pairs | Literal[False] | None = None,
) -> Channels | Links:
    """Read channels from a MAT 5, MAT 7.3, .npz, .npy or .pt file, in double precision.

    A file with `ris` gives `Channels`, and one with `to_surface` and `from_surface` gives `Links`.
    Without options it uses their names and shapes, at its top or in a struct. It must also give
    `power` and `noise`, unless options do.

    Args:
        path: The file. Its format is recognised from its contents.
        ris: The variable that holds the array ("H", "data.H"), or a pair of variables with its
            real and imaginary parts.
        to_surface: Likewise, for `Links`.
        from_surface: Likewise, for `Links`.
        direct: Likewise. False leaves the array out.
        eve_ris: As `direct`.
        eve_direct: As `direct`.
        axes: The axis order of `ris`, such as "KMNB" or "MKB": B draws, K users, M elements,
            N antennas, C real and imaginary parts. A letter left out has size 1, but an array
            without B or F holds for all of them. If B is last, the other arrays have their draws
            last too. Letters before a colon index a cell array: "K:MB" is a cell for each user.
        to_surface_axes: Likewise; as standard "BTMNt", for T transmitters with Nt antennas.
        from_surface_axes: Likewise; as standard "BRNrM", for R receivers with Nr antennas.
        direct_axes: As standard "BKINT" beside `ris`, with K and N receiving and I and T sending;
            "BRTNrNt" for `Links`.
        eve_ris_axes: As standard "BKM".
        eve_direct_axes: As standard "BKIT".
        power: Watts: a number, one for each user or transmitter, or a variable's name.
        power_dbm: The same in dBm.
        noise: Watts: a number, one for each user or receiver, or a variable's name.
        noise_dbm: The same in dBm.
        weights: Of each link or stream, or a variable's name. False gives equal weights.
        streams: For `Links`, pairs (transmitter, receiver) that count from 0, or a variable's
            name. False gives the default streams.
        structural_scattering: Overrides the file's. If neither says, true for `Channels` and false
            for `Links`.
        coupling: As `direct`, for the array's impedance matrix [M, M] in ohms. Or the matrix
            itself, or the path of a Touchstone file, which take the place of any variable.
        frequency: At which to read that file, in hertz.
        frequencies: The subcarriers [F] of a band in hertz, or a variable's name. The channels
            then have the axis F after B, and axis orders the letter F. The file's own variable
            `frequencies` counts if its arrays have that axis; False passes it over.
        fading: Likewise, whether they have an axis F of fading samples.
        overhears: For `Links`, the mask [R, S] or a variable's name. False gives the default.

    Raises:
        FileError: The file is missing, damaged or in another format.
        InputError: Its arrays are ambiguous, inconsistent, not finite or too large.

    Example:
        >>> import tempfile, numpy as np, risnet
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     np.savez(f"{folder}/hall.npz", H=np.ones((64, 3, 10), complex))
        ...     hall = risnet.load_channels(
        ...         f"{folder}/hall.npz", ris="H", axes="MKB", power_dbm=20, noise_dbm=-80
        ...     )
        >>> hall.ris.shape
        torch.Size([10, 3, 64, 1])
    """
    options = {name: value for name, value in locals().items() if name != "path"}
    del options["frequency"]
    measured: dict[str, Any] = {}
    if isinstance(coupling, np.ndarray | Tensor):
        measured["coupling"], options["coupling"] = coupling, False
    if isinstance(coupling, str | os.PathLike) and is_touchstone(coupling):
        measured["coupling"], options["coupling"] = load_coupling(coupling, frequency), False
    elif frequency is not None:
        raise InputError(f"frequency={frequency} is for a Touchstone file, but coupling names none")
    with open_variables(path) as variables:
        version = check_version(variables, _VERSION_KEY)
        channels = _read(variables, _choose_schema(variables, options), options, version)
    return channels.replace(**measured) if measured else channels


def save_channels(
    path: str | os.PathLike[str], channels: Channels | Links, *, overwrite: bool = False
) -> None:
    """Write `Channels` or `Links` atomically to an .npz or .mat file, which loads without options.

    Example:
        >>> import tempfile, risnet
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     save_channels(f"{folder}/c.mat", risnet.Scenario().sample(4, seed=0))
        ...     len(risnet.load_channels(f"{folder}/c.mat"))
        4
    """
    check_system("save_channels", channels)
    schema = LINKS if isinstance(channels, Links) else CIRCULATOR
    arrays = {
        name: to_numpy(value) if torch.is_tensor(value) else np.array(value)
        for name in schema.variables
        if (value := getattr(channels, name)) is not None
    }
    if not channels.fading:
        del arrays["fading"]
    arrays[_VERSION_KEY] = np.array(max(_SINCE.get(name, 1) for name in arrays))
    write_arrays(path, arrays, overwrite)


def _choose_schema(variables: Variables, options: Mapping[str, Any]) -> Schema:
    """By the sides that options name, else by those in the file. The circulator comes first."""
    schemas = CIRCULATOR, LINKS
    named = [s for s in schemas if any(options[side] is not None for side in s.sides)]
    found = [s for s in schemas if any(is_present(variables, side) for side in s.sides)]
    schema = (named or found or schemas)[0]
    own = {*schema.variables, *map(schema.axes_option, schema.arrays), "power_dbm", "noise_dbm"}
    for option, value in options.items():
        if option not in own and value is not None and value is not False:
            other = " and ".join((LINKS if schema is CIRCULATOR else CIRCULATOR).sides)
            orders = " and ".join(side.option for side in schema.sides.values())
            raise InputError(
                f"{option}={value} is for a file with {other}, but this one is read as "
                f"{' and '.join(schema.sides)}; "
                + (f"give the axis order as {orders}" if "axes" in option else "leave it out")
            )
    return schema


def _read(
    variables: Variables, schema: Schema, options: Mapping[str, Any], version: int
) -> Channels | Links:
    sides: list[Source] = []
    for name, side in schema.sides.items():
        sides.append(find_side(variables, name, options[name], side.holds, sides))
        check_size(sides[-1].label, sides[-1].variable.shape)
    first = sides[0]
    optional = [name for name in schema.arrays if name not in schema.sides]
    others = [
        source for name in optional if (source := find(variables, name, options[name], first))
    ]
    levels = find_budget(variables, options, first)
    if source := find_level(variables, "weights", options["weights"], first):
        levels.append(source)
    has_streams = "streams" in schema.settings
    streams = read_streams(variables, options["streams"], first) if has_streams else None

    orders = {n: options[key] for n in schema.arrays if (key := schema.axes_option(n)) in options}
    known = {} if streams is None else {"S": len(streams)}
    arrays = FileArrays(schema, sides, others, levels, orders, known)
    fields: dict[str, Any] = {}
    if version in (0, 3) or options["frequencies"] is not None or options["fading"] is not None:
        fields = read_many(variables, options, arrays, is_stated=version == 3)
    if fields:
        arrays = with_axis_f(arrays, fields)
        schema = arrays.schema
    if version == 3 or (version and not fields):  # risnet wrote it in the standard order
        written = {name: schema.arrays[name] for name in schema.sides if orders[name] is None}
        arrays = replace(arrays, orders=orders | written)
    layout = choose_layout(arrays, variables)
    # These may be larger than in the file: a fixed side is repeated, and a direct array is made.
    for name in ("direct", *schema.sides):
        check_size(name, shape_for(schema.standard(name), layout.sizes))
    warn_of_unused(variables, arrays, layout, options["direct"] is None)

    flag = "structural_scattering"
    fields[flag] = read_flag(variables, flag, options[flag], first, schema.structural_scattering)
    if has_streams:
        check_streams(streams, layout.sizes)
        fields["streams"] = streams
        fields["overhears"] = read_overhears(variables, options["overhears"], first, layout.sizes)
    for source in (*sides, *others):
        axes, standard = arrays.axes_of(source, layout), schema.standard(source.option)
        fields[source.option] = arrange(source, axes, standard, layout.sizes)
    for source in levels:
        fields[source.option.removesuffix("_dbm")] = read_level(source, layout)
    return schema.system(**fields)

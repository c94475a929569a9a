"""Load and save channels."""

import logging
import os
from typing import Literal

import numpy as np

from risnet.errors import InputError
from risnet.io.axes import STANDARD, agrees, arrange, shape_for
from risnet.io.formats import open_variables, write_arrays
from risnet.io.formats.pt import to_numpy
from risnet.io.layout import Evidence, Layout, choose_layout
from risnet.io.levels import Level, find_budget, find_level, read_level
from risnet.io.limits import check_size
from risnet.io.lookup import Name, Source, find, find_ris, how_to_pass
from risnet.io.variables import Variables
from risnet.io.version import FORMAT_VERSION, check_version
from risnet.system.channels import Channels

log = logging.getLogger(__name__)

# Not plain "format_version", which someone else's workspace may well use.
_VERSION_KEY = "risnet_channels_version"


def load_channels(
    path: str | os.PathLike[str],
    *,
    ris: Name | None = None,
    direct: Name | Literal[False] | None = None,
    eve_ris: Name | Literal[False] | None = None,
    eve_direct: Name | Literal[False] | None = None,
    axes: str | None = None,
    direct_axes: str | None = None,
    eve_ris_axes: str | None = None,
    eve_direct_axes: str | None = None,
    power: Level | None = None,
    power_dbm: Level | None = None,
    noise: Level | None = None,
    noise_dbm: Level | None = None,
    weights: Level | Literal[False] | None = None,
    structural_scattering: bool | None = None,
) -> Channels:
    """Read channels from a MAT 5, MAT 7.3, .npz, .npy or .pt file, in double precision.

    Without options the file uses the names and shapes of `Channels`, at its top or in a struct.
    It must give `ris`, `power` and `noise`, unless options do.

    Args:
        path: The file. Its format is recognised from its contents.
        ris, direct, eve_ris, eve_direct: The variable that holds the array ("H", "data.H"), or a
            pair of variables with its real and imaginary parts. False leaves the array out.
        axes: The axis order of `ris`, such as "KMNB" or "MKB": B draws, K users, M elements,
            N antennas, C real and imaginary parts. A letter left out has size 1. If B is last, the
            other arrays have their draws last too.
        direct_axes, eve_ris_axes, eve_direct_axes: The other arrays' orders; as standard "BKINT",
            "BKM" and "BKIT", with K and N receiving and I and T sending.
        power, noise: Watts: a number, one for each user, or a variable's name.
        power_dbm, noise_dbm: The same in dBm.
        weights: Of each link in the sum-rate, or a variable's name. False gives equal weights.
        structural_scattering: Overrides the file's. True if neither says.

    Raises:
        FileError: The file is missing, damaged or in another format.
        InputError: Its arrays are ambiguous, inconsistent, not finite or too large.
    """
    names = {"direct": direct, "eve_ris": eve_ris, "eve_direct": eve_direct}
    orders = dict(zip(STANDARD, (axes, direct_axes, eve_ris_axes, eve_direct_axes), strict=True))
    budget = {"power": power, "power_dbm": power_dbm, "noise": noise, "noise_dbm": noise_dbm}
    with open_variables(path) as variables:
        if check_version(variables, _VERSION_KEY) and axes is None:
            orders["ris"] = STANDARD["ris"]
        surface = find_ris(variables, ris)
        check_size(surface.label, surface.variable.shape)
        others = [
            source
            for option, name in names.items()
            if (source := find(variables, option, name, surface))
        ]
        levels = find_budget(variables, budget, surface)
        if source := find_level(variables, "weights", weights, surface):
            levels.append(source)

        evidence = Evidence(surface, others, levels, orders)
        layout = choose_layout(evidence, variables)
        # Channels makes a direct array if the file has none, and it grows as the square of K N.
        check_size("direct", shape_for(STANDARD["direct"], layout.sizes))
        _warn_of_unused(variables, evidence, layout, direct is None)

        arrays = {"ris": arrange(surface, layout.axes, layout.sizes)}
        for source in others:
            arrays[source.option] = arrange(source, evidence.axes_of(source, layout), layout.sizes)
        for source in levels:
            arrays[source.option.removesuffix("_dbm")] = read_level(source, layout)
        structural = _structural_scattering(variables, structural_scattering, surface)
        return Channels(**arrays, structural_scattering=structural)


def save_channels(
    path: str | os.PathLike[str], channels: Channels, *, overwrite: bool = False
) -> None:
    """Write channels atomically to an .npz or .mat file, which loads without options."""
    tensors = {name: getattr(channels, name) for name in (*STANDARD, "power", "noise", "weights")}
    arrays = {name: to_numpy(tensor) for name, tensor in tensors.items() if tensor is not None}
    arrays["structural_scattering"] = np.array(channels.structural_scattering)
    arrays[_VERSION_KEY] = np.array(FORMAT_VERSION)
    write_arrays(path, arrays, overwrite)


def _structural_scattering(variables: Variables, given: object, ris: Source) -> bool:
    option = "structural_scattering"
    source = find_level(variables, option, None, ris) if given is None else None
    values = source.read().ravel().tolist() if source else [True if given is None else given]
    if not values or values[0] not in (0, 1) or any(value != values[0] for value in values):
        raise InputError(
            f"{option} must be one value, true or false, as in {how_to_pass(**{option: True})}"
        )
    return bool(values[0])


def _warn_of_unused(
    variables: Variables, evidence: Evidence, layout: Layout, direct_unsaid: bool
) -> None:
    """Point out what looks like part of the channels, but would be passed over or misread."""
    ris = evidence.ris
    used = {name for source in (ris, *evidence.others, *evidence.levels) for name in source.names}
    lacks_direct = direct_unsaid and all(source.option != "direct" for source in evidence.others)
    is_real = not ris.variable.is_complex and "C" not in layout.axes
    if is_real and layout.sizes["N"] == 2 and evidence.orders["ris"] is None:
        advice = how_to_pass(axes=layout.axes.replace("N", "C"))
        log.warning("%s is read as two real antennas. If they are two parts, pass %s.", ris, advice)
    for name, variable in variables.items():
        if variable.is_damaged:
            log.warning("%s cannot be read. It is left out, with anything inside it.", name)
        if name in used or variable.flaw:
            continue
        as_direct = shape_for(layout.axes_of(Source("direct", (name,), variable)), layout.sizes)
        if lacks_direct and variable.is_complex and agrees(variable.shape, as_direct):
            advice = how_to_pass(direct=name)
            log.warning("%s is not used. If it holds the direct links, pass %s.", name, advice)
        elif is_real and not variable.is_complex and variable.shape == ris.variable.shape:
            advice = how_to_pass(ris=[*ris.names, name])
            log.warning("%s is real. If %s is its imaginary part, pass %s.", ris, name, advice)

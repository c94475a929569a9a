"""Save and load a configuration with its rates."""

import inspect
import math
import os
import shutil
from operator import itemgetter
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from risnet.errors import FileError, InputError
from risnet.io.atomic import check_writable
from risnet.io.channels.axes import agrees
from risnet.io.channels.lookup import Source
from risnet.io.channels.schema import letters
from risnet.io.formats.files import largest_array, open_variables, write_arrays
from risnet.io.formats.pt import to_numpy
from risnet.io.formats.variables import Array, Shape, Variables, listing
from risnet.io.formats.version import check_version
from risnet.io.limits import in_units, usable_memory
from risnet.io.results.circuits import circuit_arrays, holds_circuit, read_circuit, units
from risnet.surface.forms.dense import DenseScattering
from risnet.surface.forms.low_rank import LowRankScattering
from risnet.surface.forms.scattering import CompactScattering, Scattering
from risnet.surface.sets.base import SurfaceSet
from risnet.system.arrays import as_tensor, check_shape
from risnet.system.base import System
from risnet.system.configuration import Configuration, Solution

# An array that is not listed has one axis for the draws, and any others that the file gives it.
_AXES = {
    "scattering": "BMM",
    "blocks": "BGNN",
    "reflectors": "BGRMg",
    "scales": "BGR",
    "low_rank_diagonal": "BGMg",
    "low_rank_frame": "BGNMg",
    "low_rank_core": "BGNN",
    "precoders": "BSNt",
    "combiners": "BSNr",
    "rates": "BS",
    "history": "BT",
}
# Version 3 is that of results with the axis F. Φ has it only if it depends on frequency.
_MANY = 3
_AXES_OF_MANY = _AXES | {"precoders": "BFSNt", "combiners": "BFSNr"}
_COMPACT = ("blocks", "reflectors", "scales")
_LOW_RANK = ("low_rank_diagonal", "low_rank_frame", "low_rank_core")
# What a Solution tells beside its configuration, and whether each part must be there.
_ACCOUNT = {
    parameter.name: parameter.default is parameter.empty
    for parameter in list(inspect.signature(Solution).parameters.values())[3:]
}
_NUMBERS_AT_ONCE = 2**20


class Result(NamedTuple):
    """What a result file holds: a `Configuration` or `Solution`, and rates [B, K] in bit/s/Hz."""

    configuration: Configuration
    rates: Tensor


def check_output(
    path: str | os.PathLike[str],
    channels: System,
    *,
    overwrite: bool = False,
    compact: bool = False,
    surfaces: SurfaceSet | None = None,
) -> None:
    """Raise now, before any work, what `save_result` would raise for these channels' result.

    Args:
        path: The file to be written, .npz or .mat.
        channels: `Channels` or `Links`, whose sizes tell how large the result will be.
        overwrite: As it will be given to `save_result`.
        compact: Likewise.
        surfaces: Those to be solved for. On a band, varactors give a Φ for each subcarrier.

    Example:
        >>> import tempfile, risnet
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     check_output(f"{folder}/result.mat", risnet.Scenario().sample(2, seed=0))
    """
    largest_array(path)
    check_writable(path, overwrite)
    if not compact:
        has_varactors = getattr(surfaces, "component", None) is not None
        band = [channels.sizes.samples] * (has_varactors and channels.frequencies is not None)
        shape = (len(channels), *band, channels.elements, channels.elements)
        _check_dense(path, shape, channels.dtype)


def save_result(
    path: str | os.PathLike[str],
    configuration: Configuration,
    rates: Tensor | Array,
    *,
    overwrite: bool = False,
    compact: bool = False,
) -> None:
    """Write `scattering`, `precoders`, `combiners` and `rates` atomically to .npz or .mat.

    Args:
        path: The file; its extension chooses the format.
        configuration: Of B draws. A `Solution` also stores `history`, `converged` and `agreeing`.
            An axis F is kept, and varactors on a band also store its `frequencies`.
        rates: [B, K], or [B, S] for `Links`, in bit/s/Hz.
        overwrite: Whether to replace a file that exists.
        compact: Store Φ as `blocks`, `reflectors` and `scales`, which grow as M and not as M².
            Of a low-rank layer, store the factors. Of a circuit, store only the components, which
            otherwise stand beside the dense `scattering` and `admittance`. A Φ that has no such
            form is stored dense.

    Example:
        >>> import tempfile, risnet
        >>> channels = risnet.Scenario().sample(2, seed=0)
        >>> solution = risnet.solve(channels, risnet.Architecture("d"), method="random")
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     save_result(f"{folder}/r.mat", solution, risnet.rates(channels, solution))
        ...     load_result(f"{folder}/r.mat").rates.shape
        torch.Size([2, 3])
    """
    largest_array(path)
    check_writable(path, overwrite)
    precoders, combiners = configuration.precoders, configuration.combiners
    rates = as_tensor("rates", rates)
    check_shape("rates", rates, "[B, K]", (len(configuration), precoders.shape[-2]))
    is_many = precoders.ndim == 4
    form = configuration.compact if is_many else configuration.compact.for_band(None)
    tensors = {name: getattr(configuration, name, None) for name in _ACCOUNT}
    tensors |= {"precoders": precoders, "combiners": combiners, "rates": rates}
    factors, components = _factors(form), circuit_arrays(form)
    tensors |= factors if compact else {}
    arrays = {n: to_numpy(torch.as_tensor(t)) for n, t in tensors.items() if t is not None}
    arrays |= components
    is_compactable = bool(factors or components)
    if not (compact and is_compactable):
        builders = {"scattering": "matrices"} | ({"admittance": "admittance"} if components else {})
        for name, method in builders.items():
            arrays[name] = _dense(path, form.map(Tensor.detach), method, is_compactable)
    for name, array in arrays.items():
        if not np.isfinite(array).all():
            raise InputError(f"{path} was not written: {name} holds NaN or infinity")
    # Version 1 has as many antennas at the receivers as at the transmitters, and a matrix for Φ.
    is_plain = precoders.shape == combiners.shape and ("scattering" in arrays or "blocks" in arrays)
    arrays["format_version"] = np.array(_MANY if is_many else 1 if is_plain else 2)
    write_arrays(path, arrays | (units() if components else {}), overwrite)


def load_result(path: str | os.PathLike[str]) -> Result:
    """Read a file that `save_result` wrote, dense or compact, even if MATLAB has saved it again.

    Returns:
        The pair (`configuration`, `rates`), with rates [B, K] or [B, S] in bit/s/Hz.

    Example:
        >>> import tempfile, risnet
        >>> channels = risnet.Scenario().sample(2, seed=0)
        >>> solution = risnet.solve(channels, risnet.Architecture("d"), method="random")
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     save_result(f"{folder}/r.npz", solution, risnet.rates(channels, solution))
        ...     configuration, rates = load_result(f"{folder}/r.npz")
        >>> risnet.rates(channels, configuration).allclose(rates)
        True
    """
    with open_variables(path) as variables:
        compact = "blocks" in variables
        needed = ["format_version", "precoders", "combiners", "rates"]
        if any(name in variables for name in _LOW_RANK):
            needed += _LOW_RANK
        elif not holds_circuit(variables) or "scattering" in variables:
            needed.append("blocks" if compact else "scattering")
        if "reflectors" in variables or "scales" in variables:
            needed += ["reflectors", "scales"]
        is_solution = any(name in variables for name in _ACCOUNT)
        if is_solution:
            needed += [name for name, must in _ACCOUNT.items() if must or name in variables]
        version = check_version(variables, "format_version")
        if missing := [name for name in needed if name not in variables]:
            raise InputError(
                f"this is not a whole result file: it lacks {', '.join(missing)}. "
                f"{listing(variables)}"
            )
        tensors = _read_consistent(variables, needed[1:], version == _MANY)
        # MATLAB stores a complex array whose imaginary parts are all zero as a real one.
        single = tensors["precoders"].dtype in (torch.complex64, torch.float32)
        dtype = torch.complex64 if single else torch.complex128
        scattering = _scattering(variables, tensors, dtype)
        beams = tensors["precoders"], tensors["combiners"]
        if is_solution:
            tensors["converged"] = tensors["converged"].bool()
            account = {name: tensors[name] for name in _ACCOUNT if name in tensors}
            return Result(Solution(scattering, *beams, **account), tensors["rates"])
        return Result(Configuration(scattering, *beams), tensors["rates"])


def _factors(form: Scattering) -> dict[str, Tensor]:
    """The arrays that stand for Φ in a compact file, if it has such."""
    # By exact type, since a subclass may mean another Φ by the same tensors.
    if type(form) is CompactScattering:
        return {name: getattr(form, name) for name in _COMPACT}
    if type(form) is LowRankScattering:
        return dict(zip(_LOW_RANK, (form.diagonal, form.frame, form.core), strict=True))
    return {"blocks": form.groups()} if type(form) is DenseScattering else {}


def _scattering(
    variables: Variables, tensors: dict[str, Tensor], dtype: torch.dtype
) -> Scattering | Tensor:
    if "blocks" in tensors:
        return CompactScattering(*(tensors[name].to(dtype) for name in _COMPACT if name in tensors))
    if _LOW_RANK[0] in tensors:
        return LowRankScattering(*(tensors[name].to(dtype) for name in _LOW_RANK))
    if not holds_circuit(variables):
        return tensors["scattering"].to(dtype)
    draws, *samples, _, _ = tensors["precoders"].shape
    circuit = read_circuit(variables, draws, sum(samples), dtype)
    if (dense := tensors.get("scattering")) is not None:
        probe = torch.arange(dense.shape[-1], device="cpu").square().mul(1j).exp().to(dtype)
        stored, built = (dense.to(dtype) @ probe).flatten(0, -2), circuit.on_own_band()
        if stored.shape != (len(built), built.elements) or not torch.allclose(
            built.apply(probe.expand(len(built), 1, -1))[:, 0], stored, atol=1e-4
        ):
            raise InputError(
                "scattering is not that of the components, so one of them was edited; "
                "remove the one that should not count"
            )
    return circuit


def _read_consistent(variables: Variables, names: list[str], is_many: bool) -> dict[str, Tensor]:
    """Read arrays with their trailing axes restored, checking that their sizes agree."""
    sizes: dict[str, int] = {}
    tensors, orders = {}, _AXES_OF_MANY if is_many else _AXES
    if is_many and "scattering" in names:
        stored = variables["scattering"].shape + (1,) * 4
        if stored[3] != 1 or stored[1] != stored[2]:
            orders = orders | {"scattering": "BFMM"}
    for name in names:
        source = Source(name, (name,), variables[name])
        axes = letters(orders[name]) if name in orders else _own_axes(source)
        shape = source.variable.shape + (1,) * len(axes)
        expected = tuple(sizes.setdefault(a, size) for a, size in zip(axes, shape, strict=False))
        if not agrees(source.variable.shape, expected):
            raise InputError(
                f"{source} disagrees with the other arrays: "
                f"expected [{', '.join(axes)}] = {list(expected)}"
            )
        values = source.read().reshape(expected)
        tensors[name] = as_tensor(name, values)
    return tensors


def _own_axes(source: Source) -> tuple[str, ...]:
    rank = len(np.trim_zeros([size - 1 for size in source.variable.shape], "b"))
    return ("B", *(f"{source.option} {axis}" for axis in range(1, rank)))


def _dense(
    path: str | os.PathLike[str], form: Scattering, method: str, is_compactable: bool
) -> Array:
    """The dense Φ or Y, built a few draws at a time so that it is in memory only once."""
    spread = form.on_own_band()
    band = [] if spread is form else [len(spread) // max(len(form), 1)]
    shape = (len(form), *band, form.elements, form.elements)
    _check_dense(path, shape, form.dtype, is_compactable)
    dense = torch.empty(shape, dtype=form.dtype, device="cpu")
    step = max(1, _NUMBERS_AT_ONCE // max(math.prod(shape[1:]), 1))
    for start in range(0, len(form), step):
        draws = slice(start, start + step)
        dense[draws] = getattr(form.map(itemgetter(draws)), method)()
    return dense.numpy()


def _check_dense(
    path: str | os.PathLike[str], shape: Shape, dtype: torch.dtype, is_compactable: bool = True
) -> None:
    size = math.prod(shape) * dtype.itemsize
    target = check_writable(path, overwrite=True).resolve()
    folder = next(parent for parent in target.parents if parent.exists())
    rooms = {
        "this format holds in one array": largest_array(path, dtype.itemsize),
        "memory has room for": usable_memory(),
        "is free on the disk": shutil.disk_usage(folder).free,
    }
    remedy = "pass compact=true to store it in a form that grows as M, not M²"
    for reason, room in rooms.items():
        if size > room:
            raise FileError(
                f"cannot write {path}: the dense scattering {list(shape)} "
                f"takes {in_units(size)}, more than the {in_units(room)} that {reason}; "
                + (remedy if is_compactable else "save fewer draws in each file")
            )

"""Save and load a configuration with its rates."""

import os
import shutil
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from risnet.errors import FileError, InputError
from risnet.io.atomic import check_writable
from risnet.io.axes import agrees
from risnet.io.formats import largest_array, open_variables, write_arrays
from risnet.io.formats.pt import to_numpy
from risnet.io.limits import in_units, usable_memory
from risnet.io.lookup import Source
from risnet.io.variables import Array, Variables, listing
from risnet.io.version import FORMAT_VERSION, check_version
from risnet.surface.scattering import CompactScattering
from risnet.system.arrays import as_tensor, check_shape
from risnet.system.channels import Channels
from risnet.system.configuration import Configuration, Solution

_AXES = {
    "scattering": "BMM",
    "blocks": "BGnn",
    "reflectors": "BGrm",
    "scales": "BGr",
    "precoders": "BKN",
    "combiners": "BKN",
    "rates": "BK",
    "history": "BT",
    "converged": "B",
}
_NUMBERS_AT_ONCE = 2**20


class Result(NamedTuple):
    """What a result file holds: a `Configuration` or `Solution`, and rates [B, K] in bit/s/Hz."""

    configuration: Configuration
    rates: Tensor


def check_output(
    path: str | os.PathLike[str],
    channels: Channels,
    *,
    overwrite: bool = False,
    compact: bool = False,
) -> None:
    """Raise now, before any work, what `save_result` would raise for these channels' result."""
    largest_array(path)
    check_writable(path, overwrite)
    if not compact:
        _check_dense(path, len(channels), channels.elements, channels.dtype)


def save_result(
    path: str | os.PathLike[str],
    configuration: Configuration,
    rates: Tensor,
    *,
    overwrite: bool = False,
    compact: bool = False,
) -> None:
    """Write `scattering`, `precoders`, `combiners` and `rates` atomically to .npz or .mat.

    Args:
        path: The file; its extension chooses the format.
        configuration: Of B draws. A `Solution` also stores `history` and `converged`.
        rates: [B, K], in bit/s/Hz.
        overwrite: Whether to replace a file that exists.
        compact: Store Φ as `blocks`, `reflectors` and `scales`, which grow as M and not as M².
    """
    largest_array(path)
    check_writable(path, overwrite)
    rates = as_tensor("rates", rates)
    check_shape("rates", rates, "[B, K]", configuration.precoders.shape[:2])
    tensors = {
        "precoders": configuration.precoders,
        "combiners": configuration.combiners,
        "rates": rates,
    }
    if isinstance(configuration, Solution):
        tensors |= {"history": configuration.history, "converged": configuration.converged}
    if compact:
        stored = vars(configuration.compact)
        tensors |= {name: tensor for name, tensor in stored.items() if tensor is not None}
    arrays = {name: to_numpy(tensor) for name, tensor in tensors.items()}
    if not compact:
        arrays["scattering"] = _dense(path, configuration.detach())
    for name, array in arrays.items():
        if not np.isfinite(array).all():
            raise InputError(f"{path} was not written: {name} holds NaN or infinity")
    write_arrays(path, arrays | {"format_version": np.array(FORMAT_VERSION)}, overwrite)


def load_result(path: str | os.PathLike[str]) -> Result:
    """Read a file that `save_result` wrote, dense or compact, even if MATLAB has saved it again."""
    with open_variables(path) as variables:
        compact = "blocks" in variables
        needed = ["format_version", "precoders", "combiners", "rates"]
        needed.append("blocks" if compact else "scattering")
        for pair in (("reflectors", "scales"), ("history", "converged")):
            needed += pair if any(name in variables for name in pair) else ()
        check_version(variables, "format_version")
        if missing := [name for name in needed if name not in variables]:
            raise InputError(
                f"this is not a whole result file: it lacks {', '.join(missing)}. "
                f"{listing(variables)}"
            )
        tensors = _read_consistent(variables, needed[1:])
        # MATLAB stores a complex array whose imaginary parts are all zero as a real one.
        single = tensors["precoders"].dtype in (torch.complex64, torch.float32)
        dtype = torch.complex64 if single else torch.complex128
        parts = [tensors[n].to(dtype) for n in ("blocks", "reflectors", "scales") if n in tensors]
        scattering = CompactScattering(*parts) if compact else tensors["scattering"].to(dtype)
        beams = tensors["precoders"], tensors["combiners"]
        if "history" in tensors:
            solution = Solution(scattering, *beams, tensors["history"], tensors["converged"].bool())
            return Result(solution, tensors["rates"])
        return Result(Configuration(scattering, *beams), tensors["rates"])


def _read_consistent(variables: Variables, names: list[str]) -> dict[str, Tensor]:
    """Read arrays with their trailing axes restored, checking that their sizes agree."""
    sizes: dict[str, int] = {}
    tensors = {}
    for name in names:
        axes, source = _AXES[name], Source(name, (name,), variables[name])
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


def _dense(path: str | os.PathLike[str], configuration: Configuration) -> Array:
    """The dense Φ, built a few draws at a time so that it is in memory only once."""
    draws, elements = len(configuration), configuration.compact.elements
    dtype = configuration.precoders.dtype
    _check_dense(path, draws, elements, dtype)
    dense = torch.empty(draws, elements, elements, dtype=dtype)
    step = max(1, _NUMBERS_AT_ONCE // elements**2)
    for start in range(0, draws, step):
        dense[start : start + step] = configuration[start : start + step].scattering
    return dense.numpy()


def _check_dense(
    path: str | os.PathLike[str], draws: int, elements: int, dtype: torch.dtype
) -> None:
    size = draws * elements**2 * dtype.itemsize
    target = check_writable(path, overwrite=True).resolve()
    folder = next(parent for parent in target.parents if parent.exists())
    rooms = {
        "this format holds in one array": largest_array(path, dtype.itemsize),
        "memory has room for": usable_memory(),
        "is free on the disk": shutil.disk_usage(folder).free,
    }
    for reason, room in rooms.items():
        if size > room:
            raise FileError(
                f"cannot write {path}: the dense scattering [{draws}, {elements}, {elements}] "
                f"takes {in_units(size)}, more than the {in_units(room)} that {reason}; "
                "pass compact=true to store it in a form that grows as M, not M²"
            )

"""PyTorch's .pt files: tensors and numbers, in any nest of dictionaries and lists."""

import pickle
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import torch

from risnet.errors import FileError
from risnet.io.formats.variables import (
    Array,
    Variable,
    Variables,
    cell,
    flawed,
    in_memory,
    struct,
    tolerant,
)
from risnet.io.limits import check_bytes

OLD_MAGIC = b"\x80\x02\x8a\x0a"
"""How files start that were saved before torch used zip archives."""


def scan(file: Path, size: int) -> Variables:
    """The variables of a file whose contents take `size` bytes."""
    check_bytes("the file", size)
    try:
        with file.open("rb") as stream:
            return _walk(torch.load(stream, map_location="cpu", weights_only=True))
    except pickle.UnpicklingError as error:
        named = re.search(r"GLOBAL (\S+)", str(error))
        raise FileError(
            f"the file holds pickled Python objects{f' ({named[1]})' if named else ''}, which are "
            "never loaded because they can run code; save a dictionary of tensors and numbers "
            "(torch.from_numpy converts NumPy arrays)"
        ) from None


def to_numpy(tensor: torch.Tensor) -> Array:
    """The values of any tensor; fractions in at least single precision, which NumPy always has."""
    if tensor.is_floating_point() or tensor.is_complex():
        tensor = tensor.to(torch.promote_types(tensor.dtype, torch.float32))
    return tensor.to_dense().numpy(force=True)


@tolerant
def _walk(value: object) -> Variables:
    if isinstance(value, torch.Tensor):
        return {"": Variable(tuple(value.shape), lambda: to_numpy(value), value.is_complex())}
    if isinstance(value, Mapping):
        return struct((str(key), _walk(item)) for key, item in value.items())
    if isinstance(value, list | tuple):
        if value and all(isinstance(item, int | float | complex) for item in value):
            return {"": in_memory(np.asarray(value))}
        return cell([_walk(item) for item in value])
    if isinstance(value, int | float | complex | str):
        return {"": in_memory(np.asarray(value))}
    return {} if value is None else {"": flawed(f"is a {type(value).__name__}, not numbers")}

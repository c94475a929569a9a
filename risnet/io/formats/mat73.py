"""MAT 7.3 files: HDF5 with every array's axes reversed, and cell arrays as references."""

from contextlib import ExitStack
from functools import partial
from pathlib import Path

import h5py
import numpy as np

from risnet.io.formats.variables import (
    Array,
    Variable,
    Variables,
    cell,
    flaw_of,
    flawed,
    struct,
    tolerant,
)
from risnet.io.limits import MAX_NUMBERS


def scan(file: Path, resources: ExitStack) -> Variables:
    """The variables of a file, which stays open as long as `resources`."""
    # Cluster file systems often refuse HDF5's lock, and a reader does not need it.
    root = resources.enter_context(h5py.File(file, "r", locking=False))
    return struct((name, _walk(root, name)) for name in root if not name.startswith("#"))


@tolerant
def _walk(parent: h5py.Group, key: str | h5py.Reference) -> Variables:
    node = parent[key]
    attributes = node.attrs
    if "MATLAB_sparse" in attributes:
        return {"": flawed("is sparse; save it as full(...)")}
    if "MATLAB_object_decode" in attributes:
        return {"": flawed("is a MATLAB object, not numbers")}
    if isinstance(node, h5py.Group):
        # A struct array keeps each field as a list of references, which reads as a cell array.
        return struct((name, _walk(node, name)) for name in node)
    if attributes.get("MATLAB_class") in (b"char", "char"):
        return {"": flawed("is text, not numbers")}
    if attributes.get("MATLAB_empty"):  # the data are the dimensions
        shape = tuple(int(size) for size in node[()].flat)
        return {"": Variable(shape, lambda: np.zeros(shape))}
    if h5py.check_ref_dtype(node.dtype):
        if node.size > MAX_NUMBERS:
            return {"": flawed(f"has more than the limit of {MAX_NUMBERS:,} cells")}
        root = node.file
        return cell([_walk(root, reference) for reference in node[()].flat], node.shape[::-1])
    is_complex = node.dtype.names == ("real", "imag") or node.dtype.kind == "c"
    flaw = "" if is_complex else flaw_of(node.dtype)
    return {"": Variable(node.shape[::-1], partial(_read, node), is_complex, flaw=flaw)}


def _read(dataset: h5py.Dataset) -> Array:
    values = np.asarray(dataset[()])
    if values.dtype.names:
        pair = np.promote_types(values.dtype["real"], np.float32)
        parts = values.astype([("real", pair), ("imag", pair)], copy=False)
        values = parts.view(np.promote_types(pair, np.complex64))
    return values.T

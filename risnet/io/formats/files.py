"""Open and write files of named arrays. A file is recognised by its contents, not its name."""

import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import scipy.io

from risnet.errors import FileError, InputError, RisnetError
from risnet.io.atomic import atomic_write
from risnet.io.formats import mat5, mat73, npy, pt
from risnet.io.formats.text import reading
from risnet.io.formats.variables import Array, Variables, damaged
from risnet.io.limits import COMPLEX_BYTES, MAX_NUMBERS, in_units

_READABLE = "MAT 5, MAT 7.3, .npz, .npy or .pt"
_OCTAVE_OR_HDF5 = (b"# Created by Octave", b"# name:", b"Octave-1-", b"\x89HDF")


@contextmanager
def open_variables(path: str | os.PathLike[str]) -> Iterator[Variables]:
    """Yield a file's variables by dotted name. They can be read until the block ends."""
    with reading(path) as file, ExitStack() as resources:
        with file.open("rb") as stream:
            start = stream.read(128)
        try:
            found = _scan(file, start, resources)
        except RisnetError:
            raise
        except Exception as error:  # each parser fails in its own way on a damaged file
            raise damaged("the file", error) from error
        # A file of one bare array can only mean the channels to the surface.
        yield {name.removeprefix(".") or "ris": variable for name, variable in found.items()}


def _scan(file: Path, start: bytes, resources: ExitStack) -> Variables:
    if start.startswith(b"\x93NUMPY"):
        return npy.scan_array(file)
    if start.startswith(b"PK"):
        archive = resources.enter_context(npy.open_archive(file))
        if any(name.endswith("/data.pkl") for name in archive.namelist()):
            return pt.scan(file, sum(member.file_size for member in archive.infolist()))
        return npy.scan_archive(archive)
    if start.startswith(pt.OLD_MAGIC):
        return pt.scan(file, file.stat().st_size)
    if start[124:] in (b"\x00\x01IM", b"\x01\x00MI"):
        return mat5.scan(file)
    if start[124:] in (b"\x00\x02IM", b"\x02\x00MI"):
        return mat73.scan(file, resources)
    if start.startswith(b"MATLAB"):
        raise damaged("the file", "its header is incomplete")
    if start.startswith(_OCTAVE_OR_HDF5):
        raise FileError(
            f"this is Octave's own format or plain HDF5, not {_READABLE}; "
            "in Octave, save it with save -v7"
        )
    if start.startswith(b"version https://git-lfs"):
        raise FileError("this is a Git LFS pointer, not the data; run git lfs pull")
    raise FileError(f"this is not a {_READABLE} file, or it is damaged: it starts {start[:16]!r}")


def largest_array(path: str | os.PathLike[str], number_bytes: int = COMPLEX_BYTES) -> int:
    """Bytes that one array may take in a file of this name, which must end in .npz or .mat."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".npz", ".mat"):
        raise InputError(f"cannot write {path}: the name must end in .npz or .mat")
    readable = MAX_NUMBERS * number_bytes
    return min(readable, mat5.MAX_BYTES) if suffix == ".mat" else readable


def write_arrays(
    path: str | os.PathLike[str], arrays: Mapping[str, Array], overwrite: bool
) -> None:
    """Write an .npz or MAT 5 file atomically."""
    for name, array in arrays.items():
        limit = largest_array(path, array.itemsize)
        if array.nbytes > limit:
            raise InputError(
                f"cannot write {path}: {name} {list(array.shape)} takes {in_units(array.nbytes)}, "
                f"and this format holds {in_units(limit)} an array; "
                "split the draws over several files"
            )
    with atomic_write(path, overwrite) as temporary, temporary.open("wb") as stream:
        if temporary.suffix.lower() == ".mat":
            columns = {name: a[:, None] if a.ndim == 1 else a for name, a in arrays.items()}
            scipy.io.savemat(stream, columns)
        else:
            np.savez(stream, **arrays)  # type: ignore[arg-type]

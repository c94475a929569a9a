"""NumPy's .npy and .npz files. Shapes come from the headers; nothing is unpickled."""

import mmap
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from risnet.io.formats.variables import (
    Array,
    Variable,
    Variables,
    damaged,
    flaw_of,
    struct,
    tolerant,
)


def scan_array(file: Path) -> Variables:
    """The one variable of an .npy file."""
    return _variables(lambda: file.open("rb"))


def scan_archive(archive: zipfile.ZipFile) -> Variables:
    """The variables of an .npz file."""
    names = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
    return struct((name, _variables(partial(archive.open, f"{name}.npy"))) for name in names)


def open_archive(file: Path) -> zipfile.ZipFile:
    """Open a zip file. If its end is missing, say in which array it stops."""
    try:
        return zipfile.ZipFile(file)
    except zipfile.BadZipFile as error:
        with file.open("rb") as raw, mmap.mmap(raw.fileno(), 0, access=mmap.ACCESS_READ) as data:
            member = data.rfind(b"PK\x03\x04")
            name, found, _ = data[member + 30 : member + 130].partition(b".npy")
        where = f"in or after {name.decode(errors='replace')}" if found else "early"
        raise damaged("the file", f"it ends {where}") from error


@tolerant
def _variables(open_stream: Callable[[], IO[bytes]]) -> Variables:
    def fetch() -> Array:
        with open_stream() as stream:
            return np.lib.format.read_array(stream, allow_pickle=False)

    with open_stream() as stream:
        if np.lib.format.read_magic(stream) == (1, 0):
            shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
        else:
            shape, _, dtype = np.lib.format.read_array_header_2_0(stream)
    return {"": Variable(shape, fetch, dtype.kind == "c", flaw=flaw_of(dtype))}

"""MAT 5 files, as MATLAB's `save` and Octave's `save -v7` write them: a list of variables."""

import struct as binary
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from risnet.errors import InputError
from risnet.io.formats.mat5_arrays import (
    ARRAY,
    PARSING_ERRORS,
    Element,
    Header,
    read_header,
    read_numbers,
    true_size,
    walk,
)
from risnet.io.formats.variables import Variable, Variables, damaged, flawed, struct, tolerant
from risnet.io.limits import check_bytes

MAX_BYTES = 2**31 - 256
"""MATLAB opens no variable of 2 GiB or more in this format, its header included."""

_COMPRESSED = 15
_HEADER_BYTES = 4096


@dataclass(frozen=True)
class _Entry:
    """Where a variable lies: `stored` bytes from `start`, which hold `size` once uncompressed."""

    file: Path
    header: Header
    order: str
    start: int
    stored: int
    size: int
    is_compressed: bool

    def load(self) -> Element:
        with self.file.open("rb") as stream:
            stream.seek(self.start)
            data = stream.read(self.stored)
        if not self.is_compressed:
            return Element(ARRAY, memoryview(data), self.order)
        inflater = zlib.decompressobj()
        data = inflater.decompress(data, self.size + _HEADER_BYTES)
        # The stream's end holds the checksum, but some versions of MATLAB leave it out.
        if not inflater.eof and len(data) != 8 + self.size:
            raise ValueError("its length is not the one in its header")
        return Element(ARRAY, memoryview(data)[8:], self.order)


def scan(file: Path) -> Variables:
    """The variables of a file. Cell arrays and structs are read now, plain arrays on demand."""
    entries = [entry for entry in _entries(file) if entry.header.name]
    return struct((entry.header.name, _variables(entry)) for entry in entries)


@tolerant
def _variables(entry: _Entry) -> Variables:
    header = entry.header
    if header.is_numeric:
        return {"": Variable(header.shape, lambda: read_numbers(entry.load()), header.is_complex)}
    if not header.is_container:
        return {"": flawed(header.flaw)}
    try:
        check_bytes("it", entry.size)
    except InputError as error:
        return {"": flawed(f"was not opened: {error}")}
    return walk(entry.load())


def _entries(file: Path) -> Iterator[_Entry]:
    whole = np.memmap(file, mode="r").data
    order = "<" if whole[126:128] == b"IM" else ">"
    place, offset = "the header", 128
    while offset < len(whole):
        try:
            code, stored = binary.unpack_from(f"{order}II", whole, offset)
            start = offset + 8
            data = whole[start : start + stored]
            if code == _COMPRESSED:
                first = zlib.decompressobj().decompress(data[:_HEADER_BYTES], _HEADER_BYTES)
                (size,), data = binary.unpack_from(f"{order}4xI", first), memoryview(first)[8:]
            else:
                size = stored = true_size(Element(ARRAY, data, order), stored)
            header = read_header(Element(ARRAY, data, order).parts())
        except (*PARSING_ERRORS, zlib.error) as error:
            raise damaged("the file", f"nothing can be read after {place}") from error
        place, offset = header.name, start + stored
        if offset > len(whole):
            raise damaged(header.name, f"{offset - len(whole):,} bytes are missing")
        yield _Entry(file, header, order, start, stored, size, code == _COMPRESSED)

"""One variable of a MAT 5 file, from its uncompressed bytes.

SciPy reads a struct whole or not at all, and fails on text such as Octave's ['30°'; '90°']. Here
each member stands alone, and text is never decoded.
"""

import math
import struct as binary
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np
import scipy.sparse

from risnet.io.formats.variables import (
    Array,
    Shape,
    Variable,
    Variables,
    cell,
    flawed,
    struct,
    tolerant,
)

ARRAY = 14
"""The code of an element that is an array."""

PARSING_ERRORS = (binary.error, LookupError, ValueError, StopIteration)

_COMPLEX_FLAG = 0x800
_CELL, _STRUCT, _TEXT, _SPARSE, _OPAQUE = 1, 2, 4, 5, 17
# An array's class, and the type of its stored numbers, which MATLAB narrows where it can.
_CLASSES = dict(enumerate(("f8", "f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"), 5))
_STORED = dict(enumerate(("i1", "u1", "i2", "u2", "i4", "u4", "f4"), 1))
_STORED |= {9: "f8", 12: "i8", 13: "u8"}


class Element(NamedTuple):
    """The format's unit.

    Attributes:
        code: For the type of its data.
        data: Numbers, text, or for an array further elements.
        order: Of the bytes, "<" or ">".
        end: Where it ends in the data around it.
    """

    code: int
    data: memoryview
    order: str
    end: int = 0

    def numbers(self) -> Array:
        """The data as a flat array."""
        return np.frombuffer(self.data, self.order + _STORED[self.code])

    def parts(self) -> Iterator["Element"]:
        """The elements that the data consist of."""
        offset = 0
        while offset < len(self.data):
            code, length = binary.unpack_from(f"{self.order}II", self.data, offset)
            start, end = offset + 8, offset + 8 + length + -length % 8
            if code >> 16:  # up to four bytes are packed into the tag
                code, length, start, end = code & 0xFFFF, code >> 16, offset + 4, offset + 8
            data = self.data[start : start + length]
            if code == ARRAY:
                end = start + true_size(Element(code, data, self.order), length)
            yield Element(code, data, self.order, end)
            offset = end


class Header(NamedTuple):
    """What stands before an array's contents. `kind` is its class."""

    name: str
    shape: Shape
    kind: int
    is_complex: bool

    @property
    def is_numeric(self) -> bool:
        """Whether it is a full or sparse array of numbers."""
        return self.kind in _CLASSES

    @property
    def is_container(self) -> bool:
        """Whether it is a cell array or a struct."""
        return self.kind in (_CELL, _STRUCT)

    @property
    def flaw(self) -> str:
        """What it is, if it is neither."""
        return f"is {'text' if self.kind == _TEXT else 'a MATLAB object'}, not numbers"


def read_header(parts: Iterator[Element]) -> Header:
    """Take an array's flags, dimensions and name from its parts."""
    first = next(parts)
    flags = _flags(first.data, first.order)
    kind = flags & 0xFF
    # Objects such as strings and tables have no dimensions before their name.
    shape = () if kind == _OPAQUE else tuple(next(parts).numbers().tolist())
    return Header(_text(next(parts).data), shape, kind, bool(flags & _COMPLEX_FLAG))


def true_size(array: Element, stated: int) -> int:
    """The bytes that an array takes.

    Octave 7 states four too many for each text of several rows that is packed into its tag, such
    as ['ab'; 'cd'], and as many more for every array around it.
    """
    with suppress(*PARSING_ERRORS):
        if _flags(array.data[8:], array.order) & 0xFF in _CLASSES:  # quick, for long cell arrays
            return stated
        parts = array.parts()
        header = read_header(parts)
        count = math.prod(header.shape)
        if header.kind == _STRUCT:
            count *= len(_field_names(parts))
        if count and (header.kind == _TEXT or header.is_container):
            return next(islice(parts, 0 if header.kind == _TEXT else count - 1, None)).end
    return stated


@tolerant
def walk(array: Element) -> Variables:
    """The variables in an array of any class."""
    if not array.data:  # a cell or field that was never set
        return {"": Variable((0, 0), lambda: np.zeros((0, 0)))}
    parts = array.parts()
    header = read_header(parts)
    if header.is_numeric:
        return {"": Variable(header.shape, partial(read_numbers, array), header.is_complex)}
    if not header.is_container:
        return {"": flawed(header.flaw)}
    count = math.prod(header.shape)
    if header.kind == _CELL:
        return cell([walk(next(parts)) for _ in range(count)], header.shape)
    names = _field_names(parts)
    items = [struct([(n, walk(next(parts))) for n in names]) for _ in range(count if names else 0)]
    return items[0] if len(items) == 1 else cell(items, header.shape)


def read_numbers(array: Element) -> Array:
    """The values of a numeric array."""
    parts = array.parts()
    header = read_header(parts)
    indices = [next(parts).numbers() for _ in range(2 if header.kind == _SPARSE else 0)]
    dtype = np.dtype(_CLASSES[header.kind])
    values = next(parts).numbers()
    values = values.astype(np.promote_types(dtype, np.complex64) if header.is_complex else dtype)
    if header.is_complex:
        values.imag = next(parts).numbers().reshape(values.shape)
    if not indices:
        return values.reshape(header.shape, order="F")
    rows, starts = indices
    matrix = scipy.sparse.csc_array(
        (values[: starts[-1]], rows[: starts[-1]], starts), header.shape
    )
    matrix.check_format()  # `toarray` trusts the indices
    return np.asarray(matrix.toarray())


def _flags(data: memoryview, order: str) -> int:
    return int(binary.unpack_from(f"{order}I", data)[0])


def _field_names(parts: Iterator[Element]) -> list[str]:
    width, table = int(next(parts).numbers()[0]), next(parts).data
    return [_text(table[start : start + width]) for start in range(0, len(table), width or 1)]


def _text(data: memoryview) -> str:
    return bytes(data).partition(b"\0")[0].decode("latin1")

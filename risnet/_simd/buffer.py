"""Arrays for kernels: a pointer and a shape, with no bounds checks and no reference counts."""

from __future__ import annotations

import ctypes
import math
from functools import cache
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import NativeValue, models, register_model, typeof_impl, unbox

from risnet._simd.lanes import COMPLEX, REAL, WIDTH

_CACHE_LINE = 64


class Buffer:
    """A C-contiguous NumPy array as a kernel sees it.

    In a kernel, `buffer[i, j]` is an entry, or a smaller buffer if axes remain, and `buffer.shape`
    is known. Indices must be in range and not negative. In Python, `array` is the memory: with
    trailing axes [WIDTH] for real lanes and [2, WIDTH] for complex ones.
    """

    def __init__(self, array: np.ndarray, element: Any = None) -> None:
        if not array.flags.c_contiguous:
            raise ValueError("a Buffer needs a C-contiguous array")
        self.array, self._lanes, self.address = array, element, _address(array)
        self.shape = array.shape[: array.ndim - (element is REAL) - 2 * (element is COMPLEX)]

    @property
    def element(self) -> Any:
        """The numba type of an entry."""
        return self._lanes or _element(self.array.dtype)

    @property
    def type(self) -> BufferType:
        """Its own. A call to machine code that is bound already never asks for it."""
        return _buffer_type(self.element, len(self.shape))

    @staticmethod
    def real_lanes(*shape: int) -> Buffer:
        """Zeros."""
        return Buffer(_aligned_zeros(*shape, WIDTH), REAL)

    @staticmethod
    def complex_lanes(*shape: int) -> Buffer:
        """Zeros."""
        return Buffer(_aligned_zeros(*shape, 2, WIDTH), COMPLEX)

    def part(self, start: int, *shape: int) -> Buffer:
        """The entries of a one-dimensional buffer from `start` on, viewed with `shape`."""
        entries = self.array[start : start + math.prod(shape)]
        return Buffer(entries.reshape(*shape, *self.array.shape[1:]), self.element)


_element = cache(numba.from_dtype)


def _address(array: np.ndarray) -> int:
    try:  # Several times quicker than `ctypes.data`, but only for writable, non-empty arrays.
        return ctypes.addressof(ctypes.c_char.from_buffer(array.data))
    except (TypeError, ValueError):
        return array.ctypes.data


def _aligned_zeros(*shape: int) -> np.ndarray:
    size = 4 * math.prod(shape)
    memory = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -_address(memory) % _CACHE_LINE
    return memory[start : start + size].view(np.float32).reshape(shape)


class BufferType(types.Type):
    """The numba type of a `Buffer`."""

    def __init__(self, element: Any, ndim: int) -> None:
        self.element, self.ndim = element, ndim
        super().__init__(f"Buffer({element}, {ndim})")


_buffer_type = cache(BufferType)


@register_model(BufferType)
class _Model(models.StructModel):
    def __init__(self, manager: Any, kind: BufferType) -> None:
        shape = types.UniTuple(types.intp, kind.ndim)
        super().__init__(manager, kind, [("data", types.CPointer(kind.element)), ("shape", shape)])


typeof_impl.register(Buffer)(lambda buffer, _: buffer.type)


@unbox(BufferType)
def _unbox(kind: BufferType, source: Any, c: Any) -> NativeValue:
    def read(name: str, as_type: Any) -> Any:
        attribute = c.pyapi.object_getattr_string(source, name)
        value = c.unbox(as_type, attribute).value
        c.pyapi.decref(attribute)
        return value

    buffer = cgutils.create_struct_proxy(kind)(c.context, c.builder)
    buffer.data = c.builder.inttoptr(read("address", types.uintp), buffer.data.type)
    buffer.shape = read("shape", types.UniTuple(types.intp, kind.ndim))
    return NativeValue(buffer._getvalue())

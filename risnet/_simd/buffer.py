"""Arrays for kernels: a pointer and a shape, with no bounds checks and no reference counts."""

from __future__ import annotations

import ctypes
import math
import operator
from functools import cache
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import (
    NativeValue,
    lower_builtin,
    make_attribute_wrapper,
    models,
    register_model,
    type_callable,
    typeof_impl,
    unbox,
)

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
        self.array = array
        self.element = element or _element(array.dtype)
        self.shape = array.shape[: array.ndim - (element is REAL) - 2 * (element is COMPLEX)]
        self.address = _address(array)
        self.type = _buffer_type(self.element, len(self.shape))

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


make_attribute_wrapper(BufferType, "shape", "shape")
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


def _indexed(buffer: Any, index: Any) -> Any:
    """The type of `buffer[index]`."""
    if not isinstance(buffer, BufferType):
        return None
    left = buffer.ndim - (len(index) if isinstance(index, types.BaseTuple) else 1)
    return _buffer_type(buffer.element, left) if left else buffer.element


type_callable(operator.getitem)(lambda _: lambda buffer, index: _indexed(buffer, index))
type_callable(operator.setitem)(
    lambda _: lambda buffer, index, value: _indexed(buffer, index) and types.none
)


def _locate(context: Any, builder: Any, signature: Any, values: Any) -> tuple[Any, list[Any]]:
    """The address that an index points to, and the sizes of the axes that it leaves."""
    # Loops over buffers are a few turns long. Unrolling them only slows them and the compiler.
    builder.function.attributes.add("optsize")
    kind, index = signature.args[:2]
    buffer = cgutils.create_struct_proxy(kind)(context, builder, value=values[0])
    given = [(values[1], index)]
    if isinstance(index, types.UniTuple | types.Tuple):
        entries = cgutils.unpack_tuple(builder, values[1], len(index))
        given = [(entry, index[axis]) for axis, entry in enumerate(entries)]
    sizes = cgutils.unpack_tuple(builder, buffer.shape)
    offset = context.get_constant(types.intp, 0)
    for axis, size in enumerate(sizes):
        offset = builder.mul(offset, size)
        if axis < len(given):
            offset = builder.add(offset, context.cast(builder, *given[axis], types.intp))
    return builder.gep(buffer.data, [offset], inbounds=True), sizes[len(given) :]


@lower_builtin(operator.getitem, BufferType, types.Any)
def _get(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address, sizes = _locate(context, builder, signature, values)
    if not sizes:
        return builder.load(address)
    view = cgutils.create_struct_proxy(signature.return_type)(context, builder)
    view.data, view.shape = address, cgutils.pack_array(builder, sizes)
    return view._getvalue()


@lower_builtin(operator.setitem, BufferType, types.Any, types.Any)
def _set(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    value = context.cast(builder, values[2], signature.args[2], signature.args[0].element)
    builder.store(value, _locate(context, builder, signature, values)[0])
    return context.get_dummy_value()

"""What a kernel's variables hold while it is translated, and the operations on them.

Only numbers and lanes exist at run time, as a `Value`. Constants, tuples and the shapes of buffers
stay Python objects, so that passing them costs nothing and a constant size decides a branch.
"""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

from numba import types
from numba.core import cgutils

from risnet._simd.buffer import BufferType
from risnet._simd.lanes import ATTRIBUTES, Lanes


@dataclass(eq=False, slots=True)
class Value:
    """A numba type, and the LLVM instruction that gives the value."""

    type: Any
    code: Any


@dataclass(eq=False, slots=True)
class Array:
    """A `Buffer` inside a kernel."""

    element: Any
    data: Any
    shape: tuple[Any, ...]


def is_constant(value: Any) -> bool:
    """Whether all of `value` is known before the kernel runs."""
    if isinstance(value, tuple):
        return all(map(is_constant, value))
    return not isinstance(value, Value | Array)


class Emitter:
    """Writes operations to an LLVM function, with the meaning that numba gives them."""

    def __init__(self, context: Any, builder: Any) -> None:
        self.context, self.builder, self._typing = context, builder, context.typing_context
        self._resolved: dict[Any, tuple[Any, Any]] = {}

    def unpack(self, kind: Any, code: Any) -> Any:
        """A numba value, with its tuples and buffers taken apart."""
        if isinstance(kind, BufferType):
            data, shape = cgutils.unpack_tuple(self.builder, code, 2)
            sizes = cgutils.unpack_tuple(self.builder, shape, kind.ndim)
            return Array(kind.element, data, tuple(Value(types.intp, size) for size in sizes))
        if (kinds := getattr(kind, "types", None)) is not None:  # A tuple, named or not.
            parts = map(self.unpack, kinds, cgutils.unpack_tuple(self.builder, code, len(kinds)))
            return kind.instance_class(*parts) if hasattr(kind, "fields") else tuple(parts)
        if self.context.data_model_manager[kind].contains_nrt_meminfo():
            raise TypeError(f"kernels count no references, so cannot hold {kind}; use a Buffer")
        return None if kind == types.none else Value(kind, code)

    def type_of(self, value: Any) -> Any:
        """The numba type of any value."""
        if isinstance(value, Value):
            return value.type
        if isinstance(value, Array):
            return BufferType(value.element, len(value.shape))
        if isinstance(value, tuple):
            return types.BaseTuple.from_types([self.type_of(part) for part in value], type(value))
        return self._typing.resolve_value_type(value)

    def common_type(self, values: Sequence[Any], *kinds: Any) -> Any:
        """The type that holds all `values` and all `kinds`, or None."""
        return self._typing.unify_types(*kinds, *map(self.type_of, values))

    def pack(self, value: Any, kind: Any) -> Any:
        """The reverse of `unpack`, with a conversion to `kind`."""
        if isinstance(value, Array):
            shape = self.pack(value.shape, types.UniTuple(types.intp, kind.ndim))
            return cgutils.make_anonymous_struct(self.builder, [value.data, shape])
        if isinstance(value, tuple):
            return self.context.make_tuple(self.builder, kind, list(map(self.pack, value, kind)))
        own = self.type_of(value)
        if isinstance(value, Value):
            return self.context.cast(self.builder, value.code, own, kind)
        code = self.context.get_constant_generic(self.builder, own, value)
        return self.context.cast(self.builder, code, own, kind)

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """An operator, an intrinsic, or a function of numbers that numba knows."""
        intrinsic = hasattr(function, "_defn")
        if not intrinsic and is_constant((function, *arguments)):
            return function(*arguments)
        if function in (min, max):  # numba would compile these as functions of their own.
            return reduce(partial(self._extreme, function is min), arguments)
        kinds = tuple(map(self.type_of, arguments))
        callee = function.type if isinstance(function, Value) else function
        if (callee, kinds) not in self._resolved:
            callable_type = self.type_of(function)
            signature = self._typing.resolve_function_type(callable_type, kinds, {})
            if signature is None:
                raise TypeError(f"kernels have no {function} of {kinds}")
            lower = self.context.get_function(callable_type, signature)
            self._resolved[callee, kinds] = signature, lower
        signature, lower = self._resolved[callee, kinds]
        owner: list[Any] = [function.code] if isinstance(function, Value) else []
        codes = [*owner, *map(self.pack, arguments, signature.args)]
        return self.unpack(signature.return_type, lower(self.builder, codes))

    def _extreme(self, least: bool, first: Any, second: Any) -> Value:
        kind = self.common_type([first, second])
        better = self.call(operator.lt if least else operator.gt, second, first)
        options = self.pack(second, kind), self.pack(first, kind)
        return Value(kind, self.builder.select(self.pack(better, types.boolean), *options))

    def attribute(self, owner: Any, name: str) -> Any:
        """`owner.name`."""
        if not isinstance(owner, Value):
            return getattr(owner, name)
        if isinstance(owner.type, Lanes):
            part = self.call(ATTRIBUTES[name], owner)
            return Result(part) if name == "conjugate" else part
        kind = self._typing.resolve_getattr(owner.type, name)
        if isinstance(kind, types.BoundFunction):
            return Value(kind, owner.code)
        lower = self.context.get_getattr(owner.type, name)
        return self.unpack(kind, lower(self.context, self.builder, owner.type, owner.code, name))

    def truth(self, value: Any) -> Any:
        """A `bool` if the condition is constant, and else an LLVM one."""
        if is_constant(value):
            return bool(value)
        return (value if self.type_of(value) == types.boolean else self.call(bool, value)).code

    def item(self, owner: Any, index: Any) -> Any:
        """`owner[index]`."""
        if not isinstance(owner, Array):
            return owner[index] if is_constant(index) else self.call(operator.getitem, owner, index)
        part = self._locate(owner, index)
        return part if part.shape else Value(part.element, self.builder.load(part.data))

    def set_item(self, owner: Array, index: Any, value: Any) -> None:
        """`owner[index] = value`."""
        part = self._locate(owner, index)
        if part.shape:
            raise TypeError("a buffer is written one entry at a time")
        self.builder.store(self.pack(value, part.element), part.data)

    def _locate(self, array: Array, index: Any) -> Array:
        indices, builder = index if isinstance(index, tuple) else (index,), self.builder
        if len(indices) > len(array.shape):
            raise TypeError(f"{len(indices)} indices for a buffer of {len(array.shape)} axes")
        offset = self.pack(indices[0], types.intp)
        for axis in range(1, len(array.shape)):
            offset = builder.mul(offset, self.pack(array.shape[axis], types.intp))
            if axis < len(indices):
                offset = builder.add(offset, self.pack(indices[axis], types.intp))
        data = builder.gep(array.data, [offset], inbounds=True)
        return Array(array.element, data, array.shape[len(indices) :])


class Result:
    """A method without arguments whose value is known already."""

    def __init__(self, value: Value) -> None:
        self._value = value

    def __call__(self) -> Value:
        return self._value

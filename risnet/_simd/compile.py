"""How kernels are compiled."""

import types
from collections.abc import Callable, Hashable
from typing import Any

import numba
from numba.extending import overload

from risnet._accelerator import KernelError
from risnet._simd.buffer import Buffer
from risnet._simd.cache import attach_cache
from risnet._simd.fingerprint import fingerprint

Function = Callable[..., Any]


class Kernel:
    """An entry point, compiled for each type of arguments on first use and kept on disk."""

    def __init__(self, function: Function) -> None:
        self._function = function
        self._compiled: dict[Hashable, Function | Exception] = {}

    def __call__(self, *arguments: Any) -> Any:
        return self.bind(*arguments)(*arguments)

    def bind(self, *arguments: Any) -> Function:
        """The machine code for arguments of these types. Raises `KernelError` if there is none."""
        key = _type_key(arguments)
        if key not in self._compiled:
            try:
                self._compiled[key] = self._compile(arguments)
            except Exception as error:
                self._compiled[key] = error
        if isinstance(compiled := self._compiled[key], Exception):
            raise KernelError from compiled
        return compiled

    def _compile(self, arguments: tuple[Any, ...]) -> Function:
        # numba watches only the entry point's own file. With all that it uses in its name, a
        # changed helper or constant cannot leave stale code in the cache.
        source = self._function
        function = types.FunctionType(source.__code__, source.__globals__)
        function.__qualname__ += f"_{fingerprint(source, arguments)}"
        dispatcher: Any = numba.njit(function, nogil=True, error_model="numpy")
        attach_cache(dispatcher)
        return dispatcher.compile(tuple(map(numba.typeof, arguments)))


kernel = Kernel


def _type_key(value: Any) -> Any:
    """Tells types apart as `numba.typeof` does, in a fraction of its time."""
    if isinstance(value, Buffer):
        return id(value.type)
    if isinstance(value, tuple):
        return type(value), *map(_type_key, value)
    return type(value) if isinstance(value, int | float) else numba.typeof(value)


def helper(function: Function) -> Any:
    """Compile a function that only kernels call."""
    return numba.njit(  # type: ignore[call-overload]
        function,
        forceinline=True,
        error_model="numpy",
        no_cpython_wrapper=True,
        no_cfunc_wrapper=True,
    )


def outline(function: Function) -> Any:
    """A helper that mostly calls other helpers, and is merged into its one caller.

    numba compiles a function again inside every caller, so each level of calls saved shortens
    the first run.
    """
    return numba.njit(function, inline="always", error_model="numpy")


def generic(stub: Any) -> Any:
    """A helper whose body depends on the class of its first argument, a named tuple.

    `@stub.register(SomeTuple)` marks a plain function as the body for that class.
    """
    bodies: dict[type, Function] = {}

    @overload(stub, jit_options={"forceinline": True, "error_model": "numpy"}, strict=False)
    def choose(*arguments: Any) -> Function:
        return bodies[arguments[0].instance_class]

    stub.bodies, stub.register = bodies, lambda kind: lambda body: bodies.setdefault(kind, body)
    return stub

"""How kernels are compiled."""

import types
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

import numba
from llvmlite import binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from risnet._accelerator import KernelError
from risnet._simd.buffer import Buffer
from risnet._simd.cache import attach_cache
from risnet._simd.fingerprint import fingerprint
from risnet._simd.lanes import intrinsic
from risnet._simd.translate import call
from risnet._simd.values import Emitter

Function = Callable[..., Any]


class Kernel:
    """An entry point, compiled for each type of arguments on first use and kept on disk."""

    def __init__(self, function: Function, title: str | None, seconds: int, unroll: bool) -> None:
        self._function, self._unroll = function, unroll
        self._notice = title and f"risnet is compiling {title}. That takes about {seconds} s."
        self._compiled: dict[Hashable, Function | Exception] = {}

    def __call__(self, *arguments: Any) -> None:
        self.bind(*arguments)(*arguments)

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
        def write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            if not self._unroll:
                builder.function.attributes.add("optsize")
            emitter = Emitter(context, builder)
            if call(emitter, self._function, *emitter.unpack(*signature.args, *values)) is not None:
                raise TypeError("a kernel returns nothing; write its results to a Buffer")
            return context.get_dummy_value()

        body = intrinsic(lambda _, given: (numba.none(given), write))
        entry = types.FunctionType(_entry.__code__, {"__name__": __name__, "body": body})
        # numba watches only one file. With all that the kernel uses in its name, a changed helper
        # or constant cannot leave stale code in the cache.
        digest = fingerprint(self._function, arguments)
        entry.__qualname__ = f"{self._function.__name__}_{self._unroll:d}{digest}"
        dispatcher = numba.njit(  # type: ignore[call-overload]
            entry, nogil=True, error_model="numpy", no_cfunc_wrapper=True, pipeline_class=_Compiler
        )
        attach_cache(dispatcher, self._notice)
        kinds = numba.types.StarArgTuple.from_types([numba.typeof(part) for part in arguments])
        compiled = dispatcher.compile((kinds,))
        return lambda *arguments: compiled(arguments)


def kernel(
    function: Any = None, *, title: str | None = None, seconds: int = 3, unroll: bool = False
) -> Any:
    """Make a function an entry point. It returns nothing, and writes its results to buffers.

    Args:
        title: What the user hears is being compiled. A kernel that takes no time needs none.
        seconds: About how long that takes.
        unroll: For constant sizes. Otherwise loops are a few turns long, and unrolling them only
            slows them and the compiler.
    """
    make = partial(Kernel, title=title, seconds=seconds, unroll=unroll)
    return make if function is None else make(function)


def _entry(*arguments: Any) -> None:
    body(arguments)  # type: ignore[name-defined]  # noqa: F821  (Each kernel gives its own.)


class _Library(JITCodeLibrary):
    """Optimises once. numba's two earlier rounds serve reference counts, which kernels lack."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        options = llvm.create_pipeline_tuning_options(speed_level=3)
        options.loop_vectorization = options.slp_vectorization = False  # The lanes are vectors.
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


class _Compiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


def _type_key(value: Any) -> Any:
    """Tells types apart as `numba.typeof` does, in a fraction of its time."""
    if isinstance(value, Buffer):
        return id(value.type)
    if isinstance(value, tuple):
        return type(value), *map(_type_key, value)
    return type(value) if isinstance(value, int | float) else numba.typeof(value)


def helper(function: Function) -> Any:
    """Mark a function that only kernels call. Each call is replaced by a copy of its body."""
    return function


def emits(function: Function) -> Any:
    """A helper that runs while the kernel is written. It gets the `Emitter` as first argument."""
    function.emits = True  # type: ignore[attr-defined]
    return function


def generic(stub: Any) -> Any:
    """A helper whose body depends on the class of its first argument, a named tuple.

    `@stub.register(SomeTuple)` marks a plain function as the body for that class.
    """
    bodies: dict[type, Function] = {}
    stub.bodies, stub.register = bodies, lambda kind: lambda body: bodies.setdefault(kind, body)
    return stub

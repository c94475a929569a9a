"""The compiled kernels only make things quicker: without them, torch does the same work."""

import warnings
from collections.abc import Callable
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import TypeVar

Result = TypeVar("Result")

_warned: set[str] = set()


class KernelError(Exception):
    """A kernel cannot be compiled or loaded."""


def with_kernel(module: str, use: Callable[[ModuleType], Result]) -> Result | None:
    """`use` of a module that needs numba; or None, with one warning, if there is no kernel."""
    loaded = _load(module)
    if isinstance(loaded, Exception):
        cause: BaseException = loaded
    else:
        try:
            return use(loaded)
        except KernelError as error:
            cause = error.__cause__ or error
    warn_once("compile", "cannot use its compiled kernels, and runs slowly in torch", cause)
    return None


def warn_once(topic: str, problem: str, cause: BaseException) -> None:
    """Warn of `problem`, unless this process has heard of the topic before."""
    if topic not in _warned:
        _warned.add(topic)
        detail = str(cause).strip().partition("\n")[0]
        message = f"risnet {problem} ({type(cause).__name__}: {detail})"
        warnings.warn(message, RuntimeWarning, stacklevel=2)


@cache
def _load(module: str) -> ModuleType | Exception:
    try:
        return import_module(module)
    except Exception as error:  # A numba that does not suit this NumPy or LLVM fails in many ways.
        return error

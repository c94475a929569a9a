"""Dismiss torch's idle worker threads. It starts new ones when it next needs them.

No setting changes. `torch.set_num_threads` is no substitute: it also switches off MKL's dynamic
threading for good, after which large batched LU factorisations fail.
"""

import ctypes
import os
from collections.abc import Callable
from functools import cache

import torch

_SOFT_PAUSE = 1  # omp_pause_soft, which keeps every setting.


@cache
def _function(name: str) -> Callable[[int], object]:
    try:
        return getattr(ctypes.CDLL(torch._C.__file__), name)
    except (OSError, AttributeError):  # This torch has no OpenMP 5.
        return lambda kind: None


def dismiss_idle_workers() -> None:
    """End the OpenMP threads that wait for the calling thread's next operation."""
    _function("omp_pause_resource_all")(_SOFT_PAUSE)


def work_alone() -> bool:
    """Keep torch from starting workers for the calling thread, which must be one of our own."""
    torch.get_num_threads()  # torch would otherwise set its own number at the first operation.
    _function("omp_set_num_threads")(1)
    return torch.get_num_threads() == 1


if hasattr(os, "register_at_fork"):
    # A forked child would inherit GNU OpenMP's list of workers but not the workers, and would
    # wait for them for ever.
    os.register_at_fork(before=dismiss_idle_workers)

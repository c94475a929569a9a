"""How kernels are spread over as many cores as torch is set to use, and how Ctrl-C reaches them."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache

import numpy as np
import torch

from risnet._openmp import dismiss_idle_workers

_WORTH_A_THREAD = 4e-4  # Seconds of work that repay waking one.
_SLICE = 0.1  # Seconds of work between two looks at the signals.
_SLICES_PER_THREAD = 4  # So that a thread that finishes early finds more to do.


@cache
def _pool() -> ThreadPoolExecutor:
    """Kept between calls: a new thread starts on its parent's core, and is slow to leave it."""
    return ThreadPoolExecutor(os.cpu_count(), "risnet")


if hasattr(os, "register_at_fork"):  # A forked child has the pool but none of its threads.
    os.register_at_fork(after_in_child=_pool.cache_clear)


def in_threads(
    work: Callable[[slice], None], count: int, seconds: float = 1e-4, stop: np.ndarray | None = None
) -> None:
    """Call `work` on slices that cover `count` items, side by side.

    Args:
        seconds: Roughly the longest that one item takes.
        stop: A flag [1] that the kernel watches. It is raised when the call is abandoned.
    """
    if count == 1 and seconds <= _SLICE:
        return work(slice(0, 1))
    threads = max(1, min(torch.get_num_threads(), count, int(count * seconds / _WORTH_A_THREAD)))
    share = count if threads == 1 else count // (threads * _SLICES_PER_THREAD)
    size = max(1, min(share, int(_SLICE / seconds)))
    parts = [slice(first, first + size) for first in reversed(range(0, count, size))]

    def drain() -> None:
        while True:
            try:
                part = parts.pop()
            except IndexError:
                return
            work(part)

    # Python handles signals in the calling thread, and only between kernels.
    takes_part = seconds <= _SLICE
    if threads > 1:
        dismiss_idle_workers()  # They spin for milliseconds after each operation.
    others = [_pool().submit(drain) for _ in range(threads - takes_part)]
    try:
        if takes_part:
            drain()
        while others and wait(others, _SLICE).not_done:
            pass
    except BaseException:
        parts.clear()
        if stop is not None:
            stop[0] = 1
        wait(others)
        raise
    for other in others:
        other.result()

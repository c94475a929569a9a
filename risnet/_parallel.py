"""Whole chunks of draws side by side, on as many cores as torch is set to use.

A small problem spends a third of its time between the kernels, in work that one thread does. With
a chunk in each thread, that of one runs beside the kernels of the others.
"""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from threading import Event
from typing import TypeVar

import torch

from risnet._openmp import dismiss_idle_workers, work_alone

Part = TypeVar("Part")
Result = TypeVar("Result")

_GLANCE = 0.1  # Seconds between two looks at the signals.


@cache
def _pool(threads: int) -> ThreadPoolExecutor | None:
    """Kept between calls. None if its threads would each start workers of torch's."""
    pool = ThreadPoolExecutor(threads, "risnet-chunk", initializer=work_alone)
    return pool if pool.submit(work_alone).result() else None


if hasattr(os, "register_at_fork"):  # A forked child has the pool but none of its threads.
    os.register_at_fork(after_in_child=_pool.cache_clear)


def side_by_side(
    work: Callable[[Part], Result], parts: Sequence[Part], abandoned: Event
) -> list[Result]:
    """`work` on each part. `abandoned` is set at Ctrl-C or an error, and `work` should then end."""
    threads = torch.get_num_threads()
    if threads == 1 or len(parts) == 1 or (pool := _pool(threads)) is None:
        return [work(part) for part in parts]
    dismiss_idle_workers()
    futures = [pool.submit(work, part) for part in parts]
    try:
        for future in futures:
            while wait([future], _GLANCE).not_done:
                pass
            future.result()
    except BaseException:
        abandoned.set()
        wait([future for future in futures if not future.cancel()])
        raise
    return [future.result() for future in futures]

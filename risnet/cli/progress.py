"""A sign of life while a command works, whatever it is waiting for."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

from tqdm import tqdm

_TERMINAL_SECONDS = 1.0
_LOG_SECONDS = 10.0


@contextmanager
def activity(name: str) -> Iterator[None]:
    """Show for how long `name` has run: as a clock on a terminal, and as lines in a log.

    A progress bar moves only between draws, and one draw or a compilation can take minutes.
    """
    stream, start, done = sys.stderr, time.monotonic(), threading.Event()
    terminal = _has_rows(stream)
    clock = tqdm(
        desc=name,
        bar_format="{desc} [{elapsed}]",
        leave=False,
        delay=_TERMINAL_SECONDS,
        miniters=0,
        disable=not terminal,
    )

    def tick() -> None:
        while not done.wait(_TERMINAL_SECONDS if terminal else _LOG_SECONDS):
            if terminal:
                clock.update(0)
            else:
                tqdm.write(f"{name}: {time.monotonic() - start:.0f} s so far", stream)

    thread = threading.Thread(target=tick, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        clock.close()


def _has_rows(stream: TextIO) -> bool:
    """Whether this is a terminal with a size. On one without, as in CI, tqdm draws nothing."""
    try:
        return os.get_terminal_size(stream.fileno()).lines > 2
    except (AttributeError, OSError, ValueError):
        return False

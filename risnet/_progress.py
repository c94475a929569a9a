"""Progress of long work, for the library and the commands alike.

All work under way shares one line on stderr. A terminal or a notebook has it redrawn in place. A
log gets it as a new line, ever more seldom. Quick work shows nothing.
"""

import os
import sys
import threading
import time
from collections.abc import Iterator, Sequence, Sized
from contextlib import suppress
from typing import Self, TextIO, TypeVar

from tqdm import tqdm

Part = TypeVar("Part", bound=Sized)

_DELAY, _REDRAW = 1.0, 0.2  # seconds, on a terminal
_LOG_SHORTEST, _LOG_LONGEST = 10.0, 600.0  # seconds between the lines of a log
_NOTEBOOK_WIDTH = 100


class Progress:
    """A piece of work, shown for as long as its `with` block runs. Pieces may nest.

    Args:
        total: how much there is to do. Without it, only the name and a clock are shown.
        unit: what is counted, in the plural. Without it, only the percentage is shown.
        show: false makes this do nothing, so that a caller needs no branch.
        done: how much was done before, as in a resumed run.
    """

    def __init__(
        self, name: str, total: float = 0, unit: str = "", show: bool = True, done: float = 0
    ) -> None:
        self.name, self.total, self.unit, self.show = name, total, unit, show
        self.done = self._done_before = done
        self._start = time.monotonic()

    def __enter__(self) -> Self:
        self._start = time.monotonic()
        if self.show:
            _LINE.add(self)
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Stop showing it. A second call does nothing."""
        _LINE.remove(self)

    def advance(self, amount: float = 1) -> None:
        """Count so much more as done."""
        self.done += amount

    def reach(self, done: float) -> None:
        """Count so much as done in all. It may be a fraction, and the count never goes back."""
        self.done = max(self.done, done)

    def __str__(self) -> str:
        seconds = time.monotonic() - self._start
        clock = tqdm.format_interval(seconds)
        if not self.total:
            return f"{self.name} [{clock}]"
        done = min(self.done, self.total)
        if done > self._done_before:
            left = seconds * (self.total - done) / (done - self._done_before)
            clock += f", {tqdm.format_interval(left)} left"
        count = f" {int(done)}/{int(self.total)} {self.unit}" if self.unit else ""
        return f"{self.name} {int(100 * done / self.total)}%{count} [{clock}]"


def with_progress(parts: Sequence[Part], name: str, show: bool) -> Iterator[Part]:
    """Yield each batch of draws, and count them once it is done."""
    with Progress(name, sum(map(len, parts)), "draws", show) as progress:
        for part in parts:
            yield part
            progress.advance(len(part))


def write(text: str, stream: TextIO | None = None) -> None:
    """`print` while work is under way, so that the text does not land on the line of progress."""
    with _LINE.lock:
        _LINE.erase()
        print(text, file=stream, flush=True)


class _StatusLine:
    """The work under way. A thread draws it, as one draw or a compilation can take minutes."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self._pieces: list[Progress] = []
        self._drawn = 0

    def add(self, piece: Progress) -> None:
        with self.lock:
            self._pieces.append(piece)
            if len(self._pieces) == 1:
                self._stream, self._stop = sys.stderr, threading.Event()
                self._thread = threading.Thread(target=self._run, args=[self._stop], daemon=True)
                self._thread.start()

    def remove(self, piece: Progress) -> None:
        if piece not in self._pieces:
            return
        with self.lock:
            self._pieces.remove(piece)
            if self._pieces:
                return
            self._stop.set()
            self.erase()
            thread = self._thread
        if thread is not threading.current_thread():  # which may collect an abandoned generator
            thread.join()

    def erase(self) -> None:
        if self._drawn:
            self._send(f"\r{' ' * self._drawn}\r")
            self._drawn = 0

    def _run(self, stop: threading.Event) -> None:
        start = time.monotonic()
        pause = _DELAY if _width(self._stream) else _LOG_SHORTEST
        while not stop.wait(pause):
            with self.lock:
                if stop.is_set():
                    return
                if width := _width(self._stream):
                    text = self._fitted(width - 1)
                    self._send(f"\r{text.ljust(min(self._drawn, width - 1))}")
                    self._drawn, pause = len(text), _REDRAW
                else:
                    self._send(" > ".join(map(str, self._pieces)) + "\n")
                    pause = min(max((time.monotonic() - start) / 2, _LOG_SHORTEST), _LOG_LONGEST)

    def _fitted(self, width: int) -> str:
        """The pieces, after a bar for the outermost that has a total."""
        counted = [piece for piece in self._pieces if piece.total]
        text = " > ".join(map(str, self._pieces))
        if len(text) > width:
            text = " > ".join(map(str, counted)) or text
        if counted and (room := min(width - len(text) - 3, 20)) >= 5:
            filled = int(room * min(counted[0].done / counted[0].total, 1))
            text = f"|{'#' * filled:<{room}}| {text}"
        return text[:width]

    def _send(self, text: str) -> None:
        with suppress(AttributeError, OSError, ValueError):  # No stderr is no reason to stop work.
            self._stream.write(text)
            self._stream.flush()


def _width(stream: TextIO) -> int:
    """The columns of a stream on which a line can be redrawn, and 0 for any other."""
    if type(stream).__module__.startswith(("ipykernel.", "google.colab.")):
        return _NOTEBOOK_WIDTH
    try:
        return os.get_terminal_size(stream.fileno()).columns  # 0 on the pseudo-terminals of CI
    except (AttributeError, OSError, ValueError):
        return 0


_LINE = _StatusLine()

"""A progress bar over batches of draws."""

from collections.abc import Iterator, Sequence, Sized
from typing import TypeVar

from tqdm import tqdm

Part = TypeVar("Part", bound=Sized)


def with_progress(parts: Sequence[Part], name: str, show: bool) -> Iterator[Part]:
    """Yield each part, and count its draws once it is done. Quick work shows nothing."""
    if not show:  # Even a disabled bar starts a thread and fixes multiprocessing's start method.
        yield from parts
        return
    with tqdm(desc=name, total=sum(map(len, parts)), unit="draw", leave=False, delay=1) as bar:
        for part in parts:
            yield part
            bar.update(len(part))

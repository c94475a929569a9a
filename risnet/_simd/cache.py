"""numba's cache on disk, made so that trouble with it costs a compilation and no more."""

import logging
import pickle
import zlib
from contextlib import suppress
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile

from risnet._accelerator import warn_once

_CANNOT_STORE = (
    "cannot store its compiled kernels, and will compile them in every process; "
    "set NUMBA_CACHE_DIR to a folder that it may write to"
)


def attach_cache(dispatcher: Any, notice: str | None) -> None:
    """Make `dispatcher` load and store its machine code, and log `notice` if it has to compile."""
    try:
        dispatcher._cache = _TolerantCache(dispatcher.py_func, notice)
    except (RuntimeError, OSError) as error:
        warn_once("cache", _CANNOT_STORE, error)
        _announce(notice)


def _announce(notice: str | None, sequel: str = "") -> None:
    if notice:
        logging.getLogger("risnet").warning(notice + sequel)


class _TolerantCache(FunctionCache):
    def __init__(self, function: Any, notice: str | None) -> None:
        super().__init__(function)
        self._notice = notice
        name = self._impl.filename_base  # Holds the fingerprint, so no time stamp is needed.
        self._cache_file = _CheckedFile(self._cache_path, name, source_stamp=None)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            if (loaded := super().load_overload(signature, context)) is not None:
                return loaded
        except Exception as error:
            warn_once("cache", "cannot load a stored kernel, and compiles it again", error)
            with suppress(OSError):
                self.flush()
        _announce(self._notice, " Later runs load it from disk.")
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception as error:
            warn_once("cache", _CANNOT_STORE, error)


class _CheckedFile(IndexDataCacheFile):
    """Machine code with a checksum: LLVM would crash on a damaged byte, or run it."""

    def _save_data(self, name: str, data: Any) -> None:
        content = self._dump(data)
        with self._open_for_write(self._data_path(name)) as file:
            file.write(_checksum(content) + content)

    def _load_data(self, name: str) -> Any:
        with open(self._data_path(name), "rb") as file:
            checksum, content = file.read(4), file.read()
        if not content or checksum != _checksum(content):
            raise ValueError(f"{name} is damaged")
        return pickle.loads(content)


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(4, "little")

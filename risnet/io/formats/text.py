"""Open a file for reading, and decode text as any editor or spreadsheet saves it."""

import codecs
import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from risnet.errors import FileError, RisnetError
from risnet.io.limits import check_bytes

# UTF-32 first: its mark begins with UTF-16's.
_MARKED = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}


@contextmanager
def reading(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield the path of a file that is not empty, and put its name on every error in the block."""
    file = Path(path).expanduser()
    try:
        if not file.exists():
            raise FileError(f"no such file (looked in {file.absolute().parent})")
        if not file.is_file():
            raise FileError("this is a folder or a device, not a file")
        if file.stat().st_size == 0:
            raise FileError("the file is empty (0 bytes); copy or save it again")
        yield file
    except RisnetError as error:
        raise type(error)(f"{file}: {error}") from error.__cause__
    except OSError as error:
        raise FileError(f"{file}: cannot be read: {error.strerror or error}") from error


def read_lines(file: Path) -> list[str]:
    """A file's lines with their ends: Unicode, or else in Windows' Western code page."""
    check_bytes("the file", file.stat().st_size)
    data = file.read_bytes()
    encoding = next((name for name, marks in _MARKED.items() if data.startswith(marks)), "utf-8")
    if encoding == "utf-8" and 0 in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    # Files that were joined have a mark inside, and DOS ends a file with Ctrl-Z.
    return io.StringIO(text.replace("\ufeff", "").rstrip("\x1a"), newline="").readlines()

"""`code=`: import the file that defines a user's own classes, and only when it is named."""

import importlib.util
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from risnet.errors import FileError, InputError


@contextmanager
def imported(code: object) -> Iterator[None]:
    """Import a Python file as the module of its own name, with its folder on the path.

    No checkpoint or weight file can name one: `code` comes from the command's own config.
    """
    if code is None:
        yield
        return
    path = Path(str(code)).expanduser().resolve()
    if path.suffix != ".py" or not path.is_file():
        raise FileError(f"code={code} is not a Python file; give the .py file with your classes")
    if not path.stem.isidentifier():
        raise InputError(f"code={code} cannot be a module; name it with letters, digits and _")
    # Last, so that it finds its neighbours, and none of them hides an installed package.
    sys.path.append(str(path.parent))
    try:
        importlib.invalidate_caches()
        found = importlib.util.find_spec(path.stem)
        if found is None or Path(found.origin or "").resolve() != path:
            raise InputError(f"code={code} has the name of another module; rename the file")
        importlib.import_module(path.stem)
        yield
    finally:
        sys.path.remove(str(path.parent))

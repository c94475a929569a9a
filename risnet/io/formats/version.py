"""The version that marks the files which risnet writes.

A file gets the lowest version whose readers get it right, so that most files open everywhere.
"""

from risnet.errors import FileError
from risnet.io.formats.variables import Variables

_VERSIONS = (1, 2, 3)


def check_version(variables: Variables, key: str) -> int:
    """The version under `key`, or 0 if there is none. Raises if it cannot be read."""
    if key not in variables:
        return 0
    version = variables[key].read(key).ravel().tolist()
    if len(version) != 1 or version[0] not in _VERSIONS:
        raise FileError(
            f"{key} is {' '.join(f'{part:g}' for part in version[:4])}, but this risnet reads "
            f"versions up to {_VERSIONS[-1]}; upgrade risnet"
        )
    return int(version[0])

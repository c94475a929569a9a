"""What holds for all draws: who sends to whom, who overhears, and structural scattering."""

from collections.abc import Sequence

import numpy as np

from risnet.errors import InputError
from risnet.io.channels.axes import agrees
from risnet.io.channels.levels import find_level
from risnet.io.channels.lookup import Source, how_to_pass
from risnet.io.channels.schema import Sizes
from risnet.io.formats.variables import Array, Variables

Pairs = Sequence[Sequence[int]] | Array | str
"""The (transmitter, receiver) of each stream, or the name of the variable that holds them."""

_EXAMPLE = how_to_pass(streams=[[0, 0], [1, 1]])


def read_flag(
    variables: Variables, option: str, given: object, side: Source, default: bool
) -> bool:
    """The value given, else the file's, else the default."""
    source = find_level(variables, option, None, side) if given is None else None
    values = source.read().ravel().tolist() if source else [default if given is None else given]
    if not values or values[0] not in (0, 1) or any(value != values[0] for value in values):
        raise InputError(
            f"{option} must be one value, true or false, as in {how_to_pass(**{option: True})}"
        )
    return bool(values[0])


def read_streams(variables: Variables, given: object, side: Source) -> Array | None:
    """The streams [S, 2] that are given or in the file; None for the default ones."""
    expected = f"rows of two whole numbers, a transmitter and a receiver, as in {_EXAMPLE}"
    try:
        source = find_level(variables, "streams", given, side)
    except InputError:
        if given is None or isinstance(given, str):
            raise
        raise InputError(f"streams={given} must be {expected}") from None
    if source is None:
        return None
    pairs = source.read()
    if source.variable.is_cell and pairs.ndim == 3:
        # Either each cell is one pair, or each draw repeats them all.
        repeated = pairs.shape[1] > 1 and (pairs == pairs[0]).all()
        pairs = pairs[0] if repeated else pairs.reshape(len(pairs), -1)
    pairs = np.atleast_2d(pairs)
    if pairs.shape[1:] != (2,) or not pairs.size or (pairs != pairs.real.astype(int)).any():
        raise InputError(
            f"{source} must be [S, 2]: {expected}. To pass over the file's, pass "
            f"{how_to_pass(streams=False)}"
        )
    return pairs.real.astype(int)


def check_streams(pairs: Array | None, sizes: Sizes) -> None:
    """Refuse streams that do not suit these sizes, with the option that mends them."""
    counts = sizes["T"], sizes["R"]
    between = f"{counts[0]} transmitters and {counts[1]} receivers"
    if pairs is None:
        if 1 < min(counts) < max(counts):
            raise InputError(
                f"with {between} it is not clear who sends to whom. List each stream's "
                f"transmitter and receiver, as in {_EXAMPLE}"
            )
    elif pairs.min() >= 1 and (pairs <= counts).all() and (pairs == counts).any():
        raise InputError(
            f"streams seems to count the {between} from 1, as MATLAB does, but they count from 0. "
            f"Subtract 1, or pass {how_to_pass(streams=(pairs - 1).tolist())}"
        )


def read_overhears(variables: Variables, given: object, side: Source, sizes: Sizes) -> Array | None:
    """Whether each receiver must not decode each stream, [R, S]; None for the default."""
    source = find_level(variables, "overhears", given, side)
    if source is None:
        return None
    mask, shape = source.read(), (sizes["R"], sizes["S"])
    if not agrees(mask.shape, shape) or not np.isin(mask, (0, 1)).all():
        raise InputError(
            f"{source} must be [R, S] = {list(shape)}, true or false for each receiver and stream. "
            f"To pass over the file's, pass {how_to_pass(overhears=False)}"
        )
    return mask.reshape(shape).astype(bool)

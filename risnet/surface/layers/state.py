"""What a layer's state records about the layer, and the check made before one is loaded.

Format 1 holds only the tensors. Format 2 adds a buffer named as in `format_2_nr_cayley`. Its name
is the record and its value means nothing, so it survives what users do to states: averages,
differences, casts, and files that hold nothing but tensors.
"""

import re
from typing import Any

from torch import Tensor, nn

from risnet.errors import InputError

FORMAT_VERSION = 2

_RECORD = re.compile(r"format_(\d+)_(\w+)")
_SKEW = "parametrizations.skew.original"
_ADVICE = (
    "build the layer with the arguments that the state was saved with; "
    "an RIS can then hand its Φ to another by `other.scattering = surface.scattering`"
)


class StateError(InputError, RuntimeError):
    """A state belongs to another layer. torch raises a RuntimeError for one that does not fit."""


def record_name(label: str) -> str:
    """The name of the buffer that marks the states of a chart with this label."""
    return f"format_{FORMAT_VERSION}_" + re.sub(r"\W", "_", label)


def admit(layer: nn.Module, label: str, state: dict[str, Any], prefix: str) -> None:
    """Refuse, even with `strict=False`, a state that would give another Φ; upgrade format 1."""
    given = {key.removeprefix(prefix): state[key] for key in state if key.startswith(prefix)}
    own, record = layer.state_dict(keep_vars=True), record_name(label)
    what = f"the state of {prefix.rstrip('.') or type(layer).__name__}"
    for found in filter(None, map(_RECORD.fullmatch, given)):
        if int(found[1]) > FORMAT_VERSION:
            raise StateError(
                f"{what} has format version {found[1]}, and this risnet reads up to "
                f"{FORMAT_VERSION}; upgrade risnet"
            )
        if found[0] != record:
            raise StateError(f"{what} is of the form {found[2]}, expected {label}; {_ADVICE}")
    tensors = {key: value for key, value in given.items() if isinstance(value, Tensor)}
    for key, value in tensors.items():
        if key in own and value.shape != own[key].shape:
            raise StateError(
                f"{what} has a size mismatch for {key}: {list(value.shape)}, "
                f"expected {list(own[key].shape)}; {_ADVICE}"
            )
    if record in given or not tensors:
        return
    # Format 1 shows its kind only by its keys, and its retraction not at all.
    whole = {"chart.base_real", "parametrizations.symmetric.original"} <= given.keys()
    if (whole and (_SKEW in given) != (_SKEW in own)) or (whole and "chart.base_real" not in own):
        raise StateError(f"{what} is of another kind of surface than {label}; {_ADVICE}")
    state[prefix + record] = next(iter(tensors.values())).new_zeros(())

"""Lets the frozen dataclasses that describe a model be its hyperparameters under Lightning."""

from typing import Any, TypeVar

import torch

from risnet._moved import former_names

T = TypeVar("T", bound=type)


def hyperparameter(cls: T) -> T:
    """Decorate a frozen dataclass of plain values, above `@dataclass`.

    Lightning's loggers write every field of a dataclass back to it, so assigning a field the value
    that it has is let pass. Its checkpoints load with `weights_only=True`, so the class joins
    torch's list of those that run no code when loaded. That list is torch's only way to say so.
    """
    cls.__orig_bases__ = ()  # type: ignore[attr-defined]  # OmegaConf takes a generic for a dict.
    refuse: Any = cls.__setattr__

    def set_unchanged(self: Any, name: str, value: Any) -> None:
        fields = vars(self)
        if name not in fields or not _same(fields[name], value):
            refuse(self, name, value)

    cls.__setattr__ = set_unchanged  # type: ignore[assignment, method-assign]
    torch.serialization.add_safe_globals([cls, *((cls, name) for name in former_names(cls))])
    return cls


def _same(old: Any, new: Any) -> bool:
    return old is new or (type(old) is type(new) and (old == new) is True)

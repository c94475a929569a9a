"""What a file holds, whatever its format: named arrays whose shapes are known before reading."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import wraps
from typing import Any, ParamSpec

import numpy as np
from numpy.typing import NDArray

from risnet.errors import FileError, InputError, RisnetError
from risnet.io.limits import check_size

Array = NDArray[Any]
Shape = tuple[int, ...]
_Arguments = ParamSpec("_Arguments")
_DAMAGED = "is truncated or damaged ({}); copy or save the file again"


@dataclass(frozen=True)
class Variable:
    """An array in a file.

    Attributes:
        shape: As the program that wrote it shows it. A cell array's index comes first.
        fetch: Reads the numbers.
        is_complex: Whether they have imaginary parts.
        is_cell: Whether the first axis runs over a cell array, a struct array or a list.
        is_grid: Whether the first two do, as for `H{k, b}`.
        flaw: Why it is not an array of numbers, such as "is text"; empty if it is one.
        is_damaged: Whether the flaw is that it cannot be parsed.
    """

    shape: Shape
    fetch: Callable[[], Array]
    is_complex: bool = False
    is_cell: bool = False
    is_grid: bool = False
    flaw: str = ""
    is_damaged: bool = False

    def require(self, name: str) -> None:
        """Raise its flaw, if it has one, calling it `name`."""
        if self.flaw:
            raise (FileError if self.is_damaged else InputError)(f"{name} {self.flaw}")

    def read(self, name: str) -> Array:
        """The numbers, or an error that calls them `name`."""
        self.require(name)
        check_size(name, self.shape)
        try:
            return self.fetch()
        except RisnetError:
            raise
        except Exception as error:  # each parser fails in its own way on a damaged file
            raise damaged(name, error) from error


# By dotted name, as in "data.ris". A container lists its members under ".ris", an array itself
# under "", so that a parent only has to put its own name in front.
Variables = dict[str, Variable]


def flawed(flaw: str) -> Variable:
    """Something that is not an array of numbers. It is an error only if it is asked for."""
    return Variable((), lambda: np.empty(0), flaw=flaw)


def tolerant(walk: Callable[_Arguments, Variables]) -> Callable[_Arguments, Variables]:
    """Make a failure to parse one variable its flaw, so that the others can still be read."""

    @wraps(walk)
    def guarded(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> Variables:
        try:
            return walk(*arguments, **keywords)
        except Exception as error:  # each parser fails in its own way
            flaw = _DAMAGED.format(str(error) or "it ends early")
            return {"": replace(flawed(flaw), is_damaged=True)}

    return guarded


def in_memory(array: Array) -> Variable:
    """An array that has been read already."""
    return Variable(array.shape, lambda: array, array.dtype.kind == "c", flaw=flaw_of(array.dtype))


def flaw_of(dtype: np.dtype[Any]) -> str:
    """Why a NumPy type does not hold numbers; empty if it does."""
    if dtype.hasobject:
        return "holds pickled Python objects, which are never loaded; save plain numeric arrays"
    if dtype.kind in "SU":
        return "is text, not numbers"
    return "" if dtype.kind in "biufc" else f"has type {dtype}, not plain numbers"


def struct(members: Iterable[tuple[str, Variables]]) -> Variables:
    """The variables of a struct or dictionary, from those of each member."""
    return {f".{key}{rest}": item for key, inner in members for rest, item in inner.items()}


def cell(items: list[Variables], shape: Shape = ()) -> Variables:
    """The variables of a cell array, struct array or list: each stacked over the items."""
    if not items:
        return {"": flawed("is empty")}
    counts = tuple(size for size in shape if size > 1) or (len(items),)
    if len(counts) > 2:
        return {"": flawed(f"is a {list(shape)} cell array; expected at most two indices")}
    absent = flawed("is missing")
    # A damaged item has no members to list, and is itself the reason for their absence.
    fallbacks = [item[""] if "" in item and item[""].is_damaged else absent for item in items]
    pairs = list(zip(items, fallbacks, strict=True))
    return {
        key: _stack([item.get(key, other) for item, other in pairs], counts) for key in items[0]
    }


def _stack(items: list[Variable], counts: Shape) -> Variable:
    """One array from cells in MATLAB's order, with the first index fastest."""
    first = items[0]
    for number, item in enumerate(items, 1):
        where = f"in cell {number} of {len(items)}"
        if item.flaw:
            return replace(item, shape=(), flaw=f"{where} {item.flaw}")
        if item.shape != first.shape:
            return flawed(
                f"is {list(item.shape)} {where} but {list(first.shape)} in the first; "
                "every cell must have the same size"
            )
    shape = (*counts, *first.shape)
    return Variable(
        shape,
        lambda: np.stack([item.fetch() for item in items]).reshape(shape, order="F"),
        is_complex=any(item.is_complex for item in items),
        is_cell=True,
        is_grid=len(counts) == 2,
    )


def listing(variables: Mapping[str, Variable], most: int = 20) -> str:
    """The variables and their shapes, for a message: the likeliest channels first."""
    names = sorted(
        variables,
        key=lambda name: (bool(variables[name].flaw), -np.prod(variables[name].shape, dtype=float)),
    )
    lines = [f"  {name} {_describe(variables[name])}" for name in names[:most]]
    if names[most:]:
        lines.append(f"  and smaller: {', '.join(names[most:][:200])}")
    return "\n".join(["The file holds:", *lines]) if lines else "The file holds no variables."


def _describe(variable: Variable) -> str:
    if variable.flaw:
        return f"({variable.flaw})"
    kind = "complex" if variable.is_complex else "real"
    if variable.is_cell:
        rank = 1 + variable.is_grid
        counts = "×".join(map(str, variable.shape[:rank]))
        return f"{counts} cells of {list(variable.shape[rank:])} {kind}"
    return f"{list(variable.shape)} {kind}"


def damaged(what: str, cause: object) -> FileError:
    """The error for a file, or an array in it, that ends early or cannot be parsed."""
    return FileError(f"{what} {_DAMAGED.format(cause)}")

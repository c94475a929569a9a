"""A digest of all that a kernel's machine code depends on."""

import hashlib
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

_COMPILER = "buffer", "compile", "flow", "lanes", "translate", "values"


def fingerprint(function: Callable[..., Any], arguments: tuple[Any, ...]) -> str:
    """Covers the code and the constants that `function` reaches, and its arguments' layout."""
    layouts = list(_layouts(arguments))
    digest, visited = hashlib.sha256(repr(layouts).encode()), set()
    for module in _COMPILER:  # They give the code its meaning, and no code names them.
        digest.update(Path(__file__).with_name(f"{module}.py").read_bytes())

    def visit(value: Any, names: tuple[str, ...] = ()) -> None:
        if isinstance(value, ModuleType):
            if value.__name__.startswith("risnet"):
                for name in names:
                    visit(vars(value).get(name))
        elif isinstance(value, int | float | complex | str | tuple):
            digest.update(repr(value).encode())
        elif isinstance(value, type):
            digest.update(repr(getattr(value, "_fields", None)).encode())
        elif hasattr(value, "_defn"):  # An intrinsic, which may use anything in its file.
            digest.update(Path(value._defn.__code__.co_filename).read_bytes())
        elif hasattr(value, "bodies"):
            for kind, _ in layouts:
                visit(value.bodies.get(kind))
        elif hasattr(value, "__code__") and value not in visited:
            visited.add(value)
            visit(value.__defaults__)
            visit(repr((value.__kwdefaults__, value.__code__.co_varnames)))
            visit_code(value.__code__, value.__globals__)

    def visit_code(code: CodeType, scope: dict[str, Any]) -> None:
        digest.update(code.co_code + repr(code.co_names).encode())
        for constant in code.co_consts:
            visit_code(constant, scope) if isinstance(constant, CodeType) else visit(constant)
        for name in code.co_names:
            visit(scope.get(name), code.co_names)

    visit(function)
    return digest.hexdigest()[:16]


def _layouts(value: Any) -> Iterator[tuple[type, Any]]:
    """The class of each argument and of each part of one, with its fields or its buffer type."""
    yield type(value), getattr(value, "_fields", None) or getattr(value, "type", None)
    if isinstance(value, tuple):
        for part in value:
            yield from _layouts(part)

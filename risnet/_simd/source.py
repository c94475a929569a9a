"""The syntax trees of the functions that kernels are made of."""

import ast
from functools import cache
from inspect import getsource
from sys import modules
from types import CodeType, FunctionType


def syntax_of(function: FunctionType) -> ast.FunctionDef:
    """The definition of a function at the top of its module."""
    node = _definitions(function.__module__).get(function.__code__)
    if node is None:  # The cache knows kernels by their bytecode, and would keep the wrong code.
        raise OSError(f"the source of {function.__qualname__} has changed since it was imported")
    return node


@cache
def _definitions(module: str) -> dict[CodeType, ast.FunctionDef]:
    tree = ast.parse(getsource(modules[module]))
    nodes = {
        min([node.lineno, *(each.lineno for each in node.decorator_list)]): node
        for node in tree.body
        if isinstance(node, ast.FunctionDef)
    }
    constants = compile(tree, module, "exec", dont_inherit=True).co_consts
    codes = (code for code in constants if isinstance(code, CodeType))
    return {code: nodes[code.co_firstlineno] for code in codes if code.co_firstlineno in nodes}


@cache
def assigned_in(node: ast.stmt) -> tuple[str, ...]:
    """The variables that a statement may change."""
    names = (part for part in ast.walk(node) if isinstance(part, ast.Name))
    return tuple(dict.fromkeys(name.id for name in names if isinstance(name.ctx, ast.Store)))

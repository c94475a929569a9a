"""Writes a kernel and all that it calls as one LLVM function, in one walk over their syntax.

numba would analyse, type, lower, optimise and assemble each helper on its own, and optimise it
again inside each caller. That takes several times longer, for machine code that runs no faster.
"""

import ast
import builtins
import operator
from collections.abc import Sequence
from inspect import signature
from types import FunctionType
from typing import Any

from risnet._simd.flow import Flow, Path
from risnet._simd.source import assigned_in, syntax_of
from risnet._simd.values import Emitter, is_constant

_OPERATORS: dict[type, Any] = {
    ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Pow: operator.pow,
    ast.Div: operator.truediv, ast.FloorDiv: operator.floordiv, ast.Mod: operator.mod,
    ast.LShift: operator.lshift, ast.RShift: operator.rshift, ast.Invert: operator.invert,
    ast.BitAnd: operator.and_, ast.BitOr: operator.or_, ast.BitXor: operator.xor,
    ast.USub: operator.neg, ast.Not: operator.not_, ast.Eq: operator.eq, ast.NotEq: operator.ne,
    ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge,
}  # fmt: skip
_RESULT = "the value of a call or a condition"


def call(emitter: Emitter, function: Any, *arguments: Any, **named: Any) -> Any:
    """Write what `function` does with these arguments, and return its result."""
    if hasattr(function, "bodies"):
        function = function.bodies[type(arguments[0])]
    if hasattr(function, "emits"):
        return function(emitter, *arguments, **named)
    if isinstance(function, type) and issubclass(function, tuple):
        return function(*arguments, **named)
    if not isinstance(function, FunctionType):
        return emitter.call(function, *arguments, **named)
    bound = signature(function).bind(*arguments, **named)
    bound.apply_defaults()
    return _Body(emitter, function, dict(bound.arguments)).write()


class TranslationError(Exception):
    """A kernel uses something that cannot be compiled."""


class _Body(Flow, ast.NodeVisitor):
    """One call of a function. Visiting an expression returns its value."""

    def __init__(self, emitter: Emitter, function: FunctionType, arguments: dict[str, Any]) -> None:
        super().__init__(emitter, arguments)
        self._function = function

    def write(self) -> Any:
        self._run([*syntax_of(self._function).body, ast.Return(None)])
        self.join(self.returns)
        return self._read(_RESULT)

    def _run(self, statements: Sequence[ast.stmt]) -> None:
        for statement in statements:
            try:
                if self.reachable:
                    self.visit(statement)
            except TranslationError:
                raise
            except Exception as error:
                place = f"{self._function.__code__.co_filename}:{statement.lineno}"
                raise TranslationError(f"{place}: {error!r}") from error

    def generic_visit(self, node: ast.AST) -> Any:
        raise SyntaxError(f"kernels have no {type(node).__name__}")

    def _read(self, name: str) -> Any:
        if name in self.variables:
            return self.variables[name]
        if name is _RESULT or name in self._function.__code__.co_varnames:
            raise NameError(f"{name} needs a value of one type on every path to this line")
        scope = self._function.__globals__
        return scope[name] if name in scope else getattr(builtins, name)

    def _assign(self, target: ast.expr, value: Any) -> None:
        if isinstance(target, ast.Name):
            self.variables[target.id] = value
        elif isinstance(target, ast.Subscript):
            self.emitter.set_item(self.visit(target.value), self.visit(target.slice), value)
        elif isinstance(target, ast.Tuple):
            for part, entry in zip(target.elts, value, strict=True):
                self._assign(part, entry)
        else:
            self.generic_visit(target)

    def visit_Assign(self, node: ast.Assign) -> None:
        value = self.visit(node.value)
        for target in node.targets:
            self._assign(target, value)

    def visit_AugAssign(self, node: ast.AugAssign) -> None:
        if not isinstance(node.target, ast.Subscript):
            self._assign(node.target, self.visit(ast.BinOp(node.target, node.op, node.value)))
            return
        place = self.visit(node.target.value), self.visit(node.target.slice)
        operands = self.emitter.item(*place), self.visit(node.value)
        self.emitter.set_item(*place, self.emitter.call(_OPERATORS[type(node.op)], *operands))

    def visit_Expr(self, node: ast.Expr) -> None:
        self.visit(node.value)

    def visit_Return(self, node: ast.Return) -> None:
        self.variables = {_RESULT: node.value and self.visit(node.value)}
        self.returns += self.leave()

    def visit_Break(self, node: ast.Break) -> None:
        self.breaks += self.leave()

    def visit_Continue(self, node: ast.Continue) -> None:
        self.continues += self.leave()

    def visit_If(self, node: ast.If) -> None:
        (yes, no), ends = self.fork(self.visit(node.test)), []
        for paths, body in ((yes, node.body), (no, node.orelse)):
            self.join(paths)
            self._run(body)
            ends += self.leave()
        self.join(ends)

    def visit_While(self, node: ast.While) -> None:
        self.loop(assigned_in(node), lambda: self._turn(node, self.visit(node.test)))

    def visit_For(self, node: ast.For) -> None:
        if not (isinstance(node.iter, ast.Call) and self.visit(node.iter.func) is range):
            raise SyntaxError("kernels loop over a range only")
        limits, counter = self._values(node.iter.args), f"the counter of line {node.lineno}"
        if is_constant(limits) and not range(*limits):
            return
        start, stop, step = (0, *limits, 1) if len(limits) == 1 else (*limits, 1)[:3]
        self.variables[counter], apply = start, self.emitter.call

        def turn() -> None:
            index = self.variables[counter]
            if is_constant(step):
                more = apply(operator.lt if step > 0 else operator.gt, index, stop)
            else:
                left = apply(operator.sub, stop, index)
                more = apply(operator.gt, apply(operator.mul, left, step), 0)
            self._turn(node, more, index)
            if self.reachable:
                self.variables[counter] = apply(operator.add, index, step)

        self.loop((counter, *assigned_in(node)), turn)
        self.variables.pop(counter, None)

    def _turn(self, node: ast.For | ast.While, condition: Any, index: Any = None) -> None:
        if node.orelse:
            raise SyntaxError("a kernel's loops have no else")
        inside, outside = self.fork(condition)
        self.breaks += outside
        if self.join(inside) and isinstance(node, ast.For):
            self._assign(node.target, index)
        self._run(node.body)
        self.join(self.leave() + self.continues)

    def _values(self, nodes: Sequence[ast.expr]) -> tuple[Any, ...]:
        parts = (
            self.visit(n.value) if isinstance(n, ast.Starred) else [self.visit(n)] for n in nodes
        )
        return tuple(value for part in parts for value in part)

    def visit_Constant(self, node: ast.Constant) -> Any:
        return node.value

    def visit_Name(self, node: ast.Name) -> Any:
        return self._read(node.id)

    def visit_Tuple(self, node: ast.Tuple) -> Any:
        return self._values(node.elts)

    def visit_Slice(self, node: ast.Slice) -> Any:
        return slice(*(part and self.visit(part) for part in (node.lower, node.upper, node.step)))

    def visit_Attribute(self, node: ast.Attribute) -> Any:
        return self.emitter.attribute(self.visit(node.value), node.attr)

    def visit_Subscript(self, node: ast.Subscript) -> Any:
        return self.emitter.item(self.visit(node.value), self.visit(node.slice))

    def visit_Call(self, node: ast.Call) -> Any:
        function, arguments = self.visit(node.func), self._values(node.args)
        named = {str(keyword.arg): self.visit(keyword.value) for keyword in node.keywords}
        return call(self.emitter, function, *arguments, **named)

    def visit_UnaryOp(self, node: ast.UnaryOp) -> Any:
        return self.emitter.call(_OPERATORS[type(node.op)], self.visit(node.operand))

    def visit_BinOp(self, node: ast.BinOp) -> Any:
        return self.emitter.call(_OPERATORS[type(node.op)], *self._values([node.left, node.right]))

    def visit_Compare(self, node: ast.Compare) -> Any:
        values, result = self._values([node.left, *node.comparators]), None
        for symbol, *pair in zip(node.ops, values, values[1:], strict=False):
            holds = self.emitter.call(_OPERATORS[type(symbol)], *pair)
            result = holds if result is None else self.emitter.call(operator.and_, result, holds)
        return result

    def visit_IfExp(self, node: ast.IfExp) -> Any:
        yes, no = self.fork(self.visit(node.test))
        return self._either(self._evaluate(yes, node.body) + self._evaluate(no, node.orelse))

    def visit_BoolOp(self, node: ast.BoolOp) -> Any:
        first, *rest = node.values
        value = self.visit(first)
        if not rest:
            return value
        decided, undecided = self.fork(value)[:: 1 if isinstance(node.op, ast.Or) else -1]
        ends = [Path(block, variables | {_RESULT: value}) for block, variables in decided]
        return self._either(ends + self._evaluate(undecided, ast.BoolOp(node.op, rest)))

    def _evaluate(self, paths: list[Path], node: ast.expr) -> list[Path]:
        if self.join(paths):
            value = self.visit(node)
            self.variables[_RESULT] = value
        return self.leave()

    def _either(self, ends: list[Path]) -> Any:
        self.join(ends)
        value = self._read(_RESULT)
        del self.variables[_RESULT]
        return value

"""The numba types of real lanes, complex lanes and masks, lowered to LLVM vectors."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

WIDTH = 8

intrinsic: Any = extending.intrinsic  # Its own annotation does not describe calls from kernels.

_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(32), WIDTH)
_FUSE = ("contract",)  # Fused multiply-add, and none of fast-math's other liberties.


class Lanes(types.Type):
    """One of `REAL`, `COMPLEX` and `MASK`."""


REAL, COMPLEX, MASK = Lanes("RealLanes"), Lanes("ComplexLanes"), Lanes("MaskLanes")
_LAYOUT = {
    REAL: _FLOATS,
    COMPLEX: ir.LiteralStructType([_FLOATS, _FLOATS]),
    MASK: ir.VectorType(ir.IntType(1), WIDTH),
}
register_model(Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _LAYOUT[kind]))

Parts = tuple[Any, Any]  # Real and imaginary vectors; the second is None for a real value.


def _common(*kinds: Any) -> Lanes | None:
    """The type of a result from these operands, or None if one is not numeric."""
    if not all(kind in (REAL, COMPLEX) or isinstance(kind, types.Number) for kind in kinds):
        return None
    return COMPLEX if any(k == COMPLEX or isinstance(k, types.Complex) for k in kinds) else REAL


def _parts(context: Any, builder: Any, kind: Any, value: Any) -> Parts:
    """Split lanes, or a number copied to every lane."""
    if kind == REAL:
        return value, None
    if kind == COMPLEX:
        return builder.extract_value(value, 0), builder.extract_value(value, 1)
    if isinstance(kind, types.Complex):
        real, imag = (
            _parts(context, builder, kind.underlying_float, builder.extract_value(value, part))[0]
            for part in range(2)
        )
        return real, imag
    number = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(_FLOATS(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _INTEGERS(None)), None


def _join(builder: Any, real: Any, imag: Any) -> Any:
    return real if imag is None else cgutils.make_anonymous_struct(builder, [real, imag])


def _add(builder: Any, a: Parts, b: Parts) -> Parts:
    real = builder.fadd(a[0], b[0], flags=_FUSE)
    if a[1] is None or b[1] is None:
        return real, b[1] if a[1] is None else a[1]
    return real, builder.fadd(a[1], b[1], flags=_FUSE)


def _negate(builder: Any, a: Parts) -> Parts:
    return builder.fneg(a[0]), None if a[1] is None else builder.fneg(a[1])


def _subtract(builder: Any, a: Parts, b: Parts) -> Parts:
    return _add(builder, a, _negate(builder, b))


def _multiply(builder: Any, a: Parts, b: Parts) -> Parts:
    def scaled(factor: Any) -> Parts:
        real, imag = (x if x is None else builder.fmul(factor, x, flags=_FUSE) for x in b)
        return real, imag

    if a[1] is None:
        return scaled(a[0])
    if b[1] is None:
        return _multiply(builder, b, a)
    real, imag = scaled(a[1])
    return _add(builder, scaled(a[0]), (builder.fneg(imag), real))


def _divide(builder: Any, a: Parts, b: Parts) -> Parts:
    if b[1] is not None:
        raise TypeError("lanes are divided by real values only")
    return builder.fdiv(a[0], b[0]), None if a[1] is None else builder.fdiv(a[1], b[0])


def _comparison(symbol: str) -> Callable[..., Parts]:
    return lambda builder, a, b: (builder.fcmp_ordered(symbol, a[0], b[0]), None)


def _define(function: Any, emit: Callable[..., Parts], result: Lanes | None = None) -> None:
    """Give a binary operator its meaning between lanes, and between lanes and a number."""

    def typer(a: Any, b: Any) -> Lanes | None:
        common = _common(a, b) if isinstance(a, Lanes) or isinstance(b, Lanes) else None
        return common and (result or common)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(signature.args, values, strict=True)
        return _join(builder, *emit(builder, *(_parts(context, builder, *pair) for pair in pairs)))

    type_callable(function)(lambda _: typer)
    for operands in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
        lower_builtin(function, *operands)(lower)


for _name, _emit in (("add", _add), ("sub", _subtract), ("mul", _multiply), ("truediv", _divide)):
    _define(getattr(operator, _name), _emit)
for _name, _symbol in (("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">=")):
    _define(getattr(operator, _name), _comparison(_symbol), MASK)


def _unary(emit: Callable[..., Parts], result: Lanes | None = None) -> Any:
    """A function of one value, from what it does to the parts."""

    def typer(_: Any, value: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return _join(builder, *emit(builder, _parts(context, builder, value, values[0])))

        return (result or _common(value))(value), lower  # type: ignore[misc]

    return intrinsic(typer)


def _call(builder: Any, name: str, returns: Any, argument: Any) -> Any:
    kind = ir.FunctionType(returns, [_FLOATS])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f32")
    return builder.call(function, [argument])


def _exponent(builder: Any, a: Parts) -> Parts:
    biased = builder.lshr(builder.bitcast(a[0], _INTEGERS), _INTEGERS([23] * WIDTH))
    return builder.sitofp(builder.sub(biased, _INTEGERS([127] * WIDTH)), _FLOATS), None


def _power_of_two(builder: Any, a: Parts) -> Parts:
    biased = builder.add(builder.fptosi(a[0], _INTEGERS), _INTEGERS([127] * WIDTH))
    return builder.bitcast(builder.shl(biased, _INTEGERS([23] * WIDTH)), _FLOATS), None


splat = _unary(lambda builder, a: a)  # A number in every lane.
times_j = _unary(lambda builder, a: (builder.fneg(a[1]), a[0]))  # Of complex lanes.
sqrt = _unary(lambda builder, a: (_call(builder, "sqrt", _FLOATS, a[0]), None))
floor = _unary(lambda builder, a: (_call(builder, "floor", _FLOATS, a[0]), None))
exponent = _unary(_exponent)  # ⌊log2 x⌋ of a positive x.
power_of_two = _unary(_power_of_two)  # 2ⁿ of a whole n from −126 to 127.
ATTRIBUTES = {
    "real": _unary(lambda builder, a: (a[0], None), REAL),
    "imag": _unary(lambda builder, a: (a[1], None), REAL),
    "conjugate": _unary(lambda builder, a: (a[0], builder.fneg(a[1]))),
}

type_callable(operator.neg)(lambda _: lambda a: a if a in (REAL, COMPLEX) else None)


@lower_builtin(operator.neg, Lanes)
def _lower_negation(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _join(builder, *_negate(builder, _parts(context, builder, signature.args[0], values[0])))


@intrinsic
def where(_: Any, mask: Any, chosen: Any, other: Any) -> Any:
    """`chosen` in the lanes where `mask` holds, and `other` in the rest."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b = (
            _parts(context, builder, chosen, values[1]),
            _parts(context, builder, other, values[2]),
        )
        real = builder.select(values[0], a[0], b[0])
        if signature.return_type == REAL:
            return real
        imag = builder.select(values[0], a[1] or _FLOATS(None), b[1] or _FLOATS(None))
        return _join(builder, real, imag)

    return _common(chosen, other)(MASK, chosen, other), lower  # type: ignore[misc]


@intrinsic
def largest(_: Any, value: Any) -> Any:
    """The largest of real lanes, as a number."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _call(builder, "vector.reduce.fmax", ir.FloatType(), values[0])

    return types.float32(REAL), lower


@intrinsic
def lane(_: Any, value: Any, index: Any) -> Any:
    """The number in one lane."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = _parts(context, builder, value, values[0])
        return _join(builder, *(p and builder.extract_element(p, values[1]) for p in parts))

    return (types.float32 if value == REAL else types.complex64)(value, types.intp), lower


@intrinsic
def with_lane(_: Any, value: Any, index: Any, number: Any) -> Any:
    """`value` with one lane replaced."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = _parts(context, builder, value, values[0])
        new = [values[2]] if value == REAL else cgutils.unpack_tuple(builder, values[2], 2)
        real, *imag = (
            builder.insert_element(part, entry, values[1])
            for part, entry in zip(parts, new, strict=False)
        )
        return _join(builder, real, imag[0] if imag else None)

    return value(value, types.intp, types.float32 if value == REAL else types.complex64), lower

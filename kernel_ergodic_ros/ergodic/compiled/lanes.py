"""A SIMD type for Numba: LANES float32 numbers that do arithmetic as one, also with plain numbers.

LLVM's auto-vectoriser gives up on the pose kernel and on loops over a run-time number of axes.
Explicit vectors cannot fail to vectorise, and LLVM lowers them for any processor.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending
from numba.core import cgutils, types
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model
from numba.np.arrayobj import populate_array

from kernel_ergodic_ros.ergodic.compiled.jit import entry

LANES = 8
# exp(-x / 2) = exp2(GAUSSIAN * x)
GAUSSIAN = -0.5 / math.log(2)

Lanes = Any
intrinsic: Any = extending.intrinsic  # callers leave out its first argument, which its type hints deny
_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(32), LANES)
_FUSED = ("contract",)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS)


def _vectors(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """The arguments, with each plain number copied to every lane."""
    vectors = []
    for value, kind in zip(arguments, signature.args, strict=True):
        if kind != _lanes:
            number = context.cast(builder, value, kind, types.float32)
            first = builder.insert_element(_FLOATS(ir.Undefined), number, ir.IntType(32)(0))
            value = builder.shuffle_vector(first, first, _INTEGERS(None))
        vectors.append(value)
    return vectors


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    return lambda context, builder, *call: emit(builder, *_vectors(context, builder, *call))


def _define_operator(instruction: str, *functions: Any) -> None:
    class Typing(AbstractTemplate):
        def generic(self, arguments: Any, keywords: Any) -> Any:
            return _lanes(*arguments) if _lanes in arguments else None

    lowering = _lowering(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=_FUSED))
    for function in functions:
        infer_global(function)(type("LanesTyping", (Typing,), {"key": function}))
        for pair in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
            lower_builtin(function, *pair)(lowering)


_define_operator("fadd", operator.add, operator.iadd)
_define_operator("fsub", operator.sub, operator.isub)
_define_operator("fmul", operator.mul, operator.imul)
_define_operator("fdiv", operator.truediv)


def _call(builder: Any, name: str, *vectors: Any) -> Any:
    kind = ir.FunctionType(_FLOATS, [_FLOATS] * len(vectors))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32")
    return builder.call(function, vectors)


def _smaller(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _folded(builder: Any, vector: Any, combine: Callable[..., Any]) -> Any:
    half = LANES // 2
    while half:
        swap = _INTEGERS([lane ^ half for lane in range(LANES)])
        vector = combine(builder, vector, builder.shuffle_vector(vector, vector, swap))
        half //= 2
    return builder.extract_element(vector, ir.IntType(32)(0))


def _horner(builder: Any, x: Any, coefficients: Any) -> Any:
    value = _constant(coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        value = builder.fadd(builder.fmul(value, x, flags=_FUSED), _constant(coefficient), flags=_FUSED)
    return value


def _constant(number: float) -> Any:
    return _FLOATS([float(np.float32(number))] * LANES)


def _fitted(function: Callable[..., Any], low: float, high: float, degree: int) -> Any:
    series = np.polynomial.Chebyshev.interpolate(function, degree, (low, high))
    return series.convert(kind=np.polynomial.Polynomial).coef


def approximation(function: Callable[..., Any], low: float, high: float, degree: int) -> Any:
    """A function of lanes: the Chebyshev polynomial of a NumPy function from `low` to `high`."""

    def polynomial(typing: Any, x: Any) -> Any:
        coefficients = _fitted(function, low, high, degree)
        return _lanes(x), _lowering(lambda builder, x: _horner(builder, x, coefficients))

    return intrinsic(polynomial)


@intrinsic
def lanes(typing: Any, array: Any) -> Any:
    """A view of a C-ordered float32 array whose last axis counts blocks of lanes."""
    if array.dtype != types.float32 or array.layout != "C":
        return None
    view_type = types.Array(_lanes, array.ndim, "C", aligned=False)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        source = context.make_array(array)(context, builder, arguments[0])
        view = context.make_array(view_type)(context, builder)
        shape, strides = (cgutils.unpack_tuple(builder, part) for part in (source.shape, source.strides))
        shape[-1] = builder.udiv(shape[-1], shape[-1].type(LANES))
        strides[-1] = shape[-1].type(4 * LANES)
        data = builder.bitcast(source.data, view.data.type)
        populate_array(view, data, shape, strides, strides[-1], source.meminfo)
        return impl_ret_borrowed(context, builder, view_type, view._getvalue())

    return view_type(array), emit


@intrinsic
def splat(typing: Any, number: Any) -> Any:
    return _lanes(number), _lowering(lambda builder, vector: vector)


@intrinsic
def minimum(typing: Any, a: Any, b: Any) -> Any:
    return _lanes(a, b), _lowering(_smaller)


@intrinsic
def maximum(typing: Any, a: Any, b: Any) -> Any:
    return _lanes(a, b), _lowering(_larger)


@intrinsic
def if_less(typing: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    def emit(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)

    return _lanes(a, b, then, otherwise), _lowering(emit)


@intrinsic
def any_less(typing: Any, a: Any, b: Any) -> Any:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered("<", a, b), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(a, b), _lowering(emit)


@intrinsic
def copysign(typing: Any, size: Any, sign: Any) -> Any:
    return _lanes(size, sign), _lowering(lambda builder, *vectors: _call(builder, "copysign", *vectors))


@intrinsic
def sqrt(typing: Any, x: Any) -> Any:
    return _lanes(x), _lowering(lambda builder, x: _call(builder, "sqrt", x))


@intrinsic
def total(typing: Any, x: Any) -> Any:
    """The sum of the lanes."""
    return types.float32(x), _lowering(lambda builder, x: _folded(builder, x, ir.IRBuilder.fadd))


@intrinsic
def least(typing: Any, x: Any) -> Any:
    """The smallest of the lanes."""
    return types.float32(x), _lowering(lambda builder, x: _folded(builder, x, _smaller))


@intrinsic
def exp2(typing: Any, x: Any) -> Any:
    """2^x to a relative 4e-6, for x under 127. It stops at 2^-60, so that no product goes subnormal."""

    def emit(builder: Any, x: Any) -> Any:
        x = _larger(builder, x, _constant(-60))
        rounder = _constant(1.5 * 2**23)  # adding it leaves the nearest whole number in the low bits
        rounded = builder.fadd(x, rounder, flags=_FUSED)
        fraction = builder.fsub(x, builder.fsub(rounded, rounder, flags=_FUSED), flags=_FUSED)
        mantissa = _horner(builder, fraction, _fitted(np.exp2, -0.5, 0.5, 4))
        exponent = builder.shl(builder.bitcast(rounded, _INTEGERS), _INTEGERS([23] * LANES))
        return builder.bitcast(builder.add(builder.bitcast(mantissa, _INTEGERS), exponent), _FLOATS)

    return _lanes(x), _lowering(emit)


@entry
def blank(rows: int, count: int) -> Any:
    """Zeros, with room in each row for `count` numbers in whole blocks."""
    return np.zeros((rows, (count + LANES - 1) // LANES * LANES), np.float32)

"""Four doubles that kernels handle as one number, with the processor's vector instructions.

`lanes(a)` views an array (..., 4) as an array (...) of such numbers. They have + - * /, abs and math.sqrt, and a
plain number stands for four equal ones.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import intrinsic, lower_builtin, lower_cast, models, register_model, type_callable

from continuation.native.arrays import DATA, build_array, shape_of
from continuation.native.compiling import Array

LANES = 4
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _Lanes(types.Type):
    def can_convert_from(self, typing_context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, types.Float) else None

    def unify(self, typing_context: Any, other: Any) -> Any:
        return self if isinstance(other, types.Float) else None


_TYPE = _Lanes("lanes")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


@lower_cast(types.Float, _Lanes)
def _broadcast(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    first = builder.insert_element(_VECTOR(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _define(function: Any, arity: int, emit: Callable[..., Any]) -> None:
    """`emit(builder, *operands)` is the function's code on vectors."""

    def unary(x: Any) -> Any:
        return _TYPE if x == _TYPE else None

    def binary(x: Any, y: Any) -> Any:
        return _TYPE if _TYPE in (x, y) and {x, y} <= {_TYPE, types.float64} else None

    def lower(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        pairs = zip(operands, signature.args, strict=True)
        return emit(builder, *(context.cast(builder, value, kind, _TYPE) for value, kind in pairs))

    type_callable(function)(lambda context: unary if arity == 1 else binary)
    for kinds in [(_Lanes,)] if arity == 1 else [(_Lanes, _Lanes), (_Lanes, types.Float), (types.Float, _Lanes)]:
        lower_builtin(function, *kinds)(lower)


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, x: Any) -> Any:
        prototype = ir.FunctionType(_VECTOR, [_VECTOR])
        return builder.call(cgutils.get_or_insert_function(builder.module, prototype, f"llvm.{name}.v{LANES}f64"), [x])

    return emit


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    for _operator in (_name, f"i{_name}"):
        _define(getattr(operator, _operator), 2, getattr(ir.IRBuilder, _instruction))
_define(operator.neg, 1, ir.IRBuilder.fneg)
_define(abs, 1, _llvm("fabs"))
_define(math.sqrt, 1, _llvm("sqrt"))


def _larger(typing_context: Any, x: Any, y: Any) -> Any:
    """The larger of two numbers in each lane."""

    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *operands), *operands)

    return _TYPE(_TYPE, _TYPE), emit


def _widest(typing_context: Any, x: Any) -> Any:
    """The largest of the four."""

    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        best, *others = (builder.extract_element(operands[0], ir.IntType(32)(lane)) for lane in range(LANES))
        for other in others:
            best = builder.select(builder.fcmp_ordered(">", other, best), other, best)
        return best

    return types.float64(_TYPE), emit


def _view(typing_context: Any, array: Any) -> Any:
    viewed = types.Array(_TYPE, array.ndim - 1, "C", aligned=False)

    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        data, shape = builder.extract_value(operands[0], DATA), shape_of(builder, operands[0])
        return build_array(context, builder, viewed, data, shape[:-1])

    return (viewed(array), emit) if array.layout == "C" and array.dtype == types.float64 else None


lanes = cast(Callable[[Array], Array], intrinsic(_view))
larger = cast(Callable[[Any, Any], Any], intrinsic(_larger))
widest = cast(Callable[[Any], float], intrinsic(_widest))

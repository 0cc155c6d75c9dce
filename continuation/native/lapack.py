"""SciPy's LAPACK, for use inside kernels."""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic

from continuation.native.arrays import DATA

# The letters of jobs, in either byte order
NO, YES, ALL, RIGHT, ALL_BACK = (int.from_bytes(4 * letter.encode()) for letter in "NVARB")


def _routine(name: str) -> Callable[..., int]:
    """It takes LAPACK's arguments as contiguous arrays and integers, and returns the last one, `info`."""
    symbol = f"hopfold_{name}"  # cached code refers to a name, since the address changes from run to run
    binding.add_symbol(symbol, get_cython_function_address("scipy.linalg.cython_lapack", name))

    def routine(typing_context: Any, *kinds: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
            pointers = [
                builder.extract_value(value, DATA)
                if isinstance(kind, types.Array)
                else cgutils.alloca_once_value(builder, builder.trunc(value, cgutils.int32_t))
                for kind, value in zip(kinds, cgutils.unpack_tuple(builder, operands[0]), strict=True)
            ]
            pointers.append(cgutils.alloca_once(builder, cgutils.int32_t))
            prototype = ir.FunctionType(ir.VoidType(), [pointer.type for pointer in pointers])
            builder.call(cgutils.get_or_insert_function(builder.module, prototype, symbol), pointers)
            return builder.load(pointers[-1])

        return types.int32(types.StarArgTuple.from_types(kinds)), emit

    return cast(Callable[..., int], intrinsic(routine))


dgees, dgeev, dgelss, dlahqr = map(_routine, ("dgees", "dgeev", "dgelss", "dlahqr"))
dtrevc, dtrsen, zgesvd = map(_routine, ("dtrevc", "dtrsen", "zgesvd"))

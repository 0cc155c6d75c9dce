"""SciPy's LAPACK, for use inside kernels."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic

from continuation.native.compiling import Array, subroutine

_SYMBOL = "hopfold_dgeev"  # cached code refers to the name, since the address changes from run to run
binding.add_symbol(_SYMBOL, get_cython_function_address("scipy.linalg.cython_lapack", "dgeev"))


def _call_dgeev(typing_context: Any, *arrays: Any) -> Any:
    """Integers [no, whether vectors, n, len(work), info]; then the matrix, values (2, n), vectors and work."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arrays, cgutils.unpack_tuple(builder, arguments[0]), strict=True)
        integers, a, values, vectors, work = (context.make_array(kind)(context, builder, each) for kind, each in pairs)
        no, wanted, n, length, info = (cgutils.gep(builder, integers.data, i) for i in range(5))
        imaginary = builder.gep(values.data, [builder.extract_value(values.shape, 1)])
        v = vectors.data
        pointers = [no, wanted, n, a.data, n, values.data, imaginary, v, n, v, n, work.data, length, info]
        prototype = ir.FunctionType(ir.VoidType(), [pointer.type for pointer in pointers])
        builder.call(cgutils.get_or_insert_function(builder.module, prototype, _SYMBOL), pointers)
        return context.get_dummy_value()

    return types.none(types.StarArgTuple.from_types(arrays)), emit


_dgeev = cast(Callable[..., None], intrinsic(_call_dgeev))
_NO, _YES = (int(np.frombuffer(4 * letter, np.int32)[0]) for letter in (b"N", b"V"))


@subroutine
def eigenvalues(a: Array, values: Array, vectors: Array) -> None:
    """Of the leading (n, n) block of a: `values` (2, n) gets real and imaginary parts, NaN on failure.

    Unless `vectors` is empty, its rows get the right eigenvectors; of a complex pair, the real and imaginary part.
    """
    n, total = values.shape[1], 0.0
    transposed, work, integers = np.empty((n, n)), np.empty(4 * n if n < 75 else 80 * n), np.empty(5, np.int32)
    for i in range(n):
        for j in range(n):
            transposed[j, i], total = a[i, j], total + abs(a[i, j])
    integers[0], integers[1], integers[2], integers[3], integers[4] = (
        _NO,
        _YES if len(vectors) else _NO,
        n,
        len(work),
        1,
    )
    if total < np.inf:
        _dgeev(integers, transposed, values, vectors, work)
    for i in range(n if integers[4] else 0):
        values[0, i] = values[1, i] = np.nan

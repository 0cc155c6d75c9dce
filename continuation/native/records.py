"""A record is one flat array of doubles that holds named numbers and arrays, so that a kernel takes it as one argument.

A name is an index into the header. A number is stored there; of an array, its start and then its shape.
"""

from collections.abc import Callable, Mapping
from typing import Any, cast

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from continuation.native.arrays import COUNT, DATA, build_array
from continuation.native.compiling import Array, subroutine

SIZE = 0  # the name of the record's own length
NUMBERS, ARRAYS = range(1, 28), range(28, 108, 4)  # the names that a layout may hand out
HEADER = ARRAYS.stop
_BLANK = np.array([float(HEADER)] + [0.0] * (HEADER - 1))


def pack(numbers: Mapping[int, float], arrays: Mapping[int, Array], base: Array = _BLANK) -> Array:
    """A new record, which extends `base`."""
    record = np.concatenate([base, *arrays.values()], axis=None)
    header, start = memoryview(record), len(base)
    for name, number in numbers.items():
        header[name] = number  # type: ignore[call-overload]
    for name, array in arrays.items():
        header[name] = start
        for axis, length in enumerate(array.shape, name + 1):
            header[axis] = length
        start += array.size
    header[SIZE] = start
    return record


def read(record: Array, name: int, dimensions: int = 1) -> Array:
    """A view of one array, for Python; kernels use `vector`, `matrix` and `stack`."""
    start, rows = int(record.item(name)), int(record.item(name + 1))
    if dimensions == 1:
        return record[start : start + rows]
    columns = int(record.item(name + 2))
    shape = (rows, columns) if dimensions == 2 else (rows, columns, int(record.item(name + 3)))
    return np.ndarray(shape, float, record, 8 * start)


def _viewer(dimensions: int) -> Callable[[Array, int], Array]:
    viewed = types.Array(types.float64, dimensions, "C")

    def view(typing_context: Any, record: Any, name: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
            data = builder.extract_value(operands[0], DATA)
            header = builder.gep(data, [operands[1]])
            start, *shape = (
                builder.fptosi(builder.load(cgutils.gep(builder, header, i)), cgutils.intp_t)
                for i in range(1 + dimensions)
            )
            return build_array(context, builder, viewed, builder.gep(data, [start]), shape)

        return viewed(record, types.intp), emit

    return cast(Callable[[Array, int], Array], intrinsic(view))


vector, matrix, stack = _viewer(1), _viewer(2), _viewer(3)


@subroutine
def reserve(record: Array, name: int, rows: int, columns: int, depth: int) -> None:
    """Add an array at the record's end; the caller has left room."""
    record[name], record[name + 1], record[name + 2], record[name + 3] = record[SIZE], rows, columns, depth
    record[SIZE] += rows * columns * depth


def _copy(typing_context: Any, source: Any, target: Any) -> Any:
    """Inside a kernel: all of one contiguous array to the start of another."""

    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        old, new = (builder.extract_value(operand, DATA) for operand in operands)
        cgutils.raw_memmove(builder, new, old, *(builder.extract_value(operands[0], COUNT + i) for i in (0, 1)))
        return context.get_dummy_value()

    return (types.none(source, target), emit) if source.layout == target.layout == "C" else None


copy = cast(Callable[[Array, Array], None], intrinsic(_copy))

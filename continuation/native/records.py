"""A record is one flat array of doubles that holds named numbers and arrays, so that a kernel takes it as one argument.

A name is an index into the header. A number is stored there; of an array, its start and then its shape.
"""

import struct
from collections.abc import Callable, Mapping
from functools import lru_cache
from math import prod, trunc
from operator import attrgetter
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


@lru_cache(maxsize=256)
def _layout(start: int, names: tuple[int, ...], shapes: tuple[tuple[int, ...], ...]) -> tuple[Array, Array]:
    """The places in the header that describe these arrays, and their contents."""
    header: dict[int, int] = {}
    for name, shape in zip(names, shapes, strict=True):
        header.update(enumerate((start, *shape), name))
        start += prod(shape)
    return np.array([SIZE, *header]), np.array([start, *header.values()], float)


def pack(numbers: Mapping[int, float], arrays: Mapping[int, Array], base: Array = _BLANK) -> Array:
    """A new record, which extends `base`."""
    record = np.concatenate([base, *arrays.values()], axis=None)
    places, contents = _layout(len(base), tuple(arrays), tuple(map(attrgetter("shape"), arrays.values())))
    record[places] = contents
    for name, number in numbers.items():
        record[name] = number
    return record


def viewer(name: int, dimensions: int = 1) -> Callable[[Any], Array]:
    """A function that views one array of its argument's `record`. Kernels use `vector`, `matrix` and `stack`."""
    header, offset = struct.Struct(f"{1 + dimensions}d").unpack_from, 8 * name

    def view(owner: Any) -> Array:
        start, *shape = map(trunc, header(owner.record, offset))
        return np.ndarray(shape, float, owner.record, 8 * start)

    def view_vector(owner: Any) -> Array:
        start, length = header(owner.record, offset)
        return owner.record[trunc(start) : trunc(start + length)]

    return view if dimensions > 1 else view_vector


def _intrinsic_view(dimensions: int) -> Callable[[Array, int], Array]:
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


vector, matrix, stack = map(_intrinsic_view, (1, 2, 3))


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

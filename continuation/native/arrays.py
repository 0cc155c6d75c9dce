"""LLVM code for arrays, which kernels only borrow: nothing counts references to them."""

from collections.abc import Sequence
from typing import Any

from numba import types
from numba.core import cgutils

COUNT, DATA, SHAPE = (
    2,
    4,
    5,
)  # fields of Numba's array structure; the item's size and the strides follow COUNT and SHAPE


def shape_of(builder: Any, array: Any) -> list[Any]:
    return cgutils.unpack_tuple(builder, builder.extract_value(array, SHAPE))


def build_array(context: Any, builder: Any, kind: Any, data: Any, shape: Sequence[Any]) -> Any:
    """A contiguous array of Numba's type `kind`."""
    array = context.get_value_type(kind)(None)
    item, count = cgutils.intp_t(context.get_abi_sizeof(context.get_data_type(kind.dtype))), cgutils.intp_t(1)
    for axis in reversed(range(kind.ndim)):
        array = builder.insert_value(array, shape[axis], [SHAPE, axis])
        array = builder.insert_value(array, builder.mul(count, item), [SHAPE + 1, axis])
        count = builder.mul(count, shape[axis])
    array = builder.insert_value(builder.insert_value(array, count, COUNT), item, COUNT + 1)
    return builder.insert_value(array, builder.bitcast(data, array.type.elements[DATA]), DATA)


def pointer_to(context: Any, builder: Any, kind: Any, array: Any, indices: Sequence[Any]) -> Any:
    """The first entry with these leading indices."""
    offset = None
    for axis in range(kind.ndim):
        index = indices[axis] if axis < len(indices) else cgutils.intp_t(0)
        if context.enable_boundscheck and axis < len(indices):
            cgutils.do_boundscheck(context, builder, index, builder.extract_value(array, [SHAPE, axis]), axis)
        if axis:
            index = builder.add(builder.mul(offset, builder.extract_value(array, [SHAPE, axis])), index)
        offset = index
    return builder.gep(builder.extract_value(array, DATA), [offset], inbounds=True)


def is_contiguous(kind: Any) -> bool:
    return isinstance(kind, types.Array) and kind.layout == "C"

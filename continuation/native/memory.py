"""LLVM code for np.empty in kernels. What a kernel allocates lasts until it returns."""

import sys
from functools import reduce
from typing import Any

from llvmlite import ir
from numba.core import cgutils
from numba.core.cgutils import int32_t, intp_t, voidptr_t

from continuation.native.arrays import build_array

ON_STACK = 3072  # bytes that a kernel takes from its stack before it calls malloc
SPARE = 1 << 15  # a block from malloc has twice the bytes asked for and these, for the arrays that follow
HUGE = 1 << 22  # bytes from which Linux is asked for huge pages, as NumPy does; faults would cost a third of a step
PAGE, MADV_HUGEPAGE = 1 << 16, 14
ALIGNMENT = 32  # lanes that straddle two cache lines load slowly

# The free addresses of the latest block, and a list of the blocks: each begins with the address of the one before.
_POOL = ir.LiteralStructType([intp_t, intp_t, voidptr_t, ir.ArrayType(ir.IntType(8), ON_STACK)])
FREE, LIMIT, HEAD = range(3)


def _function(module: Any, name: str, result: Any, *arguments: Any) -> Any:
    return cgutils.get_or_insert_function(module, ir.FunctionType(result, arguments), name)


def _aligned(builder: Any, address: Any, multiple: int) -> Any:
    return builder.and_(builder.add(address, intp_t(multiple - 1)), intp_t(-multiple))


def _allocator(module: Any) -> Any:
    """(pool, bytes) -> their address, or null"""
    function = _function(module, "allocate", voidptr_t, _POOL.as_pointer(), intp_t)
    if not function.is_declaration:
        return function
    function.linkage = "internal"
    function.attributes.add("noinline")
    builder, (pool, size) = ir.IRBuilder(function.append_basic_block()), function.args
    free, limit, head = (cgutils.gep_inbounds(builder, pool, 0, field) for field in (FREE, LIMIT, HEAD))
    left = builder.sub(builder.load(limit), builder.load(free))
    with builder.if_then(builder.icmp_unsigned(">", builder.add(size, intp_t(ALIGNMENT)), left)):
        length = builder.add(builder.add(size, size), intp_t(SPARE))
        block = builder.call(_function(module, "malloc", voidptr_t, intp_t), [length])
        with builder.if_then(cgutils.is_null(builder, block)):
            builder.ret(block)
        builder.store(builder.load(head), builder.bitcast(block, voidptr_t.as_pointer()))
        builder.store(block, head)
        start = builder.ptrtoint(block, intp_t)
        builder.store(builder.add(start, intp_t(8)), free)
        builder.store(builder.add(start, length), limit)
        if sys.platform == "linux":
            with builder.if_then(builder.icmp_unsigned(">", length, intp_t(HUGE))):
                pages = [_aligned(builder, start, PAGE), builder.sub(length, intp_t(2 * PAGE)), int32_t(MADV_HUGEPAGE)]
                builder.call(_function(module, "madvise", int32_t, intp_t, intp_t, int32_t), pages)
    address = _aligned(builder, builder.load(free), ALIGNMENT)
    builder.store(builder.add(address, size), free)
    builder.ret(builder.inttoptr(address, voidptr_t))
    return function


class Pool:
    """The memory of one call of a kernel."""

    def __init__(self, builder: Any) -> None:
        with builder.goto_entry_block():
            self.pool = builder.alloca(_POOL)
            free, limit, self.head, first = (cgutils.gep_inbounds(builder, self.pool, 0, field) for field in range(4))
            builder.store(builder.ptrtoint(first, intp_t), free)
            builder.store(builder.add(builder.ptrtoint(first, intp_t), intp_t(ON_STACK)), limit)
            builder.store(voidptr_t(None), self.head)

    def empty(self, context: Any, builder: Any, kind: Any, shape: Any) -> Any:
        lengths = cgutils.unpack_tuple(builder, shape) if isinstance(shape.type, ir.Aggregate) else [shape]
        size = reduce(builder.mul, lengths, intp_t(context.get_abi_sizeof(context.get_data_type(kind.dtype))))
        data = builder.call(_allocator(builder.module), [self.pool, size])
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, data)):
            context.call_conv.return_user_exc(builder, MemoryError, ())
        return build_array(context, builder, kind, data, lengths)

    def free_on_return(self, function: Any) -> None:
        """Lead every way out of the finished function through a loop over the list."""
        exits = [block for block in function.blocks if isinstance(block.terminator, ir.Ret)]
        end, loop, again, done = (ir.IRBuilder(function.append_basic_block()) for _ in range(4))
        status = end.phi(function.return_value.type)
        for block in exits:
            status.add_incoming(block.instructions.pop().return_value, block)
            block.terminator = None
            ir.IRBuilder(block).branch(end.block)
        end.branch(loop.block)
        first = loop.load(self.head)
        loop.cbranch(cgutils.is_null(loop, first), done.block, again.block)
        again.store(again.load(again.bitcast(first, voidptr_t.as_pointer())), self.head)
        again.call(_function(function.module, "free", ir.VoidType(), voidptr_t), [first])
        again.branch(loop.block)
        done.ret(status)

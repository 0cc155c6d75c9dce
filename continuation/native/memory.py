"""LLVM code for np.empty in kernels. What a kernel allocates lasts until it returns."""

from functools import reduce
from typing import Any

from llvmlite import ir
from numba.core import cgutils
from numba.core.cgutils import intp_t, voidptr_t

from continuation.native.arrays import build_array

ON_STACK = 3072  # bytes that a kernel takes from its stack before it calls malloc
ALIGNMENT = 32  # lanes that straddle two cache lines load slowly

# Blocks from malloc form a list, each beginning with the address of the one before.
_POOL = ir.LiteralStructType([voidptr_t, intp_t, ir.ArrayType(ir.IntType(8), ON_STACK + ALIGNMENT)])
HEAD, USED, BYTES = range(3)


def _function(module: Any, name: str, result: Any, *arguments: Any) -> Any:
    return cgutils.get_or_insert_function(module, ir.FunctionType(result, arguments), name)


def _aligned(builder: Any, pointer: Any) -> Any:
    """The next aligned address, at least 8 bytes on."""
    address = builder.add(builder.ptrtoint(pointer, intp_t), intp_t(ALIGNMENT))
    return builder.inttoptr(builder.and_(address, intp_t(-ALIGNMENT)), voidptr_t)


def _allocator(module: Any) -> Any:
    """(pool, bytes) -> their address, or null"""
    function = _function(module, "allocate", voidptr_t, _POOL.as_pointer(), intp_t)
    if function.is_declaration:
        function.linkage = "internal"
        function.attributes.add("noinline")
        builder, (pool, size) = ir.IRBuilder(function.append_basic_block()), function.args
        head, used = (cgutils.gep_inbounds(builder, pool, 0, field) for field in (HEAD, USED))
        size, start = builder.add(size, intp_t(ALIGNMENT)), builder.load(used)
        with builder.if_then(builder.icmp_unsigned("<", builder.add(start, size), intp_t(ON_STACK))):
            builder.store(builder.add(start, builder.and_(size, intp_t(-ALIGNMENT))), used)
            builder.ret(_aligned(builder, cgutils.gep_inbounds(builder, pool, 0, BYTES, start)))
        block = builder.call(_function(module, "malloc", voidptr_t, intp_t), [size])
        with builder.if_then(cgutils.is_null(builder, block)):
            builder.ret(block)
        builder.store(builder.load(head), builder.bitcast(block, voidptr_t.as_pointer()))
        builder.store(block, head)
        builder.ret(_aligned(builder, block))
    return function


class Pool:
    """The memory of one call of a kernel."""

    def __init__(self, builder: Any) -> None:
        with builder.goto_entry_block():
            self.pool = builder.alloca(_POOL)
            self.head = cgutils.gep_inbounds(builder, self.pool, 0, HEAD)
            builder.store(voidptr_t(None), self.head)
            builder.store(intp_t(0), cgutils.gep_inbounds(builder, self.pool, 0, USED))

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

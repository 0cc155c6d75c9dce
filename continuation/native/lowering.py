"""How a kernel's commonest operations become LLVM code. Numba's general ways take much longer to compile."""

import importlib
import operator
from functools import partial
from typing import Any

import numpy as np
from llvmlite import binding
from numba import types
from numba.core import cgutils
from numba.core.lowering import Lower
from numba.np.arrayobj import load_item, store_item

from continuation.native.arrays import SHAPE, build_array, is_contiguous, pointer_to, shape_of
from continuation.native.memory import Pool


def entry_address(kernel: Any, arguments: tuple[Any, ...]) -> int:
    """Of a kernel's machine code for these types of arguments."""
    kernel.compile(arguments)
    compiled = kernel.overloads[arguments]
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def _provide(module: str, name: str, arguments: tuple[Any, ...]) -> str:
    """Give a kernel a symbol that is the same in every run, so that cached code can refer to it."""
    symbol = f"{module}.{name}{arguments}"
    binding.add_symbol(symbol, entry_address(getattr(importlib.import_module(module), name), arguments))
    return symbol


def emit_call(context: Any, builder: Any, function: Any, signature: Any, values: Any) -> Any:
    status, result = context.call_conv.call_function(builder, function, signature.return_type, signature.args, values)
    with cgutils.if_unlikely(builder, status.is_error):
        context.call_conv.return_status_propagate(builder, status)
    return result


class KernelLower(Lower):
    """Code for loops over a few states, where unrolling and tests for negative indices cost more than the work."""

    pool: Pool | None = None

    def pre_lower(self: Any) -> None:
        Lower.pre_lower(self)
        self.function.attributes.add("optsize")
        self.function.attributes.add("noinline")  # or the wrapper for Python would get a copy

    def storevar(self: Any, value: Any, name: str, argidx: Any = None) -> None:
        if name in self._singly_assigned_vars:
            self._blk_local_varmap[name] = value
        else:
            self.builder.store(value, self.getvar(name))

    def alloca(self: Any, name: str, kind: Any) -> Any:
        with self.builder.goto_entry_block():
            return self.builder.alloca(self.context.get_value_type(kind))

    def lower_function_body(self: Any) -> Any:
        entry = Lower.lower_function_body(self)
        if self.pool:
            self.pool.free_on_return(self.function)
        return entry

    def lower_binop(self: Any, result: Any, expression: Any, operation: Any) -> Any:
        if operation is operator.pow:  # a constant power is multiplied out
            return Lower.lower_binop(self, result, expression, operation)
        signature = self.fndesc.calltypes[expression]
        operands = list(map(self._cast_var, (expression.lhs, expression.rhs), signature.args))
        builder, kind = self.builder, signature.return_type
        if operation is operator.mul and kind == types.complex128:
            (a, b), (c, d) = (cgutils.unpack_tuple(builder, operand, 2) for operand in operands)
            real = builder.fsub(builder.fmul(a, c), builder.fmul(b, d))
            value = self._structure(kind, real, builder.fadd(builder.fmul(a, d), builder.fmul(b, c)))
        else:
            value = self.context.get_function(operation, signature)(builder, operands)
        return self.context.cast(builder, value, kind, result)

    def lower_expr(self: Any, result: Any, expression: Any) -> Any:
        builder, operation = self.builder, expression.op
        kind = self.typeof(expression.value.name) if operation in ("getiter", "iternext", "getattr") else None
        if isinstance(kind, types.Array) and operation == "getattr" and expression.attr == "shape":
            return builder.extract_value(self.loadvar(expression.value.name), SHAPE)
        if isinstance(kind, types.RangeType):  # (start, stop, step) -> (the address of the index, stop, step)
            start, stop, step = cgutils.unpack_tuple(builder, self.loadvar(expression.value.name), 3)
            return self._structure(result, cgutils.alloca_once_value(builder, start), stop, step)
        if isinstance(kind, types.RangeIteratorType):
            place, stop, step = cgutils.unpack_tuple(builder, self.loadvar(expression.value.name), 3)
            index, rising = builder.load(place), builder.icmp_signed(">", step, step.type(0))
            builder.store(builder.add(index, step, flags=["nsw"]), place)
            more = builder.select(rising, builder.icmp_signed("<", index, stop), builder.icmp_signed(">", index, stop))
            return self._structure(result, index, more)
        if operation in ("pair_first", "pair_second"):
            return builder.extract_value(self.loadvar(expression.value.name), int(operation == "pair_second"))
        return Lower.lower_expr(self, result, expression)

    def _structure(self: Any, kind: Any, *fields: Any) -> Any:
        structure = self.context.get_value_type(kind)(None)
        for place, field in enumerate(fields):
            structure = self.builder.insert_value(structure, field, place)
        return structure

    def lower_getitem(self: Any, result: Any, expression: Any, array: Any, index: Any, signature: Any) -> Any:
        context, builder, kind, pick = self.context, self.builder, self.typeof(array.name), self.typeof(index.name)
        if isinstance(kind, types.BaseTuple) and isinstance(pick, types.IntegerLiteral):
            value = builder.extract_value(self.loadvar(array.name), pick.literal_value)
        elif (entry := self._entry(array, index)) is None:
            return Lower.lower_getitem(self, result, expression, array, index, signature)
        elif isinstance(part := signature.return_type, types.Array):
            value = build_array(
                context, builder, part, entry, shape_of(builder, self.loadvar(array.name))[-part.ndim :]
            )
        else:
            value = load_item(context, builder, kind, entry)
        return context.cast(builder, value, signature.return_type, result)

    def lower_setitem(self: Any, array: Any, index: Any, value: Any, signature: Any) -> Any:
        kind, entry = self.typeof(array.name), self._entry(array, index)
        assert entry is not None and len(getattr(signature.args[1], "types", [0])) == kind.ndim, "one entry at a time"
        return store_item(self.context, self.builder, kind, self._cast_var(value, kind.dtype), entry)

    def _entry(self: Any, array: Any, index: Any) -> Any:
        """A pointer, if the index is made of integers."""
        kind, picks = self.typeof(array.name), self.typeof(index.name)
        parts = getattr(picks, "types", [picks])
        if not is_contiguous(kind) or any(types.unliteral(part) != types.intp for part in parts):
            return None
        value = self.loadvar(index.name)
        indices = cgutils.unpack_tuple(self.builder, value) if isinstance(picks, types.BaseTuple) else [value]
        return pointer_to(self.context, self.builder, kind, self.loadvar(array.name), indices)

    def _lower_call_normal(self: Any, callee: Any, expression: Any, signature: Any) -> Any:
        builder, function, result = self.builder, getattr(callee, "typing_key", None), signature.return_type
        if isinstance(callee, types.Dispatcher):
            return self._call_kernel(callee, expression, signature)
        if function not in (min, max, int, float, range, len, np.empty):
            return Lower._lower_call_normal(self, callee, expression, signature)
        if function is np.empty:
            self.pool = self.pool or Pool(builder)
            return self.pool.empty(self.context, builder, result, self._cast_var(expression.args[0], signature.args[0]))
        values = list(map(self._cast_var, expression.args, signature.args))
        if function is len:
            return builder.extract_value(values[0], [SHAPE, 0])
        if function is range:
            bounds = [cgutils.intp_t(0)] * (len(values) == 1) + values + [cgutils.intp_t(1)]
            return self._structure(result, *bounds[:3])
        best, compare = values[0], builder.fcmp_ordered if result == types.float64 else builder.icmp_signed
        for value in values[1:]:  # as in Python, NaN wins only if it comes first
            best = builder.select(compare(">" if function is max else "<", value, best), value, best)
        return best

    def _call_kernel(self: Any, callee: Any, expression: Any, signature: Any) -> Any:
        """Numba would copy the callee into every caller, and optimise it there again."""
        source = callee.dispatcher.py_func
        provide = partial(_provide, source.__module__, source.__name__, tuple(signature.args))
        self.metadata.setdefault("callees", []).append(provide)
        prototype = self.context.call_conv.get_function_type(signature.return_type, signature.args)
        function = cgutils.get_or_insert_function(self.module, prototype, provide())
        values = self.fold_call_args(callee, signature, expression.args, expression.vararg, expression.kws)
        return emit_call(self.context, self.builder, function, signature, values)

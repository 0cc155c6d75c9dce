"""Functions that kernels call by address, so that neither a model nor a kind of branch triggers a recompile."""

import ctypes
from collections.abc import Callable
from functools import cache
from typing import Any, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from continuation.native.arrays import DATA
from continuation.native.compiling import Array, kernel
from continuation.native.lowering import emit_call, entry_address

_CALLBACK = ctypes.CFUNCTYPE(None, ctypes.POINTER(ctypes.c_double), ctypes.POINTER(ctypes.c_double), ctypes.c_void_p)
_pending: list[BaseException] = []


def _call(typing_context: Any, address: Any, data: Any, outputs: Any, inputs: Any) -> Any:
    """Inside a kernel: run void f(double *outputs, double *inputs, void *data) on two contiguous arrays."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        arrays = [builder.extract_value(arguments[i], DATA) for i in (2, 3)]
        opaque = builder.inttoptr(arguments[1], ir.IntType(8).as_pointer())
        prototype = ir.FunctionType(ir.VoidType(), [arrays[0].type, arrays[1].type, opaque.type])
        builder.call(builder.inttoptr(arguments[0], prototype.as_pointer()), [*arrays, opaque])
        return context.get_dummy_value()

    return numba.types.none(address, data, outputs, inputs), emit


call = cast(Callable[[int, int, Array, Array], None], intrinsic(_call))


def _invoker(result: Any) -> Any:
    def invoke(typing_context: Any, address: Any, *arguments: Any) -> Any:
        """Inside a kernel: run the kernel at an `address_of`, which takes vectors and floats."""
        callee = result(*arguments)

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            prototype = context.call_conv.get_function_type(result, callee.args).as_pointer()
            function = builder.inttoptr(builder.fptoui(values[0], ir.IntType(64)), prototype)
            return emit_call(context, builder, function, callee, cgutils.unpack_tuple(builder, values[1]))

        return result(numba.types.float64, numba.types.StarArgTuple.from_types(arguments)), emit

    return intrinsic(invoke)


invoke: Callable[..., int] = _invoker(numba.types.int64)
invoke_real: Callable[..., float] = _invoker(numba.types.float64)


@cache
def address_of(function: Any) -> float:
    """As a record holds it. The types are those of the annotations."""
    kinds = {Array: numba.types.float64[::1], float: numba.types.float64, int: numba.types.int64}
    *arguments, result = (kinds[kind] for kind in function.py_func.__annotations__.values())
    address = entry_address(function, tuple(arguments))
    assert numba.types.unliteral(function.overloads[tuple(arguments)].signature.return_type) == result
    return float(address)


@kernel
def _call_rows(address: int, data: int, outputs: Array, inputs: Array) -> None:
    for row in range(inputs.shape[0]):
        call(address, data, outputs[row], inputs[row])


class NativeFunction:
    """A map from a vector of doubles to `size` doubles that both kernels and Python can call."""

    def __init__(self, pointer: Any, data: int, size: int, owner: object = None) -> None:
        self.address = cast(int, ctypes.cast(pointer, ctypes.c_void_p).value)
        self.data = data
        self.size = size
        self._owners = (pointer, owner)  # the machine code lives as long as these do

    @classmethod
    def from_python(cls, function: Callable[[Array], Array], inputs: int, size: int) -> "NativeFunction":
        """Wrap a Python function. What it raises cannot cross a kernel, so `raise_pending` raises it afterwards."""

        def callback(outputs: Any, arguments: Any, _: Any) -> None:
            result = np.ctypeslib.as_array(outputs, (size,))
            try:
                result[:] = np.nan if _pending else function(np.ctypeslib.as_array(arguments, (inputs,)).copy())
            except BaseException as error:
                result[:] = np.nan
                _pending.append(error)

        return cls(_CALLBACK(callback), 0, size)

    def __call__(self, inputs: Array) -> Array:
        """(..., inputs) -> (..., size)"""
        rows = np.ascontiguousarray(inputs, dtype=float).reshape(-1, inputs.shape[-1])
        outputs = np.empty((len(rows), self.size))
        _call_rows(self.address, self.data, outputs, rows)
        raise_pending()
        return outputs.reshape(*inputs.shape[:-1], self.size)


def raise_pending() -> None:
    """Raise what a Python model raised while a kernel was calling it."""
    if _pending:
        error = _pending[0]
        _pending.clear()
        raise error

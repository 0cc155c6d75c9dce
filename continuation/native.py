"""The bridge to machine code: the kernel decorator, and model functions that kernels call by address.

Kernels take addresses and arrays, never a model, so no model triggers a recompile. They write into arrays that the
caller owns: returning an array would run Python code that a Ctrl-C can corrupt.
"""

import ctypes
import getpass
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import event
from numba.extending import intrinsic
from numpy.typing import NDArray

Array = NDArray[Any]
EPS = float(np.finfo(float).eps)

Function = TypeVar("Function", bound=Callable[..., Any])
_CALLBACK = ctypes.CFUNCTYPE(None, ctypes.POINTER(ctypes.c_double), ctypes.POINTER(ctypes.c_double), ctypes.c_void_p)
_pending: list[BaseException] = []


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk: beside the source, else in the user's cache, else in a temporary one."""
    settings: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}
    compile_cached = numba.njit(cache=True, **settings)
    try:
        return cast(Function, compile_cached(function))
    except RuntimeError:  # Numba found no writable place
        numba.config.CACHE_DIR = _private_temporary_folder()  # type: ignore[attr-defined]
        return cast(Function, compile_cached(function))


def _private_temporary_folder() -> str:
    """Cached kernels are executed, so the folder must be ours alone."""
    owner = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    folder = Path(tempfile.gettempdir(), f"hopfold-kernels-{owner}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if isinstance(owner, int) and (status.st_uid != owner or status.st_mode & 0o077):
        return tempfile.mkdtemp(prefix="hopfold-kernels-")
    return str(folder)


class _CompileNotice(event.Listener):
    shown = False

    def on_start(self, started: Any) -> None:
        if not self.shown and started.data["dispatcher"].py_func.__module__.startswith("continuation."):
            self.shown = True
            print("hopfold: compiling numerical kernels; this happens once.", file=sys.stderr, flush=True)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())


def _call(typing_context: Any, address: Any, data: Any, outputs: Any, inputs: Any) -> Any:
    """Inside a kernel: run void f(double *outputs, double *inputs, void *data) on two contiguous arrays."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        arrays = [context.make_array(signature.args[i])(context, builder, arguments[i]).data for i in (2, 3)]
        opaque = builder.inttoptr(arguments[1], ir.IntType(8).as_pointer())
        prototype = ir.FunctionType(ir.VoidType(), [arrays[0].type, arrays[1].type, opaque.type])
        builder.call(builder.inttoptr(arguments[0], prototype.as_pointer()), [*arrays, opaque])
        return context.get_dummy_value()

    return numba.types.none(address, data, outputs, inputs), emit


call = cast(Callable[[int, int, Array, Array], None], intrinsic(_call))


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

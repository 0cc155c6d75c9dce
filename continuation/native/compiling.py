"""The decorators that turn a function into machine code, compiled on first use and cached on disk.

Kernels take addresses and arrays, never a model. They write into arrays that the caller owns: returning an array would
run Python code that a Ctrl-C can corrupt. An index never counts from the end; NUMBA_BOUNDSCHECK=1 checks that.
"""

import getpass
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numpy.typing import NDArray

from continuation.native.pipeline import Compiler

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Machine code that both Python and other kernels may call."""
    return _compiled(function)


def subroutine(function: Function) -> Function:
    """Machine code that only kernels may call, which compiles faster."""
    return _compiled(function, no_cpython_wrapper=True)


def _compiled(function: Function, **settings: Any) -> Function:
    """The cache is beside the source, else in the user's cache, else in a temporary folder."""
    settings |= {"error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True, "no_rewrites": True}
    settings["_nrt"] = False  # no reference counts
    compile_cached = numba.njit(cache=True, pipeline_class=Compiler, **settings)
    try:
        compiled = compile_cached(function)
    except RuntimeError:  # Numba found no writable place
        numba.config.CACHE_DIR = _private_temporary_folder()  # type: ignore[attr-defined]
        compiled = compile_cached(function)
    # Numba watches only a kernel's own file, though imported constants and this package's code are built into it.
    constants = [value for value in map(function.__globals__.get, function.__code__.co_names) if _is_constant(value)]
    index = compiled._cache._cache_file
    index._source_stamp = index._source_stamp, constants, _own_digest()
    template = compiled.get_call_template  # Numba would compile a version for each constant argument
    compiled.get_call_template = lambda kinds, keywords: template(tuple(map(numba.types.unliteral, kinds)), keywords)
    return cast(Function, compiled)


def _is_constant(value: object) -> bool:
    return isinstance(value, int | float | tuple)


@cache
def _own_digest() -> str:
    return hashlib.sha256(b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py"))))).hexdigest()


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

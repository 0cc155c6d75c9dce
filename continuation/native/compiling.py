"""The decorators that turn a function into machine code, compiled on first use and cached on disk.

Kernels take addresses and arrays, never a model. They write into arrays that the caller owns: returning an array would
run Python code that a Ctrl-C can corrupt. An index never counts from the end; NUMBA_BOUNDSCHECK=1 catches one that does.
"""

import getpass
import hashlib
import inspect
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba import types
from numba.core import cgutils, event
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering
from numba.np.arrayobj import load_item, store_item
from numpy.typing import NDArray

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])

_stamps: dict[str, str] = {}  # of the source of each module with kernels


class _ShortLoops(Lower):
    """Code for loops over a few states, where unrolling and tests for negative indices cost more than the work."""

    def pre_lower(self) -> None:
        super().pre_lower()  # type: ignore[no-untyped-call]
        self.function.attributes.add("optsize")

    def lower_getitem(self, result: Any, expression: Any, array: Any, index: Any, signature: Any) -> Any:
        kind, entry = self._entry(array, index)
        if entry is None:
            return super().lower_getitem(result, expression, array, index, signature)  # type: ignore[no-untyped-call]
        return self.context.cast(self.builder, load_item(self.context, self.builder, kind, entry), kind.dtype, result)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        kind, entry = self._entry(array, index)
        if entry is None:
            return super().lower_setitem(array, index, value, signature)  # type: ignore[no-untyped-call]
        return store_item(self.context, self.builder, kind, self._cast_var(value, kind.dtype), entry)

    def _entry(self: Any, array: Any, index: Any) -> tuple[Any, Any]:
        """The array's type, and a pointer if the index picks a single entry."""
        kind, picks = self.typeof(array.name), self.typeof(index.name)
        parts = list(picks) if isinstance(picks, types.BaseTuple) else [picks]
        if not isinstance(kind, types.Array) or [types.unliteral(part) for part in parts] != [types.intp] * kind.ndim:
            return kind, None
        context, builder, value = self.context, self.builder, self.loadvar(index.name)
        indices = cgutils.unpack_tuple(builder, value) if isinstance(picks, types.BaseTuple) else [value]
        data = context.make_array(kind)(context, builder, self.loadvar(array.name))
        return kind, cgutils.get_item_pointer(
            context, builder, kind, data, indices, boundscheck=context.enable_boundscheck
        )


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(NativeLowering):
    _name = "hopfold_lowering"
    lowering_class = _ShortLoops


class _Compiler(CompilerBase):
    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [(_Lowering if step is NativeLowering else step, name) for step, name in pipeline.passes]
        pipeline.finalize()
        return [pipeline]


def kernel(function: Function) -> Function:
    """Machine code that both Python and other kernels may call."""
    return _compiled(function)


def subroutine(function: Function) -> Function:
    """Machine code that only kernels may call, which compiles faster."""
    return _compiled(function, no_cpython_wrapper=True)


def _compiled(function: Function, **settings: Any) -> Function:
    """The cache is beside the source, else in the user's cache, else in a temporary folder."""
    settings |= {"error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}
    settings["_nrt"] = not {"empty", "zeros", "ones"}.isdisjoint(function.__code__.co_names)  # count references
    compile_cached = numba.njit(cache=True, pipeline_class=_Compiler, **settings)
    try:
        compiled = compile_cached(function)
    except RuntimeError:  # Numba found no writable place
        numba.config.CACHE_DIR = _private_temporary_folder()  # type: ignore[attr-defined]
        compiled = compile_cached(function)
    _track_imports(compiled._cache._cache_file, function)
    return cast(Function, compiled)


def _track_imports(cache: Any, function: Callable[..., Any]) -> None:
    """Numba watches only a kernel's own file, and would keep stale copies of the kernels that this file imports."""
    name = function.__module__
    if name not in _stamps:
        sources = {getattr(inspect.getmodule(value), "__name__", "") for value in function.__globals__.values()}
        imported = [_stamps[source] for source in sorted(sources & _stamps.keys())]
        _stamps[name] = hashlib.sha256(repr([cache._source_stamp, imported]).encode()).hexdigest()
    cache._source_stamp = _stamps[name]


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

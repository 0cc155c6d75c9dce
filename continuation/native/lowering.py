"""How Numba turns a kernel into machine code: plain loops, plain indices, and each kernel compiled only once."""

import importlib
from functools import partial
from typing import Any

from llvmlite import binding
from numba import types
from numba.core import cgutils
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering
from numba.np.arrayobj import load_item, store_item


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

    def _lower_call_normal(self: Any, callee: Any, expression: Any, signature: Any) -> Any:
        """Numba would copy the callee into every caller, and optimise it there again."""
        if not isinstance(callee, types.Dispatcher):
            return super()._lower_call_normal(callee, expression, signature)  # type: ignore[no-untyped-call]
        source = callee.dispatcher.py_func
        provide = partial(_provide, source.__module__, source.__name__, tuple(signature.args))
        self.metadata.setdefault("callees", []).append(provide)
        prototype = self.context.call_conv.get_function_type(signature.return_type, signature.args)
        function = cgutils.get_or_insert_function(self.module, prototype, provide())
        values = self.fold_call_args(callee, signature, expression.args, expression.vararg, expression.kws)
        return emit_call(self.context, self.builder, function, signature, values)


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(NativeLowering):
    _name = "hopfold_lowering"
    lowering_class = _ShortLoops

    def run_pass(self, state: Any) -> Any:
        changed = super().run_pass(state)  # type: ignore[no-untyped-call]
        state.reload_init += state.metadata.get("callees", [])  # these run before the cached code is loaded
        return changed


class Compiler(CompilerBase):
    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [(_Lowering if step is NativeLowering else step, name) for step, name in pipeline.passes]
        pipeline.finalize()
        return [pipeline]

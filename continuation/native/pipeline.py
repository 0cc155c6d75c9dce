"""Numba's compiler, less the work that kernels do not need."""

import gc
import operator
from typing import Any

import numpy as np
from llvmlite import binding
from numba import types
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import register_pass
from numba.core.typed_passes import NativeLowering

from continuation.native.lowering import KernelLower

_NEEDLESS = "Inline", "IRLegalization", "AnnotateTypes"  # passes; the second marks where variables die


def _own_signature(function: Any, kinds: tuple[Any, ...]) -> Any:
    """Of an operation that `KernelLower` provides, and that Numba would compile a helper for."""
    plain = [types.unliteral(kind) for kind in kinds]
    if function is operator.getitem and isinstance(kinds[0], types.BaseTuple) and hasattr(kinds[1], "literal_value"):
        return kinds[0][kinds[1].literal_value](*kinds)
    if function is np.empty:
        shape = types.intp if isinstance(plain[0], types.Integer) else types.UniTuple(types.intp, len(plain[0]))
        item = plain[1].dtype if len(plain) > 1 else types.float64
        return types.Array(item, getattr(shape, "count", 1), "C")(shape, *plain[1:])
    if function in (min, max, int, float):
        real = function is float or (function is not int and types.float64 in plain)
        number = types.float64 if real else types.intp
        return number(*[number] * len(kinds))
    return None


class _Typing:
    """A typing context that remembers the signatures of calls."""

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, kinds: Any, keywords: Any) -> Any:
        key = function, tuple(kinds), *keywords.items()
        if _signatures.get(key) is None:
            own = _own_signature(getattr(function, "typing_key", function), key[1])
            _signatures[key] = own or self._context.resolve_function_type(function, kinds, keywords)
        return _signatures[key]

    def resolve_setitem(self, *kinds: Any) -> Any:
        if _signatures.get(kinds) is None:
            _signatures[kinds] = self._context.resolve_setitem(*kinds)
        return _signatures[kinds]


_signatures: dict[Any, Any] = {}


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(NativeLowering):
    _name = "hopfold_lowering"
    lowering_class = KernelLower

    def run_pass(self, state: Any) -> Any:
        codegen = state.targetctx.codegen()
        library = state.library = codegen.create_library(state.func_id.func_qualname)
        library.enable_object_caching()

        def optimise() -> None:
            passes, builder = codegen._module_pass_manager(opt=2, loop_vectorize=False)
            passes.run(library._final_module, builder)

        # Once will do; Numba optimises three times over, to prune reference counts.
        library._optimize_functions = lambda module: setattr(module, "data_layout", codegen._data_layout)
        library._optimize_final_module = optimise
        changed = super().run_pass(state)
        # The cache keeps a module for linking into other kernels. None is linked, so the names will do.
        names = [each.name for each in library._final_module.functions if not each.is_declaration]
        library._shared_module = binding.parse_assembly(
            "".join(f'define void @"{name}"() {{ret void}}' for name in names)
        )
        state.reload_init += state.metadata.get("callees", [])  # these run before the cached code is loaded
        return changed


class Compiler(CompilerBase):
    def compile_extra(self, function: Any) -> Any:
        """Collecting garbage once for each kernel is much cheaper than Python's own schedule."""
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()

    def define_pipelines(self) -> list[Any]:
        self.state.typingctx = _Typing(self.state.typingctx)
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        steps = [(step, name) for step, name in pipeline.passes if not step.__name__.startswith(_NEEDLESS)]
        pipeline.passes = [(_Lowering if step is NativeLowering else step, name) for step, name in steps]
        pipeline.finalize()
        return [pipeline]

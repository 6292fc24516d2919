"""Numba's compiler without the work that our kernels do not need."""

from types import SimpleNamespace
from typing import Any

from numba.core import compiler, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_machinery import register_pass
from numba.core.typed_passes import NativeLowering, NopythonRewrites

# For closures, array expressions, `with` blocks and inlined overloads, none of which kernels use.
_UNUSED = (
    untyped_passes.WithLifting,
    untyped_passes.InlineClosureLikes,
    untyped_passes.MakeFunctionToJitFunction,
    untyped_passes.InlineInlinables,
    untyped_passes.LiteralUnroll,
    NopythonRewrites,
)


class _Library(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Skip the pass over each function alone, since Numba optimises it again with its module."""
        module.data_layout = self._codegen._data_layout


class _InlinedLibrary(_Library):
    """A helper is only ever part of its callers, so it needs no optimising, machine code or address."""

    codegen = SimpleNamespace(set_env=lambda *_: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(NativeLowering):
    _name = "chordv_fast_lowering"

    def run_pass(self, state: Any) -> Any:
        """Count no references in a function that neither makes an array nor returns one."""
        calls = [call.return_type for step, call in state.calltypes.items() if vars(step).get("op") == "call"]
        models = state.targetctx.data_model_manager
        if not any(models[kind].contains_nrt_meminfo() for kind in (state.return_type, *calls)):
            state.targetctx = state.targetctx.subtarget(enable_nrt=False)
        return super().run_pass(state)


class LeanCompiler(compiler.CompilerBase):
    library = _Library

    def define_pipelines(self) -> list[Any]:
        state = self.state
        state.library = self.library(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        manager = compiler.DefaultPassBuilder.define_nopython_pipeline(state)
        kept = [(step, words) for step, words in manager.passes if step not in _UNUSED]
        manager.passes = [(_Lowering if step is NativeLowering else step, words) for step, words in kept]
        manager.finalize()
        return [manager]


class HelperCompiler(LeanCompiler):
    library = _InlinedLibrary

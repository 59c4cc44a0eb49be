"""Numba's compiler, without the work that our kernels do not need.

Numba optimises every function three times, for the sake of reference counts that kernels do not
keep. It also makes machine code of each subroutine, and then again within each of its callers.
Leaving that out takes Numba's private methods, so it is only done for versions that we have tried.
"""

from __future__ import annotations

import functools
import gc
from types import SimpleNamespace
from typing import Any

import numba
from numba.core import codegen, compiler, compiler_machinery, lowering, typed_passes, types

_TRIED_VERSIONS = ((0, 68),)


class _OptimisedOnce(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _OnlyLinked(_OptimisedOnce):
    """Is optimised within each kernel that calls it, and has no address of its own."""

    codegen = SimpleNamespace(set_env=lambda *_: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class _Operator(types.Function):
    """Looks its signature up once for each list of operand types, and not at every use."""

    def get_call_type(self, context: Any, arguments: Any, keywords: Any) -> Any:
        known = vars(self).setdefault("_known", {})
        if (key := tuple(arguments)) not in known:
            known[key] = super().get_call_type(context, arguments, keywords)
        return known[key]


@functools.cache
def _operator(templates: tuple[Any, ...]) -> _Operator:
    return _Operator(templates)


class _Typing:
    """A typing context with such operators."""

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_value_type(self, value: Any) -> Any:
        found = self._context.resolve_value_type(value)
        is_operator = getattr(value, "__module__", None) == "_operator"
        return _operator(found.templates) if is_operator else found


class _Lower(lowering.Lower):
    def delvar(self, name: str) -> None:
        """No variable holds a reference that would have to be given back."""

    def storevar(self, value: Any, name: str, argidx: int | None = None) -> None:
        """An argument stays a value. LLVM is slow to lift a tuple of arrays off the stack."""
        if argidx is not None and len(self.func_ir._definitions[name]) == 1:
            self._arguments[name] = value
        else:
            super().storevar(value, name, argidx)

    def loadvar(self, name: str) -> Any:
        return self._arguments[name] if name in self._arguments else super().loadvar(name)

    def init(self) -> None:
        super().init()
        self._arguments: dict[str, Any] = {}


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name, lowering_class = "hamsim_lowering", _Lower


def lean_compiler(*, is_subroutine: bool) -> Any:
    """The ``pipeline_class`` for functions that Python calls, or for those that it never does."""
    if numba.version_info.short not in _TRIED_VERSIONS:
        return compiler.Compiler
    library = _OnlyLinked if is_subroutine else _OptimisedOnce

    class Lean(compiler.Compiler):
        def define_pipelines(self) -> Any:
            (manager,) = super().define_pipelines()
            manager.passes = [
                (_Lowering if step is typed_passes.NativeLowering else step, words)
                for step, words in manager.passes
                if step is not typed_passes.NopythonRewrites  # It is for array expressions.
            ]
            manager.finalize()
            return [manager]

        def compile_extra(self, function: Any) -> Any:
            state, was_collecting = self.state, gc.isenabled()
            state.typingctx = state.targetctx.typing_context = _Typing(state.typingctx)
            state.library = library(state.targetctx.codegen(), function.__qualname__)
            state.library.enable_object_caching()
            gc.disable()  # Nearly all that a compilation makes lives until its end.
            try:
                return super().compile_extra(function)
            finally:
                if was_collecting:
                    gc.enable()

    return Lean

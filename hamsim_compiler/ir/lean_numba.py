"""Numba's compiler, without the work that our kernels do not need.

Numba optimises every function three times, for the sake of reference counts that kernels do not
keep. It also makes machine code of each subroutine, and then again within each of its callers.
Leaving that out takes Numba's private methods, so it is only done for versions that we have tried.
"""

from __future__ import annotations

import gc
from types import SimpleNamespace
from typing import Any

import numba
from numba.core import codegen, compiler, types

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


class _OperatorTypes:
    """A typing context that looks each operator up once for each list of operand types."""

    def __init__(self, context: Any, known: dict[Any, Any]) -> None:
        self._context, self._known = context, known

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        if keywords or isinstance(function, types.Type):
            return self._context.resolve_function_type(function, arguments, keywords)
        if (key := (function, *arguments)) not in self._known:
            self._known[key] = self._context.resolve_function_type(function, arguments, keywords)
        return self._known[key]


def lean_compiler(*, is_subroutine: bool) -> Any:
    """The ``pipeline_class`` for functions that Python calls, or for those that it never does."""
    if numba.version_info.short not in _TRIED_VERSIONS:
        return compiler.Compiler
    library, known = _OnlyLinked if is_subroutine else _OptimisedOnce, dict[Any, Any]()

    class Lean(compiler.Compiler):
        def compile_extra(self, function: Any) -> Any:
            state, was_collecting = self.state, gc.isenabled()
            state.typingctx = _OperatorTypes(state.typingctx, known)
            state.library = library(state.targetctx.codegen(), function.__qualname__)
            state.library.enable_object_caching()
            gc.disable()  # Nearly all that a compilation makes lives until its end.
            try:
                return super().compile_extra(function)
            finally:
                if was_collecting:
                    gc.enable()

    return Lean

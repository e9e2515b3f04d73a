"""Compiles a helper only as far as LLVM's code, to be linked into the kernels that call it.

Numba optimizes each function and makes machine code of it, together with all that it calls. So a helper five calls deep
is compiled six times over. This leans on Numba's insides, and is not used if they have changed.
"""

from __future__ import annotations

from typing import Any

from numba.core import codegen, compiler

_NEEDED = ("_optimize_final_module", "_finalize_final_module", "add_ir_module")
IS_POSSIBLE = all(hasattr(getattr(codegen, "JITCodeLibrary", None), name) for name in _NEEDED)


def pipeline(*attributes: str) -> Any:
    """A compiler that gives each function these attributes of LLVM's."""
    if not IS_POSSIBLE:
        return compiler.Compiler

    class Unfinished(codegen.JITCodeLibrary):  # type: ignore[misc]
        def add_ir_module(self, module: Any) -> None:
            for function in module.functions:
                for attribute in attributes if not function.is_declaration and function.linkage == "" else ():
                    function.attributes.add(attribute)
            super().add_ir_module(module)

        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            self._finalized = True

    class Linking(compiler.Compiler):  # type: ignore[misc]
        def compile_extra(self, function: Any) -> Any:
            state = self.state
            state.flags.no_compile, state.library = True, Unfinished(state.targetctx.codegen(), function.__qualname__)
            # Callers find a function's code by its entry point, which has to be a built-in of its own but is never entered.
            result = super().compile_extra(function)._replace(entry_point=object().__sizeof__)
            state.targetctx.insert_user_function(result.entry_point, result.fndesc, [result.library])
            return result

    return Linking

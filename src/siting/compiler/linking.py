"""Halves the time of the first compilation.

Numba optimises every function with all of its callees and turns it into machine code, and then does so again for each
caller. A function that only kernels call needs neither: its code is optimised once, inside the kernel. This reaches
into Numba, so it is used only with the versions on which it has been tested.
"""

from typing import Any

import llvmlite.binding as llvm
import numba

_TESTED = ("0.68.",)


def _pipeline() -> type:
    from numba.core import codegen, compiler

    class _ForLinking(codegen.JITCodeLibrary):  # type: ignore[misc]
        _shared_module: Any

        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            self._finalized = True
            self._get_module_for_linking()  # kept from here on
            names = (variable.name for variable in self._final_module.global_variables if "NumbaEnv" in variable.name)
            self._final_module: Any = llvm.parse_assembly(
                "".join(f'@"{name}" = common global ptr null\n' for name in names)
            )
            super()._finalize_final_module()

    class _Callee(compiler.Compiler):  # type: ignore[misc]
        def compile_extra(self, function: Any) -> Any:
            self.state.library = _ForLinking(self.state.targetctx.codegen(), function.__qualname__)
            return super().compile_extra(function)

    return _Callee


CALLEE_OPTIONS: dict[str, Any] = {"no_cpython_wrapper": True}
if numba.__version__.startswith(_TESTED):
    CALLEE_OPTIONS["pipeline_class"] = _pipeline()

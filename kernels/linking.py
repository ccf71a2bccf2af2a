"""Compile a kernel and its steps as one program.

Numba optimises every function with all that it calls, and makes machine code of it. A step five
calls deep is thus optimised six times, and only the last result is used. Here a step is only
translated, and the kernel that calls it is optimised once.
"""

from collections.abc import Iterator
from typing import Any

from llvmlite import binding  # type: ignore[import-untyped]
from numba.core import codegen, compiler, registry
from numba.core.typed_passes import NopythonRewrites
from numba.core.types.misc import unliteral


class _Definitions:
    """A module that lists only the functions that it defines."""

    def __init__(self, module: Any) -> None:
        self._module = module
        self.functions = [function for function in module.functions if not function.is_declaration]

    def __getattr__(self, name: str) -> Any:
        return getattr(self._module, name)


class _StepLibrary(codegen.JITCodeLibrary):
    """A step's code, which is never run by itself."""

    _finalized: bool

    @property
    def codegen(self) -> Any:
        return self

    def set_env(self, name: str, environment: object) -> None:
        """A step has no place in memory at which to keep its Python environment, and needs none."""

    def _optimize_functions(self, module: Any) -> None:
        """Numba would set its passes up for each mere declaration too."""
        module.data_layout = self._codegen._data_layout
        super()._optimize_functions(_Definitions(module))

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class _KernelLibrary(codegen.JITCodeLibrary):
    """A kernel's code, with that of all the steps that it reaches."""

    _linking_libraries: list[Any]

    def finalize(self) -> None:
        # The linker takes only what is already called for, so callers go before their callees.
        self._linking_libraries = [*_callees_first(self, set())][-2::-1]
        super().finalize()

    def _optimize_final_module(self) -> None:
        # What no other module can call may be inlined and dropped, or have its arguments changed.
        for function in self._final_module.functions:
            if function.linkage == binding.Linkage.linkonce_odr:
                function.linkage = binding.Linkage.internal
        super()._optimize_final_module()


def _callees_first(library: Any, seen: set[object]) -> Iterator[Any]:
    seen.add(library)
    if isinstance(library, _StepLibrary | _KernelLibrary):
        for callee in library._linking_libraries:
            if callee not in seen:
                yield from _callees_first(callee, seen)
    yield library


class _Flags(compiler.Flags):
    """Numba compares these at each call that it types, and would look every option up by name."""

    __slots__ = ()

    def values(self) -> dict[str, object]:
        return {**_DEFAULT_FLAGS, **self._values}


_DEFAULT_FLAGS = compiler.Flags().values()


class KernelCompiler(compiler.Compiler):
    """Numba's usual passes, into a library that gathers its steps."""

    _LIBRARY: type = _KernelLibrary

    def __init__(self, *arguments: Any, **named: Any) -> None:
        super().__init__(*arguments, **named)
        self.state.flags = _Flags(self.state.flags)

    def define_pipelines(self) -> Any:
        state = self.state
        state.library = self._LIBRARY(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        [pipeline] = super().define_pipelines()
        # That pass only saves the temporary arrays of expressions, and kernels have none.
        pipeline.passes = [each for each in pipeline.passes if each[0] is not NopythonRewrites]
        pipeline.finalize()
        return [pipeline]


class _StepCompiler(KernelCompiler):
    _LIBRARY = _StepLibrary


class StepDispatcher(registry.CPUDispatcher):
    """Translates a step once for each set of types, and not for each constant that it is given."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        options = {**options, "nopython": True, "no_cpython_wrapper": True}
        super().__init__(function, {}, options, _StepCompiler)

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        named = {name: unliteral(kind) for name, kind in keywords.items()}
        return super().get_call_template(tuple(map(unliteral, arguments)), named)

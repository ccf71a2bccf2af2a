"""The decorators that compile kernels."""

import copy
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numba
from numba.core import codegen, compiler, event, types
from numba.core.typing.templates import infer_global

from kernels import cache

Function = TypeVar("Function", bound=Callable[..., Any])

Record: TypeAlias = Any
"""One element of a structured array. Kernels read its fields as attributes."""

# Division by zero gives NaN or infinity, as in NumPy: a check for it would stop vectorisation.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_CACHED = "compiling for this machine; later runs start at once"
_UNCACHED = "compiling, as every run must until NUMBA_CACHE_DIR names a writable folder with room"


def kernel(function: Function) -> Function:
    """Compile `function` on first use, and keep the result if there is anywhere to keep it."""
    return _cached(function, _OPTIONS)


def borrowing_kernel(function: Function) -> Function:
    """Compile a kernel that makes no array, so that it need not count references to any.

    Those counts are atomic, and in a loop of small steps they cost more than the arithmetic.
    """
    return _cached(function, {**_OPTIONS, "_nrt": False})


def stage(function: Function) -> Function:
    """Compile a step of a kernel's hot loop, which is inlined into its callers."""
    return _part(function, inlined=True)


def subroutine(function: Function) -> Function:
    """Compile a step that kernels call outside their hot loop. It is cached as part of them."""
    return _part(function, inlined=False)


def on_first_compile(tell: Callable[[str], None]) -> None:
    """Tell the user once, when a kernel first has to be compiled rather than loaded."""

    class FirstCompile(event.Listener):
        seen = False

        def on_start(self, _: object) -> None:
            if not self.seen:
                self.seen = True
                tell(_CACHED if cache.can_be_written() else _UNCACHED)

        def on_end(self, _: object) -> None:
            pass

    event.register("numba:compile", FirstCompile())


class _Unoptimised(codegen.JITCodeLibrary):
    """Holds a step's code as it was lowered, for the kernel that links it to optimise.

    Numba would optimise each step with all that it calls and make machine code of it, and then do
    both again in each caller, up to the kernel. That is half of its time.
    """

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    @property
    def codegen(self) -> Any:
        """The code generator, but with no machine code to bind to Python objects."""
        unbound = copy.copy(self._codegen)
        unbound.set_env = lambda *_: None
        return unbound


class _PartCompiler(compiler.Compiler):
    def define_pipelines(self) -> Any:
        state = self.state
        state.library = _Unoptimised(state.targetctx.codegen(), state.func_id.func_qualname)
        return super().define_pipelines()


def _part(function: Function, inlined: bool) -> Function:
    """Let kernels call `function`. Called from Python, it is interpreted."""
    if not numba.config.DISABLE_JIT:
        options = {**_OPTIONS, "forceinline": inlined, "no_cpython_wrapper": True}
        compiled = numba.njit(pipeline_class=_PartCompiler, **options)(function)
        vars(function)["compiled"] = compiled  # Its type holds only a weak reference.
        infer_global(function, types.Dispatcher(compiled))
    return function


def _cached(function: Function, options: dict[str, Any]) -> Function:
    dispatcher = numba.njit(**options)(function)
    dispatcher._cache = cache.KernelCache(function)
    return cast(Function, dispatcher)

"""The decorators that compile kernels."""

import contextlib
import threading
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numba
from numba.core import event

from kernels import cache, linking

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
    return _step(function, {**_OPTIONS, "forceinline": True})


def subroutine(function: Function) -> Function:
    """Compile a step that kernels call outside their hot loop. It is cached as part of them."""
    # Unless it is told otherwise, Numba would inline all that a stage calls.
    return _step(function, {**_OPTIONS, "forceinline": False})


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


def is_compiled(job: Callable[..., object], *arguments: object) -> bool:
    """Run a `job` until it calls a kernel that is not in the cache. Return whether it ended."""
    thread = threading.get_ident()

    class Stop(event.Listener):
        def on_start(self, _: object) -> None:
            if threading.get_ident() == thread:
                raise _NotCompiledError

        def on_end(self, _: object) -> None:
            pass

    with contextlib.suppress(_NotCompiledError), event.install_listener("numba:compile", Stop()):
        job(*arguments)
        return True
    return False


class _NotCompiledError(Exception):
    pass


def _step(function: Function, options: dict[str, Any]) -> Function:
    """Python goes on calling the plain function, and Numba sees the dispatcher in its place."""
    dispatcher = linking.StepDispatcher(function, options)
    vars(function).update(dispatcher=dispatcher, _numba_type_=dispatcher._numba_type_)
    return function


def _cached(function: Function, options: dict[str, Any]) -> Function:
    dispatcher = numba.njit(pipeline_class=linking.KernelCompiler, **options)(function)
    dispatcher._cache = cache.KernelCache(function)
    return cast(Function, dispatcher)

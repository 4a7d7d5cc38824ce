"""How kernels are compiled.

`kernel` marks a function that Python calls; `inner` and `inline` mark functions that only kernels call. All are
compiled without Numba's reference counting, which would cost more than the work itself, so none may allocate.
"""

import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import config, event

from siting.clock import compilation
from siting.compiler.kernel_cache import ForgivingCache, cache_folder
from siting.compiler.linking import CALLEE_OPTIONS

Function = TypeVar("Function", bound=Callable[..., Any])

_SHARED = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_CACHE_SETTING = threading.Lock()  # Numba has one cache folder for the process, and two threads may import at once


def inner(function: Function) -> Function:
    return cast(Function, _one_signature(numba.njit(**_SHARED, **CALLEE_OPTIONS)(function)))


def inline(function: Function) -> Function:
    return cast(Function, _one_signature(numba.njit(**_SHARED, **CALLEE_OPTIONS, forceinline=True)(function)))


def _one_signature(dispatcher: Any) -> Any:
    """Left alone, Numba compiles a function again for every constant and every width of integer that it is passed."""
    if template_for := getattr(dispatcher, "get_call_template", None):

        def widen(kind: Any) -> Any:
            kind = numba.types.unliteral(kind)
            return numba.int64 if kind == numba.int32 else kind

        dispatcher.get_call_template = lambda kinds, named: template_for(tuple(map(widen, kinds)), named)
    return dispatcher


def kernel(function: Function) -> Function:
    dispatcher = numba.njit(**_SHARED)(function)
    folder = cache_folder(function.__module__)
    if folder is not None and hasattr(dispatcher, "enable_caching"):
        with _CACHE_SETTING:
            users_folder, config.CACHE_DIR = config.CACHE_DIR, str(folder)  # Numba reads this here, and never again
            try:
                dispatcher.enable_caching()
            finally:
                config.CACHE_DIR = users_folder
        if hasattr(dispatcher, "_cache"):
            dispatcher._cache = ForgivingCache(dispatcher._cache)
    return cast(Function, dispatcher)


class _CompilationListener(event.Listener):  # type: ignore[misc]
    """Stops the clocks while one of our kernels compiles. Loading from the cache raises no event."""

    def on_start(self, happening: Any) -> None:
        if self._is_ours(happening):
            compilation.begin()

    def on_end(self, happening: Any) -> None:
        if self._is_ours(happening):
            compilation.end()

    @staticmethod
    def _is_ours(happening: Any) -> bool:
        return (happening.data["dispatcher"].py_func.__module__ or "").startswith("siting.")


event.register("numba:compile", _CompilationListener())

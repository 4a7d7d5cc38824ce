"""How kernels are compiled and cached.

`kernel` marks a function that Python calls; `inner` and `inline` mark functions that only kernels call. All are
compiled without Numba's reference counting, which would cost more than the work itself, so none may allocate.
"""

import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import config, event

from siting.core.clock import compilation
from siting.core.linking import CALLEE_OPTIONS

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent.parent
_SHARED = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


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
    folder = _cache_folder(function.__module__.split(".")[1])
    users_folder = config.CACHE_DIR
    config.CACHE_DIR = str(folder or "")  # Numba reads this once, while it decorates
    try:
        return cast(Function, numba.njit(**_SHARED, cache=folder is not None)(function))
    finally:
        config.CACHE_DIR = users_folder


@cache
def _cache_folder(package: str) -> Path | None:
    """A writable folder named after all the source that the package's kernels can call.

    Numba by itself would miss a change to a callee in another file.
    """
    digest = hashlib.sha256(numba.__version__.encode() + Path(__file__).read_bytes())
    for name in sorted({package, "geometry"}):
        for path in sorted((_PACKAGE / name).glob("*.py")):
            source = path.read_bytes()
            if b"siting.core.jit" in source or path.name in ("metrics.py", "state.py"):
                digest.update(source)
    for root in _cache_roots():
        folder = root / f"{package}-{digest.hexdigest()[:16]}"
        try:
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            if (
                hasattr(os, "getuid")
                and root.parent == Path(tempfile.gettempdir())
                and root.stat().st_uid != os.getuid()
            ):
                continue  # a cache is code: never load one that another user could have planted
            folder.mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def _cache_roots() -> list[Path]:
    roots = [Path(chosen) for name in ("SITING_CACHE_DIR", "NUMBA_CACHE_DIR") if (chosen := os.environ.get(name))]
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    user = os.getuid() if hasattr(os, "getuid") else "cache"
    return [*roots, Path(home) / "siting", Path(tempfile.gettempdir()) / f"siting-{user}"]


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

"""Numba compiles one kernel at a time in a process. A second process can fill the cache with others meanwhile."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from numba.core import config

from siting.clock import compilation
from siting.compiler.kernel_cache import cache_folder

_PROGRAM = "import pickle, sys\nfor load in pickle.loads(bytes.fromhex(sys.argv[1])): load()"
_PATIENCE = 120.0  # seconds


def uncached(module: str) -> bool:
    """Whether the cache could hold the module's kernels, and has none of them."""
    folder = cache_folder(module)
    return not config.DISABLE_JIT and folder is not None and not any(folder.rglob("*.nbi"))


@contextmanager
def compiling_beside(loaders: Sequence[Callable[[], None]]) -> Iterator[None]:
    """Another process calls the loaders during the block, and has ended after it. If it fails, only time is lost."""
    if (process := _started(loaders)) is None:
        yield
        return
    compilation.begin()
    try:
        yield
        with suppress(subprocess.TimeoutExpired):
            process.wait(_PATIENCE)
    finally:
        compilation.end()
        process.kill()
        process.wait()


def _started(loaders: Sequence[Callable[[], None]]) -> "subprocess.Popen[bytes] | None":
    """Inside another program, such as a GIS, `sys.executable` may be that program."""
    if not loaders or getattr(sys, "frozen", False) or not Path(sys.executable or "").name.lower().startswith("python"):
        return None
    command, silent = [sys.executable, "-P", "-c", _PROGRAM, pickle.dumps(loaders).hex()], subprocess.DEVNULL
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    try:
        return subprocess.Popen(command, env=environment, stdin=silent, stdout=silent, stderr=silent)
    except OSError:
        return None

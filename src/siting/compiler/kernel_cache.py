"""Where compiled kernels are kept between runs."""

import hashlib
import logging
import os
import re
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm
import numba

log = logging.getLogger("siting")

_PACKAGE = Path(__file__).parent.parent
_IMPORT = re.compile(r"^from siting\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)
_CONSTANT = re.compile(r"\b[A-Z][A-Z_0-9]+\b")
_COMPILED = re.compile(r"^@(inner|inline)\b", re.MULTILINE)


class ForgivingCache:
    """Numba's cache of one kernel. A file that is damaged, or cannot be written, costs a compilation and no more."""

    def __init__(self, plain: Any) -> None:
        self._plain = plain

    def __getattr__(self, name: str) -> Any:
        return getattr(self._plain, name)

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return self._plain.load_overload(*arguments)
        except Exception as error:  # unpickling can raise anything
            log.debug("A cached kernel is damaged (%r), and is compiled again.", error)
            with suppress(OSError):
                self._plain.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        try:
            self._plain.save_overload(*arguments)
        except Exception as error:
            log.debug("A kernel could not be cached (%r).", error)


@cache
def cache_folder(module: str) -> Path | None:
    """A writable folder named after the machine, and all the source that goes into the module's kernels.

    Numba by itself would miss a change to a callee or a constant in another file.
    """
    name = module.removeprefix("siting.")
    digest = hashlib.sha256(_machine().encode())
    for each in sorted(sources(name)):
        digest.update(_source(each).encode())
    for root in _roots():
        folder = root / f"{name}-{digest.hexdigest()[:16]}"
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


def sources(module: str) -> set[str]:
    """The module, the compiler's settings, and every module from which a callee or a constant reaches it."""
    found, waiting = set[str](), [module, "compiler.jit"]
    while waiting:
        if (name := waiting.pop()) in found:
            continue
        found.add(name)
        for origin, names in _IMPORT.findall(_source(name)):
            waiting += [origin] * bool(_CONSTANT.search(names) or _COMPILED.search(_source(origin)))
            waiting += [f"{origin}.{each}" for each in re.findall(r"\w+", names) if _source(f"{origin}.{each}")]
    return found


@cache
def _source(module: str) -> str:
    """Empty unless it is a file of this package."""
    path = _PACKAGE.joinpath(*module.split(".")).with_suffix(".py")
    return path.read_text(encoding="utf-8") if path.is_file() else ""


@cache
def _machine() -> str:
    """Machines with different processors may share a home folder."""
    features = ""
    with suppress(RuntimeError):  # LLVM cannot tell on every platform
        features = llvm.get_host_cpu_features().flatten()
    return f"{numba.__version__} {llvmlite.__version__} {llvm.get_host_cpu_name()} {features}"


def _roots() -> list[Path]:
    roots = [Path(chosen) for name in ("SITING_CACHE_DIR", "NUMBA_CACHE_DIR") if (chosen := os.environ.get(name))]
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    user = os.getuid() if hasattr(os, "getuid") else "cache"
    return [*roots, Path(home) / "siting", Path(tempfile.gettempdir()) / f"siting-{user}"]

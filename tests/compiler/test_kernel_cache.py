import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numba
import pytest

from siting.clock import Clock, compilation
from siting.compiler import jit, kernel_cache

folder_of = kernel_cache.cache_folder.__wrapped__


def test_an_unwritable_cache_folder_is_passed_over(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    for name in ("SITING_CACHE_DIR", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(tmp_path / "file" / "below"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert tmp_path in folder_of("siting.search.annealing.loop").parents
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "file"))
    assert folder_of("siting.search.annealing.loop") is None


@pytest.mark.parametrize(
    "module",
    ["compiler.linking", "model.globe", "geometry.metrics", "search.annealing.state", "search.annealing.side_rows"],
)
def test_the_cache_changes_with_any_source_of_a_callee_or_a_constant(module, tmp_path, monkeypatch):
    monkeypatch.setenv("SITING_CACHE_DIR", str(tmp_path))
    before, source = folder_of("siting.search.annealing.loop"), kernel_cache._source
    monkeypatch.setattr(kernel_cache, "_source", lambda name: source(name) + "#" * (name == module))
    assert folder_of("siting.search.annealing.loop") != before


def test_the_cache_changes_with_the_processor(tmp_path, monkeypatch):
    monkeypatch.setenv("SITING_CACHE_DIR", str(tmp_path))
    before = folder_of("siting.search.annealing.loop")
    monkeypatch.setattr(kernel_cache, "_machine", kernel_cache._machine.__wrapped__)
    monkeypatch.setattr(kernel_cache.llvm, "get_host_cpu_name", lambda: "another")
    assert folder_of("siting.search.annealing.loop") != before


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is cached")
def test_threads_that_import_at_once_keep_each_kernel_in_its_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(jit, "cache_folder", lambda module: tmp_path / module)

    def declare(module):
        def nothing():
            pass

        nothing.__module__ = module
        return Path(jit.kernel(nothing).stats.cache_path).parent

    modules = [f"module{k}" for k in range(200)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(declare, modules)) == [tmp_path / module for module in modules]
    assert numba.config.CACHE_DIR == ""


def test_a_truncated_file_is_compiled_again_and_mended(tmp_path):
    code = (
        "import numpy as np; from siting.geometry import dominance as d; "
        "print(len(d.widest_reaching(0, np.eye(3), np.eye(3), 2.0, 1.0)), len(d._keep_maximal.stats.cache_hits))"
    )

    def run():
        environment = os.environ | {"SITING_CACHE_DIR": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-c", code], env=environment, text=True).split()

    assert run() == ["1", "0"]
    for suffix, kept in (("nbi", 0), ("nbc", 500)):
        (path,) = tmp_path.rglob(f"*.{suffix}")
        path.write_bytes(path.read_bytes()[:kept])
        assert run() == ["1", "0"]
    assert run() == ["1", "1"]


def test_numbas_internals_are_left_alone_on_other_versions():
    code = (
        "import numba, numba.core.codegen as c; numba.__version__ = '9.9.9'; del c.JITCodeLibrary; "
        "from siting.compiler.linking import CALLEE_OPTIONS; print(*CALLEE_OPTIONS)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["no_cpython_wrapper"]


def test_clocks_stand_still_during_compilation():
    clock = Clock(100)
    compilation.begin()
    before = clock.elapsed()
    time.sleep(0.01)
    during = clock.elapsed()
    compilation.end()
    assert before == during

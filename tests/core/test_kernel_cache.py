import tempfile
import time

from siting.core import jit
from siting.core.clock import Clock, compilation


def test_an_unwritable_cache_folder_is_passed_over(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    for name in ("SITING_CACHE_DIR", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(tmp_path / "file" / "below"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert tmp_path in jit._cache_folder.__wrapped__("search").parents
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "file"))
    assert jit._cache_folder.__wrapped__("search") is None


def test_the_cache_changes_with_any_kernel_source(tmp_path, monkeypatch):
    monkeypatch.setattr(jit, "_PACKAGE", tmp_path)
    monkeypatch.setenv("SITING_CACHE_DIR", str(tmp_path))
    (tmp_path / "geometry").mkdir()
    folders = set()
    for body in ("1", "2"):
        (tmp_path / "geometry" / "callee.py").write_text(f"from siting.core.jit import inner\n{body}")
        folders.add(jit._cache_folder.__wrapped__("search"))
    assert len(folders) == 2


def test_clocks_stand_still_during_compilation():
    clock = Clock(100)
    compilation.begin()
    before = clock.elapsed()
    time.sleep(0.01)
    during = clock.elapsed()
    compilation.end()
    assert before == during

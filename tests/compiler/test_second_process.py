import sys
import time
from functools import partial

import numpy as np
import pytest

from siting.clock import Clock, compilation
from siting.compiler import kernel_cache, second_process
from siting.compiler.second_process import compiling_beside, uncached
from siting.geometry import dominance


def test_the_second_process_fills_the_cache_while_the_clock_stands_still(tmp_path, monkeypatch):
    monkeypatch.setenv("SITING_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(second_process, "cache_folder", kernel_cache.cache_folder.__wrapped__)
    assert uncached(dominance.__name__)
    clock, began = Clock(100), time.monotonic()
    with compiling_beside([partial(dominance.widest_reaching, 0, np.eye(3), np.eye(3), 2.0, 1.0)]):
        pass
    assert not uncached(dominance.__name__)
    assert clock.elapsed() < (time.monotonic() - began) / 2


def test_its_failure_is_silent(capfd):
    with compiling_beside([partial(int, "no number")]):
        pass
    assert capfd.readouterr() == ("", "")


def test_an_interruption_ends_it(monkeypatch):
    processes, start = [], second_process._started
    monkeypatch.setattr(second_process, "_started", lambda loaders: processes.append(start(loaders)) or processes[0])
    with pytest.raises(KeyboardInterrupt), compiling_beside([partial(time.sleep, 600)]):
        raise KeyboardInterrupt
    assert processes[0].poll() is not None
    assert not compilation.under_way


@pytest.mark.parametrize("name", ["qgis", "python-that-is-gone"])
def test_only_python_itself_is_started(name, tmp_path, monkeypatch):
    (tmp_path / "qgis").symlink_to(sys.executable)
    monkeypatch.setattr(sys, "executable", str(tmp_path / name))
    assert second_process._started([int]) is None

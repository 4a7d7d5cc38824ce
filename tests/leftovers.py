"""What `solve` must never leave behind."""

import sys
import threading
import traceback
from contextlib import suppress
from pathlib import Path

import psutil

import siting

_PACKAGE = str(Path(siting.__file__).parent)


def leftovers():
    """The threads that siting began or that are in its code, and the processes that it began for a MIP solver."""
    found = [thread.name for thread in threading.enumerate() if thread.name.startswith("siting")]
    for number, top in sys._current_frames().items():
        if number != threading.get_ident():
            inside = (frame.f_code for frame, _ in traceback.walk_stack(top))
            found += [code.co_name for code in inside if code.co_filename.startswith(_PACKAGE)]
    for child in psutil.Process().children():
        with suppress(psutil.Error):
            found += [f"process {child.pid}"] * any("siting.exact" in word for word in child.cmdline())
    return found

"""The `siting` command."""

import os
import sys
import time
from contextlib import suppress


def _reserve_standard_output() -> None:
    """For the result alone: HiGHS prints a stray line now and then, which would spoil JSON in a pipe."""
    with suppress(OSError, ValueError, AttributeError):
        if not sys.stdout.isatty() and sys.stdout.fileno() == 1:
            sys.stdout.flush()
            sys.stdout = os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding, errors=sys.stdout.errors)
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)


def main() -> None:
    from siting.cli.commands import app

    _reserve_standard_output()
    try:
        # Start-up counts against the time limit. No portable clock began with the process but that of its CPU time.
        app(prog_name="siting", obj=time.thread_time)
    except SystemExit as ending:
        if "numba" not in sys.modules:
            raise
        # Taking the compiler apart would overstay the limit by half a second. All files are written and closed by now.
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(ending.code if isinstance(ending.code, int) else 1)

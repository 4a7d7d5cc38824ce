"""The `siting` command."""

import os
import sys
import time


def main() -> None:
    from siting.cli.commands import app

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
